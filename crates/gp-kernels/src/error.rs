/// Why a search could not run.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A bound is not finite, or the pair is out of order.
    #[error("bounds ({lower}, {upper}) hold no point; give finite bounds with lower <= upper")]
    #[non_exhaustive]
    Bounds {
        /// The lower bound given.
        lower: f64,
        /// The upper bound given.
        upper: f64,
    },
    /// The start does not fit the bounds.
    #[error("the start does not fit the {bounds} bounds; give one finite number for each")]
    #[non_exhaustive]
    Start {
        /// The number of bounds.
        bounds: usize,
    },
    /// The objective was NaN or infinite wherever it was tried.
    #[error("the objective was not finite at any of {evaluations} points; move the bounds")]
    #[non_exhaustive]
    NoFiniteValue {
        /// The number of points tried.
        evaluations: usize,
    },
}
