//! Generators exp(sum of c_j u_j) times a combination of terms, where the c_j are unknown too.
//!
//! With one u, the c that work are eigenvalues. With several they are found by Gauss-Newton steps,
//! or, for a first-order equation and a single term, by one linear solve.

use std::rc::Rc;

use nalgebra::DMatrix;
use num_complex::Complex64;
use ode_expr::Expr;

use super::samples::{Samples, Series, Term, ZERO, exponential, multiply};
use crate::span::{Column, Combination, Span, norm, null_vectors};
use crate::symbolic::eigenvalues;

/// The scaled residual at which an iteration has arrived.
const ARRIVED: f64 = 3e-12;
/// A rate, in natural units, that is unlikely to be special.
const ARBITRARY: f64 = 0.617_284_3;

/// Values for the unknowns of an [`Ansatz`].
#[derive(Clone)]
pub(super) struct Guess {
    pub rates: Vec<Complex64>,
    pub coefficients: Vec<Complex64>,
}

pub(super) struct Ansatz<'a> {
    samples: &'a Samples,
    count: usize,
    /// The series of each u_j, less its value, which only scales a row.
    exponents: Vec<Vec<Series>>,
    terms: Vec<(Rc<[Series]>, usize)>,
}

/// The column, and after it i times the column if coefficients may be complex.
fn with_partner(column: Column, complex: bool) -> impl Iterator<Item = Column> {
    let turned = complex.then(|| Column {
        values: column
            .values
            .chunks(2)
            .flat_map(|z| [-z[1], z[0]])
            .collect(),
        scale: column.scale,
    });
    [column].into_iter().chain(turned)
}

/// Reads a combination of columns from [`with_partner`] as `length` complex numbers.
fn gather(combination: &Combination, complex: bool, length: usize) -> Vec<Complex64> {
    let mut numbers = vec![Complex64::ZERO; length];
    for &(index, value) in combination {
        match (complex, index % 2) {
            (false, _) => numbers[index].re = value,
            (true, 0) => numbers[index / 2].re = value,
            (true, _) => numbers[index / 2].im = value,
        }
    }
    numbers
}

fn is_complex(numbers: &[Complex64]) -> bool {
    numbers.iter().any(|z| z.im != 0.0)
}

fn add_scaled(total: &mut Series, factor: Complex64, series: &Series, order: usize) {
    total
        .iter_mut()
        .zip(series)
        .take(order + 1)
        .for_each(|(sum, c)| *sum += factor * c);
}

impl<'a> Ansatz<'a> {
    pub fn new(samples: &'a mut Samples, exponents: &[Expr], terms: &[Term]) -> Option<Ansatz<'a>> {
        let unknowns = exponents.len() + terms.len();
        let count = samples.reserve(if samples.order == 1 && terms.len() == 1 {
            unknowns
        } else {
            2 * unknowns
        })?;
        let mut centred = |u: &Expr| {
            let mut all = samples.series(u, count)[..count].to_vec();
            all.iter_mut()
                .for_each(|series| series[0] = Complex64::ZERO);
            all
        };
        let exponents = exponents.iter().map(&mut centred).collect();
        let terms = terms
            .iter()
            .map(|term| (samples.series(&term.function, count), term.direction))
            .collect();
        Some(Ansatz {
            samples,
            count,
            exponents,
            terms,
        })
    }

    /// The size of a rate that changes the generator about as fast as x changes.
    pub fn natural_rate(&self, exponent: usize) -> f64 {
        let mean_log = self.exponents[exponent]
            .iter()
            .map(|u| u[1].norm().ln())
            .sum::<f64>()
            / self.count as f64;
        (-mean_log).exp() / self.samples.scales[0]
    }

    fn envelope(&self, rates: &[Complex64]) -> Vec<Series> {
        let order = self.samples.order;
        let at = |point: usize| {
            let mut exponent = ZERO;
            for (u, &rate) in self
                .exponents
                .iter()
                .zip(rates)
                .filter(|(_, rate)| **rate != Complex64::ZERO)
            {
                add_scaled(&mut exponent, rate, &u[point], order);
            }
            exponential(&exponent, order)
        };
        (0..self.count).map(at).collect()
    }

    fn term_column(&self, term: usize, envelope: &[Series]) -> Column {
        let (series, direction) = &self.terms[term];
        let product = envelope
            .iter()
            .zip(&**series)
            .map(|(e, s)| multiply(e, s, self.samples.order));
        self.samples.column(product, *direction, self.count)
    }

    /// The coefficients that make a symmetry at these rates, to within `tolerance`. At complex rates
    /// they come in pairs, whose real parts are the real and imaginary parts of one generator.
    pub fn solutions(&self, rates: &[Complex64], tolerance: f64) -> Vec<Guess> {
        let (envelope, complex) = (self.envelope(rates), is_complex(rates));
        let columns = (0..self.terms.len())
            .flat_map(|term| with_partner(self.term_column(term, &envelope), complex));
        let guess = |null: Combination| Guess {
            rates: rates.to_vec(),
            coefficients: gather(&null, complex, self.terms.len()),
        };
        null_vectors(&columns.collect::<Vec<_>>(), tolerance, |_| true)
            .into_iter()
            .map(guess)
            .collect()
    }

    /// Removes each term that is a symmetry together with earlier ones at an arbitrary rate, and
    /// gives the indices of the rest.
    pub fn drop_dependent_terms(&mut self) -> Vec<usize> {
        let envelope = self.envelope(&[(ARBITRARY * self.natural_rate(0)).into()]);
        let mut span = Span::default();
        let mut is_new = |term: &usize| {
            let before = span.dimension();
            span.offer(self.term_column(*term, &envelope).values, 1e-9);
            span.dimension() > before
        };
        let kept: Vec<usize> = (0..self.terms.len()).filter(&mut is_new).collect();
        self.terms = kept.iter().map(|&term| self.terms[term].clone()).collect();
        kept
    }

    /// Candidates for the one rate, among which are all that give a symmetry, in clusters. Rounding
    /// splits a multiple eigenvalue into a cluster whose mean is accurate.
    pub fn eigenrates(&self) -> Vec<Vec<Complex64>> {
        let (order, unit) = (self.samples.order, self.natural_rate(0));
        let shift = ARBITRARY * unit;
        // With rate = shift + unit h, the equation is the sum of h^j A_j.
        let mut envelope = self.envelope(&[shift.into()]);
        let mut span = Span::default();
        let mut kept = Vec::new();
        for term in 0..self.terms.len() {
            let column = self.term_column(term, &envelope);
            span.offer(column.values, 0.0);
            kept.push((term, column.scale));
        }
        let n = kept.len();
        let mut companion = DMatrix::from_fn(order * n, order * n, |i, j| f64::from(i == j + n));
        for power in 1..=order {
            for (series, u) in envelope.iter_mut().zip(&self.exponents[0]) {
                *series = multiply(series, u, order).map(|c| c * (unit / power as f64));
            }
            for (j, &(term, scale)) in kept.iter().enumerate() {
                let column = self.term_column(term, &envelope);
                for (i, (_, c)) in span.fit(column.values).0.into_iter().enumerate() {
                    companion[(i, (power - 1) * n + j)] = -c * column.scale / scale;
                }
            }
        }
        let mut inverses = eigenvalues(companion);
        inverses.retain(|z| z.norm() > 1e-13);
        let mut clusters = Vec::new();
        while let Some(&seed) = inverses.last() {
            let (cluster, rest): (Vec<_>, Vec<_>) = inverses
                .iter()
                .partition(|z| (*z - seed).norm() <= 5e-3 * seed.norm());
            inverses = rest;
            let mean = cluster.iter().sum::<Complex64>() / cluster.len() as f64;
            let members = cluster.iter().filter(|_| cluster.len() > 1);
            let rates = [&mean].into_iter().chain(members).map(|z| shift + unit / z);
            let real_if_nearly = |z: Complex64| {
                if z.im.abs() <= 1e-9 * (z.re.abs() + unit) {
                    z.re.into()
                } else {
                    z
                }
            };
            clusters.push(rates.map(real_if_nearly).filter(|z| z.im >= 0.0).collect());
        }
        clusters
    }

    /// The residual, and the columns of its derivatives by the free unknowns.
    fn linearise(
        &self,
        guess: &Guess,
        rates: &[usize],
        coefficients: &[usize],
    ) -> (Column, Vec<Column>) {
        let (order, envelope) = (self.samples.order, self.envelope(&guess.rates));
        let used = || {
            self.terms
                .iter()
                .zip(&guess.coefficients)
                .filter(|(_, c)| **c != Complex64::ZERO)
        };
        let directions: Vec<usize> = (0..2)
            .filter(|&d| used().any(|((_, direction), _)| *direction == d))
            .collect();
        let field = |point: usize| {
            let mut parts = [ZERO; 2];
            used().for_each(|((series, direction), &c)| {
                add_scaled(&mut parts[*direction], c, &series[point], order)
            });
            parts.map(|part| multiply(&part, &envelope[point], order))
        };
        let fields: Vec<[Series; 2]> = (0..self.count).map(field).collect();
        let column = |times: Option<&[Series]>| {
            super::samples::column_of(fields.iter().zip(&self.samples.points).enumerate().map(
                |(k, (field, point))| {
                    directions
                        .iter()
                        .fold((Complex64::ZERO, 0.0), |(sum, total), &direction| {
                            let series = times.map_or(field[direction], |u| {
                                multiply(&field[direction], &u[k], order)
                            });
                            let (value, size) = point.residual(&series, direction, order);
                            (sum + value, total + size)
                        })
                },
            ))
        };
        let by_rates = rates.iter().map(|&j| column(Some(&self.exponents[j])));
        (
            column(None),
            by_rates
                .chain(coefficients.iter().map(|&k| self.term_column(k, &envelope)))
                .collect(),
        )
    }

    /// The rates for a first-order equation and one real term, in which the residual is linear.
    pub fn solve_rates_directly(&self) -> Option<Guess> {
        let count = self.exponents.len();
        let mut guess = Guess {
            rates: vec![Complex64::ZERO; count],
            coefficients: vec![Complex64::ONE],
        };
        let (residual, mut columns) = self.linearise(&guess, &(0..count).collect::<Vec<_>>(), &[]);
        columns.push(residual);
        let null = null_vectors(&columns, 1e-10, |null| {
            null.last().is_some_and(|(last, _)| *last == count)
        })
        .pop()?;
        null.into_iter()
            .filter(|(j, _)| *j < count)
            .for_each(|(j, rate)| guess.rates[j].re = rate);
        Some(guess)
    }

    /// Gauss-Newton steps on the listed rates and coefficients, until the residual is rounding.
    pub fn refine(
        &self,
        mut guess: Guess,
        rates: &[usize],
        coefficients: &[usize],
        steps: usize,
    ) -> Option<Guess> {
        let complex = is_complex(&guess.rates) || is_complex(&guess.coefficients);
        let (mut best, mut stalled, mut arrived) = (f64::INFINITY, 0, None);
        for _ in 0..=steps {
            let (residual, slopes) = self.linearise(&guess, rates, coefficients);
            let size = norm(&residual.values);
            stalled = if size < 0.9 * best { 0 } else { stalled + 1 };
            if size.is_nan() || stalled > 4 || (arrived.is_some() && size > 0.3 * best) {
                break;
            }
            best = best.min(size);
            if size <= ARRIVED {
                arrived = Some(guess.clone());
                if size <= 2e-16 {
                    break;
                }
            }
            let columns: Vec<Column> = slopes
                .into_iter()
                .flat_map(|column| with_partner(column, complex))
                .collect();
            let mut span = Span::default();
            columns
                .iter()
                .for_each(|column| drop(span.offer(column.values.clone(), 1e-9)));
            let mut step = span.fit(residual.values).0;
            step.iter_mut()
                .for_each(|(index, c)| *c *= residual.scale / columns[*index].scale);
            let step = gather(&step, complex, rates.len() + coefficients.len());
            rates
                .iter()
                .zip(&step)
                .for_each(|(&j, change)| guess.rates[j] -= change);
            coefficients
                .iter()
                .zip(&step[rates.len()..])
                .for_each(|(&k, change)| guess.coefficients[k] -= change);
        }
        arrived
    }

    /// Drops the unknowns that are nearly zero and solves again for the rest, all but the last coefficient.
    pub fn polish(&self, guess: &Guess) -> Option<Guess> {
        let sizes = self
            .terms
            .iter()
            .zip(&guess.coefficients)
            .map(|((series, _), c)| c.norm() * series[0][0].norm());
        let largest = sizes.fold(0.0, f64::max);
        [1e-4, 1e-9, 1e-15].into_iter().find_map(|cut| {
            let mut sparse = guess.clone();
            let keep = |z: &mut Complex64, unit: f64| {
                *z = Complex64::new(
                    z.re * f64::from(z.re.abs() > cut * unit),
                    z.im * f64::from(z.im.abs() > cut * unit),
                );
                *z != Complex64::ZERO
            };
            let rates: Vec<usize> = (0..sparse.rates.len())
                .filter(|&j| keep(&mut sparse.rates[j], self.natural_rate(j)))
                .collect();
            let unit = |k: usize| largest / self.terms[k].0[0][0].norm();
            let mut coefficients: Vec<usize> = (0..self.terms.len())
                .filter(|&k| keep(&mut sparse.coefficients[k], unit(k)))
                .collect();
            coefficients.pop()?;
            self.refine(sparse, &rates, &coefficients, 6)
        })
    }
}
