//! Solvable subalgebras, grown one normalising element at a time.

use nalgebra::DMatrix;

use super::probe::TOLERANCE;
use super::{Algebra, pairs};
use crate::span::{Column, Span, norm, null_vectors};
use crate::symbolic::{eigenvalues, snap};

/// How many chains are kept while they grow, and how many are returned.
const KEPT: usize = 96;
const RETURNED: usize = 24;
/// What a numerical flow costs, beside the size of a generator's formulas.
const NUMERICAL_FLOW: usize = 100;

/// Elements, by coordinates, each of which normalises the span of those before it.
#[derive(Clone, Default)]
struct Chain {
    elements: Vec<Vec<f64>>,
    span: Span,
    cost: usize,
}

impl Chain {
    fn holds(&self, vector: &[f64]) -> bool {
        self.span.fit(vector.to_vec()).1 <= TOLERANCE * norm(vector)
    }
}

fn cost(generator: &crate::Generator) -> usize {
    generator.complexity()
        + if generator.has_closed_flow() {
            0
        } else {
            NUMERICAL_FLOW
        }
}

impl Algebra {
    /// Up to 24 solvable subalgebras of this dimension, those with closed-form flows and short
    /// formulas first. They are a choice, not a classification.
    ///
    /// Each basis is adapted: the span of its first k generators is an ideal in the span of its
    /// first k + 1, so `bracket(i, j)` with i < j is zero from entry j on.
    pub fn solvable_subalgebras(&self, dimension: usize) -> Vec<Algebra> {
        if dimension > self.dimension() {
            return Vec::new();
        }
        let costs: Vec<usize> = self.basis.iter().map(cost).collect();
        let mut chains = vec![Chain::default()];
        for level in 0..dimension {
            let mut longer = Vec::new();
            for chain in &chains {
                for element in if level == 0 {
                    self.seeds()
                } else {
                    self.normaliser(chain)
                } {
                    let mut next = chain.clone();
                    if next.span.extend(&element, TOLERANCE) {
                        next.cost += element
                            .iter()
                            .zip(&costs)
                            .filter(|(c, _)| **c != 0.0)
                            .map(|(_, cost)| cost + 1)
                            .sum::<usize>();
                        next.elements.push(element);
                        longer.push(next);
                    }
                }
            }
            longer.sort_by_key(|chain| chain.cost);
            chains.clear();
            let limit = if level + 1 == dimension {
                RETURNED
            } else {
                KEPT
            };
            for chain in longer {
                let is_known = |known: &Chain| {
                    chain
                        .elements
                        .iter()
                        .rev()
                        .all(|element| known.holds(element))
                };
                if chains.len() < limit && !chains.iter().any(is_known) {
                    chains.push(chain);
                }
            }
        }
        let mut found: Vec<Algebra> = chains
            .iter()
            .filter_map(|chain| self.subalgebra(&chain.elements))
            .collect();
        found.retain(|algebra| {
            pairs(dimension).all(|(i, j)| algebra.bracket(i, j)[j..].iter().all(|c| *c == 0.0))
        });
        found.sort_by_cached_key(|algebra| algebra.basis.iter().map(cost).sum::<usize>());
        found
    }

    fn unit(&self, index: usize) -> Vec<f64> {
        (0..self.dimension())
            .map(|k| f64::from(k == index))
            .collect()
    }

    /// Elements that may start a chain: the basis, its brackets, and real eigenvectors of ad Y for
    /// Y in the basis or, failing those, for sums and differences of two basis elements.
    fn seeds(&self) -> Vec<Vec<f64>> {
        let n = self.dimension();
        let mut seeds: Vec<Vec<f64>> = (0..n).map(|i| self.unit(i)).collect();
        let mut eigenvectors: Vec<Vec<f64>> =
            seeds.iter().flat_map(|y| self.stretched_by(y)).collect();
        for ((i, j), sign) in pairs(n).flat_map(|pair| [(pair, 1.0), (pair, -1.0)]) {
            if eigenvectors.is_empty() && norm(self.bracket(i, j)) > 0.0 {
                let mut mixed = self.unit(i);
                mixed[j] = sign;
                eigenvectors = self.stretched_by(&mixed);
            }
        }
        seeds.extend(
            pairs(n)
                .map(|(i, j)| self.bracket(i, j).to_vec())
                .chain(eigenvectors),
        );
        seeds
    }

    /// The X with `[y, X]` a nonzero real multiple of X.
    fn stretched_by(&self, y: &[f64]) -> Vec<Vec<f64>> {
        let n = self.dimension();
        let images: Vec<Vec<f64>> = (0..n).map(|j| self.commutator(y, &self.unit(j))).collect();
        let largest = images.iter().map(|image| norm(image)).fold(0.0, f64::max);
        // Rounding moves a repeated zero eigenvalue a long way, so small rates are not believed.
        let mut rates: Vec<f64> = (eigenvalues(DMatrix::from_fn(n, n, |i, j| images[j][i])).iter())
            .filter(|z| z.im.abs() <= 1e-7 * z.re.abs() && z.re.abs() > 1e-4 * largest)
            .map(|z| snap(z.re))
            .collect();
        rates.sort_by(f64::total_cmp);
        rates.dedup();
        let shifted = |rate: f64| {
            let column = |(j, image): (usize, &Vec<f64>)| {
                let mut values = image.clone();
                values[j] -= rate;
                Column::new(values, norm(image) + rate.abs())
            };
            self.kernel(&images.iter().enumerate().map(column).collect::<Vec<_>>())
        };
        rates.into_iter().flat_map(shifted).collect()
    }

    /// A basis of the Y whose bracket with each element of the chain stays in the chain's span.
    fn normaliser(&self, chain: &Chain) -> Vec<Vec<f64>> {
        let column = |j: usize| {
            let (mut outside, mut size) = (Vec::new(), 0.0);
            for element in &chain.elements {
                let mut bracket = self.commutator(&self.unit(j), element);
                size += norm(&bracket);
                for (k, c) in chain.span.fit(bracket.clone()).0 {
                    bracket
                        .iter_mut()
                        .zip(&chain.elements[k])
                        .for_each(|(entry, e)| *entry -= c * e);
                }
                outside.extend(bracket);
            }
            Column::new(outside, size)
        };
        self.kernel(&(0..self.dimension()).map(column).collect::<Vec<_>>())
    }

    fn kernel(&self, columns: &[Column]) -> Vec<Vec<f64>> {
        let dense = |sparse: Vec<(usize, f64)>| {
            let mut vector = vec![0.0; self.dimension()];
            sparse.into_iter().for_each(|(k, c)| vector[k] = c);
            vector
        };
        null_vectors(columns, 0.1 * TOLERANCE, |_| true)
            .into_iter()
            .map(dense)
            .collect()
    }
}
