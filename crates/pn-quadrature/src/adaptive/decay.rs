//! The prior on a panel's coefficients, and what the values say about their decay.
//!
//! The constant is free, and c_k is normal with variance σ² (shape_k² + τ² floor_k²). The shape is
//! geometric, faster, or algebraic. The floor is algebraic or white, and stands for a weak kink, jump
//! or noise that the leading terms may still hide. σ is integrated out in closed form, and the shape,
//! the floor and τ over a grid.

use std::collections::HashMap;
use std::f64::consts::FRAC_PI_2;
use std::sync::OnceLock;

use super::chebyshev::{alias, terms};
use super::spectrum::Spectrum;
use crate::numeric::add_scaled;

/// Shapes exp(-drop (k/N)^power): each power with its prior probability.
const EXPONENTIAL_SHAPES: [(f64, f64); 3] = [(1.0, 0.45), (1.6, 0.25), (4.0, 0.05)];
/// Shapes k^-power. A jump has power 1, a square root or a kink 2.
const ALGEBRAIC_POWERS: [f64; 9] = [0.5, 1.0, 1.5, 2.0, 2.5, 3.0, 4.0, 5.0, 7.0];
/// The prior probability of each algebraic shape, plain and masked.
const ALGEBRAIC_PROBABILITIES: [f64; 2] = [0.02, 0.008];
/// The floors, each a power and a masking: white noise, a jump and a kink.
const FLOORS: [(Option<f64>, i32); 4] = [(None, 0), (None, 2), (Some(1.0), 0), (Some(2.0), 0)];
/// The prior probability of each floor at each level.
const FLOOR_PROBABILITIES: [f64; 4] = [0.003, 0.0002, 0.003, 0.003];
/// τ² falls by this factor from one level to the next, down to below rounding.
const LEVEL_RATIO: f64 = 0.02;
const LEVELS: i32 = 21;
/// A law this far below the best in log posterior is left out.
const NEGLIGIBLE: f64 = 12.0;
/// Grids up to this degree are built once for the whole process.
const SHARED_DEGREES: usize = 64;

/// A shape or a floor.
#[derive(Clone)]
struct Part {
    variances: Vec<f64>,
    white: f64,
    /// The variance of each observed coefficient: its own term, its aliases and the noise.
    totals: Vec<f64>,
    /// The same, after masking.
    observed: Vec<f64>,
    /// A factor on the variances for terms that are not independent: see [`Part::local`].
    coherence: f64,
}

impl Part {
    fn new(degree: usize, white: f64, variance: impl Fn(usize) -> f64) -> Self {
        let variance = |k| if k == 0 { 0.0 } else { variance(k).max(1e-80) };
        let variances: Vec<f64> = (0..terms(degree)).map(variance).collect();
        let mut totals = vec![white; degree + 1];
        for (k, variance) in variances.iter().enumerate() {
            totals[alias(k, degree)] += variance;
        }
        Self {
            variances,
            white,
            observed: totals.clone(),
            totals,
            coherence: 1.0,
        }
    }

    /// Algebraic decay of this power comes from a feature at one point, whose terms are not
    /// independent. Their errors add up, the more so the stronger the singularity; the factors are
    /// calibrated on randomly placed jumps and poles. And midway between two nodes, or next to an end
    /// without a value, the aliases cancel the last coefficients, which would pass for fast decay:
    /// `order` is that of this masking zero.
    fn local(mut self, power: f64, order: i32) -> Self {
        self.coherence = match (power, order) {
            (1.5.., _) => 1.0,
            (1.0.., 0) => 2.0,
            _ => 6.0,
        };
        let step = FRAC_PI_2 / (self.observed.len() - 1) as f64;
        for (j, observed) in self.observed.iter_mut().enumerate() {
            *observed *= 0.99 * (step * j as f64).cos().powi(2 * order) + 0.01;
        }
        self
    }
}

/// One point of the grid. `shape` and `floor` index the parts.
struct Decay {
    shape: usize,
    floor: usize,
    level: f64,
    /// The log prior, less half the log determinant.
    log_weight: f64,
}

struct Grid {
    /// The floors, then the shapes.
    parts: Vec<Part>,
    decays: Vec<Decay>,
}

/// The larger grids met so far, by degree and by the number of informative coefficients.
#[derive(Default)]
pub(super) struct Grids(HashMap<(usize, usize), Grid>);

impl Grids {
    /// `known` coefficients after the constant are informative, and each is uncertain by `resolution`.
    pub(super) fn infer(
        &mut self,
        coefficients: &[f64],
        known: usize,
        resolution: f64,
    ) -> Spectrum {
        static SHARED: [[OnceLock<Grid>; 3]; SHARED_DEGREES + 1] =
            [const { [const { OnceLock::new() }; 3] }; SHARED_DEGREES + 1];
        let degree = coefficients.len() - 1;
        let build = || Grid::new(degree, known);
        let grid = match SHARED.get(degree) {
            Some(slots) => slots[degree - known].get_or_init(build),
            None => self.0.entry((degree, known)).or_insert_with(build),
        };
        let square = |c: &f64| c * c + resolution * resolution;
        grid.average(
            &grid.weigh(
                &coefficients[1..=known]
                    .iter()
                    .map(square)
                    .collect::<Vec<_>>(),
            ),
            degree,
        )
    }
}

impl Grid {
    fn new(degree: usize, known: usize) -> Self {
        let floor = |(power, masking): (Option<f64>, i32)| {
            let variance = |k| power.map_or(0.0, |p| (degree as f64 / k as f64).powf(2.0 * p));
            Part::new(degree, if power.is_none() { 1.0 } else { 0.0 }, variance)
                .local(power.unwrap_or(1.0), masking)
        };
        let mut grid = Self {
            parts: FLOORS.map(floor).to_vec(),
            decays: Vec::new(),
        };
        for (probability, part) in shapes(degree) {
            // Floors far below the shape's last coefficient count as no floor.
            let lowest = 1e-3 * part.observed[degree];
            let shape = grid.parts.len();
            grid.parts.push(part);
            let mut rest = 1.0;
            for level in (0..LEVELS)
                .map(|i| LEVEL_RATIO.powi(i))
                .take_while(|&level| level > lowest)
            {
                for (floor, chance) in FLOOR_PROBABILITIES.into_iter().enumerate() {
                    grid.push(
                        Decay {
                            shape,
                            floor,
                            level,
                            log_weight: (probability * chance).ln(),
                        },
                        known,
                    );
                    rest -= chance;
                }
            }
            grid.push(
                Decay {
                    shape,
                    floor: 0,
                    level: 1e-36,
                    log_weight: (probability * rest).ln(),
                },
                known,
            );
        }
        grid
    }

    fn push(&mut self, mut decay: Decay, known: usize) {
        // One logarithm serves several variances, none of which is below 1e-90.
        let mut product = 1.0;
        let (shape, floor) = (
            &self.parts[decay.shape].observed,
            &self.parts[decay.floor].observed,
        );
        for j in 1..=known {
            product *= shape[j] + decay.level * floor[j];
            if !(1e-200..1e200).contains(&product) {
                decay.log_weight -= 0.5 * std::mem::replace(&mut product, 1.0).ln();
            }
        }
        decay.log_weight -= 0.5 * product.ln();
        self.decays.push(decay);
    }

    /// The laws that matter, each with its probability and its posterior mean of σ².
    fn weigh(&self, squares: &[f64]) -> Vec<(&Decay, f64, f64)> {
        let count = squares.len() as f64;
        let mut best = f64::NEG_INFINITY;
        let mut laws = Vec::new();
        for decay in &self.decays {
            let (shape, floor) = (
                &self.parts[decay.shape].observed,
                &self.parts[decay.floor].observed,
            );
            let terms = squares.iter().zip(&shape[1..]).zip(&floor[1..]);
            let misfit: f64 = terms
                .map(|((square, s), f)| square / (s + decay.level * f))
                .sum();
            let log_posterior = decay.log_weight - 0.5 * count * misfit.ln();
            if log_posterior > best - NEGLIGIBLE {
                best = best.max(log_posterior);
                laws.push((decay, log_posterior, misfit / (count - 2.0)));
            }
        }
        laws.retain(|law| law.1 > best - NEGLIGIBLE);
        let total: f64 = laws.iter().map(|law| (law.1 - best).exp()).sum();
        laws.iter_mut()
            .for_each(|law| law.1 = (law.1 - best).exp() / total);
        laws
    }

    fn average(&self, laws: &[(&Decay, f64, f64)], degree: usize) -> Spectrum {
        // For each part: the mean of its variance's factor, and of that factor over each total.
        let mut amounts = vec![0.0; self.parts.len()];
        let mut fractions = vec![Vec::new(); self.parts.len()];
        for &(decay, probability, variance) in laws {
            let (shape, floor) = (
                &self.parts[decay.shape].totals,
                &self.parts[decay.floor].totals,
            );
            for (part, factor) in [
                (decay.shape, probability),
                (decay.floor, probability * decay.level),
            ] {
                amounts[part] += factor * variance * self.parts[part].coherence;
                fractions[part].resize(degree + 1, 0.0);
                // The constant is free, so it takes the whole of its coefficient.
                for j in 1..=degree {
                    fractions[part][j] += factor / (shape[j] + decay.level * floor[j]);
                }
            }
        }
        let mut spectrum = Spectrum {
            variances: vec![0.0; terms(degree)],
            white: 0.0,
            alias_shares: vec![0.0; terms(degree) - degree - 1],
            white_shares: vec![0.0; degree + 1],
        };
        let aliases: Vec<usize> = (degree + 1..terms(degree))
            .map(|k| alias(k, degree))
            .collect();
        for ((part, amount), fractions) in self.parts.iter().zip(amounts).zip(fractions) {
            if !fractions.is_empty() {
                add_scaled(&mut spectrum.variances, amount, &part.variances);
                spectrum.white += amount * part.white;
                add_scaled(&mut spectrum.white_shares, part.white, &fractions);
                let unseen = part.variances[degree + 1..].iter().zip(&aliases);
                for (share, (variance, &j)) in spectrum.alias_shares.iter_mut().zip(unseen) {
                    *share += variance * fractions[j];
                }
            }
        }
        spectrum
    }
}

/// Each shape with its prior probability. The first term has variance 1.
fn shapes(degree: usize) -> Vec<(f64, Part)> {
    let n = degree as f64;
    let mut shapes = Vec::new();
    for power in ALGEBRAIC_POWERS {
        let part = Part::new(degree, 0.0, |k| (k as f64).powf(-2.0 * power));
        shapes.push((ALGEBRAIC_PROBABILITIES[1], part.clone().local(power, 1)));
        shapes.push((ALGEBRAIC_PROBABILITIES[0], part.local(power, 0)));
    }
    for (power, probability) in EXPONENTIAL_SHAPES {
        // The steepest shape reaches rounding at the third term.
        let steepest = 36.0 * (n / 3.0).powf(power);
        let drops = std::iter::successors(Some(2.0), |drop| Some(drop * (1.0 + 0.15 * power)));
        let drops: Vec<f64> = drops.take_while(|&drop| drop < steepest).collect();
        let positions: Vec<f64> = (0..terms(degree))
            .map(|k| (k as f64 / n).powf(power))
            .collect();
        for drop in &drops {
            let variance = |k: usize| {
                (2.0 * drop * (positions[1] - positions[k]))
                    .max(-200.0)
                    .exp()
            };
            shapes.push((
                probability / drops.len() as f64,
                Part::new(degree, 0.0, variance),
            ));
        }
    }
    shapes
}
