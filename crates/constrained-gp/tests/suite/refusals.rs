//! Bad input gets an error that names its cause.

use constrained_gp::{
    Axis, Basis, Constraint, Error, Observations, Regression, Sampler, TruncatedNormal,
};

use crate::support::*;

#[test]
fn bad_distributions_are_named() {
    let (zero, plain) = ([0.0; 2], || autoregressive(2, 0.0));
    for (normal, words) in [
        (TruncatedNormal::new(&[], &[]), "number of variables is 0"),
        (TruncatedNormal::new(&[0.0; 5000], &[]), "from 1 to 4000"),
        (TruncatedNormal::new(&zero, &[1.0; 3]), "3 entries where 4"),
        (
            TruncatedNormal::new(&[0.0, FREE], &[1.0; 4]),
            "entry 1 of the mean",
        ),
        (
            TruncatedNormal::new(&zero, &[1.0, 0.5, 0.0, 1.0]),
            "not symmetric",
        ),
        (
            TruncatedNormal::new(&zero, &[1.0, 1.001, 1.001, 1.0]),
            "semi-definite",
        ),
        (
            TruncatedNormal::new(&zero, &[1.0, 0.0, 0.0, -1.0]),
            "semi-definite",
        ),
        (
            TruncatedNormal::new(&zero, &[0.0, 1.0, 1.0, 0.0]),
            "semi-definite",
        ),
        (
            TruncatedNormal::new(&[0.0; 3], &[1.0, 1.0, 1.0, 1.0, 1.0, 0.0, 1.0, 0.0, 1.0]),
            "semi-definite",
        ),
        (
            TruncatedNormal::from_precision(&zero, &[1.0; 4]),
            "precision is not positive definite",
        ),
        (
            TruncatedNormal::from_factor(&zero, &[1.0; 3]),
            "the factor has 3",
        ),
        (plain().lower(&[0.0]), "lower bound has 1"),
        (
            plain().upper(&[0.0, f64::NAN]),
            "entry 1 of the upper bound",
        ),
        (
            plain().inequalities(&[1.0; 3], &[0.0]),
            "constraint matrix has 3",
        ),
        (
            plain().lower(&zero).start(&[1.0, -1.0]),
            "start does not satisfy the bounds of variable 1",
        ),
        (plain().lower(&[1e200, 0.0]), "double precision"),
    ] {
        let message = Sampler::new().sample(&normal, 10).unwrap_err().to_string();
        assert!(message.contains(words), "{message}");
    }
    for (sampler, count) in [
        (Sampler::new(), 0),
        (Sampler::new(), usize::MAX),
        (Sampler::new().chains(0), 1),
    ] {
        assert!(matches!(
            sampler.sample(&plain(), count),
            Err(Error::Setting { .. })
        ));
    }
}

#[test]
fn infeasible_constraints_are_listed() {
    let plain = || autoregressive(3, 0.3);
    let fixed = TruncatedNormal::new(&[0.0; 2], &[1.0; 4]);
    for (normal, want_rows, want_bounds) in [
        (
            plain().lower(&[0.0, 2.0, 0.0]).upper(&[1.0; 3]),
            vec![],
            vec![1],
        ),
        (plain().lower(&[0.0, FREE, 0.0]), vec![], vec![1]),
        (plain().inequalities(&[0.0; 3], &[1.0]), vec![0], vec![]),
        (
            plain()
                .lower(&[0.0; 3])
                .inequalities(&[1.0, 1.0, 1.0, -1.0, 0.0, -1.0], &[0.0, 1e-8]),
            vec![1],
            vec![0, 2],
        ),
        (
            plain().equalities(&[1.0, 1.0, 0.0, 2.0, 2.0, 0.0], &[1.0, 1.0]),
            vec![0, 1],
            vec![],
        ),
        (
            fixed.lower(&[1.0, -FREE]).upper(&[FREE, 0.0]),
            vec![],
            vec![0, 1],
        ),
    ] {
        let Err(Error::Infeasible { rows, bounds, .. }) = normal.mode() else {
            panic!("{normal:?}");
        };
        assert_eq!((rows, bounds), (want_rows, want_bounds));
    }
}

#[test]
fn bad_models_are_named() {
    let x = [0.0, 1.0, 2.0, 3.0];
    let data = |y: [f64; 4]| Observations::values(&x, &y);
    let of = |observations| Regression::new().observe(observations);
    let plain = || of(data([0.0, 2.0, 1.0, 3.0]));
    for (model, words) in [
        (Regression::new(), "an input's span"),
        (
            of(Observations::values(&x, &[1.0])),
            "x has 4 entries where 1",
        ),
        (
            of(Observations::values(&x[..2], &x[..2])),
            "choose the noise",
        ),
        (of(data([0.0, f64::NAN, 0.0, 0.0])), "entry 1 of y"),
        (of(data(x).noise(-1.0)), "the noise is -1"),
        (
            of(Observations::derivatives(&[2], &x, &x)).basis(Basis::Hat),
            "at most 1",
        ),
        (plain().axes([]), "number of inputs"),
        (plain().axes([Axis::new().span(0.0, 2.0)]), "3 is outside"),
        (
            plain().axes([Axis::new().knots(&[0.0, 3.0, 3.0])]),
            "a knot is 3",
        ),
        (
            plain().axes([Axis::new().even_knots(usize::MAX)]),
            "number of knots",
        ),
        (plain().scale(0.0), "the scale is 0"),
        (plain().draws(usize::MAX), "number of draws"),
        (
            plain().constrain(Constraint::convex().along(1)),
            "constraint's input",
        ),
        (
            plain()
                .constrain(Constraint::at_least(2.0))
                .constrain(Constraint::at_most(1.0)),
            "each other",
        ),
        (
            plain()
                .constrain(Constraint::slope(1.0, FREE))
                .constrain(Constraint::decreasing()),
            "each other",
        ),
        (
            of(data([0.0, 2.0, 1.0, 3.0]).noise(0.0)).constrain(Constraint::increasing()),
            "allow noise, or drop",
        ),
        (
            of(Observations::values(&[0.0, 1.0, 1.0], &[0.0, 1.0, 1.1]).noise(0.0)),
            "differ at one point",
        ),
    ] {
        let message = model.fit().unwrap_err().to_string();
        assert!(message.contains(words), "{message}");
    }
    let posterior = plain().draws(10).fit().unwrap();
    assert!(matches!(posterior.at(&[3.5]), Err(Error::Outside { .. })));
    assert!(posterior.at(&[f64::NAN]).is_err() && posterior.at(&[]).is_err());
    assert!(posterior.at(&[1.0]).unwrap().interval(95.0).is_err());
}
