//! Projective flows: linear on the homogeneous coordinates (x, y, 1), to any order of derivative.

use ode_expr::{Expr, Node};

use crate::Generator;
use crate::sample::{JET, Rounded};

const TERMS: usize = 18;
const MAX_STEPS: f64 = 1e5;

type Vector = [f64; 3];

/// The matrix M of a field: (xi, eta) = (M v)[..2] - (x, y) (M v)[2], where v = (x, y, 1).
#[derive(Clone, Debug)]
pub(super) struct Projective {
    matrix: [Vector; 3],
}

/// The coefficients of x^i y^j, if the expression is a polynomial of degree at most 2.
fn quadratic(expr: &Expr) -> Option<[[f64; 3]; 3]> {
    let read = |expr: &Expr| {
        let mut table = [[0.0; 3]; 3];
        for term in expr.terms() {
            let (coefficient, factors) = term.factors();
            let mut powers = [0, 0];
            for (base, power) in factors.iter().map(Expr::as_power) {
                let (&Node::Variable(index), 1.0 | 2.0) = (base.node(), power) else {
                    return None;
                };
                powers[index] = power as usize;
            }
            (powers[0] + powers[1] <= 2).then_some(())?;
            table[powers[0]][powers[1]] = coefficient;
        }
        Some(table)
    };
    read(expr).or_else(|| read(&expr.expand()))
}

impl Projective {
    pub fn new(generator: &Generator) -> Option<Projective> {
        let (xi, eta) = (quadratic(generator.xi())?, quadratic(generator.eta())?);
        let fits =
            xi[0][2] == 0.0 && eta[2][0] == 0.0 && xi[2][0] == eta[1][1] && xi[1][1] == eta[0][2];
        let row = |table: [[f64; 3]; 3]| [table[1][0], table[0][1], table[0][0]];
        fits.then(|| Projective {
            matrix: [row(xi), row(eta), [-xi[2][0], -xi[1][1], 0.0]],
        })
    }

    pub fn matrix(&self) -> &[Vector; 3] {
        &self.matrix
    }

    /// A bound on the eigenvalues that does not depend on the units of x and y.
    fn radius(&self) -> f64 {
        let m = self.matrix.map(|row| row.map(f64::abs));
        let pairs = m[0][1] * m[1][0] + m[0][2] * m[2][0] + m[1][2] * m[2][1];
        let triples = m[0][1] * m[1][2] * m[2][0] + m[0][2] * m[2][1] * m[1][0];
        m[0][0].max(m[1][1]) + pairs.sqrt() + triples.cbrt()
    }

    /// The terms of the series of exp(step M) v.
    fn series(&self, v: Vector, step: f64) -> [Vector; TERMS] {
        let mut terms = [v; TERMS];
        for k in 1..TERMS {
            let last = terms[k - 1];
            let scale = step / k as f64;
            terms[k] = self
                .matrix
                .map(|row| scale * (row[0] * last[0] + row[1] * last[1] + row[2] * last[2]));
        }
        terms
    }

    pub fn apply(&self, point: &mut [f64], t: f64, errors: &mut [f64]) -> Option<()> {
        let steps = (2.0 * self.radius() * t.abs()).ceil().max(1.0);
        (steps <= MAX_STEPS).then_some(())?;
        // The Taylor coefficients of the curve (x + s, y(x + s), 1) move like points.
        let count = point.len() - 1;
        let mut curve = [[0.0; 3]; JET];
        (curve[0][0], curve[0][2], curve[1][0]) = (point[0], 1.0, 1.0);
        let mut factorial = 1.0;
        for k in 0..count {
            factorial *= k.max(1) as f64;
            curve[k][1] = point[k + 1] / factorial;
        }
        let mut sizes = [[0.0; 3]; JET];
        for _ in 0..steps as usize {
            let mut position = [[0.0; 3]; TERMS];
            for k in 0..count {
                let terms = self.series(curve[k], t / steps);
                match k {
                    0 => position = terms,
                    1 => stays_positive(run_series(&position, &terms))?,
                    _ => {}
                }
                for i in 0..3 {
                    curve[k][i] = terms.iter().rev().map(|term| term[i]).sum();
                    sizes[k][i] = terms.iter().map(|term| term[i].abs()).sum();
                }
            }
            stays_positive(position.map(|term| term[2]))?;
        }
        let component = |i: usize| -> Series {
            std::array::from_fn(|k| Rounded {
                value: curve[k][i],
                error: 2.0 * steps * f64::EPSILON * sizes[k][i],
            })
        };
        let weight = component(2);
        let (x, mut y) = (
            divide(&component(0), &weight, count),
            divide(&component(1), &weight, count),
        );
        (point[0], errors[0]) = (x[0].value, x[0].error);
        for k in 1..=count {
            (point[k], errors[k]) = (y[0].value, y[0].error);
            y = divide(&differentiate(&y), &differentiate(&x), count - k);
        }
        Some(())
    }
}

/// The series of u' w - u w', which has the sign of dX/dx along the curve.
fn run_series(position: &[Vector; TERMS], tangent: &[Vector; TERMS]) -> [f64; TERMS] {
    std::array::from_fn(|n| {
        (0..=n)
            .map(|k| tangent[k][0] * position[n - k][2] - position[k][0] * tangent[n - k][2])
            .sum()
    })
}

/// Succeeds if the polynomial is positive on [0, 1], by steps that its slope cannot outrun.
fn stays_positive(polynomial: [f64; TERMS]) -> Option<()> {
    let steepest: f64 = polynomial
        .iter()
        .enumerate()
        .map(|(k, c)| k as f64 * c.abs())
        .sum();
    let mut at = 0.0;
    for _ in 0..2000 {
        let value = polynomial.iter().rev().fold(0.0, |sum, c| sum * at + c);
        (value > 1e-14 * polynomial[0].abs()).then_some(())?;
        at += value / steepest;
        if at > 1.0 {
            return Some(());
        }
    }
    None
}

type Series = [Rounded; JET];

fn differentiate(series: &Series) -> Series {
    std::array::from_fn(|k| {
        series
            .get(k + 1)
            .map_or(Rounded::default(), |&c| c * Rounded::new((k + 1) as f64))
    })
}

fn divide(above: &Series, below: &Series, count: usize) -> Series {
    let Rounded { value, error } = below[0];
    let reciprocal = Rounded {
        value: 1.0 / value,
        error: error / (value * value),
    };
    let mut quotient = [Rounded::default(); JET];
    for n in 0..count {
        quotient[n] =
            (0..n).fold(above[n], |rest, k| rest - quotient[k] * below[n - k]) * reciprocal;
    }
    quotient
}
