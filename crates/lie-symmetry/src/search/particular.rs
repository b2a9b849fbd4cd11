//! Particular solutions y = g(x) of a first-order equation. An integrating factor can have a zero or
//! a pole along one, so y - g(x) joins the factors that generators are built from.

use num_complex::Complex64;
use ode_expr::Expr;

use super::samples::{Samples, column_of, eval_complex};
use crate::sample::scatter;
use crate::span::{Span, norm};
use crate::symbolic::snap;

const STARTS: usize = 9;
const STEPS: usize = 24;

/// Functions `variable - g`, where g is a combination of `functions` of the other variable.
pub(super) fn invariant_curves(
    samples: &mut Samples,
    variable: usize,
    functions: &[Expr],
) -> Vec<Expr> {
    let Some(count) = samples.reserve(functions.len()) else {
        return Vec::new();
    };
    let tables: Vec<_> = functions
        .iter()
        .map(|function| samples.series(function, count))
        .collect();
    let samples = &*samples;
    // A function's value, and its derivative by its own variable rather than along a solution.
    let basis = |j: usize, k: usize| {
        let pace = if variable == 1 {
            Complex64::ONE
        } else {
            samples.points[k].jet[2]
        };
        (tables[j][k][0], tables[j][k][1] / pace)
    };
    let step = |coefficients: &mut [f64], free: &[usize]| {
        let rows: Vec<_> = (0..count)
            .map(|k| {
                let sum = |part: fn((Complex64, Complex64)) -> Complex64| {
                    free.iter()
                        .map(|&j| coefficients[j] * part(basis(j, k)))
                        .sum::<Complex64>()
                };
                let mut point = [samples.points[k].jet[0], samples.points[k].jet[1]];
                point[variable] = sum(|b| b.0);
                let [f, f_x, f_y] = eval_complex(&samples.gradient, &point);
                let (field, pull) = if variable == 1 {
                    (f, f_y)
                } else {
                    (f.inv(), -f_x / (f * f))
                };
                let size =
                    field.l1_norm() + (pull * point[variable]).l1_norm() + sum(|b| b.1).l1_norm();
                (
                    sum(|b| b.1) - field,
                    pull,
                    size + 1e-3 * samples.scales[variable] / samples.scales[1 - variable],
                )
            })
            .collect();
        let residual = column_of(rows.iter().map(|&(value, _, size)| (value, size)));
        let (mut span, mut scales) = (Span::default(), Vec::new());
        for &j in free {
            let slope =
                |(k, row): (usize, &(_, Complex64, _))| (basis(j, k).1, row.1 * basis(j, k).0);
            let column = column_of(
                rows.iter()
                    .enumerate()
                    .map(slope)
                    .map(|(a, b)| (a - b, a.l1_norm() + b.l1_norm())),
            );
            scales.push(column.scale);
            span.offer(column.values, 1e-9);
        }
        let size = norm(&residual.values);
        for (index, c) in span.fit(residual.values).0 {
            coefficients[free[index]] -= c * residual.scale / scales[index];
        }
        size
    };
    let mut span = Span::default();
    let values = |j: usize| {
        column_of(
            tables[j][..count]
                .iter()
                .map(|series| (series[0], series[0].l1_norm())),
        )
        .values
    };
    let all: Vec<usize> = (0..functions.len())
        .filter(|&j| span.extend(&values(j), 1e-9))
        .collect();
    let unit = |j: usize| samples.scales[variable] / tables[j][0][0].norm();
    let mut curves = Vec::new();
    for start in 0..STARTS {
        let spread = [0.01, 1.0, 3.0][start % 3];
        let mut coefficients: Vec<f64> = (0..functions.len())
            .map(|j| spread * unit(j) * scatter(start, j))
            .collect();
        let (mut best, mut stalled) = (f64::INFINITY, 0);
        for _ in 0..STEPS {
            let size = step(&mut coefficients, &all);
            (stalled, best) = (
                if size < 0.9 * best { 0 } else { stalled + 1 },
                best.min(size),
            );
            if size.is_nan() || size < 1e-11 || stalled > 3 {
                break;
            }
        }
        let large: Vec<usize> = all
            .iter()
            .copied()
            .filter(|&j| coefficients[j].abs() > 1e-4 * unit(j))
            .collect();
        if best < 1e-7
            && !large.is_empty()
            && (0..4)
                .map(|_| step(&mut coefficients, &large))
                .fold(1.0, f64::min)
                < 1e-13
        {
            let curve = Expr::variable(variable)
                - Expr::sum(large.iter().map(|&j| snap(coefficients[j]) * &functions[j]));
            if !curves
                .iter()
                .any(|known| (known - &curve).expand().is_zero())
            {
                curves.push(curve);
            }
        }
    }
    curves
}
