//! The distribution of the coefficients for given hyperparameters, in standard units.

use gp_kernels::Correlation;

use super::constraint::Limit;
use super::evidence::Evidence;
use super::grid::Grid;
use super::warp::Warp;
use crate::linalg::{Matrix, dot, pivoted_cholesky};
use crate::{Error, TruncatedNormal};

/// Added to the correlations' diagonal under exact observations, so that a very smooth kernel
/// can still reach every function on the knots.
const NUGGET: f64 = 1e-12;
/// The noise that stands in for none when hyperparameters are compared.
const NEARLY_EXACT: f64 = 1e-7;
/// The prior standard deviation of an unknown mean, in units of the kernel's scale.
const LEVEL_SD: f64 = 2.0;

#[derive(Debug, Clone)]
pub(super) struct Hyperparameters {
    /// As shares of each input's span.
    pub lengths: Vec<f64>,
    pub scale: f64,
    /// For each group of observations.
    pub noises: Vec<f64>,
    /// Of the only input.
    pub warp: Option<Warp>,
}

pub(super) struct Latent<'a> {
    pub grid: &'a Grid,
    pub kernel: Correlation,
    pub unknown_mean: bool,
    pub evidence: Vec<Evidence>,
    pub limits: Vec<Limit>,
}

impl Latent<'_> {
    /// The number of observations.
    pub fn count(&self) -> usize {
        self.evidence.iter().map(|evidence| evidence.count).sum()
    }

    /// A factor of the prior covariance: the Kronecker product of each input's.
    fn prior_factor(&self, hyper: &Hyperparameters) -> Result<Matrix, Error> {
        let nugget = if self.evidence.iter().any(Evidence::is_exact) {
            NUGGET
        } else {
            0.0
        };
        let mut factor = Matrix::new(1, 1, vec![hyper.scale]);
        for (axis, length) in self.grid.axes.iter().zip(&hyper.lengths) {
            let mut sites = axis.sites();
            if let Some(warp) = hyper.warp {
                sites.iter_mut().for_each(|site| *site = warp.apply(*site));
            }
            let entry = |i: usize, j: usize| {
                self.kernel.at((sites[i] - sites[j]) / length) + nugget * f64::from(i == j)
            };
            let part = pivoted_cholesky(&Matrix::from_fn(sites.len(), sites.len(), entry))
                .map_err(|_| Error::Numerical {
                    what: "factoring the prior",
                })?
                .factor;
            let (height, width) = (part.height(), part.width());
            factor = Matrix::from_fn(factor.height() * height, factor.width() * width, |i, j| {
                factor[(i / height, j / width)] * part[(i % height, j % width)]
            });
        }
        let width = factor.width();
        let entry = |i: usize, j: usize| {
            if j < width {
                factor[(i, j)]
            } else {
                LEVEL_SD * hyper.scale
            }
        };
        Ok(Matrix::from_fn(
            factor.height(),
            width + usize::from(self.unknown_mean),
            entry,
        ))
    }

    /// For coefficients `factor · z`, a row for each noisy observation: its weights on z and then
    /// its target, over the noise.
    fn system(&self, factor: &Matrix, noises: &[f64]) -> Matrix {
        let rank = factor.width();
        let mut system = Matrix::zeros(0, rank + 1);
        for (evidence, noise) in self
            .evidence
            .iter()
            .zip(noises)
            .filter(|&(_, &noise)| noise > 0.0)
        {
            for (row, target) in evidence.rows.times(factor).rows().zip(&evidence.targets) {
                system.push_row(
                    &row.iter()
                        .chain([target])
                        .map(|entry| entry / noise)
                        .collect::<Vec<_>>(),
                );
            }
        }
        system
    }

    /// Minus the log likelihood of the observations without the constraints, up to a constant.
    pub fn misfit(&self, hyper: &Hyperparameters) -> Result<f64, Error> {
        let noises: Vec<f64> = hyper
            .noises
            .iter()
            .map(|noise| noise.max(NEARLY_EXACT))
            .collect();
        let system = self.system(&self.prior_factor(hyper)?, &noises);
        let estimated = self
            .evidence
            .iter()
            .zip(&noises)
            .filter(|(evidence, _)| evidence.noise.is_none());
        let scatter = estimated.map(|(evidence, noise)| {
            evidence.count as f64 * noise.ln() + 0.5 * evidence.residual / (noise * noise)
        });
        Ok(surprise(&system) + scatter.sum::<f64>())
    }

    /// The coefficients given every observation, and under `limits`.
    pub fn posterior(
        &self,
        hyper: &Hyperparameters,
        limits: &[Limit],
    ) -> Result<TruncatedNormal, Error> {
        let mut factor = self.prior_factor(hyper)?;
        let mut mean = vec![0.0; factor.height()];
        if self.evidence.iter().any(|evidence| !evidence.is_exact()) {
            let (triangle, rank) = (
                triangle(&self.system(&factor, &hyper.noises)),
                factor.width(),
            );
            Matrix::from_rows(rank, triangle.rows().take(rank)).solve_lower(&mut factor);
            mean = factor.apply(triangle.row(rank));
        }
        let mut normal = TruncatedNormal::from_factor(&mean, factor.entries());
        for evidence in self.evidence.iter().filter(|evidence| evidence.is_exact()) {
            normal = normal.equalities(evidence.rows.entries(), &evidence.targets);
        }
        for limit in limits {
            normal.push_row(limit.terms.clone(), limit.lower, limit.upper);
        }
        Ok(normal)
    }

    /// Restates the sampler's complaint about infeasibility in the model's terms.
    pub fn explain(&self, error: Error, hyper: &Hyperparameters) -> Error {
        if !matches!(error, Error::Infeasible { .. }) {
            return error;
        }
        let size = self.grid.size();
        let mut shapes =
            TruncatedNormal::from_factor(&vec![0.0; size], Matrix::identity(size).entries());
        self.limits
            .iter()
            .for_each(|limit| shapes.push_row(limit.terms.clone(), limit.lower, limit.upper));
        if shapes.mode_distance().is_err() || !self.evidence.iter().any(Evidence::is_exact) {
            Error::Conflict { exact: false }
        } else if self
            .posterior(hyper, &[])
            .and_then(|free| free.mode_distance())
            .is_err()
        {
            Error::Interpolation
        } else {
            Error::Conflict { exact: true }
        }
    }
}

/// The triangular form of the least-squares problem for a standard normal z, with the targets in
/// its last row. Normal equations would lose half the digits.
fn triangle(system: &Matrix) -> Matrix {
    let (observed, rank) = (system.height(), system.width() - 1);
    let entry = |i: usize, j: usize| {
        if j < observed {
            system[(j, i)]
        } else {
            f64::from(i < rank && j - observed == i)
        }
    };
    Matrix::from_fn(rank + 1, observed + rank + 1, entry).into_triangular()
}

/// Minus the log density of a system's targets, by factoring whichever of its sides is shorter.
fn surprise(system: &Matrix) -> f64 {
    let (observed, rank) = (system.height(), system.width() - 1);
    let volume = |root: &Matrix, size| (0..size).map(|i| root[(i, i)].abs().ln()).sum::<f64>();
    if observed >= rank {
        let triangle = triangle(system);
        return volume(&triangle, rank) + 0.5 * triangle[(rank, rank)].powi(2);
    }
    let entry = |i: usize, j: usize| {
        if j < rank {
            system[(i, j)]
        } else {
            f64::from(j - rank == i)
        }
    };
    let root = Matrix::from_fn(observed, rank + observed, entry).into_triangular();
    let mut targets = Matrix::from_fn(1, observed, |_, i| system[(i, rank)]);
    root.solve_lower(&mut targets);
    volume(&root, observed) + 0.5 * dot(targets.row(0), targets.row(0))
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Weights of zero change nothing but which side is shorter.
    #[test]
    fn both_sides_of_a_system_give_one_density() {
        let padded = |width: usize| {
            Matrix::from_fn(6, width, |i, j| match j {
                0..4 => 30.0 * ((i * i + 3 * j * j + i * j) as f64).sin(),
                _ => f64::from(j == width - 1) * i as f64,
            })
        };
        assert!((surprise(&padded(5)) - surprise(&padded(12))).abs() < 1e-11);
    }
}
