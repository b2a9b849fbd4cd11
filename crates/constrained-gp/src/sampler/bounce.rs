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
        let mut gram = Aligned::filled(walls.len() * padded, 0.0);
        let mut limits = Aligned::filled(2 * padded, f64::NEG_INFINITY);
        walls.normals.write_gram(&mut gram, padded);
        for i in 0..walls.len() {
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
    /// Floors, then ceilings. A height between them at the horizon was inside all the way.
    guards: Aligned,

    /// How far each wall's bounces moved the end point along its normal.
    pushes: Vec<f64>,
    /// The walls that the last trajectory hit.
    struck: Vec<usize>,
}

impl<'a> Flight<'a> {
    pub fn new(arena: &'a Arena) -> Self {
        let mut flight = Self {
            arena,
            end: Aligned::filled(arena.padded, 0.0),
            rate: Aligned::filled(arena.padded, 0.0),
            horizon: Turn::new(0.0),
            guards: Aligned::filled(2 * arena.padded, 0.0),
            struck: Vec::new(),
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
        self.guards[self.arena.padded..]
            .iter_mut()
            .for_each(|guard| *guard = -*guard);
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
        let trip = Trip {
            flight: self,
            heights,
            rates,
            time,
            most,
        };
        // pulp has no portable test of a register's signs, and the loop hangs on that test.
        #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
        if let Arch::V4(simd) = arch {
            return simd.vectorize(
                #[inline(always)]
                || {
                    trip.run(
                        simd,
                        #[inline(always)]
                        |values| simd.avx512dq._mm512_movepi64_mask(pulp::cast(values)) != 0,
                    )
                },
            );
        } else if let Arch::V3(simd) = arch {
            return simd.vectorize(
                #[inline(always)]
                || {
                    trip.run(
                        simd,
                        #[inline(always)]
                        |values| simd.avx._mm256_movemask_pd(pulp::cast(values)) != 0,
                    )
                },
            );
        }
        arch.dispatch(trip)
    }

    /// The heights at the end of the last trajectory.
    pub fn heights(&self) -> &[f64] {
        &self.end
    }

    /// The last end point is the free one plus these multiples of the walls' normals.
    pub fn pushes(&self) -> impl Iterator<Item = (usize, f64)> {
        self.struck.iter().map(|&wall| (wall, self.pushes[wall]))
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
        self.run(
            simd,
            #[inline(always)]
            |values| {
                let lanes: &[i64] = bytemuck::cast_slice(std::slice::from_ref(&values));
                lanes.iter().fold(0, |all, bits| all | bits) < 0
            },
        )
    }
}

impl Trip<'_, '_> {
    #[inline(always)]
    fn run<S: Simd>(self, simd: S, any_negative: impl Fn(S::f64s) -> bool + Copy) -> Option<usize> {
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
        flight
            .struck
            .drain(..)
            .for_each(|wall| flight.pushes[wall] = 0.0);
        let horizon = flight.horizon.half_tangent();
        let (mut left, mut wall, mut kick, mut bounces) = (time, 0, 0.0, 0);
        loop {
            let last_leg = left.cos >= flight.horizon.cos;
            let (ahead, within) = if last_leg {
                (Turn { cos: 1.0, sin: 0.0 }, left.half_tangent())
            } else {
                (left.minus(flight.horizon), horizon)
            };
            let leg = Leg {
                wall,
                kick,
                left,
                ahead,
                within,
            };
            let hit = if flight.arena.two_sided {
                leg.first_hit::<S, true>(simd, flight, any_negative)
            } else {
                leg.first_hit::<S, false>(simd, flight, any_negative)
            };
            match hit {
                None if last_leg => return Some(bounces),
                None => (left, kick) = (ahead, 0.0),
                Some(_) if bounces == most => return None,
                Some((hit, tangent)) => {
                    left = left.minus(Turn::from_half_tangent(tangent));
                    wall = hit;
                    kick = -2.0 * (flight.end[wall] * left.sin + flight.rate[wall] * left.cos);
                    let push = kick * left.sin;
                    if flight.pushes[wall] == 0.0 && push != 0.0 {
                        flight.struck.push(wall);
                    }
                    flight.pushes[wall] += push;
                    bounces += 1;
                }
            }
        }
    }
}

/// From one bounce to the next, or to the horizon.
#[derive(Clone, Copy)]
struct Leg {
    /// The leg opens by adding `kick` times this wall's normal to the velocity.
    wall: usize,
    kick: f64,
    /// The time left at its start, and at the horizon.
    left: Turn,
    ahead: Turn,
    /// The half tangent of the time between those.
    within: f64,
}

impl Leg {
    /// Applies the kick. Returns the wall that is hit first, and the half tangent of the time.
    #[inline(always)]
    fn first_hit<S: Simd, const TWO_SIDED: bool>(
        self,
        simd: S,
        flight: &mut Flight<'_>,
        any_negative: impl Fn(S::f64s) -> bool,
    ) -> Option<(usize, f64)> {
        let (
            Self {
                wall,
                kick,
                left,
                ahead,
                within,
            },
            padded,
        ) = (self, flight.arena.padded);
        let gram = S::as_simd_f64s(&flight.arena.gram[wall * padded..][..padded]).0;
        let (end, rate) = (
            S::as_mut_simd_f64s(&mut flight.end).0,
            S::as_mut_simd_f64s(&mut flight.rate).0,
        );
        let (floors, ceilings) = S::as_simd_f64s(&flight.guards).0.split_at(gram.len());
        let (lower, negated_upper) = S::as_simd_f64s(&flight.arena.limits).0.split_at(gram.len());
        let (to_end, to_rate) = (
            simd.splat_f64s(kick * left.sin),
            simd.splat_f64s(kick * left.cos),
        );
        let (ahead_cos, ahead_sin) = (simd.splat_f64s(ahead.cos), simd.splat_f64s(ahead.sin));
        let (cos, sin) = (simd.splat_f64s(left.cos), simd.splat_f64s(left.sin));
        let (lanes, zero) = (S::as_simd_f64s(&LANE_NUMBERS).0[0], simd.splat_f64s(0.0));
        let (mut soonest, mut walls) = (simd.splat_f64s(within), zero);
        let mut first = 0;
        while first < gram.len() {
            let count = (gram.len() - first).min(u64::BITS as usize);
            let (gram, floors, ceilings) = (
                &gram[first..][..count],
                &floors[first..][..count],
                &ceilings[first..][..count],
            );
            let (end, rate) = (&mut end[first..][..count], &mut rate[first..][..count]);
            // One bit for each register of walls, so that the pass has no branch to mispredict.
            let mut suspects = 0_u64;
            for block in 0..count {
                let new_end = simd.mul_add_e_f64s(gram[block], to_end, end[block]);
                let new_rate = simd.mul_add_e_f64s(gram[block], to_rate, rate[block]);
                (end[block], rate[block]) = (new_end, new_rate);
                let height = simd.negate_mul_add_e_f64s(
                    new_rate,
                    ahead_sin,
                    simd.mul_f64s(new_end, ahead_cos),
                );
                let mut room = simd.sub_f64s(height, floors[block]);
                if TWO_SIDED {
                    room = simd.or_f64s(room, simd.sub_f64s(ceilings[block], height));
                }
                suspects = 2 * suspects + u64::from(any_negative(room));
            }
            while suspects != 0 {
                let block = count - 1 - suspects.trailing_zeros() as usize;
                suspects &= suspects - 1;
                let height =
                    simd.negate_mul_add_e_f64s(rate[block], sin, simd.mul_f64s(end[block], cos));
                let speed = simd.mul_add_e_f64s(end[block], sin, simd.mul_f64s(rate[block], cos));
                let mut time = exit_time(simd, height, speed, lower[first + block]);
                if TWO_SIDED {
                    let (height, speed) = (simd.neg_f64s(height), simd.neg_f64s(speed));
                    time = simd.min_f64s(
                        time,
                        exit_time(simd, height, speed, negated_upper[first + block]),
                    );
                }
                let number = simd.splat_f64s(f64::from(((first + block) * S::F64_LANES) as u32));
                walls = simd.select_f64s(
                    simd.less_than_f64s(time, soonest),
                    simd.add_f64s(lanes, number),
                    walls,
                );
                soonest = simd.min_f64s(time, soonest);
            }
            first += count;
        }
        let time = simd.reduce_min_f64s(soonest);
        let wall = simd.reduce_max_f64s(simd.select_f64s(
            simd.equal_f64s(soonest, simd.splat_f64s(time)),
            walls,
            zero,
        ));
        (time < within).then_some((wall as u32 as usize, time))
    }
}

/// The half tangent u of the time at which a height falls through `limit`, or infinity: the first
/// root of slack + 2 speed u - pull u², in the form that does not cancel.
#[inline(always)]
fn exit_time<S: Simd>(simd: S, height: S::f64s, speed: S::f64s, limit: S::f64s) -> S::f64s {
    let zero = simd.splat_f64s(0.0);
    let slack = simd.max_f64s(simd.sub_f64s(height, limit), zero);
    let pull = simd.add_f64s(height, limit);
    let root = simd.sqrt_f64s(simd.mul_add_e_f64s(slack, pull, simd.mul_f64s(speed, speed)));
    let rising = simd.greater_than_f64s(speed, zero);
    let numerator = simd.select_f64s(rising, simd.add_f64s(speed, root), slack);
    let denominator = simd.select_f64s(rising, pull, simd.sub_f64s(root, speed));
    // Where there is no root, the denominator is NaN or not positive.
    let real = simd.greater_than_f64s(denominator, zero);
    simd.select_f64s(
        real,
        simd.div_f64s(numerator, denominator),
        simd.splat_f64s(f64::INFINITY),
    )
}

#[cfg(test)]
mod tests;
