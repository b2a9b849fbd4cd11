//! The determining equation at scattered complex points.
//!
//! At one point it is a linear function of the Taylor coefficients of xi and eta along the solution
//! through that point. So a candidate function is held as one short series per point, and products
//! of candidates need no symbolic work.

use std::collections::HashMap;
use std::f64::consts::PI;
use std::rc::Rc;

use num_complex::Complex64;
use ode_expr::{Evaluator, Expr, Function, Node};

use crate::sample::scatter;
use crate::span::Column;

/// The highest order of equation that is searched.
pub(super) const MAX_ORDER: usize = 4;

pub(super) type Series = [Complex64; MAX_ORDER + 1];
pub(super) const ZERO: Series = [Complex64::ZERO; MAX_ORDER + 1];

/// A function of x and y as the coefficient of d/dx (direction 0) or d/dy (direction 1).
#[derive(Clone, PartialEq)]
pub(super) struct Term {
    pub function: Expr,
    pub direction: usize,
}

pub(super) struct Point {
    /// x, y, ..., y^(n), on the equation.
    pub jet: [Complex64; MAX_ORDER + 2],
    /// By direction, what multiplies each Taylor coefficient in the determining equation.
    weights: [Series; 2],
    /// The size of the terms that were summed to give each weight.
    sizes: [[f64; MAX_ORDER + 1]; 2],
}

pub(super) struct Samples {
    pub order: usize,
    pub scales: [f64; 2],
    pub points: Vec<Point>,
    /// f and its partial derivatives.
    pub gradient: Evaluator,
    attempts: usize,
    known: HashMap<Expr, Rc<[Series]>>,
}

const FACTORIAL: [f64; MAX_ORDER + 1] = [1.0, 1.0, 2.0, 6.0, 24.0];

#[inline]
pub(super) fn multiply(a: &Series, b: &Series, order: usize) -> Series {
    let mut product = ZERO;
    for n in 0..=order.min(MAX_ORDER) {
        for k in 0..=n {
            product[n] += a[k] * b[n - k];
        }
    }
    product
}

/// exp(u - u(0)).
pub(super) fn exponential(u: &Series, order: usize) -> Series {
    let mut result = ZERO;
    result[0] = Complex64::ONE;
    for n in 1..=order {
        result[n] = (1..=n)
            .map(|k| k as f64 * u[k] * result[n - k])
            .sum::<Complex64>()
            / n as f64;
    }
    result
}

fn logarithm(u: &Series, order: usize) -> Series {
    let mut result = ZERO;
    for n in 1..=order {
        result[n] = (u[n]
            - (1..n)
                .map(|k| k as f64 * result[k] * u[n - k])
                .sum::<Complex64>()
                / n as f64)
            / u[0];
    }
    result
}

fn power(u: &Series, exponent: f64, order: usize) -> Series {
    let value = if exponent.fract() == 0.0 {
        u[0].powi(exponent as i32)
    } else {
        u[0].powf(exponent)
    };
    exponential(&logarithm(u, order).map(|c| c * exponent), order).map(|c| c * value)
}

pub(super) fn eval_complex<const N: usize>(
    evaluator: &Evaluator,
    point: &[Complex64],
) -> [Complex64; N] {
    let input: [[f64; 2]; MAX_ORDER + 2] =
        std::array::from_fn(|i| point.get(i).map_or([0.0; 2], |z| [z.re, z.im]));
    let mut out = [[0.0; 2]; N];
    evaluator.eval_complex(&input, &mut out);
    out.map(|[re, im]| Complex64::new(re, im))
}

impl Point {
    /// The determining equation applied to a series, and the size of its terms.
    #[inline]
    pub fn residual(&self, series: &Series, direction: usize, order: usize) -> (Complex64, f64) {
        let terms = self.weights[direction]
            .iter()
            .zip(&self.sizes[direction])
            .zip(series)
            .take(order + 1);
        terms.fold((Complex64::ZERO, 0.0), |(sum, size), ((w, s), c)| {
            (sum + w * c, size + s * c.l1_norm())
        })
    }

    /// What multiplies a function in the characteristic Q = eta - xi y'.
    pub fn characteristic(&self, direction: usize) -> Complex64 {
        if direction == 0 {
            -self.jet[2]
        } else {
            Complex64::ONE
        }
    }
}

/// A column of real and imaginary parts from values and their sizes.
pub(super) fn column_of(entries: impl Iterator<Item = (Complex64, f64)>) -> Column {
    let (mut values, mut squares) = (Vec::with_capacity(2 * entries.size_hint().0), 0.0);
    for (value, size) in entries {
        values.extend([value.re, value.im]);
        squares += size * size;
    }
    Column::new(values, squares.sqrt())
}

impl Samples {
    pub fn new(f: &Expr, order: usize, scales: [f64; 2]) -> Samples {
        let outputs: Vec<Expr> = [f.clone()]
            .into_iter()
            .chain((0..=order).map(|i| f.derivative(i)))
            .collect();
        Samples {
            order,
            scales,
            points: Vec::new(),
            gradient: Evaluator::new(&outputs),
            attempts: 0,
            known: HashMap::new(),
        }
    }

    /// Makes sure that there are enough points for this many real unknowns, and says how many that is.
    pub fn reserve(&mut self, unknowns: usize) -> Option<usize> {
        let count = unknowns * 9 / 16 + 6;
        while self.points.len() < count {
            (self.attempts < 100 + 8 * count).then_some(())?;
            self.attempts += 1;
            self.points.extend(self.point(self.attempts));
        }
        Some(count)
    }

    /// Points lie near circles: on a small real box, any large dictionary would fit a false symmetry.
    fn point(&self, index: usize) -> Option<Point> {
        let (n, [x_scale, y_scale]) = (self.order, self.scales);
        let mut jet = [Complex64::ZERO; MAX_ORDER + 2];
        for (i, coordinate) in jet.iter_mut().enumerate().take(n + 1) {
            let scale = if i == 0 {
                x_scale
            } else {
                y_scale / x_scale.powi(i as i32 - 1)
            };
            *coordinate = Complex64::from_polar(
                scale * (0.3 * scatter(index, 2 * i)).exp(),
                PI * scatter(index, 2 * i + 1),
            );
        }
        let f: [Complex64; MAX_ORDER + 2] = eval_complex(&self.gradient, &jet);
        jet[n + 1] = f[0];
        let (mut weights, mut sizes) = ([ZERO; 2], [[0.0; MAX_ORDER + 1]; 2]);
        let mut add = |direction: usize, k: usize, term: Complex64| {
            weights[direction][k] += term;
            sizes[direction][k] += term.l1_norm();
        };
        add(0, 0, -f[1]);
        for m in 0..=n {
            // eta^(m) = D^m eta - sum over k of C(m, k) y^(m-k+1) D^k xi
            let factor = if m == n { Complex64::ONE } else { -f[m + 2] } * FACTORIAL[m];
            add(1, m, factor);
            (1..=m).for_each(|k| add(0, k, -factor / FACTORIAL[m - k] * jet[m - k + 2]));
        }
        let speed = (1.0 / x_scale).max(jet[2].l1_norm() / y_scale);
        let total: f64 = (0..=n)
            .map(|k| (sizes[0][k] * x_scale + sizes[1][k] * y_scale) * speed.powi(k as i32))
            .sum();
        (total < 1e100 && f.iter().all(|value| value.is_finite())).then(|| Point {
            jet,
            weights: weights.map(|series| series.map(|w| w / total)),
            sizes: sizes.map(|series| series.map(|s| s / total)),
        })
    }

    /// The series of a function of x and y at the first `count` points, or more.
    pub fn series(&mut self, function: &Expr, count: usize) -> Rc<[Series]> {
        if let Some(known) = self
            .known
            .get(function)
            .filter(|known| known.len() >= count)
        {
            return known.clone();
        }
        let order = self.order;
        let computed: Rc<[Series]> = match (function.node(), function.as_power()) {
            (&Node::Constant(value), _) => {
                vec![std::array::from_fn(|k| (value * f64::from(k == 0)).into()); count].into()
            }
            (Node::Product(factors), _) => {
                let (last, rest) = (&factors[factors.len() - 1], &factors[..factors.len() - 1]);
                let (a, b) = (
                    self.series(&Expr::product(rest.to_vec()), count),
                    self.series(last, count),
                );
                a.iter()
                    .zip(&*b)
                    .take(count)
                    .map(|(a, b)| multiply(a, b, order))
                    .collect()
            }
            (_, (base, exponent)) if exponent != 1.0 => self.series(base, count)[..count]
                .iter()
                .map(|u| power(u, exponent, order))
                .collect(),
            (Node::Call(Function::Ln, argument), _) => {
                let with_value = |u: &Series| {
                    let mut series = logarithm(u, order);
                    series[0] = u[0].ln();
                    series
                };
                self.series(argument, count)[..count]
                    .iter()
                    .map(with_value)
                    .collect()
            }
            _ => {
                let derivatives = std::iter::successors(Some(function.clone()), |last| {
                    Some(last.total_derivative())
                });
                let evaluator = Evaluator::new(&derivatives.take(order + 1).collect::<Vec<_>>());
                let taylor = |point: &Point| {
                    let values: Series = eval_complex(&evaluator, &point.jet);
                    std::array::from_fn(|k| values[k] / FACTORIAL[k])
                };
                self.points[..count].iter().map(taylor).collect()
            }
        };
        self.known.insert(function.clone(), computed.clone());
        computed
    }

    /// The determining equation applied to `series` at the first `count` points.
    pub fn column(
        &self,
        series: impl Iterator<Item = Series>,
        direction: usize,
        count: usize,
    ) -> Column {
        column_of(
            self.points[..count]
                .iter()
                .zip(series)
                .map(|(point, s)| point.residual(&s, direction, self.order)),
        )
    }
}
