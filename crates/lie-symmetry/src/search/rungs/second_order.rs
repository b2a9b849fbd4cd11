//! Linear second-order equations: solutions from the normal form, and eight symmetries from solutions.

use ode_expr::Expr;

use super::VERTICAL;
use super::rates::is_linear;
use crate::Generator;
use crate::search::dictionary::{terms, without_coefficient};
use crate::search::state::State;
use crate::symbolic::{antiderivative, exp_of_sum, on_branch, ratio, shortest, snap, tidy};

/// A multiple of the Wronskian to this power, by Abel's formula.
fn abel(state: &State, power: f64) -> Option<Expr> {
    let exponent = antiderivative(&state.f.derivative(2), 0)?;
    Some(on_branch(&exp_of_sum(&(power * exponent)), &state.inside))
}

/// Dividing y by the Wronskian's root removes the term in y'. What is left may have constant
/// coefficients or be Euler's, as for the solutions sin(x)/x and cos(x)/x of x y'' + 2y' + x y = 0.
pub(super) fn normal_form(state: &mut State) {
    let applies = state.order() == 2 && is_linear(state) && state.f.derivative(2).arity() > 0;
    let Some(root) = applies.then(|| abel(state, 0.5)).flatten() else {
        return;
    };
    let x = Expr::variable(0);
    for u in [x.ln(), x] {
        let shapes = terms(&[root.clone(), &root * &u], VERTICAL);
        state.solve_rate(&u, &shapes[..1], &shapes);
    }
}

/// Take solutions u and v of the homogeneous part, and a particular solution p. In the coordinates
/// v/u and (y - p)/u the equation is that of straight lines, whose symmetries are projective.
pub(super) fn complete_linear(state: &mut State) {
    if state.order() != 2 || !is_linear(state) {
        return;
    }
    let is_solution = |g: &&Generator| g.xi().is_zero() && !g.eta().depends_on(1);
    let solutions = state
        .found
        .iter()
        .filter(is_solution)
        .map(|g| g.eta().clone());
    let Ok([u, v]) = <[Expr; 2]>::try_from(solutions.collect::<Vec<_>>()) else {
        return;
    };
    // Abel's formula has no sin^2 + cos^2 left in it.
    let written = &u * v.derivative(0) - &v * u.derivative(0);
    let wronskian = match abel(state, 1.0) {
        Some(shape) => snap(written.eval(&state.inside) / shape.eval(&state.inside)) * shape,
        None => shortest(&written),
    };
    let Some(p) = from_scaling(&state.found).or_else(|| by_variation(state, [&u, &v], &wronskian))
    else {
        return;
    };
    let offset = (Expr::variable(1) - &p).expand();
    let projective = [(&u, &u), (&u, &v), (&v, &v), (&u, &offset), (&v, &offset)].map(|(a, b)| {
        let weight = without_coefficient(&(b / &wronskian));
        let xi = a * &weight;
        let eta = shortest(&(a.derivative(0) * weight)) * &offset + &xi * p.derivative(0);
        [xi, eta]
    });
    for parts in [[0.0.into(), offset]].into_iter().chain(projective) {
        state.unknowns += 1;
        state.offer(Generator::from_parts(
            parts.map(|part| tidy(&shortest(&part))),
        ));
    }
}

/// The p of a generator (y - p) d/dy, which is one of these or a combination of two.
fn from_scaling(found: &[Generator]) -> Option<Expr> {
    let vertical =
        |(a, b): (&Generator, &Generator)| Some(a.eta() - ratio(a.xi(), b.xi())? * b.eta());
    let pairs = found.iter().flat_map(|a| found.iter().map(move |b| (a, b)));
    let particular = pairs.filter_map(vertical).filter_map(|eta| {
        let (slope, offset) = eta.expand().linear_in(1)?;
        Some((-offset / slope.as_constant().filter(|slope| *slope != 0.0)?).expand())
    });
    particular.min_by_key(Expr::written_size)
}

/// A particular solution by variation of parameters.
fn by_variation(state: &State, [u, v]: [&Expr; 2], wronskian: &Expr) -> Option<Expr> {
    let forcing = state
        .f
        .compose(&[Expr::variable(0), 0.0.into(), 0.0.into()])
        / wronskian;
    let p = v * antiderivative(&(u * &forcing), 0)? - u * antiderivative(&(v * forcing), 0)?;
    Some(tidy(&shortest(&on_branch(&p, &state.inside))))
}
