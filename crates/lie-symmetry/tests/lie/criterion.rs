//! The infinitesimal criterion and the classical forms, on cases worked by hand.

use lie_symmetry::{Error, Structure};

use crate::{generator, ode};

const EXAMPLE: &str = "(x-y)y'' + 2y'(y'+1) + y'^1.5 = 0";

#[test]
fn both_checks_tell_true_from_false() {
    let cases: [(&str, &[f64], &str, &str); 8] = [
        ("y' = y/x + x/y", &[1.0, 0.1], "x, y", "x, 1.001y"),
        ("y' = -1e7 y^2", &[0.0, 1e-6], "x, -y", "0, y"),
        (
            "y' = -1000(y - cos x)",
            &[0.0, 0.0],
            "0, exp(-1000x)",
            "0, y - cos x",
        ),
        ("y' = sqrt(0.0001 - x)", &[0.0, 0.0], "0, 1", "1, 0"),
        ("y' = abs(x - 1)", &[0.0, 0.0], "1, 1 - x", "1, x - 1"),
        ("y' = 0", &[0.0, 1.0], "x y, y", "0, x"),
        (EXAMPLE, &[5.0, -10.0, 1.0], "x^2, y^2", "x^2, x y"),
        (
            "y''' = 1.5y''^2/y'",
            &[0.0, 0.0, 1.0, -2.0],
            "0, y^2",
            "0, y^3",
        ),
    ];
    for (text, point, admitted, refused) in cases {
        let ode = ode(text);
        let f = |p: &[f64]| ode.eval(p);
        assert_eq!(generator(admitted).check(&ode, point), Ok(()), "{text}");
        assert_eq!(generator(admitted).check_fn(f, point), Ok(()), "{text}");
        assert!(
            matches!(
                generator(refused).check(&ode, point),
                Err(Error::NotASymmetry { .. })
            ),
            "{text}"
        );
        assert!(
            matches!(
                generator(refused).check_fn(f, point),
                Err(Error::NotASymmetry { .. })
            ),
            "{text}"
        );
    }
}

#[test]
fn a_term_that_is_negligible_at_the_start_still_counts() {
    assert!(
        generator("0, y")
            .check(&ode("y' = y(1 - y/1e16)"), &[0.0, 1.0])
            .is_err()
    );
    assert!(
        !Structure::new(&ode("y' = y(1 - y/1e16)"), &[0.0, 1.0])
            .unwrap()
            .is_linear()
    );
}

#[test]
fn a_point_outside_the_domain_is_named() {
    assert!(matches!(
        generator("1, 0").check(&ode("y' = sqrt y"), &[0.0, -1.0]),
        Err(Error::Undefined { .. })
    ));
}

#[test]
fn classical_forms_are_recognised_however_written() {
    for (text, separable, linear, bernoulli) in [
        ("y' = x y + x + y + 1", true, true, None),
        ("y' = (y^2 - x^2)/(y + x)", false, true, None),
        ("y' = sin(x + y) + sin(x - y)", true, false, None),
        ("y' = sqrt((y^3 + 1)/(x^3 + 1))", true, false, None),
        ("y' = (x^3 + y^2)/(x y)", false, false, Some(-1.0)),
        ("y' = y(1 - y/1e6)", true, false, Some(2.0)),
        ("y' = y + x y^pi", false, false, Some(std::f64::consts::PI)),
        ("y' = |y| + x", false, true, None),
        ("y' = y^2 - x", false, false, None),
    ] {
        let found = Structure::new(&ode(text), &[0.5, 2.0]).unwrap();
        let classes = (found.is_separable(), found.is_linear());
        assert_eq!(classes, (separable, linear), "{text}");
        assert_eq!(
            found.bernoulli_exponent().is_some(),
            bernoulli.is_some(),
            "{text}"
        );
        assert!(
            found
                .bernoulli_exponent()
                .zip(bernoulli)
                .is_none_or(|(k, want)| (k - want).abs() < 1e-14)
        );
    }
}
