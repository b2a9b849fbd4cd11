//! Numerical flows, by Gragg's midpoint rule with extrapolation. It reaches nearly full precision
//! in few steps and needs no heap, which a general solver library does not offer.

use ode_expr::Evaluator;

use crate::sample::JET;

const TOLERANCE: f64 = 2e-14;
const LEVELS: usize = 7;
const MAX_STEPS: usize = 4000;

type State = [f64; JET];

/// Follows `field` from `point` for a time `eps`, adding up each coordinate's error in `errors`.
pub(crate) fn integrate(
    field: &Evaluator,
    point: &mut [f64],
    eps: f64,
    errors: &mut [f64],
) -> Option<()> {
    let (mut left, mut step) = (eps, eps);
    errors.fill(0.0);
    for _ in 0..MAX_STEPS {
        if step.abs() >= left.abs() {
            step = left;
        }
        let mut slope = [0.0; JET];
        field.eval(point, &mut slope);
        slope.iter().all(|s| s.is_finite()).then_some(())?;
        match extrapolate(field, point, &slope, step) {
            Some((change, error, level)) => {
                for (i, coordinate) in point.iter_mut().enumerate() {
                    let before = coordinate.abs();
                    *coordinate += change[i];
                    // Earlier errors are taken to grow as the coordinate does, once it is under way.
                    let growth = if before > change[i].abs() / 8.0 {
                        coordinate.abs() / before
                    } else {
                        1.0
                    };
                    errors[i] =
                        errors[i] * growth.max(1.0) + error[i] + f64::EPSILON * coordinate.abs();
                }
                left -= step;
                if left == 0.0 {
                    return Some(());
                }
                step *= [4.0, 4.0, 4.0, 3.0, 2.0, 1.3, 0.9][level];
            }
            // Steps shrink without end on the way into a pole or the edge of the domain.
            None if step.abs() < 1e-11 * (eps - left).abs() => return None,
            None => step *= 0.3,
        }
    }
    None
}

/// The change over one step, its error, and the level that met the tolerance.
fn extrapolate(
    field: &Evaluator,
    point: &[f64],
    slope: &State,
    step: f64,
) -> Option<(State, State, usize)> {
    let n = point.len();
    let mut table = [[0.0; JET]; LEVELS];
    let mut noise = None;
    for level in 0..LEVELS {
        let (mut best, travel) = midpoint(field, point, slope, step, 2 * (level + 1));
        let mut error = [0.0; JET];
        for (k, row) in table.iter_mut().enumerate().take(level) {
            let weight = 1.0 / (((level + 1) as f64 / (level - k) as f64).powi(2) - 1.0);
            for i in 0..n {
                error[i] = (best[i] - row[i]) * weight;
                row[i] = best[i];
                best[i] += error[i];
            }
        }
        table[level] = best;
        best[..n]
            .iter()
            .all(|change| change.is_finite())
            .then_some(())?;
        if level == LEVELS - 2 {
            // A component that is all rounding error can never meet a relative tolerance.
            let mut bounds = [[0.0; 2]; JET];
            field.eval_with_error(point, &mut bounds);
            noise = Some(bounds.map(|[_, error]| (4.0 * error * step).abs()));
        }
        let floor = |i: usize| noise.map_or(0.0, |noise: State| noise[i]);
        if level >= 2
            && (0..n).all(|i| error[i].abs() <= TOLERANCE * (point[i].abs() + travel[i]) + floor(i))
        {
            let rounding = f64::EPSILON * f64::from(1 << level);
            return Some((
                best,
                std::array::from_fn(|i| 2.0 * error[i].abs() + rounding * travel[i] + floor(i)),
                level,
            ));
        }
    }
    None
}

/// The change by the midpoint rule, and the distance that each coordinate covers. Working with the
/// change rather than the position keeps a short step accurate.
fn midpoint(
    field: &Evaluator,
    point: &[f64],
    slope: &State,
    step: f64,
    substeps: usize,
) -> (State, State) {
    let (n, h) = (point.len(), step / substeps as f64);
    let (mut previous, mut current) = ([0.0; JET], slope.map(|s| h * s));
    let mut travel = current.map(f64::abs);
    let (mut at, mut slope) = ([0.0; JET], [0.0; JET]);
    for substep in 1..=substeps {
        for i in 0..n {
            at[i] = point[i] + current[i];
        }
        field.eval(&at[..n], &mut slope[..n]);
        for i in 0..n {
            travel[i] += (h * slope[i]).abs();
            // The smoothing step looks at the far end too, so that leaving the domain is noticed.
            (previous[i], current[i]) = match substep == substeps {
                true => (0.0, (previous[i] + current[i] + h * slope[i]) / 2.0),
                false => (current[i], previous[i] + 2.0 * h * slope[i]),
            };
        }
    }
    (current, travel)
}
