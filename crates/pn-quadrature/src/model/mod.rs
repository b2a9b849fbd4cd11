//! A kernel prior conditioned on values at given nodes.

mod check;
mod data;
mod fit;
mod learn;
mod stretch;
mod sweep;
mod trend;

pub(crate) use data::{MAX_NODES, Sites, Values, check_finite, check_node_count};
pub(crate) use fit::{Conditioner, Model, Prior, Problem};
pub(crate) use learn::{Candidate, Posterior};

use crate::measure::Law;
use crate::{Error, Integral};

/// Values, with what was learnt from them.
#[derive(Debug)]
pub(crate) struct Learnt {
    pub(crate) problem: Problem,
    pub(crate) values: Values,
    pub(crate) posterior: Posterior,
    /// The change of axis under which `problem` is stated.
    stretch: Option<stretch::Stretch>,
}

impl Learnt {
    pub(crate) fn new(
        prior: Prior,
        law: Law,
        nodes: &[f64],
        values: &[f64],
    ) -> Result<Self, Error> {
        let plain = Self::on_given_axes(prior, law, nodes, values)?;
        Ok(plain.stretched(nodes, values).unwrap_or(plain))
    }

    pub(crate) fn on_given_axes(
        prior: Prior,
        law: Law,
        nodes: &[f64],
        values: &[f64],
    ) -> Result<Self, Error> {
        let (problem, values) = Problem::with_values(prior, law, nodes, values)?;
        let posterior = learn::learn(&problem, &values)?;
        Ok(Self {
            problem,
            values,
            posterior,
            stretch: None,
        })
    }

    pub(crate) fn integral(&self) -> Result<Integral, Error> {
        Ok(self
            .posterior
            .average()
            .times(self.problem.law.mass)?
            .counting(self.problem.sites.given()))
    }
}

/// What is known of the errors in the values.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub enum Noise {
    /// The values are right to rounding.
    Exact,
    /// Independent errors with this standard deviation.
    Known(f64),
    /// Independent errors of a size that is learnt, and may turn out to be nil.
    Estimated,
}
