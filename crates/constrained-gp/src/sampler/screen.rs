//! The last check of every proposal, against the constraints as the user stated them.

use crate::linalg::{Matrix, Staircase, norm};
use crate::normal::Whitened;

#[derive(Debug)]
pub(super) struct Screen {
    rows: Staircase,
    lower: Vec<f64>,
    upper: Vec<f64>,

    /// Bounds that a proposal may pass by rounding, as (variable, lower, upper).
    clamps: Vec<(usize, f64, f64)>,
}

impl Screen {
    pub fn new(problem: &Whitened) -> Self {
        let mut rows = Matrix::zeros(problem.sources.len(), problem.offset.len());
        let (mut lower, mut upper) = (Vec::new(), Vec::new());
        let mut strict = vec![false; rows.width()];
        let distance = 1.0 + norm(&problem.mode);
        for (i, source) in problem.sources.iter().enumerate() {
            source.row.terms.iter().for_each(|&(j, a)| rows[(i, j)] = a);
            // Far enough into a tail, all the mass is within rounding of the wall.
            let rounding = source.fuzz + source.blur * distance;
            let tolerance = if rounding * distance > 1e-3 {
                rounding * source.sd
            } else {
                0.0
            };
            lower.push(source.row.lower - tolerance);
            upper.push(source.row.upper + tolerance);
            if let [(j, _)] = source.row.terms[..] {
                strict[j] = tolerance == 0.0;
            }
        }
        let bounds = problem
            .bounds
            .iter()
            .enumerate()
            .map(|(j, &(lower, upper))| (j, lower, upper));
        let clamps = bounds
            .filter(|&(j, lower, upper)| !strict[j] && (lower.is_finite() || upper.is_finite()));
        Self {
            rows: Staircase::new(&rows),
            lower,
            upper,

            clamps: clamps.collect(),
        }
    }

    pub fn walls(&self) -> usize {
        self.lower.len()
    }

    pub fn size(&self) -> usize {
        self.rows.size()
    }

    /// The constraints' values at a batch of points.
    pub fn measure(&self, points: &Matrix, values: &mut Matrix) {
        self.rows.apply(points, values);
    }

    pub fn passes(&self, values: &[f64]) -> bool {
        let limits = self.lower.iter().zip(&self.upper);
        values
            .iter()
            .zip(limits)
            .fold(true, |all, (value, (lower, upper))| {
                all & (value >= lower) & (value <= upper)
            })
    }

    /// Roughly how often a wall would be broken if it were not watched, from its `values` in
    /// a run that watched it and the tail of a normal distribution.
    pub fn risk(&self, wall: usize, values: &[f64]) -> f64 {
        let count = values.len() as f64;
        let mean = values.iter().sum::<f64>() / count;
        let sd = (values
            .iter()
            .map(|value| (value - mean).powi(2))
            .sum::<f64>()
            / count)
            .sqrt();
        let distance = (mean - self.lower[wall]).min(self.upper[wall] - mean) / sd;
        libm::erfc(distance / std::f64::consts::SQRT_2).min(1.0)
    }

    pub fn clamp(&self, point: &mut [f64]) {
        for &(j, lower, upper) in &self.clamps {
            point[j] = point[j].clamp(lower, upper);
        }
    }
}
