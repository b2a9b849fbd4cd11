//! The stated rule for where the grid ends, when the caller does not say.

use crate::error::Error;

/// The grid ends where ζ is judged to reach this, which leaves room for the judgement's error.
const TARGET: f64 = 1.2;
/// A gap between probes is halved while its two estimates of ζ differ by more than this.
const DISAGREEMENT: f64 = 0.08;

/// A distance t along r, and dt/dζ there.
type Probe = (f64, f64);

/// What ζ gains between two probes if its slope is linear, and if the slope's reciprocal is. The
/// first suits a solution that flattens out, and the second one that saturates.
fn gains([(from, before), (to, after)]: [Probe; 2]) -> (f64, f64) {
    let change = after / before - 1.0;
    let mean_slope = if change == 0.0 {
        1.0
    } else {
        change.ln_1p() / change
    } / before;
    (
        0.5 * (to - from) * (1.0 / before + 1.0 / after),
        (to - from) * mean_slope,
    )
}

/// Probes `speed` at most `most` times, and returns the length of the range of r.
pub(super) fn probe(
    first: f64,
    r0: f64,
    most: usize,
    speed: impl Fn(f64) -> f64,
) -> Result<f64, Error> {
    let mut probes: Vec<Probe> = vec![(0.0, first)];
    let mut wall = f64::INFINITY;
    for spent in 0.. {
        let (mut total, mut end, mut worst) = (0.0, None, (DISAGREEMENT, None));
        for pair in probes.windows(2) {
            let (high, low) = gains([pair[0], pair[1]]);
            if high - low > worst.0 {
                worst = (high - low, Some(0.5 * (pair[0].0 + pair[1].0)));
            }
            let gain = (high * low).sqrt();
            if total + gain >= TARGET {
                end = Some(where_gained(pair[0], pair[1], (TARGET - total) / gain));
                break;
            }
            total += gain;
        }
        let (last, last_speed) = probes[probes.len() - 1];
        let ahead = (last + last_speed * (1.1 * TARGET - total))
            .min(4.0 * last + r0.abs().max(1.0))
            .min(last + 0.6 * (wall - last));
        let next = match (end, worst.1) {
            (Some(end), None) => return Ok(end),
            (Some(end), _) if spent == most => return Ok(end),
            (None, _) if spent == most && wall.is_infinite() && most < 20 => return Ok(ahead),
            (None, _) if spent == most => break,
            (Some(_), Some(middle)) => middle,
            (None, _) => ahead,
        };
        match speed(next) {
            value if value > 0.0 && value.is_finite() => {
                probes.insert(probes.partition_point(|(t, _)| *t < next), (next, value))
            }
            _ => {
                wall = next;
                probes.retain(|(t, _)| *t < wall);
            }
        }
    }
    Err(Error::PaperPrior {
        what: "probing found no range of r that reaches the end of the interval",
        remedy: "allow more evaluations, or use the smooth prior, which tells whether the solution ends early",
    })
}

/// The t at which a `share` of the gain between two probes is made, with the speed geometric in ζ.
fn where_gained((from, before): Probe, (to, after): Probe, share: f64) -> f64 {
    let rate = (after / before).ln();
    from + (to - from)
        * if rate == 0.0 {
            share
        } else {
            (share * rate).exp_m1() / rate.exp_m1()
        }
}
