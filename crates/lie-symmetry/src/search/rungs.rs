//! The ladder: families of generators, from cheap and simple to costly.

use num_complex::Complex64;
use ode_expr::Expr;

use super::dictionary::{distinct, monomials, only_variable, products, terms, without_coefficient};
use super::exponential::{Ansatz, Guess};
use super::particular::invariant_curves;
use super::samples::Term;
use super::state::State;
use crate::Generator;
use crate::sample::scatter;
use crate::symbolic::{antiderivative, on_branch, separate, short_decimal};

const BOTH: &[usize] = &[0, 1];
const VERTICAL: &[usize] = &[1];
/// The most unknowns in one linear system.
const MAX_UNKNOWNS: usize = 260;

pub(super) struct Rung {
    pub name: &'static str,
    pub climb: fn(&mut State),
    /// When the search may stop before this rung.
    pub skip: Skip,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Skip {
    Never,
    /// Once what was found is enough, has closed-form flows, and serves at the initial point.
    IfConvenient,
    /// Once what was found is enough to reduce the equation to integrals.
    IfEnough,
}

const fn rung(name: &'static str, climb: fn(&mut State), skip: Skip) -> Rung {
    Rung { name, climb, skip }
}

const AFFINE: Rung = rung("affine", affine, Skip::Never);
const CUBIC: Rung = rung(
    "polynomials of degree 3",
    |state| state.solve_linear(&terms(&monomials(0, 3), BOTH)),
    Skip::IfConvenient,
);
const LAURENT: Rung = rung(
    "Laurent polynomials",
    |state| state.solve_linear(&terms(&monomials(-2, 4), BOTH)),
    Skip::IfConvenient,
);
const RATES: Rung = rung(
    "exp(kx), exp(ky), x^k or y^k times affine",
    plain_rates,
    Skip::IfConvenient,
);
const SUMS: Rung = rung(
    "sums of the equation's functions times polynomials",
    sums_of_kernels,
    Skip::IfEnough,
);
const MULTIPLES: Rung = rung(
    "one or two parts of the equation times a polynomial",
    multiples,
    Skip::IfEnough,
);
const POWERS: Rung = rung(
    "an unknown power of a part of the equation times a polynomial",
    unknown_powers,
    Skip::IfEnough,
);

pub(super) const FIRST_ORDER: &[Rung] = &[
    AFFINE,
    Rung {
        skip: Skip::Never,
        ..CUBIC
    },
    rung(
        "products of powers and exponentials",
        |state| integrating_factor(state, &[]),
        Skip::IfConvenient,
    ),
    LAURENT,
    RATES,
    SUMS,
    rung(
        "products that vanish on particular solutions",
        through_particular_solutions,
        Skip::IfEnough,
    ),
    MULTIPLES,
    POWERS,
    rung(
        "rational functions of high degree",
        high_degree,
        Skip::IfEnough,
    ),
];

pub(super) const HIGHER_ORDER: &[Rung] = &[
    AFFINE,
    rung(
        "exponential and power solutions of the linear part",
        superposition,
        Skip::Never,
    ),
    CUBIC,
    LAURENT,
    RATES,
    SUMS,
    rung(
        "products of powers and exponentials",
        exponential_products,
        Skip::IfEnough,
    ),
    MULTIPLES,
    POWERS,
    rung(
        "exp(kx) or x^k times quadratics",
        quadratic_rates,
        Skip::IfEnough,
    ),
    rung(
        "the generators found, times logarithms and angles",
        times_transcendentals,
        Skip::IfEnough,
    ),
];

/// The generators h(y) d/dy and d/dx over g(x) of y' = g(x) h(y).
pub(super) fn separable(state: &mut State) {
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

fn affine(state: &mut State) {
    let mut affine = terms(&monomials(0, 1), BOTH);
    // With y d/dy before x d/dy, a scaling is preferred to an equivalent shear or spiral.
    affine.swap(3, 5);
    state.solve_linear(&affine);
}

fn plain_rates(state: &mut State) {
    let affine = terms(&monomials(0, 1), BOTH);
    let (x, y) = (Expr::variable(0), Expr::variable(1));
    for u in [x.clone(), x.ln(), y.clone(), y.ln()] {
        state.solve_rate(&u, &affine, &affine);
    }
}

/// What completes the eight symmetries of a linear equation with constant coefficients, or of Euler's.
fn quadratic_rates(state: &mut State) {
    let (x, quadratics) = (Expr::variable(0), terms(&monomials(0, 2), BOTH));
    for u in [x.ln(), x] {
        state.solve_rate(&u, &quadratics, &quadratics);
    }
}

/// In coordinates that straighten the generators found, others are often just polynomials. Such
/// coordinates are built from logarithms, angles and the like.
fn times_transcendentals(state: &mut State) {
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

/// Whether f is linear in y and its derivatives, as written.
fn is_linear(state: &State) -> bool {
    (1..=state.order()).all(|variable| state.f.derivative(variable).arity() <= 1)
}

/// s(x) d/dy for a linear equation, where s solves the homogeneous part: constant coefficients and
/// Euler's equations, with real, complex or repeated roots.
fn superposition(state: &mut State) {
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

/// The logarithms of the bases, and then the other candidates for the terms of an exponent.
fn exponent_terms(state: &State, extra_bases: &[Expr], degree: i32) -> Vec<Expr> {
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
fn integrating_factor(state: &mut State, curves: &[Expr]) {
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

fn through_particular_solutions(state: &mut State) {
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
fn exponential_products(state: &mut State) {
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

fn sums_of_kernels(state: &mut State) {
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

fn multiples(state: &mut State) {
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

fn unknown_powers(state: &mut State) {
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

/// A polynomial inverse integrating factor over the denominator of f, and then wide Laurent polynomials.
fn high_degree(state: &mut State) {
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
