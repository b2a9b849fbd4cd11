//! The flow of z' = A z + b, with derivatives up to the second.

use std::f64::consts::PI;

use super::projective::Projective;

const ULP: f64 = f64::EPSILON;

/// 1/(k + 1)!, the coefficients of (e^z - 1)/z.
const SERIES: [f64; 15] = {
    let (mut terms, mut k) = ([1.0; 15], 1);
    while k < 15 {
        terms[k] = terms[k - 1] / (k + 1) as f64;
        k += 1;
    }
    terms
};

#[derive(Clone, Debug)]
pub(super) struct Affine {
    a: [[f64; 2]; 2],
    b: [f64; 2],
    /// A = mean I + N with N^2 = square I, so that a function of A is a pair of numbers.
    mean: f64,
    square: f64,
    /// A bound on the eigenvalues.
    radius: f64,
}

/// exp(rate t), and its integral from 0 to t.
#[inline]
fn growth(rate: f64, t: f64) -> (f64, f64) {
    match rate * t {
        0.0 => (1.0, t),
        z if z.abs() < 0.5 => {
            let excess = z.exp_m1();
            (1.0 + excess, excess / rate)
        }
        z => {
            let factor = z.exp();
            (factor, (factor - 1.0) / rate)
        }
    }
}

impl Affine {
    pub fn new(field: &Projective, order: usize) -> Option<Affine> {
        let [top, bottom, last] = *field.matrix();
        let (mean, half_gap) = ((top[0] + bottom[1]) / 2.0, (top[0] - bottom[1]) / 2.0);
        let square = half_gap * half_gap + top[1] * bottom[0];
        let (a, b) = (
            [[top[0], top[1]], [bottom[0], bottom[1]]],
            [top[2], bottom[2]],
        );
        let radius = mean.abs() + square.abs().sqrt();
        (last == [0.0; 3] && order <= 2).then_some(Affine {
            a,
            b,
            mean,
            square,
            radius,
        })
    }

    #[inline]
    pub fn apply(&self, point: &mut [f64], t: f64, errors: &mut [f64]) -> Option<()> {
        let Affine { a, b, .. } = self;
        if a[0][1] != 0.0 || a[1][0] != 0.0 {
            return self.apply_coupled(point, t, errors);
        }
        let along_x = growth(a[0][0], t);
        let along_y = if a[1][1] == a[0][0] {
            along_x
        } else {
            growth(a[1][1], t)
        };
        for (i, (factor, integral)) in [along_x, along_y].into_iter().enumerate() {
            let (kept, added) = (factor * point[i], integral * b[i]);
            point[i] = kept + added;
            errors[i] = ULP * (1.0 + (a[i][i] * t).abs()) * (kept.abs() + added.abs());
        }
        let mut factor = along_y.0;
        for i in 2..point.len() {
            factor /= along_x.0;
            point[i] *= factor;
            errors[i] = ULP * i as f64 * (1.0 + self.radius * t.abs()) * point[i].abs();
        }
        Some(())
    }

    /// exp(t A) and its integral, each as the coefficients of I and N: a series for a short step,
    /// then doubling. Unlike a formula in the eigenvalues, this loses nothing when they are close.
    fn exponential(&self, t: f64) -> Option<[[f64; 2]; 2]> {
        let times = |u: [f64; 2], v: [f64; 2]| {
            [
                u[0] * v[0] + self.square * u[1] * v[1],
                u[0] * v[1] + u[1] * v[0],
            ]
        };
        let (mut step, mut doublings) = (t, 0);
        while self.radius * step.abs() > 0.5 {
            (step, doublings) = (step / 2.0, doublings + 1);
            (doublings < 60).then_some(())?;
        }
        let terms = match self.radius * step.abs() {
            0.0 => 2,
            ..0.01 => 8,
            ..0.1 => 11,
            _ => 15,
        };
        let z = [self.mean * step, step];
        let series = SERIES[..terms]
            .iter()
            .rev()
            .fold([0.0; 2], |sum, coefficient| {
                let [plain, with_n] = times(sum, z);
                [plain + coefficient, with_n]
            });
        let excess = times(series, z);
        let (mut exponential, mut integral) =
            ([1.0 + excess[0], excess[1]], series.map(|part| part * step));
        for _ in 0..doublings {
            integral = times(integral, [exponential[0] + 1.0, exponential[1]]);
            exponential = times(exponential, exponential);
        }
        Some([exponential, integral])
    }

    fn apply_coupled(&self, point: &mut [f64], t: f64, errors: &mut [f64]) -> Option<()> {
        let Affine { a, b, .. } = self;
        let [exponential, integral] = self.exponential(t)?;
        let half_gap = (a[0][0] - a[1][1]) / 2.0;
        // A row of a function of A times a vector, and the size of the terms in it.
        let row = |[plain, with_n]: [f64; 2], i: usize, v: [f64; 2]| {
            let diagonal = if i == 0 { half_gap } else { -half_gap };
            let terms = [
                plain * v[i],
                with_n * diagonal * v[i],
                with_n * a[i][1 - i] * v[1 - i],
            ];
            let turned = with_n * self.square.abs().sqrt() * v[i];
            (
                terms[0] + (terms[1] + terms[2]),
                terms[0].abs() + terms[1].abs() + terms[2].abs() + turned.abs(),
            )
        };
        let unit = ULP * (2.0 + 4.0 * self.radius * t.abs());
        let start = [point[0], point[1]];
        for i in 0..2 {
            let (kept, added) = (row(exponential, i, start), row(integral, i, *b));
            point[i] = kept.0 + added.0;
            errors[i] = unit * (kept.1 + added.1);
        }
        let Some(&slope) = point.get(2) else {
            return Some(());
        };
        let (run, rise) = (
            row(exponential, 0, [1.0, slope]),
            row(exponential, 1, [1.0, slope]),
        );
        // The run changes sign at most once, unless the flow turns through half a circle.
        if run.0 <= 0.0 || -self.square * t * t >= PI * PI {
            return None;
        }
        point[2] = rise.0 / run.0;
        errors[2] = unit * (rise.1 + point[2].abs() * run.1) / run.0;
        if let Some(bend) = point.get_mut(3) {
            *bend *= (2.0 * self.mean * t).exp() / run.0.powi(3);
            errors[3] = 4.0 * unit * bend.abs() * run.1 / run.0;
        }
        Some(())
    }
}
