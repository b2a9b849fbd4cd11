//! No text may panic a parser, a span must lie in its text, and what is read must print and read back.

#![no_main]

use ode_expr::{Error, Formula, Ode, Parameter};

fn inspect<T>(text: &str, result: Result<T, Error>) -> Option<T> {
    let error = match result {
        Ok(value) => return Some(value),
        Err(error) => error,
    };
    assert!(error.span().is_none_or(|span| text.get(span).is_some()));
    assert!(!error.annotate(text).is_empty());
    None
}

libfuzzer_sys::fuzz_target!(|text: &str| {
    inspect(text, text.parse::<Formula>());
    inspect(text, text.parse::<Parameter>());
    let oscillator: Ode = "y'' = -y".parse().unwrap();
    inspect(text, oscillator.parse_initial(text));
    let Some(ode) = inspect(text, Ode::parse_with(text, &[("k", 2.0)])) else {
        return;
    };
    ode.gradient().eval(&[0.5; 14], &mut [0.0; 15]);
    if ode.rhs().written_size() < 2000 {
        match ode.to_string().parse::<Ode>() {
            Ok(again) => assert_eq!(again.order(), ode.order()),
            Err(Error::TooDeep { .. } | Error::TooLong { .. }) => {}
            Err(error) => panic!("{ode} does not read back: {error}"),
        }
    }
});
