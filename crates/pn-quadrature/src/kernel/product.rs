//! Products of one-dimensional kernels with unit variance, and their means under a law.

use super::{Family, normal, uniform};
use crate::Error;
use crate::measure::{Law, Marginal};

/// One factor of a product kernel.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Axis {
    pub(crate) family: Family,
    pub(crate) length: f64,
}

impl Axis {
    pub(crate) fn is_brownian(self) -> bool {
        self.family.correlation().is_none()
    }

    pub(crate) fn at(self, x: f64, z: f64) -> f64 {
        if let Some(correlation) = self.family.correlation() {
            return correlation.at((x - z) / self.length);
        }
        let (near, far) = (x.min(z) / self.length, x.max(z) / self.length);
        match self.family {
            Family::Brownian => near,
            _ => near * near * (3.0 * far - near) / 6.0,
        }
    }
}

pub(super) fn covariance(axes: &[Axis], x: &[f64], z: &[f64]) -> f64 {
    axes.iter()
        .zip(x)
        .zip(z)
        .map(|((axis, &x), &z)| axis.at(x, z))
        .product()
}

pub(super) fn check_points(axes: &[Axis], points: &[f64]) -> Result<(), Error> {
    for (axis, &x) in axes.iter().cycle().zip(points) {
        Error::require(x.is_finite(), "a coordinate", x, "finite")?;
        let is_allowed = x >= 0.0 || !axis.is_brownian();
        Error::require(
            is_allowed,
            "a coordinate",
            x,
            "at least 0 under a Brownian kernel",
        )?;
    }
    Ok(())
}

/// A kernel and a law for which the kernel means have a closed form.
pub(crate) struct Embedding<'a> {
    axes: &'a [Axis],
    law: &'a Law,
    correlated: Option<normal::Correlated>,
}

impl<'a> Embedding<'a> {
    pub(crate) fn new(axes: &'a [Axis], law: &'a Law) -> Result<Self, Error> {
        for (axis, marginal) in axes.iter().zip(&law.marginals) {
            match *marginal {
                Marginal::Uniform { lower, .. } => check_points(&[*axis], &[lower])?,
                Marginal::Normal { .. } if axis.is_brownian() => {
                    return Err(Error::Unsupported {
                        what: "a Brownian kernel is not defined on all of a Gaussian's support",
                        remedy: "use a Matérn or squared exponential kernel",
                    });
                }
                Marginal::Normal { .. } => {}
            }
        }
        let correlated = law
            .mixing
            .as_ref()
            .map(|mixing| normal::Correlated::new(axes, law, mixing));
        Ok(Self {
            axes,
            law,
            correlated: correlated.transpose()?,
        })
    }

    /// Checks that the kernel is defined at these points.
    pub(crate) fn check(&self, points: &[f64]) -> Result<(), Error> {
        check_points(self.axes, points)
    }

    /// E k(x, Z) at each point x.
    pub(crate) fn means(&self, points: &[f64]) -> Result<Vec<f64>, Error> {
        self.check(points)?;
        Ok(points
            .chunks(self.axes.len())
            .map(|point| self.mean(point))
            .collect())
    }

    fn mean(&self, point: &[f64]) -> f64 {
        if let Some(correlated) = &self.correlated {
            return correlated.mean(point);
        }
        let factor = |((&axis, marginal), &x): ((&Axis, &Marginal), &f64)| match *marginal {
            Marginal::Uniform { lower, upper } => uniform::mean(axis, x, lower, upper),
            Marginal::Normal { mean, sd } => normal::mean(axis, x - mean, sd),
        };
        self.axes
            .iter()
            .zip(&self.law.marginals)
            .zip(point)
            .map(factor)
            .product()
    }

    /// E k(Z, Z') for independent Z and Z'.
    pub(crate) fn initial_variance(&self) -> f64 {
        if let Some(correlated) = &self.correlated {
            return correlated.initial_variance();
        }
        let factor = |(&axis, marginal): (&Axis, &Marginal)| match *marginal {
            Marginal::Uniform { lower, upper } => uniform::double_mean(axis, lower, upper),
            // Z - Z' is normal with twice the variance.
            Marginal::Normal { sd, .. } => normal::mean(axis, 0.0, std::f64::consts::SQRT_2 * sd),
        };
        self.axes
            .iter()
            .zip(&self.law.marginals)
            .map(factor)
            .product()
    }
}
