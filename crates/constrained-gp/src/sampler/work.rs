//! What each operation counts for when methods are compared. The unit is roughly a nanosecond,
//! but the weights are fixed, so that a seed gives the same draws under any load.

/// One multiplication in a batched matrix product.
pub(super) const PRODUCT: f64 = 0.05;
/// One multiplication in a vector operation or a factorisation.
pub(super) const VECTOR: f64 = 0.2;
/// One entry of a sparse row or column.
pub(super) const SPARSE: f64 = 1.0;
/// One standard normal number.
pub(super) const NORMAL: f64 = 3.0;
/// One truncated normal number.
pub(super) const TRUNCATED: f64 = 25.0;
/// Finding the next hit, apart from the pass over the walls.
pub(super) const HIT: f64 = 50.0;
/// One wall in that pass.
pub(super) const WALL: f64 = 0.3;
/// Checking, tallying and storing one coordinate of a draw.
pub(super) const OUTPUT: f64 = 6.0;
