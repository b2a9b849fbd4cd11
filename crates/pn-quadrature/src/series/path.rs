//! One function in the series basis.

use super::design::SeriesDesign;

/// One function from a [`Series`](super::Series): its mean, or a draw.
#[derive(Clone, Debug)]
pub struct SeriesPath {
    pub(super) nodes: Vec<f64>,
    pub(super) per_capacity: f64,
    centre: f64,
    /// The coefficients of the Newton polynomials, at most one for each node.
    pub(super) newton: Vec<f64>,
    remainder: Vec<f64>,
}

impl SeriesPath {
    pub(super) fn new(design: &SeriesDesign, newton: Vec<f64>) -> Self {
        Self {
            nodes: design.ordered_nodes(),
            per_capacity: design.per_capacity(),
            centre: 0.5 * design.lower + 0.5 * design.upper,
            newton,
            remainder: Vec::new(),
        }
    }

    pub(super) fn with_remainder(self, remainder: Vec<f64>) -> Self {
        Self { remainder, ..self }
    }

    /// The function's values at the points `xs`, which are evaluated side by side.
    pub fn at<const N: usize>(&self, xs: &[f64; N]) -> [f64; N] {
        let mut values = [0.0; N];
        for (coefficient, node) in self.newton.iter().zip(&self.nodes).rev() {
            for (value, x) in values.iter_mut().zip(xs) {
                *value = *value * ((x - node) * self.per_capacity) + coefficient;
            }
        }
        self.for_each_remainder_term(xs, &self.remainder, |term| {
            values
                .iter_mut()
                .zip(term)
                .for_each(|(value, t)| *value += t);
        });
        values
    }

    /// Visits each basis function that vanishes at all the nodes, times its factor.
    pub(super) fn for_each_remainder_term<const N: usize>(
        &self,
        xs: &[f64; N],
        factors: &[f64],
        mut visit: impl FnMut(&[f64; N]),
    ) {
        let Some((first, rest)) = factors.split_first() else {
            return;
        };
        let mut vanishing = [1.0; N];
        for node in &self.nodes {
            for (product, x) in vanishing.iter_mut().zip(xs) {
                *product *= (x - node) * self.per_capacity;
            }
        }
        visit(&vanishing.map(|product| first * product));

        // The monic Chebyshev polynomials of [-2, 2] obey p_{m+1} = t p_m - p_{m-1} from p_0 = 2.
        let t = xs.map(|x| (x - self.centre) * self.per_capacity);
        let mut previous = vanishing.map(|product| 2.0 * product);
        let mut current: [f64; N] = std::array::from_fn(|i| t[i] * vanishing[i]);
        for factor in rest {
            visit(&current.map(|value| factor * value));
            let next = std::array::from_fn(|i| t[i] * current[i] - previous[i]);
            (previous, current) = (current, next);
        }
    }
}
