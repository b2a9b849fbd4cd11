//! The distribution of the coefficients for given hyperparameters, in standard units.

use gp_kernels::Correlation;

use super::constraint::Limit;
use super::evidence::Evidence;
use super::grid::Grid;
use crate::linalg::{Matrix, pivoted_cholesky};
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
}

pub(super) struct Latent<'a> {
    pub grid: &'a Grid,
    pub kernel: Correlation,
    pub unknown_mean: bool,
    pub evidence: Vec<Evidence>,
    pub limits: Vec<Limit>,
}

impl Latent<'_> {
    /// A factor of the prior covariance: the Kronecker product of each input's.
    fn prior_factor(&self, hyper: &Hyperparameters) -> Result<Matrix, Error> {
        let nugget = if self.evidence.iter().any(Evidence::is_exact) {
            NUGGET
        } else {
            0.0
        };
        let mut factor = Matrix::new(1, 1, vec![hyper.scale]);
        for (axis, length) in self.grid.axes.iter().zip(&hyper.lengths) {
            let sites = axis.sites();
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

    /// For coefficients `factor · z`, the triangular form of the least-squares problem for z, with
    /// the targets in its last row. Normal equations would lose half the digits.
    fn triangle(&self, factor: &Matrix, noises: &[f64]) -> Matrix {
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
        let observed = system.height();
        let entry = |i: usize, j: usize| {
            if j < observed {
                system[(j, i)]
            } else {
                f64::from(i < rank && j - observed == i)
            }
        };
        Matrix::from_fn(rank + 1, observed + rank + 1, entry).into_triangular()
    }

    /// Minus the log likelihood of the observations without the constraints, up to a constant.
    pub fn misfit(&self, hyper: &Hyperparameters) -> Result<f64, Error> {
        let noises: Vec<f64> = hyper
            .noises
            .iter()
            .map(|noise| noise.max(NEARLY_EXACT))
            .collect();
        let triangle = self.triangle(&self.prior_factor(hyper)?, &noises);
        let rank = triangle.height() - 1;
        let volume: f64 = (0..rank).map(|i| triangle[(i, i)].abs().ln()).sum();
        let estimated = self
            .evidence
            .iter()
            .zip(&noises)
            .filter(|(evidence, _)| evidence.noise.is_none());
        let scatter = estimated.map(|(evidence, noise)| {
            evidence.count as f64 * noise.ln() + 0.5 * evidence.residual / (noise * noise)
        });
        Ok(volume + 0.5 * triangle[(rank, rank)].powi(2) + scatter.sum::<f64>())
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
            let (triangle, rank) = (self.triangle(&factor, &hyper.noises), factor.width());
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
