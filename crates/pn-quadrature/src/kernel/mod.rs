//! Kernels, and their integrals against measures.

mod gram;
mod normal;
mod product;
mod uniform;

use gp_kernels::Correlation;

pub(crate) use gram::Columns;
pub(crate) use product::{Axis, Embedding};
pub(crate) use uniform::{double_mean as uniform_double_mean, mean as uniform_mean};

use crate::{Error, Measure};

/// The covariance along one axis. With r = |x - z| / length:
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Family {
    /// exp(-r²/2).
    SquaredExponential,
    /// exp(-r).
    Matern12,
    /// (1 + s) exp(-s) with s = √3 r.
    Matern32,
    /// (1 + s + s²/3) exp(-s) with s = √5 r.
    Matern52,
    /// (1 + s + 2s²/5 + s³/15) exp(-s) with s = √7 r.
    Matern72,
    /// min(x, z), for x, z ≥ 0. A length divides x and z.
    Brownian,
    /// m²(3M - m)/6 with m = min(x, z) ≥ 0 and M = max(x, z). A length divides x and z.
    IntegratedBrownian,
}

impl Family {
    /// `None` for the Brownian families, which are not stationary.
    pub(crate) fn correlation(self) -> Option<Correlation> {
        match self {
            Self::SquaredExponential => Some(Correlation::SquaredExponential),
            Self::Matern12 => Some(Correlation::Matern12),
            Self::Matern32 => Some(Correlation::Matern32),
            Self::Matern52 => Some(Correlation::Matern52),
            Self::Matern72 => Some(Correlation::Matern72),
            Self::Brownian | Self::IntegratedBrownian => None,
        }
    }

    pub(crate) fn matern_form(self) -> Option<(f64, &'static [f64])> {
        self.correlation()?.matern_form()
    }
}

/// A prior covariance: a variance times a product of one [`Family`] for each axis.
///
/// [`Quadrature`](crate::Quadrature) learns lengths that are not set, and integrates out a variance
/// that is not set. The methods here take either as 1.
///
/// Every family has closed-form means on a box, for nodes inside or outside it. Under a Gaussian
/// measure the squared exponential has them for any covariance, and the Matérn families for a
/// diagonal one.
///
/// ```
/// use pn_quadrature::{Family, Kernel, Measure};
///
/// let kernel = Kernel::new(Family::Matern12).length(1.0);
/// let mean = kernel.mean(&Measure::interval(0.0, 1.0), &[0.0])?;
/// assert!((mean - (1.0 - (-1f64).exp())).abs() < 1e-15);
/// # Ok::<(), pn_quadrature::Error>(())
/// ```
#[derive(Debug, Clone, PartialEq)]
pub struct Kernel {
    families: Vec<Family>,
    lengths: Option<Vec<f64>>,
    variance: Option<f64>,
}

impl Kernel {
    /// The same family on every axis.
    pub fn new(family: Family) -> Self {
        Self::product(&[family])
    }

    /// One family for each axis.
    pub fn product(families: &[Family]) -> Self {
        Self {
            families: families.to_vec(),
            lengths: None,
            variance: None,
        }
    }

    /// Fixes the same length on every axis.
    #[must_use]
    pub fn length(self, length: f64) -> Self {
        self.lengths(&[length])
    }

    /// Fixes one length for each axis.
    #[must_use]
    pub fn lengths(mut self, lengths: &[f64]) -> Self {
        self.lengths = Some(lengths.to_vec());
        self
    }

    /// Fixes the variance, which makes the posterior normal.
    #[must_use]
    pub fn variance(mut self, variance: f64) -> Self {
        self.variance = Some(variance);
        self
    }

    /// k(x, z).
    pub fn covariance(&self, x: &[f64], z: &[f64]) -> Result<f64, Error> {
        Error::require_length("the second point", z.len(), x.len())?;
        let axes = self.axes(x.len())?;
        product::check_points(&axes, x)?;
        product::check_points(&axes, z)?;
        self.scaled(product::covariance(&axes, x, z))
    }

    /// The kernel mean: the integral of k(x, ·) against the measure.
    pub fn mean(&self, measure: &Measure, x: &[f64]) -> Result<f64, Error> {
        let law = measure.law()?;
        Error::require_length("the point", x.len(), law.dimension())?;
        let axes = self.axes(x.len())?;
        self.scaled(law.mass * Embedding::new(&axes, &law)?.means(x)?[0])
    }

    /// The integral's prior variance: the kernel integrated in both arguments.
    pub fn initial_variance(&self, measure: &Measure) -> Result<f64, Error> {
        let law = measure.law()?;
        let axes = self.axes(law.dimension())?;
        self.scaled(law.mass * law.mass * Embedding::new(&axes, &law)?.initial_variance())
    }

    fn scaled(&self, value: f64) -> Result<f64, Error> {
        crate::integral::finite(self.variance.unwrap_or(1.0) * value)
    }

    pub(crate) fn has_lengths(&self) -> bool {
        self.lengths.is_some()
    }

    pub(crate) fn fixed_sd(&self) -> Option<f64> {
        self.variance.map(f64::sqrt)
    }

    /// Checks the kernel, and spreads a single family or length over all axes.
    pub(crate) fn axes(&self, dimension: usize) -> Result<Vec<Axis>, Error> {
        let lengths = self.lengths.as_deref().unwrap_or(&[1.0]);
        for (name, found) in [
            ("`families`", self.families.len()),
            ("`lengths`", lengths.len()),
        ] {
            if found != 1 {
                Error::require_length(name, found, dimension)?;
            }
        }
        lengths
            .iter()
            .try_for_each(|&length| Error::require_positive("a length", length))?;
        Error::require_positive("the kernel's variance", self.variance.unwrap_or(1.0))?;
        let pairs = self
            .families
            .iter()
            .cycle()
            .zip(lengths.iter().cycle())
            .take(dimension);
        Ok(pairs
            .map(|(&family, &length)| Axis { family, length })
            .collect())
    }
}
