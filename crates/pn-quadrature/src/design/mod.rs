//! Where to put the nodes.

mod fixed;
mod greedy;

pub(crate) use fixed::{cornered, gauss, low_discrepancy, random};
pub(crate) use greedy::{Greedy, MAX_GREEDY_NODES};

/// How [`Quadrature`](crate::Quadrature) places nodes under a kernel prior.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Design {
    /// The largest tensor grid of Gauss-Legendre or Gauss-Hermite nodes within the budget. Grids are
    /// not nested, so under a tolerance the coarser ones count as evaluations and are dropped.
    Gauss,
    /// Van der Corput's sequence in one dimension, and Sobol's, scrambled with the seed, in more.
    /// Under a Gaussian the points are spread a little wider than the measure, to see its tails.
    LowDiscrepancy,
    /// Independent draws from the measure (Bayesian Monte Carlo).
    Random,
    /// Each node in turn is the candidate that most reduces the integral's variance. This is also
    /// the one whose value shares most information with the integral.
    VarianceReduction,
    /// Each node in turn is the candidate where the integrand times the density is least certain.
    Uncertainty,
}

impl Design {
    pub(crate) fn is_sequential(self) -> bool {
        matches!(self, Self::VarianceReduction | Self::Uncertainty)
    }
}
