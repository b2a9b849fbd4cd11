//! Values of generators at complex points, from which linear relations among them are read.

use num_complex::Complex64;
use ode_expr::{Evaluator, Expr};

use crate::Generator;
use crate::sample::scatter;
use crate::span::{Column, Span, norm};
use crate::symbolic::on_branch;

/// Relations are accepted to this relative residual.
pub(crate) const TOLERANCE: f64 = 1e-9;

/// Where generators are compared: around a real point, out to about `reach` in each variable.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Region {
    pub centre: [f64; 2],
    pub reach: [f64; 2],
}

/// For each component of a generator, its value and its derivatives by x and y.
type Jet = [[Complex64; 3]; 2];

pub(crate) struct Probe {
    /// By generator, then by point.
    jets: Vec<Vec<Jet>>,
    /// By point, then by component: what makes all rows count alike.
    weights: Vec<[f64; 2]>,
}

fn jet(evaluator: &Evaluator, point: [Complex64; 2]) -> Jet {
    let mut out = [[0.0; 2]; 6];
    evaluator.eval_complex(&point.map(|z| [z.re, z.im]), &mut out);
    [0, 3].map(|start| [0, 1, 2].map(|k| Complex64::new(out[start + k][0], out[start + k][1])))
}

fn offset(point: usize, variable: usize) -> Complex64 {
    Complex64::from_polar(
        0.7 + 0.2 * scatter(point, variable),
        std::f64::consts::PI * scatter(point, variable + 2),
    )
}

fn size(jet: &Jet) -> f64 {
    jet[0][0].l1_norm() + jet[1][0].l1_norm()
}

/// The reach in one variable within which no generator varies by many orders of magnitude.
fn tame_reach(evaluators: &[Evaluator], region: Region, variable: usize) -> f64 {
    let is_tame = |reach: &f64| {
        evaluators.iter().all(|evaluator| {
            let sizes = [0, 1, 2, 3].map(|quarter| {
                let mut point =
                    [0, 1].map(|i| region.centre[i] + 1e-6 * region.reach[i] * offset(0, i));
                point[variable] += reach * Complex64::cis(0.3 + 1.5 * f64::from(quarter));
                size(&jet(evaluator, point))
            });
            sizes
                .iter()
                .all(|a| a.is_finite() && sizes.iter().all(|b| *a <= 1e3 * b))
        })
    };
    let reaches = (0..30).map(|k| region.reach[variable] * 0.4_f64.powi(k));
    reaches
        .into_iter()
        .find(is_tame)
        .unwrap_or(region.reach[variable])
}

impl Probe {
    pub fn new(generators: &[Generator], region: Region) -> Probe {
        let compile = |generator: &Generator| {
            let with_slopes = |part: &Expr| {
                let part = if part.kinks().is_empty() {
                    part.clone()
                } else {
                    on_branch(part, &region.centre)
                };
                [part.clone(), part.derivative(0), part.derivative(1)]
            };
            Evaluator::new(generator.parts().each_ref().map(with_slopes).as_flattened())
        };
        let evaluators: Vec<Evaluator> = generators.iter().map(compile).collect();
        let reach = [0, 1].map(|variable| tame_reach(&evaluators, region, variable));
        let points = (0..generators.len() + 4)
            .map(|k| [0, 1].map(|i| region.centre[i] + reach[i] * offset(k, i)));
        let jets: Vec<Vec<Jet>> = evaluators
            .iter()
            .map(|e| points.clone().map(|point| jet(e, point)).collect())
            .collect();
        let typical: Vec<f64> = jets
            .iter()
            .map(|jets| jets.iter().map(size).sum())
            .collect();
        let weight = |k: usize, i: usize| {
            let largest = jets
                .iter()
                .zip(&typical)
                .map(|(j, t)| j[k][i][0].l1_norm() / t)
                .fold(0.0, f64::max);
            if largest > 0.0 { largest.recip() } else { 1.0 }
        };
        Probe {
            weights: (0..points.count())
                .map(|k| [weight(k, 0), weight(k, 1)])
                .collect(),
            jets,
        }
    }

    /// The weighted values of a field, given as two terms to subtract at each point and component.
    fn column(&self, terms: impl Fn(usize, usize) -> (Complex64, f64)) -> Column {
        let (mut values, mut sizes) = (Vec::new(), Vec::new());
        for (k, weights) in self.weights.iter().enumerate() {
            for (i, weight) in weights.iter().enumerate() {
                let (value, size) = terms(k, i);
                values.extend([weight * value.re, weight * value.im]);
                sizes.push(weight * size);
            }
        }
        let largest = sizes.iter().copied().fold(f64::MIN_POSITIVE, f64::max);
        sizes.iter_mut().for_each(|size| *size /= largest);
        Column::new(values, largest * norm(&sizes))
    }

    pub fn generator(&self, index: usize) -> Column {
        self.column(|k, i| {
            (
                self.jets[index][k][i][0],
                self.jets[index][k][i][0].l1_norm(),
            )
        })
    }

    pub fn bracket(&self, first: usize, second: usize) -> Column {
        self.column(|k, i| {
            let (a, b) = (&self.jets[first][k], &self.jets[second][k]);
            let terms = [
                a[0][0] * b[i][1],
                a[1][0] * b[i][2],
                -b[0][0] * a[i][1],
                -b[1][0] * a[i][2],
            ];
            (
                terms.iter().sum(),
                terms.iter().map(|term| term.l1_norm()).sum(),
            )
        })
    }

    /// The span of the generators, if they are linearly independent.
    pub fn span(&self) -> Option<Span> {
        self.span_to(TOLERANCE)
    }

    /// Whether the generators are independent both across the region and close to its centre. A
    /// relation such as exp(-atanh(sin x)) cos x = 1 - sin x holds only up to the nearest branch cut.
    pub fn are_independent(generators: &[Generator], region: Region) -> bool {
        let close = Region {
            reach: region.reach.map(|reach| reach / 20.0),
            ..region
        };
        Probe::new(generators, region).span().is_some()
            && Probe::new(generators, close).span_to(1e-13).is_some()
    }

    fn span_to(&self, tolerance: f64) -> Option<Span> {
        let mut span = Span::default();
        (0..self.jets.len())
            .for_each(|index| drop(span.offer(self.generator(index).values, tolerance)));
        (span.dimension() == self.jets.len()).then_some(span)
    }
}
