//! Chebyshev series on a panel, in the angle θ from 0 at its lower end to π at its upper end.
//!
//! A panel of degree N has nodes at θ = kπ/N. There cos(kθ) cannot be told from cos(jθ) when
//! k = ±j modulo 2N: term k is an alias of term j.

use std::f64::consts::PI;

/// The prior has this many terms for each node.
const TERMS_PER_NODE: usize = 8;

pub(super) fn terms(degree: usize) -> usize {
    TERMS_PER_NODE * degree + 1
}

pub(super) fn alias(term: usize, degree: usize) -> usize {
    let folded = term % (2 * degree);
    folded.min(2 * degree - folded)
}

/// Node `k`, measured from the nearer end so that it keeps its digits beside a singularity.
pub(super) fn node(lower: f64, upper: f64, k: usize, degree: usize) -> f64 {
    let inset = |k: usize| (upper - lower) * (0.5 * PI * (k as f64 / degree as f64)).sin().powi(2);
    match (2 * k).cmp(&degree) {
        std::cmp::Ordering::Less => lower + inset(k),
        std::cmp::Ordering::Equal => 0.5 * lower + 0.5 * upper,
        std::cmp::Ordering::Greater => upper - inset(degree - k),
    }
}

pub(super) fn angle(lower: f64, upper: f64, x: f64) -> f64 {
    2.0 * (x - lower).sqrt().atan2((upper - x).sqrt())
}

/// The sum over j of `terms[j]` cos(jkπ/N), for each k.
pub(super) fn synthesize(terms: &[f64]) -> Vec<f64> {
    let degree = terms.len() - 1;
    let cosine = |k| (PI * (0.5 - alias(k, degree) as f64 / degree as f64)).sin();
    let cosines: Vec<f64> = (0..2 * degree).map(cosine).collect();
    let at = |k: usize| {
        terms
            .iter()
            .enumerate()
            .map(|(j, c)| c * cosines[j * k % (2 * degree)])
            .sum()
    };
    (0..=degree).map(at).collect()
}

/// The coefficients of the polynomial through the values at the nodes.
pub(super) fn analyze(values: &[f64]) -> Vec<f64> {
    let degree = values.len() - 1;
    let halve_ends = |list: &mut [f64]| {
        list[0] *= 0.5;
        list[degree] *= 0.5;
    };
    let mut scaled: Vec<f64> = values
        .iter()
        .map(|value| 2.0 * value / degree as f64)
        .collect();
    halve_ends(&mut scaled);
    let mut coefficients = synthesize(&scaled);
    halve_ends(&mut coefficients);
    coefficients
}

pub(super) fn evaluate(coefficients: &[f64], angle: f64) -> f64 {
    coefficients
        .iter()
        .enumerate()
        .map(|(j, c)| c * (j as f64 * angle).cos())
        .sum()
}

/// Each term's integral from the lower end up to `angle`, as a fraction of the panel's width.
pub(super) fn integrals(angle: f64, terms: usize) -> Vec<f64> {
    let primitive = |k: usize| match k {
        0 => 0.0,
        _ if angle == PI => (k % 2) as f64 / k as f64,
        _ => (0.5 * k as f64 * angle).sin().powi(2) / k as f64,
    };
    let primitives: Vec<f64> = (0..=terms).map(primitive).collect();
    let integral = |k| {
        if k == 0 {
            primitives[1]
        } else {
            0.5 * (primitives[k + 1] - primitives[k - 1])
        }
    };
    (0..terms).map(integral).collect()
}
