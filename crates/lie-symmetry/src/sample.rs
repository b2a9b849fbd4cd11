//! Real points at which identities are tested, and arithmetic that knows its own rounding error.

use std::ops::{Add, Mul, Sub};

use ode_expr::{Evaluator, Expr, MAX_ORDER, Ode};

use crate::Error;

/// Room for x, y and every derivative.
pub(crate) const JET: usize = MAX_ORDER + 2;

/// An identity holds if it is out by no more than this many rounding bounds. The margin is for
/// coefficients that were themselves computed.
const MARGIN: f64 = 300.0;
const NEAR_POINTS: usize = 6;
/// Magnifications at which a term that is negligible near the anchor would show.
const FAR_SCALES: [f64; 6] = [7.0, 0.13, 3e3, 3e-4, 1e9, 1e-9];

/// A fixed, well-scattered number in (-1, 1) for each pair of indices.
pub(crate) fn scatter(first: usize, second: usize) -> f64 {
    let mut bits = ((first as u64) << 32 | second as u64)
        .wrapping_add(1)
        .wrapping_mul(0x9e37_79b9_7f4a_7c15);
    for odd in [0xbf58_476d_1ce4_e5b9, 0x94d0_49bb_1331_11eb] {
        bits = (bits ^ (bits >> 29)).wrapping_mul(odd);
    }
    (bits >> 11) as f64 / (1u64 << 52) as f64 - 1.0
}

/// A value and a bound on its rounding error.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Rounded {
    pub value: f64,
    pub error: f64,
}

impl Rounded {
    pub fn new(value: f64) -> Rounded {
        Rounded {
            value,
            error: f64::EPSILON * value.abs(),
        }
    }

    /// The outputs of `evaluator`, or `None` where one is so large or small that products of a few
    /// would overflow or underflow.
    pub fn outputs<const N: usize>(evaluator: &Evaluator, point: &[f64]) -> Option<[Rounded; N]> {
        let mut out = [[0.0; 2]; N];
        evaluator.eval_with_error(point, &mut out);
        let moderate = |v: f64| v == 0.0 || (1e-120..1e100).contains(&v.abs());
        let usable = out
            .iter()
            .take(evaluator.outputs())
            .all(|&[value, error]| moderate(value) && error < 1e100);
        usable.then(|| out.map(|[value, error]| Rounded { value, error }))
    }

    pub fn vanishes(self) -> bool {
        self.value.abs() <= MARGIN * self.error + 1e-150
    }

    /// The value over the size of the terms that it was summed from.
    pub fn relative(self) -> f64 {
        (self.value.abs() * f64::EPSILON / self.error).min(1.0)
    }
}

impl Add for Rounded {
    type Output = Rounded;
    fn add(self, other: Rounded) -> Rounded {
        Rounded {
            value: self.value + other.value,
            error: self.error + other.error,
        }
    }
}

impl Sub for Rounded {
    type Output = Rounded;
    fn sub(self, other: Rounded) -> Rounded {
        Rounded {
            value: self.value - other.value,
            error: self.error + other.error,
        }
    }
}

impl Mul for Rounded {
    type Output = Rounded;
    fn mul(self, other: Rounded) -> Rounded {
        let error = self.error * (other.value.abs() + other.error) + other.error * self.value.abs();
        Rounded {
            value: self.value * other.value,
            error,
        }
    }
}

/// The points around an anchor that lie on its side of every kink.
pub(crate) struct Neighbourhood<'a> {
    anchor: &'a [f64],
    kinks: Vec<(Evaluator, f64)>,
    transients: Vec<Expr>,
}

impl<'a> Neighbourhood<'a> {
    pub fn new(anchor: &'a [f64], kinks: &[Expr]) -> Neighbourhood<'a> {
        let side = |kink: &Expr| {
            let evaluator = kink.compile();
            let at_anchor = evaluator.value(anchor);
            (
                evaluator,
                if at_anchor.abs() > 0.0 {
                    at_anchor.signum()
                } else {
                    0.0
                },
            )
        };
        Neighbourhood {
            anchor,
            kinks: kinks.iter().map(side).collect(),
            transients: Vec::new(),
        }
    }

    /// For identities about `f`. The far points include those where its pulses and switches act.
    pub fn of(anchor: &'a [f64], f: &Expr) -> Neighbourhood<'a> {
        Neighbourhood {
            transients: f.transients(),
            ..Self::new(anchor, &f.kinks())
        }
    }

    fn on_branch(&self, point: &[f64]) -> bool {
        self.kinks
            .iter()
            .all(|(kink, side)| kink.value(point) * side >= 0.0)
    }

    /// Calls `test` at points close to the anchor until it has been defined at enough of them.
    /// `test` gives `Ok(false)` where it is undefined.
    pub fn near(&self, mut test: impl FnMut(&[f64]) -> Result<bool, Error>) -> Result<(), Error> {
        let mut buffer = [0.0; JET];
        let point = &mut buffer[..self.anchor.len()];
        let mut defined = 0;
        for attempt in 0..160 {
            let reach = 0.4 * 0.2f64.powi(attempt as i32 / 10);
            for (i, (slot, &centre)) in point.iter_mut().zip(self.anchor).enumerate() {
                // The first points treat a tiny coordinate as zero, since it may be a rounded zero.
                let is_zero = centre == 0.0 || (centre.abs() < 1e-3 && attempt < 2);
                *slot = centre + reach * scatter(attempt, i) * if is_zero { 1.0 } else { centre };
            }
            defined += usize::from(self.on_branch(point) && test(point)?);
            if defined == NEAR_POINTS {
                return Ok(());
            }
        }
        Err(Error::Undefined {
            point: self.anchor.to_vec(),
        })
    }

    /// As [`near`](Self::near), and then at very different scales with the anchor's signs.
    pub fn near_and_far(
        &self,
        mut test: impl FnMut(&[f64]) -> Result<bool, Error>,
    ) -> Result<(), Error> {
        let mut inside = [0.0; JET];
        let length = self.anchor.len();
        self.near(|point| {
            inside[..length].copy_from_slice(point);
            test(point)
        })?;
        for scale in FAR_SCALES {
            // x alone, and then everything else: either may be confined to a bounded domain.
            for moved in [0..1, 1..length] {
                let mut point = inside;
                point[moved]
                    .iter_mut()
                    .for_each(|coordinate| *coordinate *= scale);
                if self.on_branch(&point[..length]) {
                    test(&point[..length])?;
                }
            }
        }
        for transient in &self.transients {
            for variable in (0..length).filter(|&variable| transient.depends_on(variable)) {
                // A false generator may be undefined at a pulse's height, but not in its tail.
                for size in [0.04, 0.25, 0.55] {
                    let point = awaken(transient, inside, variable, size);
                    if let Some(point) = point.filter(|point| self.on_branch(&point[..length])) {
                        test(&point[..length])?;
                    }
                }
            }
        }
        Ok(())
    }

    /// Whether `identity`, given the first `N` outputs of `evaluator`, vanishes throughout.
    pub fn satisfies<const N: usize>(
        &self,
        evaluator: &Evaluator,
        identity: impl Fn(&[f64], [Rounded; N]) -> Rounded,
    ) -> bool {
        self.near_and_far(|point| match Rounded::outputs(evaluator, point) {
            Some(values) if !identity(point, values).vanishes() => Err(Error::NotASymmetry {
                point: Vec::new(),
                residual: 1.0,
            }),
            values => Ok(values.is_some()),
        })
        .is_ok()
    }
}

/// Moves one coordinate, by Newton's method, until a transient is back down to about `size`.
fn awaken(
    transient: &Expr,
    mut point: [f64; JET],
    variable: usize,
    size: f64,
) -> Option<[f64; JET]> {
    (transient.eval(&point).abs() > size + 0.1).then_some(())?;
    let parts = Evaluator::new(&[transient.clone(), transient.derivative(variable)]);
    for _ in 0..100 {
        let mut values = [0.0; 2];
        parts.eval(&point, &mut values);
        let [value, slope] = values;
        if value.abs() < size + 0.04 {
            return Some(point);
        }
        point[variable] -= (value - size.copysign(value)) / slope;
    }
    None
}

/// A point of this length at which `defined` holds, as positive and as near `scales` as can be found.
pub(crate) fn point_where(scales: &[f64], defined: impl Fn(&[f64]) -> bool) -> Option<Vec<f64>> {
    let candidate = |attempt: usize| -> Vec<f64> {
        let spread = 0.4 + attempt as f64 / 30.0;
        let coordinate = |(i, scale): (usize, &f64)| {
            let sign = if attempt < 60 {
                1.0
            } else {
                scatter(attempt, i + JET).signum()
            };
            sign * scale * 0.8 * (spread * scatter(attempt, i)).exp()
        };
        scales.iter().enumerate().map(coordinate).collect()
    };
    (0..600).map(candidate).find(|point| defined(point))
}

/// Whether f and its first derivatives are real and of moderate size at the point.
pub(crate) fn is_regular(ode: &Ode, point: &[f64]) -> bool {
    Rounded::outputs::<JET>(ode.gradient(), point).is_some()
}
