//! Canonical coordinates against the flow, and reduced equations against known solutions.

use lie_symmetry::CanonicalCoordinates;

use crate::{generator, ode};

const WITH_FORMULAS: [&str; 22] = [
    "1, 0",
    "0, 1",
    "2, 3",
    "x, y",
    "x, -2y",
    "2x + 1, 3 - y",
    "x, 1",
    "1, y",
    "-y, x",
    "x - 3y, 2x + y + 1",
    "y + 1, x - 2",
    "x + y, y",
    "x + y, 3y - x",
    "x^2, x y",
    "x^2, y^2",
    "0, exp(x) y^3",
    "1, x^2 + y",
    "x^2 + 1, y^2 + 1",
    "x^2 y, -x y^2",
    "x^2 y, 2x y^2",
    "x y, y^2",
    "0, y(1 - y)",
];

fn close(a: [f64; 2], b: [f64; 2]) -> bool {
    (0..2).all(|i| (a[i] - b[i]).abs() < 1e-10 * (1.0 + b[i].abs()))
}

#[test]
fn the_group_adds_to_s_and_the_inverse_returns() {
    for text in WITH_FORMULAS
        .into_iter()
        .chain(["sin(x y) + 2, x", "0, 1/(x + exp(y^2))"])
    {
        for origin in [[0.8, 1.3], [-0.7, -0.4]] {
            let coordinates = CanonicalCoordinates::new(&generator(text), &origin).unwrap();
            assert_eq!(
                coordinates.formulas().is_some(),
                WITH_FORMULAS.contains(&text),
                "{text} at {origin:?}"
            );
            let mut point = [origin[0] + 0.05, origin[1] - 0.03];
            let [r, s] = coordinates.to_canonical(point).unwrap();
            generator(text)
                .flow(0)
                .unwrap()
                .apply(&mut point, 0.1)
                .unwrap();
            assert!(
                close(coordinates.to_canonical(point).unwrap(), [r, s + 0.1]),
                "{text} at {origin:?}"
            );
            let back = coordinates
                .to_plane([r, s + 0.1])
                .unwrap_or_else(|e| panic!("{text} at {origin:?}: {e}"));
            assert!(close(back, point), "{text} at {origin:?}");
        }
    }
}

#[test]
fn a_known_solution_has_the_reduced_slope() {
    type Case = (&'static str, &'static str, fn(f64) -> f64);
    let cases: [Case; 4] = [
        ("y' = y/x + x/y", "x, y", |x| {
            x * (2.0 * x.ln() + 1.0).sqrt()
        }),
        ("y' = y^2 - 2/x^2", "x, -y", |x| {
            (1.0 - 2.0 * x.powi(3)) / (x + x.powi(4))
        }),
        ("y' = -y + x", "0, exp(-x)", |x| x - 1.0 + (-x).exp()),
        ("y' = (x + y)^2", "1, -1", |x| x.tan() - x),
    ];
    for (equation, symmetry, solution) in cases {
        let on_solution = |x: f64| [x, solution(x)];
        let coordinates =
            CanonicalCoordinates::new(&generator(symmetry), &on_solution(1.1)).unwrap();
        let reduced = coordinates.reduce(&ode(equation)).unwrap();
        let path = coordinates
            .along(&[1.2 - 1e-5, 1.2, 1.2 + 1e-5].map(on_solution))
            .unwrap();
        let slope = (path[2][1] - path[0][1]) / (path[2][0] - path[0][0]);
        assert!(
            (reduced.eval(path[1][0]).unwrap() / slope - 1.0).abs() < 1e-7,
            "{equation}"
        );
        assert!(
            (reduced.formula().unwrap().eval(&path[1][..1]) / slope - 1.0).abs() < 1e-7,
            "{equation}"
        );
    }
}

#[test]
fn a_generator_without_formulas_still_reduces() {
    // s is the integral of 1 + exp(y^2), so ds/dx = x.
    let equation = ode("y' = x/(1 + exp(y^2))");
    let coordinates =
        CanonicalCoordinates::new(&generator("0, 1/(1 + exp(y^2))"), &[1.0, 0.5]).unwrap();
    let reduced = coordinates.reduce(&equation).unwrap();
    assert!(coordinates.formulas().is_none() && reduced.formula().is_none());
    assert!((reduced.eval(3.0).unwrap() - 3.0).abs() < 1e-13);
}

#[test]
fn a_spiral_is_followed_through_several_turns() {
    let coordinates =
        CanonicalCoordinates::new(&generator("x/10 - y, x + y/10"), &[1.0, 0.0]).unwrap();
    let orbit: Vec<_> = (0..20)
        .map(f64::from)
        .map(|t| [t.cos(), t.sin()].map(|c| c * (t / 10.0).exp()))
        .collect();
    assert!(close(coordinates.along(&orbit).unwrap()[19], [1.0, 19.0]));
    assert!(close(coordinates.to_plane([1.0, 19.0]).unwrap(), orbit[19]));
}

#[test]
fn what_cannot_be_straightened_or_reduced_is_refused() {
    assert!(CanonicalCoordinates::new(&generator("x, y"), &[0.0, 0.0]).is_err());
    let coordinates = CanonicalCoordinates::new(&generator("1, y"), &[0.0, 1.0]).unwrap();
    assert!(
        coordinates
            .reduce(&ode("y' = y"))
            .unwrap_err()
            .to_string()
            .contains("along themselves")
    );
    assert!(coordinates.reduce(&ode("y' = x")).is_err());
}
