//! What is known of one unknown function on one stretch of a line.

use pn_quadrature::{Series, SeriesDesign, SeriesPath};
use rand::RngExt;
use rand::rngs::ChaCha8Rng;

use super::nodal::{Nodal, POINTS, points_between};
use super::reduction::Pencil;
use super::small::largest;
use super::warp::Warp;

/// Values this far past the upper end, as a share of the length, still inform the piece.
const OVERHANG: f64 = 0.15;
/// Values further past it than this many lengths would only add rounding error.
const FAR: f64 = 100.0;
/// The fewest values from which a piece's error bar is believed.
pub(super) const FEWEST: usize = 5;
/// With fewer values the warps cannot be told apart, and the first stands for all.
const FEWEST_TO_COMPARE: usize = 4;
/// Warps with less posterior weight than this, relative to the best, are dropped.
const SMALLEST_WEIGHT: f64 = 0.01;
/// The prior's log odds against a warp that takes f through infinity between two of its values.
const AGAINST_A_POLE: f64 = 7.0;
/// A piece that still converges slowly after this many halvings holds a singularity.
const DEEP: usize = 4;
/// There coefficients dip by chance, so the prior on the unknown ones is this many times wider.
const SINGULAR: f64 = 6.0;
/// A function whose remainder exceeds this share of its size is not resolved at all.
const ROUGH: f64 = 1e-2;

/// One evaluation of f.
#[derive(Clone, Debug)]
pub(crate) struct Sample {
    pub(crate) r: f64,
    pub(crate) value: f64,
    pub(crate) pencil: Pencil,
    /// The rounding error in the place of the evaluation.
    pub(crate) resolution: f64,
}

/// The posterior under one warp.
#[derive(Clone, Debug)]
pub(crate) struct Fit {
    pub(crate) warp: Warp,
    pub(crate) series: Series,
    pub(crate) weight: f64,
    /// The largest warped value.
    size: f64,
}

#[derive(Clone, Debug)]
pub(crate) struct Piece {
    pub(crate) lower: f64,
    pub(crate) upper: f64,
    /// The nearest r beyond the piece at which f is known to be undefined.
    pub(crate) wall: f64,
    /// The r up to which the formula has been searched for a kink.
    pub(crate) searched: f64,
    /// Whether it holds a kink that the budget could not pay to cut at.
    pub(crate) is_kinked: bool,
    /// How many halvings led to it.
    pub(crate) depth: usize,
    /// In order of r. Those far past `upper` wait here in case the piece grows.
    samples: Vec<Sample>,
    /// The most probable first; empty until the piece is conditioned.
    fits: Vec<Fit>,
    /// The number of values that `fits` rest on.
    used: usize,
}

impl Piece {
    pub(crate) fn new(lower: f64, upper: f64) -> Self {
        let samples = Vec::with_capacity(16);
        Self {
            lower,
            upper,
            wall: f64::INFINITY,
            searched: lower,
            is_kinked: false,
            depth: 0,
            samples,
            fits: Vec::new(),
            used: 0,
        }
    }

    /// A piece from `lower` to the start of this one, with the value that they share.
    pub(crate) fn preceding(&self, lower: f64) -> Self {
        Self {
            samples: self.samples[..1].to_vec(),
            ..Self::new(lower, self.lower)
        }
    }

    pub(crate) fn length(&self) -> f64 {
        self.upper - self.lower
    }

    pub(crate) fn fits(&self) -> &[Fit] {
        &self.fits
    }

    pub(crate) fn leader(&self) -> &Fit {
        &self.fits[0]
    }

    pub(crate) fn used(&self) -> usize {
        self.used
    }

    fn informative(&self) -> &[Sample] {
        let within = |lengths: f64| {
            self.samples
                .partition_point(|sample| sample.r <= self.upper + lengths * self.length())
        };
        // Until there are enough near values, far ones are better than none.
        &self.samples[..within(OVERHANG).max(within(FAR).min(FEWEST))]
    }

    /// How many values would inform the piece as it now lies.
    pub(crate) fn values(&self) -> usize {
        self.informative().len()
    }

    /// The furthest r at which one of those values was taken.
    pub(crate) fn furthest(&self) -> f64 {
        self.informative()
            .last()
            .map_or(self.lower, |sample| sample.r)
    }

    pub(crate) fn has_value_at_end(&self) -> bool {
        self.furthest() >= self.upper
    }

    /// Whether moving the upper end has changed which values inform the piece.
    pub(crate) fn is_stale(&self) -> bool {
        self.informative().len() != self.used
    }

    pub(crate) fn is_rough(&self) -> bool {
        self.remainder() > ROUGH
    }

    /// Whether its values span so many magnitudes that rounding in the large swamps the small.
    pub(crate) fn is_lopsided(&self) -> bool {
        let ends = self.leader().series.mean().at(&[
            self.lower,
            self.lower + 0.5 * self.length(),
            self.upper,
        ]);
        ends.iter().any(|u| u.abs() < 1e-2 * self.leader().size)
    }

    /// The size of what is unknown, as a share of the function's size.
    pub(crate) fn remainder(&self) -> f64 {
        self.leader().series.remainder_after(0) / self.leader().size
    }

    pub(crate) fn record(&mut self, sample: Sample) {
        let place = self.samples.partition_point(|other| other.r < sample.r);
        self.samples.insert(place, sample);
    }

    /// Where its first value was taken.
    pub(crate) fn nearest(&self) -> f64 {
        self.samples.first().map_or(self.lower, |sample| sample.r)
    }

    /// Drops the values that lie on another branch of the formula.
    pub(crate) fn keep_between(&mut self, from: f64, to: f64) {
        self.samples
            .retain(|sample| (from..=to).contains(&sample.r));
    }

    /// Notes that f is undefined at `r`, and draws back to well before there.
    pub(crate) fn meet_wall(&mut self, r: f64) {
        self.wall = r;
        self.samples.retain(|sample| sample.r < r);
        let good = self.samples.last().map_or(self.lower, |sample| sample.r);
        self.upper = good.max(self.lower + 0.4 * (r - self.lower));
    }

    fn design(&self, upper: f64) -> Option<SeriesDesign> {
        let nodes: Vec<f64> = self.informative().iter().map(|sample| sample.r).collect();
        SeriesDesign::new(self.lower, upper, &nodes).ok()
    }

    pub(crate) fn next_nodes(&self, count: usize) -> Vec<f64> {
        self.design(self.upper)
            .map_or_else(Vec::new, |design| design.next_nodes(count))
    }

    /// A node near the middle, or else the middle itself.
    pub(crate) fn central_node(&self) -> Result<f64, f64> {
        let middle = self.lower + 0.5 * self.length();
        let distance = |r: &f64| (r - middle).abs();
        let nearest = self
            .samples
            .iter()
            .map(|sample| sample.r)
            .min_by(|a, b| distance(a).total_cmp(&distance(b)));
        nearest
            .filter(|r| distance(r) < 0.25 * self.length())
            .ok_or(middle)
    }

    /// Cuts the piece at a node, which both halves keep, and returns the upper half. Until they are
    /// conditioned, both keep the whole's posterior.
    pub(crate) fn split(&mut self, cut: f64) -> Self {
        (self.searched, self.is_kinked) = (self.lower, false);
        let mut upper = Self {
            lower: cut,
            ..self.clone()
        };
        upper.samples.retain(|sample| sample.r >= cut);
        self.wall = f64::INFINITY;
        self.samples.retain(|sample| sample.r <= cut);
        self.upper = cut;
        upper
    }

    /// Conditions the mixture prior on the values. Returns false if they admit no series at all.
    pub(crate) fn condition(&mut self, warps: &[Warp]) -> bool {
        let Some(design) = self.design(self.upper.max(self.furthest())) else {
            return false;
        };
        let samples = self.informative();
        let compared = if samples.len() < FEWEST_TO_COMPARE {
            1
        } else {
            warps.len()
        };
        let fits = warps[..compared]
            .iter()
            .filter_map(|&warp| self.fit(warp, &design));
        let fits = weigh(fits.collect());
        if fits.is_empty() {
            return false;
        }
        (self.used, self.fits) = (samples.len(), fits);
        true
    }

    /// The warps to compare, which depend on the sign of f.
    pub(crate) fn warps(&self, dimension: usize) -> Vec<Warp> {
        // The last value is at a generic place, where no coefficient of the pencil is zero by design.
        let last = self.informative().last();
        last.map_or_else(
            || vec![Warp::Slope],
            |sample| Warp::family(sample.value, &sample.pencil, dimension),
        )
    }

    fn fit(&self, warp: Warp, design: &SeriesDesign) -> Option<Candidate> {
        let samples = self.informative();
        let mut values = Vec::with_capacity(samples.len());
        let mut rounding = Vec::with_capacity(samples.len());
        let mut gains = Vec::with_capacity(samples.len());
        for sample in samples {
            let (u, gain) = warp.encode(sample.value, &sample.pencil);
            if !(u.is_finite() && gain.is_normal()) {
                return None;
            }
            values.push(u);
            rounding.push(f64::EPSILON * (u.abs() + (gain * sample.value).abs()));
            gains.push(gain);
        }
        let (least, most) = values
            .iter()
            .fold((f64::MAX, f64::MIN), |(a, b), &u| (u.min(a), u.max(b)));
        let slope = (most - least) / (self.upper.max(self.furthest()) - self.lower);
        for (error, sample) in rounding.iter_mut().zip(samples) {
            *error += slope * sample.resolution;
        }

        let series = Series::new(design, &values, &rounding).ok()?;
        if matches!(warp, Warp::Square(_)) && self.may_hide_a_root(&series, &values) {
            return None;
        }
        let factor = self.widening(&series, values.len());
        let series = series.widened(factor).ok()?;
        let middle = [self.lower + 0.5 * self.length()];
        let error = series.remainder_after(0) + series.rounding_at(&middle)[0];
        let side = |i: usize| warp.side_of_pole(values[i], &samples[i].pencil);
        let has_pole = (1..values.len()).any(|i| side(i) != side(0));
        Some(Candidate {
            log_evidence: series.log_evidence(&gains) - if has_pole { AGAINST_A_POLE } else { 0.0 },
            error_in_f: error / gains[gains.len() / 2].abs(),
            fit: Fit {
                warp,
                series,
                weight: 1.0,
                size: largest(&values).max(f64::MIN_POSITIVE),
            },
        })
    }

    /// How much wider the prior on the unknown coefficients is than on the known ones.
    ///
    /// Near a singularity the terms share their signs, so they add up where independent ones would
    /// cancel. Needing many values is a sign of one, and so is having been split.
    fn widening(&self, series: &Series, known: usize) -> f64 {
        if series.remainder_after(0) == 0.0 {
            return 1.0;
        }
        let ratio = (series.remainder_after(4) / series.remainder_after(0))
            .powf(0.25)
            .min(0.75);
        let coherence = ((1.0 + ratio) / (1.0 - ratio)).powf((known as f64 / 22.0).min(1.0));
        match self.depth {
            _ if self.is_kinked => SINGULAR,
            DEEP.. if ratio > 0.18 => SINGULAR.max(coherence),
            1.. => 2.0 * coherence,
            0 if known > 8 => coherence,
            0 => 1.0,
        }
    }

    /// f² is just as smooth where f changes sign between two nodes, and would lose that sign.
    fn may_hide_a_root(&self, series: &Series, values: &[f64]) -> bool {
        let least = |values: &[f64]| values.iter().copied().fold(f64::MAX, f64::min);
        let last = self.informative()[values.len() - 1].r;
        let grid: Nodal = series.mean().at(&points_between(self.lower, last));
        let inside = least(&grid[1..POINTS - 1]).min(least(values));
        inside < 0.05 * largest(values) && inside < values[0].min(values[values.len() - 1])
    }

    /// Draws a warp and a function from the posterior.
    pub(crate) fn draw(&self, rng: &mut ChaCha8Rng) -> (Warp, SeriesPath) {
        let mut left: f64 = rng.random();
        let chosen = self.fits.iter().find(|fit| {
            left -= fit.weight;
            left <= 0.0
        });
        let fit = chosen.unwrap_or(self.leader());
        (fit.warp, fit.series.draw(rng.random()))
    }
}

struct Candidate {
    fit: Fit,
    log_evidence: f64,
    /// The size of the error, in the units that all warps share.
    error_in_f: f64,
}

/// Gives each warp its posterior weight, and keeps those that matter.
fn weigh(mut candidates: Vec<Candidate>) -> Vec<Fit> {
    candidates.retain(|c| c.log_evidence.is_finite() && c.error_in_f.is_finite());
    candidates.sort_by(|a, b| b.log_evidence.total_cmp(&a.log_evidence));
    let Some(best) = candidates.first() else {
        return Vec::new();
    };
    let (log_evidence, error) = (best.log_evidence, best.error_in_f);

    // A series that ends has predicted values to the last bit, unless its warp has no bits left.
    let ended = |c: &Candidate| c.fit.series.remainder_after(0) == 0.0 && c.error_in_f <= error;
    let finite = (0..candidates.len()).filter(|&i| ended(&candidates[i]));
    if let Some(i) = finite.min_by(|&a, &b| {
        candidates[a]
            .error_in_f
            .total_cmp(&candidates[b].error_in_f)
    }) {
        return vec![candidates.swap_remove(i).fit];
    }

    // Warps that differ by a constant factor are one model.
    candidates.dedup_by(|a, b| (a.log_evidence - b.log_evidence).abs() < 1e-4);
    let weighted = candidates.into_iter().map(|c| Fit {
        weight: (c.log_evidence - log_evidence).exp(),
        ..c.fit
    });
    let mut fits: Vec<Fit> = weighted
        .filter(|fit| fit.weight >= SMALLEST_WEIGHT)
        .collect();
    let total: f64 = fits.iter().map(|fit| fit.weight).sum();
    fits.iter_mut().for_each(|fit| fit.weight /= total);
    fits
}
