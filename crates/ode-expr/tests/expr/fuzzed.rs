//! Inputs on which the fuzzer has made the parser fail.

use ode_expr::Ode;

#[test]
fn an_equation_that_is_read_prints_and_reads_back() {
    for text in ["dartanhT/dt = -2.2067×10⁻¹", "d²xy/dt² = t"] {
        let ode: Ode = text.parse().unwrap();
        let again: Ode = ode.to_string().parse().unwrap();
        assert_eq!(again.to_string(), ode.to_string(), "{text}");
        assert_eq!(
            (again.order(), again.rhs()),
            (ode.order(), ode.rhs()),
            "{text}"
        );
    }
}

#[test]
fn what_is_no_name_is_not_a_variable() {
    for text in ["d3 = 2π dt", "d_ = 2 dx"] {
        assert!(text.parse::<Ode>().is_err(), "{text}");
    }
}
