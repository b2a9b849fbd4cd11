//! From computed coefficients to a readable generator.

use num_complex::Complex64;
use ode_expr::{Expr, Function, Node};

use super::exponential::Guess;
use super::samples::Term;
use crate::Generator;
use crate::symbolic::{common_factor, primitive_scale, snap};

/// What is done to each computed number: it is first tried snapped, and then as it is.
pub(super) type Rounding = fn(f64) -> f64;
pub(super) const ROUNDINGS: [Rounding; 2] = [snap, std::convert::identity];

fn sum_of<'a>(
    entries: impl Iterator<Item = (&'a Term, f64)> + Clone,
    round: Rounding,
) -> Generator {
    Generator::from_parts([0, 1].map(|direction| {
        let own = entries
            .clone()
            .filter(|(term, _)| term.direction == direction);
        factored(Expr::sum(own.map(|(term, c)| round(c) * &term.function)))
    }))
}

/// Takes out of a sum the factors, other than powers of x and y, that all its terms have.
fn factored(sum: Expr) -> Expr {
    let common = common_factor(sum.terms().iter());
    let shared = common.factors().1.iter().filter(|factor| {
        let base = factor.as_power().0;
        !matches!(base.node(), Node::Variable(_))
            && sum
                .terms()
                .iter()
                .all(|term| term.factors().1.contains(factor))
    });
    let shared = Expr::product(shared.cloned());
    Expr::sum(sum.terms().iter().map(|term| term / &shared)) * shared
}

/// The factor that makes the coefficients readable, with the last term of xi, or else of eta, positive.
fn readable_scale(entries: &[(&Term, f64)]) -> f64 {
    let mut ordered: Vec<_> = entries.iter().rev().filter(|(_, c)| *c != 0.0).collect();
    ordered.sort_by_key(|(term, _)| term.direction);
    primitive_scale(&ordered.iter().map(|(_, c)| *c).collect::<Vec<_>>())
}

pub(super) fn combine(terms: &[Term], combination: &[(usize, f64)], round: Rounding) -> Generator {
    let entries: Vec<(&Term, f64)> = combination
        .iter()
        .map(|&(index, c)| (&terms[index], c))
        .collect();
    let scale = readable_scale(&entries);
    sum_of(entries.iter().map(|&(term, c)| (term, c * scale)), round)
}

/// The real part of exp(sum of rates times exponents) times the combination of terms, on the branch
/// that is real at `inside`.
pub(super) fn real_part(
    exponents: &[Expr],
    terms: &[Term],
    guess: &Guess,
    [anchor, inside]: [&[f64]; 2],
    round: Rounding,
) -> Generator {
    let (mut growth, mut powers, mut phase) = (Vec::new(), Vec::new(), Vec::new());
    for (u, rate) in exponents
        .iter()
        .zip(&guess.rates)
        .filter(|(_, rate)| **rate != Complex64::ZERO)
    {
        let rate = without_dust(*rate);
        let (re, im) = (round(rate.re), round(rate.im));
        if let Node::Call(Function::Ln, base) = u.node() {
            let positive = if base.eval(inside) < 0.0 {
                -base
            } else {
                base.clone()
            };
            powers.push(if re.fract() == 0.0 { base } else { &positive }.powf(re));
            phase.push(im * positive.ln());
        } else {
            // Far from the origin a plain exponential would overflow or underflow.
            let at = Some(u.eval(anchor))
                .filter(|at| at.is_finite())
                .unwrap_or(0.0);
            growth.push(
                re * if (re * at).abs() > 40.0 {
                    u - nearby_short(at, re)
                } else {
                    u.clone()
                },
            );
            phase.push(im * u);
        }
    }
    let (envelope, phase) = (
        Expr::product(powers) * Expr::sum(growth).exp(),
        Expr::sum(phase),
    );
    let parts = |part: fn(&Complex64) -> f64| terms.iter().zip(guess.coefficients.iter().map(part));
    let (real, imaginary) = (
        parts(|z| without_dust(*z).re),
        parts(|z| -without_dust(*z).im),
    );
    let all: Vec<(&Term, f64)> = real.clone().chain(imaginary.clone()).collect();
    let scale = readable_scale(&all);
    let [real, imaginary] =
        [real, imaginary].map(|side| sum_of(side.map(|(term, c)| (term, c * scale)), round));
    let (cos, sin) = (phase.apply(Function::Cos), phase.apply(Function::Sin));
    Generator::from_parts(
        [0, 1].map(|i| &envelope * (&cos * &real.parts()[i] + &sin * &imaginary.parts()[i])),
    )
}

/// Drops a real or imaginary part that is only the other's rounding error.
fn without_dust(z: Complex64) -> Complex64 {
    let kept = |part: f64| {
        if part.abs() > 1e-14 * z.norm() {
            part
        } else {
            0.0
        }
    };
    Complex64::new(kept(z.re), kept(z.im))
}

/// A short decimal so near `value` that `rate` times the difference is at most 1.
fn nearby_short(value: f64, rate: f64) -> f64 {
    let grid = 10_f64.powf(rate.abs().log10().ceil());
    snap((value * grid).round() / grid)
}
