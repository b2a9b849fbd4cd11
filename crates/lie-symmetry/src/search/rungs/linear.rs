//! Rungs whose generators are combinations of known functions, found by one null space each.

use ode_expr::Expr;

use super::products::exponent_terms;
use super::{BOTH, MAX_UNKNOWNS, VERTICAL};
use crate::Generator;
use crate::search::dictionary::{
    distinct, monomials, only_variable, products, terms, without_coefficient,
};
use crate::search::samples::Term;
use crate::search::state::State;
use crate::symbolic::{antiderivative, on_branch, separate, short_decimal};

/// The generators h(y) d/dy and d/dx over g(x) of y' = g(x) h(y).
pub(in crate::search) fn separable(state: &mut State) {
    let (mut g, mut h) = separate(&state.f, 1);
    if h.depends_on(0) {
        let short = |value: f64| Expr::constant(short_decimal(value));
        (g, h) = (
            state.f.substitute(1, &short(state.inside[1])),
            state.f.substitute(0, &short(state.inside[0])),
        );
    }
    for (direction, function) in [(0, g.recip()), (1, h)] {
        state.offer(Generator::along(
            direction,
            Expr::product(function.factors().1.to_vec()),
        ));
    }
}

pub(super) fn affine(state: &mut State) {
    let mut affine = terms(&monomials(0, 1), BOTH);
    // With y d/dy before x d/dy, a scaling is preferred to an equivalent shear or spiral.
    affine.swap(3, 5);
    state.solve_linear(&affine);
}

pub(super) fn sums_of_kernels(state: &mut State) {
    let ingredients = state.ingredients();
    let one = [Expr::constant(1.0)];
    let kernels = [&one[..], &ingredients.kernels].concat();
    let reciprocals = ingredients
        .kernels
        .iter()
        .chain(&ingredients.factors)
        .map(Expr::recip);
    let logarithms = ingredients
        .bases()
        .into_iter()
        .filter(|base| only_variable(base).is_some())
        .take(4)
        .map(|base| base.ln());
    let singles = distinct(kernels.iter().cloned().chain(reciprocals).chain(logarithms));
    let mut lists = vec![products(&singles, &monomials(0, 1))];
    if kernels.len() > 1 {
        lists.push(products(&products(&kernels, &kernels), &monomials(0, 1)));
        lists.push(products(&kernels, &monomials(-1, 2)));
    }
    solve_until_found(
        state,
        lists.into_iter().map(|functions| terms(&functions, BOTH)),
    );
}

pub(super) fn multiples(state: &mut State) {
    let singles = state.ingredients().multipliers();
    let pairs = products(&singles, &singles)
        .into_iter()
        .filter(|pair| pair.arity() > 0 && !singles.contains(pair));
    let first_order = state.order() == 1;
    let (wide, narrow) = if first_order {
        (monomials(-1, 3), monomials(-1, 2))
    } else {
        (monomials(0, 2), monomials(0, 1))
    };
    let pairs: Vec<Expr> = pairs.take(if first_order { 150 } else { 30 }).collect();
    let lists = singles
        .iter()
        .map(|m| (m, &wide))
        .chain(pairs.iter().map(|m| (m, &narrow)));
    solve_until_found(
        state,
        lists.map(|(m, shapes)| terms(&products(std::slice::from_ref(m), shapes), BOTH)),
    );
}

/// A polynomial inverse integrating factor over the denominator of f, and then wide Laurent polynomials.
pub(super) fn high_degree(state: &mut State) {
    let over = state
        .ingredients()
        .denominator
        .clone()
        .map_or(1.0.into(), |denominator| denominator.recip());
    let vertical = terms(&products(&[over], &monomials(-2, 9)), VERTICAL);
    solve_until_found(
        state,
        [vertical, terms(&monomials(-4, 7), BOTH)].into_iter(),
    );
}

/// In coordinates that straighten the generators found, others are often just polynomials. Such
/// coordinates are built from logarithms, angles and the like.
pub(super) fn times_transcendentals(state: &mut State) {
    let expanded: Vec<Expr> = state
        .found
        .iter()
        .flat_map(|generator| generator.parts().each_ref().map(Expr::expand))
        .collect();
    let shapes = distinct(
        expanded
            .iter()
            .flat_map(Expr::terms)
            .filter(|term| !term.is_zero())
            .map(without_coefficient),
    );
    let mut factors = vec![1.0.into(), Expr::variable(1).atan2(&Expr::variable(0))];
    for (variable, part) in expanded
        .iter()
        .filter_map(|part| Some((only_variable(part)?, part)))
    {
        factors
            .extend(antiderivative(&part.recip(), variable).map(|s| on_branch(&s, &state.inside)));
    }
    factors.extend(exponent_terms(state, &state.ingredients().factors, 0));
    if !shapes.is_empty() {
        solve_until_found(
            state,
            [terms(&products(&distinct(factors), &shapes), BOTH)].into_iter(),
        );
    }
}

/// Solves over each list of terms in turn, until one gives a new generator.
fn solve_until_found(state: &mut State, lists: impl Iterator<Item = Vec<Term>>) {
    for mut list in lists {
        list.truncate(MAX_UNKNOWNS);
        state.solve_linear(&list);
        if state.order() == 1 && !state.found.is_empty() && !state.exhaustive {
            return;
        }
    }
}
