//! The points at which a curve is reported or plotted.

/// `count` evenly spaced points, at least one, with exact ends.
pub fn even_grid((first, last): (f64, f64), count: usize) -> Vec<f64> {
    let inner = (0..count - 1).map(|i| first + (last - first) * i as f64 / (count - 1) as f64);
    inner.chain([last]).collect()
}
