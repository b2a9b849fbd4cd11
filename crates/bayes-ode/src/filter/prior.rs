//! The integrated Wiener prior on one step.
//!
//! The state is in Nordsieck form: entry j is `y^(j) h^j / j!` for the step length h, of either
//! sign. Every step then has the same transition and the same noise factor, and every entry has
//! the units of y. The white noise that drives a step is expanded in Legendre polynomials, of which
//! the first `size` reach the step's end and the rest only bend the path in between.

use super::matrix::{Matrix, norm};

/// Terms of the noise kept beyond those that reach the step's end. The next is below 1e-3 of them.
const BRIDGE_TERMS: usize = 6;

#[derive(Debug, Clone)]
pub struct Prior {
    /// The equation's order.
    pub order: usize,
    /// The entries of the state: y and `size - 1` derivatives.
    pub size: usize,
    /// The derivative that is a Wiener process.
    roughest: usize,
    pub transition: Matrix,
    pub noise: Matrix,
    /// The norms of the rows of `noise`.
    pub noise_sizes: Vec<f64>,
}

impl Prior {
    /// A prior that carries `extra` derivatives above the equation's order.
    pub fn new(order: usize, extra: usize) -> Self {
        Self::with_roughest(order, order + extra + 1, order + extra)
    }

    /// The prior for a step across a kink or a jump. `y^(order)` itself is a Wiener process, and
    /// the higher derivatives are forgotten, since they say nothing of the far side.
    pub fn broken(&self) -> Self {
        let mut prior = Self::with_roughest(self.order, self.size, self.order);
        for entry in self.order + 1..self.size {
            prior.noise[entry][entry] = prior.noise_sizes[self.order] * self.vagueness(entry);
        }
        prior
    }

    /// The sd of an entry that is not yet known, relative to the residual that shows its size.
    pub fn vagueness(&self, entry: usize) -> f64 {
        3.0 / self.size as f64 * 0.01f64.powi((entry - self.order - 1) as i32)
    }

    fn with_roughest(order: usize, size: usize, roughest: usize) -> Self {
        let square = Matrix::zeros(size, size);
        let mut prior = Self {
            order,
            size,
            roughest,
            transition: square.clone(),
            noise: square,
            noise_sizes: Vec::new(),
        };
        for entry in 0..=roughest {
            let (taylor, noise) = (prior.taylor_row(entry, 1.0), prior.noise_row(entry, 1.0));
            prior.transition[entry].copy_from_slice(&taylor);
            prior.noise[entry].copy_from_slice(&noise[..size]);
            prior.noise_sizes.push(norm(&noise[..size]));
        }
        prior
    }

    pub fn extra(&self) -> usize {
        self.size - self.order - 1
    }

    /// How an entry, a `fraction` of the way through a step, depends on the state at its start.
    pub fn taylor_row(&self, entry: usize, fraction: f64) -> Vec<f64> {
        let mut row = vec![0.0; self.size];
        row[entry] = 1.0;
        for k in entry + 1..self.size {
            row[k] = row[k - 1] * fraction * k as f64 / (k - entry) as f64;
        }
        row
    }

    /// How it depends on the step's noise terms, at unit scale.
    pub fn noise_row(&self, entry: usize, fraction: f64) -> Vec<f64> {
        let (terms, integrations) = (self.roughest + 1 + BRIDGE_TERMS, self.roughest + 1 - entry);
        let t = 2.0 * fraction - 1.0;
        let mut row = vec![1.0, t];
        for i in 2..terms + integrations {
            let k = i as f64;
            row.push(((2.0 * k - 1.0) * t * row[i - 1] - (k - 1.0) * row[i - 2]) / k);
        }
        for _ in 0..integrations {
            let mut previous = -row[0];
            for i in 0..row.len() - 1 {
                let integral = (row[i + 1] - previous) / (4 * i + 2) as f64;
                previous = std::mem::replace(&mut row[i], integral);
            }
            row.pop();
        }
        let unit = in_step_units(1.0, entry, 1.0);
        for (i, term) in row.iter_mut().enumerate() {
            *term *= unit * ((2 * i + 1) as f64).sqrt();
        }
        // The terms that set forgotten derivatives play no part within the step.
        let unused = std::iter::repeat_n(0.0, self.size - self.roughest - 1);
        row.splice(self.roughest + 1..self.roughest + 1, unused);
        row
    }

    /// On an even grid, the residual's sd over the part that the latest step's noise adds.
    /// A fit, within 3%, to the fixed point of the Riccati recursion.
    pub fn memory(&self) -> f64 {
        let extra = self.extra();
        let settled = 0.84 * 0.74f64.powi(extra as i32);
        (settled * (2 * extra + 1) as f64).sqrt() / in_step_units(1.0, extra, 1.0)
    }
}

/// A derivative as an entry of the state.
pub fn in_step_units(value: f64, derivative: usize, step: f64) -> f64 {
    (1..=derivative).fold(value, |value, k| value * step / k as f64)
}

/// An entry of the state as a derivative.
pub fn in_true_units(value: f64, derivative: usize, step: f64) -> f64 {
    (1..=derivative).fold(value, |value, k| value / step * k as f64)
}
