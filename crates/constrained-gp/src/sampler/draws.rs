use super::Diagnostics;

/// The moments and diagnostics of a run.
#[derive(Debug, Clone, PartialEq)]
pub struct Summary {
    pub(super) mean: Vec<f64>,
    pub(super) sd: Vec<f64>,
    pub(super) mode: Vec<f64>,
    pub(super) diagnostics: Diagnostics,
}

impl Summary {
    /// Each variable's mean over the draws.
    pub fn mean(&self) -> &[f64] {
        &self.mean
    }

    /// Each variable's standard deviation over the draws.
    pub fn sd(&self) -> &[f64] {
        &self.sd
    }

    /// The distribution's most probable point, which does not depend on the draws.
    pub fn mode(&self) -> &[f64] {
        &self.mode
    }

    /// Effective sample sizes, split R-hat and warnings.
    pub fn diagnostics(&self) -> &Diagnostics {
        &self.diagnostics
    }
}

/// Draws held in memory, one chain after another. If the chains cannot all have the same length,
/// the first ones have one draw more.
#[derive(Debug, Clone, PartialEq)]
pub struct Draws {
    pub(super) values: Vec<f64>,
    pub(super) summary: Summary,
}

impl Draws {
    /// The draws, one slice each.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = &[f64]> + Clone {
        self.values.chunks_exact(self.summary.mean.len())
    }

    /// All draws as a row-major matrix, one draw a row.
    pub fn values(&self) -> &[f64] {
        &self.values
    }

    /// The same matrix, without a copy.
    pub fn into_values(self) -> Vec<f64> {
        self.values
    }

    /// Their moments and diagnostics.
    pub fn summary(&self) -> &Summary {
        &self.summary
    }
}
