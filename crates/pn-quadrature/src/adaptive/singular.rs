//! Singularities at the end of a panel.

use super::chebyshev::node;

/// Growth like distance^-p with p above this cannot be told from a divergent integral.
pub(super) const DIVERGENT_EXPONENT: f64 = 0.97;

/// The law c + a·distance^-p through nodes 1, 2 and 4 from an end, whose distances are as 1 : 4 : 16.
/// A logarithm is the limit p = 0.
pub(super) struct Growth {
    exponent: f64,
    /// The same through nodes 2, 4 and 8; NaN if those do not fall steadily.
    outer_exponent: f64,
    /// From node 2 to node 1.
    last_step: f64,
    last_value: f64,
    /// The distance of node 1, as a fraction of the panel.
    first_cell: f64,
}

impl Growth {
    /// `None` unless the values steepen steadily toward node `end`, by more than noise.
    pub(super) fn toward(values: &[f64], end: usize) -> Option<Self> {
        let value = |k: usize| values[end.abs_diff(k)];
        let sign = (value(1) - value(2)).signum();
        let steps = [1, 2, 3].map(|k| sign * (value(k) - value(k + 1)));
        let is_steady =
            steps[0] > steps[1] && steps[1] > steps[2] && steps[2] > 1e-11 * value(1).abs();
        let exponent = 0.5 * (steps[0] / (steps[1] + steps[2])).log2();
        let outer_step = sign * (value(4) - value(8.min(values.len() - 1)));
        let first_cell = node(0.0, 1.0, 1, values.len() - 1);
        is_steady.then_some(Self {
            exponent,
            outer_exponent: 0.5 * ((steps[1] + steps[2]) / outer_step).log2(),
            last_step: steps[0],
            last_value: value(1),
            first_cell,
        })
    }

    /// Whether this value at the end is a singularity's. A huge finite one is what rounding makes of
    /// infinity, as in 1/√(sin π).
    pub(super) fn explains(&self, end_value: f64) -> bool {
        let is_huge = end_value.abs() > 100.0 * self.last_value.abs();
        !end_value.is_finite() || (is_huge && (0.1..0.9).contains(&self.exponent))
    }

    /// Growth that slackens sharply toward the end is the tail of an unresolved peak, not a pole.
    pub(super) fn diverges(&self) -> bool {
        let slackens = self.outer_exponent > 2.0 * self.exponent + 1.0;
        self.exponent > DIVERGENT_EXPONENT && !slackens
    }

    /// What the law adds to the panel's average between the end and node 1, beyond that node's value.
    pub(super) fn hidden_mass(&self) -> f64 {
        let p = self.exponent.clamp(1e-6, DIVERGENT_EXPONENT);
        self.first_cell * self.last_step * p / ((1.0 - 4f64.powf(-p)) * (1.0 - p))
    }
}
