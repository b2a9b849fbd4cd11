//! The ladder: families of generators, from cheap and simple to costly.

mod linear;
mod products;
mod rates;
mod second_order;

pub(super) use linear::separable;

use self::linear::{affine, high_degree, multiples, sums_of_kernels, times_transcendentals};
use self::products::{exponential_products, integrating_factor, through_particular_solutions};
use self::rates::{plain_rates, quadratic_rates, superposition, unknown_powers};
use self::second_order::{complete_linear, normal_form};
use super::dictionary::{monomials, terms};
use super::state::State;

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
        "exponential and power solutions of the normal form",
        normal_form,
        Skip::IfEnough,
    ),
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
    rung(
        "products of a linear equation's solutions",
        complete_linear,
        Skip::IfEnough,
    ),
];
