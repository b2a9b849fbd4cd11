//! Rungs whose generators are products of many factors, each with an unknown exponent.

use num_complex::Complex64;
use ode_expr::Expr;

use super::rates::is_linear;
use super::{BOTH, MAX_UNKNOWNS, VERTICAL};
use crate::sample::scatter;
use crate::search::dictionary::{distinct, monomials, only_variable, products, terms};
use crate::search::exponential::{Ansatz, Guess};
use crate::search::particular::invariant_curves;
use crate::search::samples::Term;
use crate::search::state::State;

/// The logarithms of the bases, and then the other candidates for the terms of an exponent.
pub(super) fn exponent_terms(state: &State, extra_bases: &[Expr], degree: i32) -> Vec<Expr> {
    let ingredients = state.ingredients();
    let logarithms = ingredients
        .bases()
        .iter()
        .chain(extra_bases)
        .map(Expr::ln)
        .collect::<Vec<_>>();
    distinct(logarithms.into_iter().chain(ingredients.exponents(degree)))
}

/// Q d/dy with Q = exp(u). For a first-order equation D u = f_y, which is linear in u.
pub(super) fn integrating_factor(state: &mut State, curves: &[Expr]) {
    let (x, y, ingredients) = (Expr::variable(0), Expr::variable(1), state.ingredients());
    // The factors as the equation writes them give the most readable result, so they come first.
    let written = [&x, &y]
        .into_iter()
        .chain(&ingredients.factors)
        .chain(curves)
        .map(Expr::ln);
    let few = distinct(
        written
            .chain(monomials(-1, 2))
            .chain(ingredients.kernels.iter().cloned()),
    );
    if exponential_of_sum(state, few) {
        return;
    }
    let ingredients = state.ingredients();
    let mut many = exponent_terms(state, curves, 4);
    many.extend([&x * &y, &y / &x, &x / &y, (&x * &y).recip(), state.f.ln()]);
    many.extend(products(
        &ingredients.kernels,
        &[x.clone(), y.clone(), x.recip(), y.recip()],
    ));
    for base in ingredients.factors.iter().chain(curves) {
        many.extend(products(&[base.recip()], &monomials(0, 1)));
    }
    many.extend(monomials(-2, 4));
    exponential_of_sum(state, distinct(many));
}

fn exponential_of_sum(state: &mut State, mut exponents: Vec<Expr>) -> bool {
    exponents.retain(|u| u.arity() > 0);
    exponents.truncate(MAX_UNKNOWNS);
    let vertical = terms(&[1.0.into()], VERTICAL);
    let Some(ansatz) = Ansatz::new(&mut state.samples, &exponents, &vertical) else {
        return false;
    };
    state.unknowns += exponents.len();
    let guess = ansatz
        .solve_rates_directly()
        .and_then(|rough| ansatz.polish(&rough));
    guess.is_some_and(|guess| state.offer_exponential(&exponents, &vertical, &guess))
}

pub(super) fn through_particular_solutions(state: &mut State) {
    let mut curves = Vec::new();
    for variable in [1, 0] {
        let other = Expr::variable(1 - variable);
        let own = |list: &[Expr]| {
            list.iter()
                .filter(|f| only_variable(f) == Some(1 - variable))
                .take(3)
                .cloned()
                .collect::<Vec<_>>()
        };
        let powers = |list: &[i32]| {
            list.iter()
                .map(|&p| other.powf(p.into()))
                .collect::<Vec<_>>()
        };
        let kernels = own(&state.ingredients().kernels);
        let poles: Vec<Expr> = own(&state.ingredients().irreducibles)
            .iter()
            .map(Expr::recip)
            .collect();
        let mut lists = vec![
            powers(&[0, 1]),
            powers(&[0, 1, 2]),
            powers(&[0, 1, -1]),
            powers(&[0, 1, -1, 2, -2, 3]),
        ];
        if variable == 1 && !poles.is_empty() {
            lists.push([powers(&[-1]), poles.clone()].concat());
            lists.push([powers(&[0, 1, -1]), products(&poles, &powers(&[0, 1]))].concat());
        }
        if variable == 1 && !kernels.is_empty() {
            let both_ways: Vec<Expr> = kernels
                .iter()
                .flat_map(|kernel| [kernel.clone(), kernel.recip()])
                .collect();
            lists.push([powers(&[0]), both_ways.clone()].concat());
            lists.extend(
                both_ways
                    .iter()
                    .map(|k| products(&[1.0.into(), k.clone()], &powers(&[0, 1, -1]))),
            );
        }
        for functions in lists {
            state.unknowns += functions.len();
            curves.extend(invariant_curves(
                &mut state.samples,
                variable,
                &distinct(functions),
            ));
        }
    }
    let mut curves = distinct(curves);
    curves.sort_by_key(Expr::written_size);
    curves.truncate(6);
    if !curves.is_empty() {
        integrating_factor(state, &curves);
    }
}

/// exp(u(x)) p(x) d/dy with p a polynomial, from several starts: the elementary solutions of a linear
/// equation. For other equations, exp(u) along either axis.
pub(super) fn exponential_products(state: &mut State) {
    let linear = is_linear(state);
    let mut exponents = exponent_terms(state, &[], 2);
    exponents.retain(|u| !linear || u.arity() == 1);
    exponents.truncate(14);
    let x = Expr::variable(0);
    let polynomial = |degree: usize| {
        terms(
            &(0..=degree).map(|p| x.powf(p as f64)).collect::<Vec<_>>(),
            VERTICAL,
        )
    };
    let families: Vec<(Vec<Term>, usize)> = match linear {
        true => vec![
            (polynomial(0), 8),
            (polynomial(1), 4),
            (polynomial(2), 4),
            (polynomial(3), 2),
        ],
        false => terms(&[1.0.into()], BOTH)
            .into_iter()
            .map(|term| (vec![term], 1))
            .collect(),
    };
    let before = state.found.len();
    for (family, starts) in families {
        let Some(ansatz) = Ansatz::new(&mut state.samples, &exponents, &family) else {
            return;
        };
        state.unknowns += exponents.len() + family.len() - 1;
        let (rates, lower): (Vec<usize>, Vec<usize>) = (
            (0..exponents.len()).collect(),
            (0..family.len() - 1).collect(),
        );
        let from = |start: usize| {
            let random = |j: usize| {
                Complex64::new(
                    scatter(start, j),
                    scatter(start, j + 100) * f64::from(linear),
                )
            };
            let spread = if start == 0 { 0.1 } else { 1.5 };
            let coefficients = lower
                .iter()
                .map(|&k| random(50 + k))
                .chain([Complex64::ONE])
                .collect();
            let guess = Guess {
                rates: rates
                    .iter()
                    .map(|&j| spread * random(j) * ansatz.natural_rate(j))
                    .collect(),
                coefficients,
            };
            ansatz.polish(&ansatz.refine(guess, &rates, &lower, 30)?)
        };
        for mut guess in (0..starts).filter_map(from).collect::<Vec<_>>() {
            state.offer_exponential(&exponents, &family, &guess);
            guess
                .coefficients
                .iter_mut()
                .for_each(|c| *c *= Complex64::I);
            state.offer_exponential(&exponents, &family, &guess);
        }
        if linear && state.found.len() > before {
            return;
        }
    }
}
