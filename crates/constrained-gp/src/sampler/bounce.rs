//! A trajectory among m walls at O(m) a bounce, in SIMD and without trigonometry.
//!
//! The particle is known only by its height above each wall. With time τ left to travel, a height
//! is `end · cos τ - rate · sin τ`, where `end` and `rate` are the height and its rate at the end
//! of the trajectory if nothing more is hit. A bounce adds a multiple of one row of the walls'
//! Gram matrix to both. The same pass looks a short horizon ahead and lists the walls that may be
//! hit by then. Only those get the exact hit time, a root of a quadratic in tan(t / 2).

use std::f64::consts::FRAC_PI_2;

use pulp::{Arch, Simd, WithSimd, bytemuck};

use crate::linalg::Aligned;
use crate::normal::Walls;

/// Arrays are padded to a multiple of this, with walls that are never hit.
const PADDING: usize = 8;
const LANE_NUMBERS: [f64; PADDING] = [0.0, 1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0];

/// The walls as the trajectory needs them.
#[derive(Debug)]
pub(super) struct Arena {
    padded: usize,
    gram: Aligned,
    /// The lower limits, then the negated upper ones.
    limits: Aligned,
    two_sided: bool,
}

impl Arena {
    pub fn new(walls: &Walls) -> Self {
        let padded = walls.len().next_multiple_of(PADDING);
        let products = walls.normals.times_transposed(&walls.normals);
        let mut gram = Aligned::filled(walls.len() * padded, 0.0);
        let mut limits = Aligned::filled(2 * padded, f64::NEG_INFINITY);
        for (i, row) in products.rows().enumerate() {
            gram[i * padded..][..row.len()].copy_from_slice(row);
            (limits[i], limits[padded + i]) = (walls.lower[i], -walls.upper[i]);
        }
        let two_sided = walls.upper.iter().any(|upper| upper.is_finite());
        Self {
            padded,
            gram,
            limits,
            two_sided,
        }
    }
}

/// A duration, or an angle on the particle's orbit.
#[derive(Debug, Clone, Copy)]
pub(super) struct Turn {
    pub cos: f64,
    pub sin: f64,
}

impl Turn {
    pub fn new(time: f64) -> Self {
        let (sin, cos) = libm::sincos(time);
        Self { cos, sin }
    }

    #[inline(always)]
    fn minus(self, other: Self) -> Self {
        Self {
            cos: self.cos * other.cos + self.sin * other.sin,
            sin: self.sin * other.cos - self.cos * other.sin,
        }
    }

    #[inline(always)]
    fn from_half_tangent(tangent: f64) -> Self {
        let scale = 1.0 / (1.0 + tangent * tangent);
        Self {
            cos: (1.0 - tangent * tangent) * scale,
            sin: 2.0 * tangent * scale,
        }
    }

    #[inline(always)]
    fn half_tangent(self) -> f64 {
        self.sin / (1.0 + self.cos)
    }
}

/// One chain's trajectories.
pub(super) struct Flight<'a> {
    arena: &'a Arena,
    end: Aligned,
    rate: Aligned,
    horizon: Turn,
    /// Laid out as the limits. A height above its guard at the horizon was inside all the way.
    guards: Aligned,
    /// Blocks of limits that may be hit within the horizon.
    suspects: Vec<u32>,
    /// How far each wall's bounces moved the end point along its normal.
    pushes: Vec<f64>,
}

impl<'a> Flight<'a> {
    pub fn new(arena: &'a Arena) -> Self {
        let mut flight = Self {
            arena,
            end: Aligned::filled(arena.padded, 0.0),
            rate: Aligned::filled(arena.padded, 0.0),
            horizon: Turn::new(0.0),
            guards: Aligned::filled(2 * arena.padded, 0.0),
            suspects: vec![0; 2 * arena.padded + 1],
            pushes: vec![0.0; arena.padded],
        };
        flight.look_ahead(FRAC_PI_2);
        flight
    }

    /// Sets the horizon, which changes the speed but not the trajectory.
    pub fn look_ahead(&mut self, time: f64) {
        self.horizon = Turn::new(time.min(FRAC_PI_2));
        // A height that dips under a negative limit rises to at most limit · cos(time).
        for (guard, &limit) in self.guards.iter_mut().zip(self.arena.limits.iter()) {
            *guard = limit.max(limit * self.horizon.cos);
        }
    }

    /// Travels for `time` (under π) from these heights and rates, and returns the number of
    /// bounces; `None` if there are more than `most`.
    pub fn fly(
        &mut self,
        arch: Arch,
        heights: &[f64],
        rates: &[f64],
        time: Turn,
        most: usize,
    ) -> Option<usize> {
        arch.dispatch(Trip {
            flight: self,
            heights,
            rates,
            time,
            most,
        })
    }

    /// The heights at the end of the last trajectory.
    pub fn heights(&self) -> &[f64] {
        &self.end
    }

    /// The last end point is the free one plus these multiples of the walls' normals.
    pub fn pushes(&self) -> &[f64] {
        &self.pushes
    }
}

struct Trip<'a, 'b> {
    flight: &'a mut Flight<'b>,
    heights: &'a [f64],
    rates: &'a [f64],
    time: Turn,
    most: usize,
}

impl WithSimd for Trip<'_, '_> {
    type Output = Option<usize>;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Option<usize> {
        let Self {
            flight,
            heights,
            rates,
            time,
            most,
        } = self;
        let state = flight.end.iter_mut().zip(flight.rate.iter_mut());
        for ((end, end_rate), (height, rate)) in state.zip(heights.iter().zip(rates)) {
            *end = height * time.cos + rate * time.sin;
            *end_rate = rate * time.cos - height * time.sin;
        }
        flight.pushes.fill(0.0);
        let horizon = flight.horizon.half_tangent();
        let (mut left, mut wall, mut kick, mut bounces) = (time, 0, 0.0, 0);
        loop {
            let last_leg = left.cos >= flight.horizon.cos;
            let ahead = if last_leg {
                Turn { cos: 1.0, sin: 0.0 }
            } else {
                left.minus(flight.horizon)
            };
            let suspects = if flight.arena.two_sided {
                kick_and_scan::<S, true>(simd, flight, wall, kick, left, ahead)
            } else {
                kick_and_scan::<S, false>(simd, flight, wall, kick, left, ahead)
            };
            let within = if last_leg {
                left.half_tangent()
            } else {
                horizon
            };
            match first_hit(simd, flight, suspects, left, within) {
                None if last_leg => return Some(bounces),
                None => (left, kick) = (ahead, 0.0),
                Some(_) if bounces == most => return None,
                Some((hit, tangent)) => {
                    left = left.minus(Turn::from_half_tangent(tangent));
                    wall = hit;
                    kick = -2.0 * (flight.end[wall] * left.sin + flight.rate[wall] * left.cos);
                    flight.pushes[wall] += kick * left.sin;
                    bounces += 1;
                }
            }
        }
    }
}

/// Adds `kick` times the wall's normal to the velocity, then lists the suspects and counts them.
#[inline(always)]
fn kick_and_scan<S: Simd, const TWO_SIDED: bool>(
    simd: S,
    flight: &mut Flight<'_>,
    wall: usize,
    kick: f64,
    left: Turn,
    ahead: Turn,
) -> usize {
    let padded = flight.arena.padded;
    let gram = S::as_simd_f64s(&flight.arena.gram[wall * padded..][..padded]).0;
    let blocks = gram.len();
    let end = &mut S::as_mut_simd_f64s(&mut flight.end).0[..blocks];
    let rate = &mut S::as_mut_simd_f64s(&mut flight.rate).0[..blocks];
    let (floors, ceilings) = S::as_simd_f64s(&flight.guards).0.split_at(blocks);
    let ceilings = &ceilings[..blocks];
    let suspects = &mut flight.suspects[..];
    let (to_end, to_rate) = (
        simd.splat_f64s(kick * left.sin),
        simd.splat_f64s(kick * left.cos),
    );
    let (cos, minus_sin) = (simd.splat_f64s(ahead.cos), simd.splat_f64s(-ahead.sin));
    let mut count = 0;
    for block in 0..blocks {
        let new_end = simd.mul_add_e_f64s(gram[block], to_end, end[block]);
        let new_rate = simd.mul_add_e_f64s(gram[block], to_rate, rate[block]);
        (end[block], rate[block]) = (new_end, new_rate);
        let height = simd.mul_add_e_f64s(new_rate, minus_sin, simd.mul_f64s(new_end, cos));
        // Always writing, and counting only suspects, avoids a branch that cannot be predicted.
        suspects[count] = block as u32;
        count += usize::from(any_negative::<S>(simd.sub_f64s(height, floors[block])));
        if TWO_SIDED {
            suspects[count] = (blocks + block) as u32;
            count += usize::from(any_negative::<S>(
                simd.sub_f64s(simd.neg_f64s(height), ceilings[block]),
            ));
        }
    }
    count
}

#[inline(always)]
fn any_negative<S: Simd>(values: S::f64s) -> bool {
    let lanes: &[i64] = bytemuck::cast_slice(std::slice::from_ref(&values));
    lanes.iter().fold(false, |any, &bits| any | (bits < 0))
}

/// The suspect that is hit first and the half tangent of the time until then, if under `within`.
#[inline(always)]
fn first_hit<S: Simd>(
    simd: S,
    flight: &Flight<'_>,
    suspects: usize,
    left: Turn,
    within: f64,
) -> Option<(usize, f64)> {
    let (end, rate) = (
        S::as_simd_f64s(&flight.end).0,
        S::as_simd_f64s(&flight.rate).0,
    );
    let limits = S::as_simd_f64s(&flight.arena.limits).0;
    let lanes = S::as_simd_f64s(&LANE_NUMBERS).0[0];
    let zero = simd.splat_f64s(0.0);
    let (mut soonest, mut walls) = (simd.splat_f64s(within), zero);
    for &suspect in &flight.suspects[..suspects] {
        let limit = limits[suspect as usize];
        let upper = usize::from(suspect as usize >= end.len());
        let block = suspect as usize - upper * end.len();
        let sign = [1.0, -1.0][upper];
        let (cos, sin) = (
            simd.splat_f64s(sign * left.cos),
            simd.splat_f64s(sign * left.sin),
        );
        let height = simd.negate_mul_add_e_f64s(rate[block], sin, simd.mul_f64s(end[block], cos));
        let speed = simd.mul_add_e_f64s(end[block], sin, simd.mul_f64s(rate[block], cos));
        // The first root of slack + 2 speed u - pull u², in the form that does not cancel.
        // Where there is none, the time is NaN or its denominator is not positive.
        let slack = simd.max_f64s(simd.sub_f64s(height, limit), zero);
        let pull = simd.add_f64s(height, limit);
        let root = simd.sqrt_f64s(simd.mul_add_e_f64s(slack, pull, simd.mul_f64s(speed, speed)));
        let rising = simd.greater_than_f64s(speed, zero);
        let numerator = simd.select_f64s(rising, simd.add_f64s(speed, root), slack);
        let denominator = simd.select_f64s(rising, pull, simd.sub_f64s(root, speed));
        let time = simd.div_f64s(numerator, denominator);
        let sooner = simd.and_m64s(
            simd.greater_than_f64s(denominator, zero),
            simd.less_than_f64s(time, soonest),
        );
        let numbers = simd.add_f64s(
            lanes,
            simd.splat_f64s(f64::from((block * S::F64_LANES) as u32)),
        );
        soonest = simd.select_f64s(sooner, time, soonest);
        walls = simd.select_f64s(sooner, numbers, walls);
    }
    let time = simd.reduce_min_f64s(soonest);
    let first = simd.equal_f64s(soonest, simd.splat_f64s(time));
    let wall = simd.reduce_max_f64s(simd.select_f64s(first, walls, zero));
    (time < within).then_some((wall as u32 as usize, time))
}

#[cfg(test)]
mod tests {
    use super::super::{plain, random::Random};
    use super::*;
    use crate::linalg::{Matrix, add_scaled, norm};

    proptest::proptest! {
        #[test]
        fn trajectories_match_the_plain_ones(
            seed: u64,
            count in 1..30usize,
            dimension in 1..12usize,
            time in 0.01..1.9f64,
            horizon in 0.01..2.0f64,
        ) {
            let mut random = Random::new(seed, 0);
            let mut normals = Matrix::zeros(count + 2, dimension);
            random.fill_normal(normals.entries_mut());
            let (start, velocity) = (normals.row(count).to_vec(), normals.row(count + 1).to_vec());
            let normals = Matrix::from_fn(count, dimension, |i, j| normals[(i, j)] / norm(normals.row(i)));
            let heights = normals.apply(&start);
            let mut gap = || if random.uniform() < 0.3 { f64::INFINITY } else { 0.2 + 2.0 * random.uniform() };
            let lower = heights.iter().map(|height| height - gap()).collect();
            let upper = heights.iter().map(|height| height + gap()).collect();
            let walls = Walls { normals, lower, upper };

            let mut want = start.clone();
            let bounces = plain::fly(&walls, &mut want, &velocity, time, 1000);
            let (arena, turn) = (Arena::new(&walls), Turn::new(time));
            for arch in [Arch::new(), Arch::Scalar] {
                let mut flight = Flight::new(&arena);
                flight.look_ahead(horizon);
                let rates = walls.normals.apply(&velocity);
                proptest::prop_assert_eq!(flight.fly(arch, &heights, &rates, turn, 1000), bounces);
                let mut miss = walls.normals.combine_rows(flight.pushes());
                add_scaled(&mut miss, turn.cos, &start);
                add_scaled(&mut miss, turn.sin, &velocity);
                add_scaled(&mut miss, -1.0, &want);
                proptest::prop_assert!(norm(&miss) < 1e-8, "{miss:?}");
            }
        }
    }
}
