//! Whether walls leave any room, decided by moving them inwards until they conflict.

use super::nearest::{Nearest, Side, nearest};
use super::whitened::{Source, Walls};
use crate::Error;
use crate::linalg::{add_scaled, dot, norm};

/// The first margin tried, in standard deviations.
const MARGIN: f64 = 0.05;
/// After this many conflicts all margins shrink together, which bounds the number of passes.
const SEPARATE_PASSES: usize = 12;
/// Room narrower than this many rounding errors counts as none.
const NO_ROOM: f64 = 8.0;

pub(super) enum Room {
    Open {
        mode: Vec<f64>,
        inside: Vec<f64>,
    },
    /// Every feasible point lies on these sides.
    Flat(Vec<Side>),
    /// No point satisfies these sides.
    Empty(Vec<Side>),
}

pub(super) fn explore(walls: &Walls, sources: &[Source]) -> Result<Room, Error> {
    let width = |wall: usize| walls.upper[wall] - walls.lower[wall];
    let rounding = |wall: usize, distance: f64| sources[wall].fuzz + sources[wall].blur * distance;
    let least_distance = |wall: usize| walls.lower[wall].max(-walls.upper[wall]).max(0.0);
    let slits = (0..walls.len())
        .filter(|&wall| width(wall) <= NO_ROOM * rounding(wall, least_distance(wall)));
    let slits: Vec<Side> = slits.map(|wall| Side { wall, upper: false }).collect();
    if !slits.is_empty() {
        return Ok(Room::Flat(slits));
    }
    let mut margins: Vec<f64> = (0..walls.len())
        .map(|wall| MARGIN.min(width(wall) / 4.0))
        .collect();
    let failure = Error::Numerical {
        what: "finding a feasible point",
    };
    for pass in 0..200 {
        let conflict = match nearest(walls, sources, &margins)? {
            Nearest::Conflict(conflict) => conflict,
            Nearest::Point(deep) => {
                let Nearest::Point(mode) = nearest(walls, sources, &vec![0.0; walls.len()])? else {
                    return Err(failure);
                };
                let inside = probable_point_towards(&mode, deep);
                return Ok(Room::Open { mode, inside });
            }
        };
        let total = |of: &dyn Fn(Side) -> f64| {
            conflict
                .iter()
                .map(|&(side, weight)| weight * of(side))
                .sum::<f64>()
        };
        // At any point, the weighted slacks of these sides add up to `room`.
        let room = -total(&|side| side.limit(walls));
        let tolerance = NO_ROOM * total(&|side| rounding(side.wall, side.limit(walls).abs()));
        if room <= tolerance {
            let heaviest = conflict
                .iter()
                .map(|&(_, weight)| weight)
                .fold(0.0, f64::max);
            let sides = conflict
                .iter()
                .filter(|&&(_, weight)| weight > 1e-6 * heaviest);
            let sides = sides.map(|&(side, _)| side).collect();
            return Ok(if room < -tolerance {
                Room::Empty(sides)
            } else {
                Room::Flat(sides)
            });
        }
        let shrink = (0.25 * room / total(&|side| margins[side.wall])).min(0.25);
        if pass < SEPARATE_PASSES {
            conflict
                .iter()
                .for_each(|(side, _)| margins[side.wall] *= shrink);
        } else {
            let even = 0.25 * room / total(&|_| 1.0);
            margins
                .iter_mut()
                .for_each(|margin| *margin = even.min(0.5 * *margin));
        }
    }
    Err(failure)
}

/// Goes from the mode towards `deep`, until the log density has dropped as far as a draw's might.
fn probable_point_towards(mode: &[f64], mut deep: Vec<f64>) -> Vec<f64> {
    add_scaled(&mut deep, -1.0, mode);
    let drop = 1.0 + 0.25 * mode.len() as f64;
    let slope = dot(mode, &deep).max(0.0);
    let share = 2.0 * drop / (slope + slope.hypot((2.0 * drop).sqrt() * norm(&deep)));
    let mut point = mode.to_vec();
    add_scaled(&mut point, share.min(1.0), &deep);
    point
}
