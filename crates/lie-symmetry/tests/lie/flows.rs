//! Flows against small Runge-Kutta steps on the prolonged field, and against known poles.

use lie_symmetry::{Error, Generator};

use crate::generator;

const CLOSED: [&str; 38] = [
    "1, 0",
    "x, 2y",
    "2x + 1, 3 - y",
    "-y, x",
    "x + y, y",
    "y + 1, x - 2",
    "0, x",
    "x - 3y, 2x + y + 1",
    "x^2, x y",
    "x y + 1, y^2 - x",
    "x^2 + 1, x y",
    "x^2, y^2",
    "0, exp(2x)",
    "0, x y + sin(x)",
    "0, y - x y^2",
    "0, x sqrt(y)",
    "0, 2 - x exp(y)",
    "0, y ln(y) + x y",
    "0, (y - x)^2",
    "0, y^2 + y + 1",
    "0, x(y^2 - 3y + 1)",
    "0, x sin(2y)",
    "0, cos(y)^2",
    "x y + y^2, 0",
    "x^3 y, 0",
    "1/x, sqrt(y + 1)",
    "1, x^2 + y",
    "x, y + x ln(x)",
    "x^2, 3x y + 1",
    "1, x y",
    "1, cos(x)",
    "exp(x), y exp(x)",
    "x^2 y, -x y^2",
    "x^2 y, 2x y^2",
    "(x + y)^2, -(x + y)^2",
    "x, x y^2",
    "y/x, y^2/x^2",
    "x exp(y/x), y exp(y/x)",
];
const NUMERICAL: [&str; 3] = ["sin(x y), x", "0, 1/(x + y^2)", "sin(2x) + y^3, y cos(2x)"];

fn runge_kutta(generator: &Generator, start: &[f64], eps: f64) -> Vec<f64> {
    let field = generator.prolong(start.len() - 2);
    let slope = |point: &[f64], by: &[f64], h: f64| {
        let moved: Vec<f64> = point.iter().zip(by).map(|(p, k)| p + h * k).collect();
        let mut out = vec![0.0; point.len()];
        field.eval(&moved, &mut out);
        out
    };
    let (mut point, h) = (start.to_vec(), eps / 1000.0);
    for _ in 0..1000 {
        let k1 = slope(&point, start, 0.0);
        let k2 = slope(&point, &k1, h / 2.0);
        let k3 = slope(&point, &k2, h / 2.0);
        let k4 = slope(&point, &k3, h);
        for (i, p) in point.iter_mut().enumerate() {
            *p += h / 6.0 * (k1[i] + 2.0 * k2[i] + 2.0 * k3[i] + k4[i]);
        }
    }
    point
}

#[test]
fn flows_follow_their_fields() {
    for text in CLOSED.into_iter().chain(NUMERICAL) {
        for (order, eps) in [(0, 0.25), (1, -0.1), (2, 0.1), (3, -0.05)] {
            let flow = generator(text).flow(order).unwrap();
            assert_eq!(flow.is_closed_form(), CLOSED.contains(&text), "{text}");
            let mut point = [0.8, 1.2, 0.5, -0.7, 0.3][..order + 2].to_vec();
            let expected = runge_kutta(&generator(text), &point, eps);
            let estimate = flow
                .apply(&mut point, eps)
                .unwrap_or_else(|e| panic!("{text}: {e}"));
            assert!(estimate < 1e-11, "{text}: {estimate}");
            for (got, want) in point.iter().zip(&expected) {
                assert!(
                    (got - want).abs() < 1e-10 * want.abs().max(1.0),
                    "{text}: {point:?}, not {expected:?}"
                );
            }
        }
    }
}

#[test]
fn error_estimates_cover_a_round_trip() {
    for text in CLOSED.into_iter().chain(NUMERICAL) {
        let flow = generator(text).flow(1).unwrap();
        for eps in [1e-12, 1e-4, 0.1] {
            let start = [0.8, 1.2, 0.5];
            let (mut point, mut there, mut back) = (start, [0.0; 3], [0.0; 3]);
            flow.apply_with_errors(&mut point, eps, &mut there).unwrap();
            flow.apply_with_errors(&mut point, -eps, &mut back).unwrap();
            for i in 0..3 {
                assert!(
                    (point[i] - start[i]).abs() <= 2.0 * (there[i] + back[i]),
                    "{text} at {eps}"
                );
                assert!(there[i] < 1e-12, "{text} at {eps}: {there:?}");
            }
        }
    }
}

#[test]
fn a_short_step_from_zero_keeps_its_digits() {
    for text in [
        "0, 1 + y",
        "y + x, 1 + y",
        "0, exp(y)",
        "0, (1 + y)^1.5",
        "0, 1 + y^2",
        "0, cos(y)",
        "0, 1 + y^3",
    ] {
        let mut point = [1.0, 0.0];
        generator(text)
            .flow(0)
            .unwrap()
            .apply(&mut point, 1e-20)
            .unwrap();
        assert!((point[1] / 1e-20 - 1.0).abs() < 1e-14, "{text}: {point:?}");
    }
}

#[test]
fn an_orbit_ends_at_its_first_pole() {
    use std::f64::consts::{FRAC_PI_2, FRAC_PI_4};
    let cases: [(&str, &[f64], f64); 8] = [
        ("0, y^2", &[0.0, 2.0], 0.5),
        ("0, 1 + y^2", &[0.0, 0.0], FRAC_PI_2),
        ("0, -1/y", &[0.0, -2.0], 2.0),
        ("0, -sqrt(y)", &[0.0, 1.0], 2.0),
        ("0, exp(y)", &[0.0, 0.0], 1.0),
        ("-y, x", &[1.0, 0.0, 1.0], FRAC_PI_4),
        ("x^2 + 1, x y", &[0.0, 1.0, 0.0], FRAC_PI_2),
        ("-1, y/x", &[1.0, 1.0], 1.0),
    ];
    for (text, start, end) in cases {
        let flow = generator(text).flow(start.len() - 2).unwrap();
        assert!(
            flow.apply(&mut start.to_vec(), 0.99 * end).is_ok(),
            "{text}"
        );
        for factor in [1.01, 2.0, 4.1, 8.2] {
            let mut point = start.to_vec();
            assert!(
                matches!(
                    flow.apply(&mut point, factor * end),
                    Err(Error::LeftDomain { .. })
                ),
                "{text}"
            );
            assert_eq!(point, start);
        }
    }
    let numerical = generator("0, y^3 + y^2").flow(0).unwrap();
    let end = 1.0 - 2f64.ln();
    assert!(numerical.apply(&mut [0.0, 1.0], 0.999 * end).is_ok());
    assert!(numerical.apply(&mut [0.0, 1.0], 1.001 * end).is_err());
}

#[test]
fn a_removable_singularity_is_crossed() {
    let mut point = [0.0, 2.0];
    generator("0, x y + 1")
        .flow(0)
        .unwrap()
        .apply(&mut point, 0.5)
        .unwrap();
    assert!((point[1] - 2.5).abs() < 1e-14);
}

#[test]
fn bad_arguments_are_refused() {
    let flow = generator("x, y").flow(1).unwrap();
    assert!(matches!(
        flow.apply(&mut [1.0, 1.0], 1.0),
        Err(Error::Length { .. })
    ));
    assert!(flow.apply(&mut [1.0; 3], f64::NAN).is_err());
    assert!(flow.apply(&mut [1.0; 3], 1e4).is_err());
    assert!(generator("x, y").flow(13).is_err());
    assert!("x, y'".parse::<Generator>().is_err() && "x".parse::<Generator>().is_err());
}
