//! The tensor product of one basis for each input. The last input's index varies fastest.

use super::spline::Spline;
use crate::Error;
use crate::error::check_length;
use crate::normal::Terms;

#[derive(Debug, Clone)]
pub(super) struct Grid {
    pub axes: Vec<Spline>,
}

impl Grid {
    /// The number of coefficients.
    pub fn size(&self) -> usize {
        self.axes.iter().map(Spline::size).product()
    }

    /// The factor from a derivative in the user's units to one across whole spans.
    pub fn stretch(&self, orders: &[usize]) -> f64 {
        self.axes
            .iter()
            .zip(orders)
            .map(|(axis, &order)| axis.width().powi(order as i32))
            .product()
    }

    /// Fills `terms` with the weights that give a derivative at `point`. Missing orders are zero.
    pub fn weights(&self, point: &[f64], orders: &[usize], terms: &mut Terms) -> Result<(), Error> {
        check_length("a point", point.len(), self.axes.len())?;
        terms.clear();
        terms.push((0, 1.0));
        for (input, (axis, &x)) in self.axes.iter().zip(point).enumerate() {
            let (first, weights) = axis.weights(x, orders.get(input).copied().unwrap_or(0))?;
            let known = terms.len();
            for term in 0..known {
                let (index, weight) = terms[term];
                terms.extend(
                    (0..=axis.degree())
                        .map(|k| (index * axis.size() + first + k, weight * weights[k])),
                );
            }
            terms.drain(..known);
        }
        Ok(())
    }

    /// Every product of one linear form from each axis.
    pub fn products(&self, forms: &[Vec<Terms>]) -> Vec<Terms> {
        self.axes
            .iter()
            .zip(forms)
            .fold(vec![vec![(0, 1.0)]], |earlier, (axis, forms)| {
                let product = |left: &Terms, right: &Terms| -> Terms {
                    let pairs = left.iter().flat_map(|&(i, a)| {
                        right
                            .iter()
                            .map(move |&(j, b)| (i * axis.size() + j, a * b))
                    });
                    pairs.collect()
                };
                earlier
                    .iter()
                    .flat_map(|left| forms.iter().map(|right| product(left, right)))
                    .collect()
            })
    }
}
