//! A symmetry may hold on one branch of the formula and not on the next.

use std::f64::consts::{FRAC_PI_2, LN_2};

use bayes_ode::{Method, Solver};

use crate::catalogue::{Reference, explicit, with_slopes};
use crate::support::assert_solves;

/// Each is linear or separable on both sides of its kink, but not as a whole.
fn autonomous() -> [Reference; 3] {
    let through_one = |x: f64| {
        if x < LN_2 {
            2.0 - 2.0 * (-x).exp()
        } else {
            (x - LN_2).exp()
        }
    };
    let folded = |x: f64| {
        let turn = (1.0 + 0.5 * FRAC_PI_2).ln();
        if x < turn {
            2.0 * x.exp_m1()
        } else {
            2.0 + 2.0 * FRAC_PI_2 - (2.0 + FRAC_PI_2) * (turn - x).exp()
        }
    };
    [
        explicit("y' = 1 + abs(y - 1)", 0.0, 2.0, through_one),
        explicit("y' = 1 + sqrt(y^2 - 2 y + 1)", 0.0, 2.0, through_one),
        explicit("y' = 2 + asin(sin(y))", 0.0, 1.5, folded),
    ]
}

#[test]
fn a_symmetry_that_holds_on_every_branch_is_used() {
    let drag = explicit("y' = 1 - y abs(y)", -1.0, 3.0, |x| {
        if x < 0.0 { x.tan() } else { x.tanh() }
    });
    for reference in autonomous().into_iter().chain([drag]) {
        assert_solves(&reference, &Solver::new().method(Method::Exact), 2e-8);
    }
}

#[test]
fn one_that_does_not_is_given_up() {
    let references = [
        explicit("y' = min(y, x)", 0.0, 2.0, |x| 0.5 + 0.5 * x * x),
        explicit("y' = step(x - 1) y^2 + 1", 0.0, 1.5, |x| {
            if x < 1.0 {
                x
            } else {
                (x - 1.0 + 1f64.atan()).tan()
            }
        }),
        explicit("y' = y^(1.5 + 0.5 sign(x - 1))", 0.0, 2.0, |x| {
            if x < 1.0 {
                0.5 * (x - 1.0).exp()
            } else {
                1.0 / (3.0 - x)
            }
        }),
        with_slopes(
            explicit("y'' = -abs(y)", 0.0, 3.0, |x| {
                if x < FRAC_PI_2 {
                    x.cos()
                } else {
                    (FRAC_PI_2 - x).sinh()
                }
            }),
            &[0.0],
        ),
    ];
    for reference in references {
        assert_solves(&reference, &Solver::new(), 3e-8);
        assert_solves(&reference, &Solver::new().evaluations(120), 1.0);
    }
}

#[test]
fn a_kink_in_the_formula_costs_few_evaluations() {
    let reference = explicit("y' = abs(x - 0.6)^3 + sign(x - 1.7)", 0.0, 2.0, |x| {
        0.25 * (x - 0.6).abs().powi(3) * (x - 0.6) + (x - 1.7).abs()
    });
    assert!(assert_solves(&reference, &Solver::new(), 1e-8).evaluations() <= 30);
}
