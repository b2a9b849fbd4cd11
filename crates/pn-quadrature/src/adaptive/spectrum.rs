//! A panel's posterior, given how its coefficients decay.
//!
//! Each observed coefficient is the sum of one term, that term's aliases and some white noise. The
//! posterior mean shares it out among them, and what the shares miss is the error.

use rand::rngs::ChaCha8Rng;

use super::chebyshev::alias;
use crate::numeric::standard_normal;

/// The posterior means of the variances and of the shares, over all decay laws.
#[derive(Debug, Clone)]
pub(super) struct Spectrum {
    /// Of each term.
    pub(super) variances: Vec<f64>,
    /// Of the noise in each observed coefficient.
    pub(super) white: f64,
    /// For each term past the degree, its share of the coefficient that it hides in.
    pub(super) alias_shares: Vec<f64>,
    /// For each observed coefficient, the noise's share.
    pub(super) white_shares: Vec<f64>,
}

/// A linear functional of the series.
#[derive(Debug, Clone)]
pub(super) struct Functional {
    /// Its value for each term.
    values: Vec<f64>,
    /// The posterior mean's weight on each observed coefficient.
    weights: Vec<f64>,
}

impl Spectrum {
    fn degree(&self) -> usize {
        self.white_shares.len() - 1
    }

    pub(super) fn coefficient_sd(&self, j: usize) -> f64 {
        (self.variances[j] + self.white).sqrt()
    }

    /// The typical error of the interpolant between the nodes.
    pub(super) fn pointwise_sd(&self) -> f64 {
        let unseen: f64 = self.variances[self.degree() + 1..].iter().sum();
        (unseen + self.white * self.degree() as f64).sqrt()
    }

    /// `values` holds the functional of each term.
    pub(super) fn functional(&self, values: Vec<f64>) -> Functional {
        let degree = self.degree();
        let kept = |(value, share): (&f64, &f64)| value * (1.0 - share);
        let mut weights: Vec<f64> = values.iter().zip(&self.white_shares).map(kept).collect();
        for (k, share) in (degree + 1..).zip(&self.alias_shares) {
            let j = alias(k, degree);
            weights[j] += share * (values[k] - values[j]);
        }
        Functional { values, weights }
    }

    /// The error that each independent source makes in the functional's mean, per standard deviation.
    fn errors<'a>(&'a self, functional: &'a Functional) -> impl Iterator<Item = f64> + 'a {
        let Functional { values, weights } = functional;
        let degree = self.degree();
        let term = move |(k, variance): (usize, &f64)| {
            variance.sqrt() * (values[k] - weights[alias(k, degree)])
        };
        let noise = weights.iter().map(|weight| -self.white.sqrt() * weight);
        self.variances.iter().enumerate().map(term).chain(noise)
    }

    pub(super) fn covariance(&self, a: &Functional, b: &Functional) -> f64 {
        self.errors(a).zip(self.errors(b)).map(|(a, b)| a * b).sum()
    }

    /// One standard normal for each source.
    pub(super) fn draw(&self, rng: &mut ChaCha8Rng) -> Vec<f64> {
        (0..self.variances.len() + self.white_shares.len())
            .map(|_| standard_normal(rng))
            .collect()
    }

    /// What a draw is multiplied by to give the functional's error.
    pub(super) fn loadings(&self, functional: &Functional) -> Vec<f64> {
        self.errors(functional).collect()
    }
}

impl Functional {
    pub(super) fn mean(&self, coefficients: &[f64]) -> f64 {
        self.weights
            .iter()
            .zip(coefficients)
            .rev()
            .map(|(weight, c)| weight * c)
            .sum()
    }
}
