//! Polynomials in one variable with numerical coefficients, and their real factors.

use nalgebra::{DMatrix, Schur};
use num_complex::Complex64;
use ode_expr::Expr;

use super::{power_terms, snap};
use crate::sample::scatter;

const MAX_DEGREE: f64 = 8.0;

/// The eigenvalues of a square matrix; none if the iteration fails.
pub(crate) fn eigenvalues(mut matrix: DMatrix<f64>) -> Vec<Complex64> {
    if matrix.is_empty() || matrix.iter().any(|entry| !entry.is_finite()) {
        return Vec::new();
    }
    let n = matrix.nrows();
    nalgebra::linalg::balancing::balance_parlett_reinsch(&mut matrix);
    if matrix.amax() == 0.0 {
        return vec![Complex64::ZERO; n];
    }
    for attempt in 0..4 {
        // The iteration can cycle on a symmetric pattern, which a shift and a reflection break.
        let shift = 0.37 * attempt as f64 * matrix.amax();
        let mut shifted = &matrix + DMatrix::identity(n, n) * shift;
        if attempt > 0 {
            let axis = DMatrix::from_fn(n, 1, |i, _| scatter(attempt, i)).normalize();
            let mirror = DMatrix::identity(n, n) - &axis * axis.transpose() * 2.0;
            shifted = &mirror * shifted * &mirror;
        }
        let Some(schur) = Schur::try_new(shifted, f64::EPSILON * 4f64.powi(attempt as i32), 30 * n)
        else {
            continue;
        };
        let t = schur.unpack().1;
        let mut values = Vec::with_capacity(n);
        while values.len() < n {
            let k = values.len();
            if k + 1 == n || t[(k + 1, k)] == 0.0 {
                values.push((t[(k, k)] - shift).into());
                continue;
            }
            let (mean, half_gap) = (
                (t[(k, k)] + t[(k + 1, k + 1)]) / 2.0,
                (t[(k, k)] - t[(k + 1, k + 1)]) / 2.0,
            );
            let spread =
                Complex64::from(half_gap * half_gap + t[(k, k + 1)] * t[(k + 1, k)]).sqrt();
            values.extend([mean - shift + spread, mean - shift - spread]);
        }
        values.retain(|value: &Complex64| value.is_finite());
        return values;
    }
    Vec::new()
}

/// Coefficients from the constant up; the last is not zero.
#[derive(Clone, Debug)]
pub(crate) struct Polynomial(pub Vec<f64>);

impl Polynomial {
    pub fn from_expr(expr: &Expr, variable: usize) -> Option<Polynomial> {
        let mut coefficients = Vec::new();
        for (coefficient, shape) in power_terms(expr, variable) {
            let degree = match shape.as_power() {
                _ if !shape.depends_on(variable) => 0.0,
                (base, power) if *base == Expr::variable(variable) => power,
                _ => return None,
            };
            if degree.fract() != 0.0 || !(0.0..=MAX_DEGREE).contains(&degree) {
                return None;
            }
            coefficients.resize(coefficients.len().max(degree as usize + 1), 0.0);
            coefficients[degree as usize] = coefficient.as_constant()?;
        }
        (!coefficients.is_empty()).then_some(Polynomial(coefficients))
    }

    pub fn degree(&self) -> usize {
        self.0.len() - 1
    }

    pub fn to_expr(&self, variable: usize) -> Expr {
        let x = Expr::variable(variable);
        Expr::sum(
            self.0
                .iter()
                .enumerate()
                .map(|(power, &c)| c * x.powf(power as f64)),
        )
    }

    fn derivative(&self) -> Polynomial {
        Polynomial(
            self.0
                .iter()
                .enumerate()
                .skip(1)
                .map(|(power, c)| c * power as f64)
                .collect(),
        )
    }

    fn eval(&self, z: Complex64) -> Complex64 {
        self.0
            .iter()
            .rev()
            .fold(Complex64::ZERO, |total, c| total * z + c)
    }

    /// The distinct roots on or above the real axis, with their multiplicities.
    pub fn roots(&self) -> Vec<(Complex64, usize)> {
        let zeros = self.0.iter().take_while(|c| **c == 0.0).count();
        let (rest, n) = (&self.0[zeros..], self.degree() - zeros);
        let companion = DMatrix::from_fn(n, n, |i, j| match j + 1 == n {
            true => -rest[i] / rest[n],
            false => f64::from(i == j + 1),
        });
        let mut loose = if n == 1 {
            vec![companion[(0, 0)].into()]
        } else {
            eigenvalues(companion)
        };
        let mut roots = Vec::from_iter((zeros > 0).then_some((Complex64::ZERO, zeros)));
        while let Some(&seed) = loose.last() {
            // Rounding scatters a multiple root, which is a simple root of a derivative.
            let near = |z: &Complex64| (z - seed).norm() <= 1e-4 * seed.norm();
            let mut cluster: Vec<Complex64> = loose.iter().copied().filter(near).collect();
            let mean = cluster.iter().sum::<Complex64>() / cluster.len() as f64;
            let size = Polynomial(self.0.iter().map(|c| c.abs()).collect())
                .eval(mean.norm().into())
                .re;
            if cluster.len() > 1 && self.eval(mean).norm() <= 1e-14 * size {
                loose.retain(|z| !near(z));
            } else {
                cluster = Vec::from_iter(loose.pop());
            }
            let simple = (1..cluster.len()).fold(self.clone(), |p, _| p.derivative());
            let slope = simple.derivative();
            let mut root = cluster.iter().sum::<Complex64>() / cluster.len() as f64;
            for _ in 0..2 {
                root -= Some(simple.eval(root) / slope.eval(root))
                    .filter(|step| step.is_finite())
                    .unwrap_or_default();
            }
            let part = |value: f64| {
                if value.abs() <= 1e-14 * root.norm() {
                    0.0
                } else {
                    snap(value)
                }
            };
            if part(root.im) >= 0.0 {
                roots.push((Complex64::new(part(root.re), part(root.im)), cluster.len()));
            }
        }
        roots.sort_by(|a, b| a.0.norm().total_cmp(&b.0.norm()));
        roots
    }

    /// The monic real polynomial of least degree with this root.
    pub fn with_root(root: Complex64) -> Polynomial {
        match root.im == 0.0 {
            true => Polynomial(vec![-root.re, 1.0]),
            false => Polynomial(vec![snap(root.norm_sqr()), -2.0 * root.re, 1.0]),
        }
    }
}
