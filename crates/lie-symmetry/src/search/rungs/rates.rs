//! Rungs with one unknown rate k in a factor exp(k u), found as an eigenvalue.

use ode_expr::Expr;

use super::{BOTH, VERTICAL};
use crate::search::dictionary::{monomials, terms};
use crate::search::state::State;

pub(super) fn plain_rates(state: &mut State) {
    let affine = terms(&monomials(0, 1), BOTH);
    let (x, y) = (Expr::variable(0), Expr::variable(1));
    for u in [x.clone(), x.ln(), y.clone(), y.ln()] {
        state.solve_rate(&u, &affine, &affine);
    }
}

/// What completes the eight symmetries of a linear equation with constant coefficients, or of Euler's.
pub(super) fn quadratic_rates(state: &mut State) {
    let (x, quadratics) = (Expr::variable(0), terms(&monomials(0, 2), BOTH));
    for u in [x.ln(), x] {
        state.solve_rate(&u, &quadratics, &quadratics);
    }
}

/// s(x) d/dy for a linear equation, where s solves the homogeneous part: constant coefficients and
/// Euler's equations, with real, complex or repeated roots.
pub(super) fn superposition(state: &mut State) {
    if !is_linear(state) {
        return;
    }
    let x = Expr::variable(0);
    let mut exponents = vec![x.clone()];
    if (1..=state.order()).any(|variable| state.f.derivative(variable).arity() > 0) {
        exponents = state
            .ingredients()
            .bases()
            .iter()
            .filter(|base| base.arity() == 1)
            .take(4)
            .map(Expr::ln)
            .collect();
    }
    for u in exponents {
        let powers: Vec<Expr> = (0..state.order())
            .map(|power| u.powf(power as f64))
            .collect();
        state.solve_rate(
            &u,
            &terms(&powers[..1], VERTICAL),
            &terms(&powers, VERTICAL),
        );
    }
}

pub(super) fn unknown_powers(state: &mut State) {
    let first_order = state.order() == 1;
    let ingredients = state.ingredients();
    let mut exponents: Vec<Expr> = ingredients
        .factors
        .iter()
        .map(Expr::ln)
        .chain(ingredients.kernels.iter().cloned())
        .collect();
    let mut shapes = terms(&monomials(0, 1), BOTH);
    if first_order {
        let (x, y) = (Expr::variable(0), Expr::variable(1));
        exponents.splice(
            0..0,
            [
                x.ln(),
                y.ln(),
                x.powf(2.0),
                y.powf(2.0),
                x.recip(),
                y.recip(),
                x,
                y,
            ],
        );
        shapes = terms(&monomials(-1, 3), BOTH);
    }
    for u in exponents.iter().take(if first_order { 20 } else { 6 }) {
        if state.exhaustive || !first_order || state.found.is_empty() {
            state.solve_rate(u, &shapes, &shapes);
        }
    }
}

/// Whether f is linear in y and its derivatives, as written.
pub(super) fn is_linear(state: &State) -> bool {
    (1..=state.order()).all(|variable| state.f.derivative(variable).arity() <= 1)
}
