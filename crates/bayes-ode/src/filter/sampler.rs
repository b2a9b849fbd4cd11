//! Joint draws from the smoother, by sampling backwards.

use std::collections::BTreeMap;

use rand::rngs::ChaCha8Rng;
use rand_distr::{Distribution, StandardNormal};

use super::kalman::Conditional;
use super::matrix::{Gaussian, Matrix, dot};
use super::smoother::{Loading, Smoother};

/// Draws at fixed points. The steps between points are folded together once, so the cost of a
/// draw grows with the points and not with the steps.
#[derive(Debug)]
pub struct Sampler {
    /// The posterior mean: one list for each derivative, with one value for each point.
    means: Vec<Vec<f64>>,
    /// The steps that hold points, from the last to the first.
    stages: Vec<Stage>,
}

#[derive(Debug)]
struct Stage {
    /// From the previous stage's `e` to the `e` at the end of this step.
    approach: Conditional,
    backward: Conditional,
    /// A point's index, and a loading for each derivative.
    points: Vec<(usize, Vec<Loading>)>,
}

impl Smoother {
    /// Prepares draws at `points`, which may come in any order and repeat.
    pub fn sampler(&self, points: &[f64]) -> Sampler {
        let trace = self.trace();
        let size = trace.prior.size;
        let mut by_step = BTreeMap::<usize, Vec<usize>>::new();
        for (index, &x) in points.iter().enumerate() {
            if let Some(step) = self.step_at(x) {
                by_step.entry(step).or_default().push(index);
            }
        }
        let mut means: Vec<Vec<f64>> = trace
            .initial
            .iter()
            .map(|&value| vec![value; points.len()])
            .collect();
        let mut stages = Vec::with_capacity(by_step.len());
        let mut previous = None;
        for (&step, indices) in by_step.iter().rev() {
            let (state, backward) = self.retrace(step);
            let later = self.posterior_after(step);
            let mut located = Vec::with_capacity(indices.len());
            for &index in indices {
                let loading = |derivative| self.loading(step, &state, points[index], derivative);
                let loadings: Vec<Loading> = (0..self.order()).map(loading).collect();
                for (means, loading) in means.iter_mut().zip(&loadings) {
                    means[index] =
                        loading.centre + backward.project(&later, &loading.weights[..2 * size]).0;
                }
                located.push((index, loadings));
            }
            let approach = match previous.replace(step) {
                Some(previous) => self.across(step + 1..previous),
                None => Conditional {
                    gain: Matrix::zeros(size, size),
                    rest: later,
                },
            };
            stages.push(Stage {
                approach,
                backward,
                points: located,
            });
        }
        Sampler { means, stages }
    }

    /// The `e` before the first of `steps`, given the `e` after the last.
    fn across(&self, steps: std::ops::Range<usize>) -> Conditional {
        let size = self.trace().prior.size;
        let rest = Gaussian {
            mean: vec![0.0; size],
            factor: Matrix::zeros(size, size),
        };
        let unmoved = Conditional {
            gain: Matrix::identity(size),
            rest,
        };
        steps.rev().fold(unmoved, |later, step| {
            let (_, backward) = self.retrace(step);
            let mut gain = Matrix::zeros(size, size);
            (0..size).for_each(|row| later.gain.combine_rows(&backward.gain[row], &mut gain[row]));
            Conditional {
                gain,
                rest: backward.marginal(&later.rest, size),
            }
        })
    }
}

impl Sampler {
    /// One path: a list for y and for each derivative below the order, with a value for each point.
    pub fn draw(&self, rng: &mut ChaCha8Rng) -> Vec<Vec<f64>> {
        let mut path = self.means.clone();
        // The errors behind the margin persist along the path, so one variate serves all of it.
        let shared: f64 = StandardNormal.sample(rng);
        let mut later = Vec::new();
        for stage in &self.stages {
            let end = deviation(&stage.approach, &later, rng);
            later = deviation(&stage.backward, &end, rng);
            for (index, loadings) in &stage.points {
                later.resize_with(loadings[0].weights.len(), || StandardNormal.sample(rng));
                for (values, loading) in path.iter_mut().zip(loadings) {
                    values[*index] += dot(&loading.weights, &later) + loading.margin * shared;
                }
            }
            later.truncate(end.len());
        }
        path
    }
}

/// A draw of the output less its mean, given the input less its mean.
fn deviation(conditional: &Conditional, input: &[f64], rng: &mut ChaCha8Rng) -> Vec<f64> {
    let factor = &conditional.rest.factor;
    let fresh: Vec<f64> = StandardNormal
        .sample_iter(rng)
        .take(factor[0].len())
        .collect();
    let rows = conditional.gain.rows().zip(factor.rows());
    rows.map(|(gain, factor)| dot(gain, input) + dot(factor, &fresh))
        .collect()
}
