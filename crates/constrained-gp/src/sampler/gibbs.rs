//! Gibbs sampling along fixed directions, with whatever sparsity they bring.

use super::random::Random;
use super::work;
use crate::linalg::Matrix;
use crate::normal::Walls;

/// Cosines below these are rounding errors, between directions and against walls.
const UNCOUPLED: f64 = 1e-12;
const PARALLEL: f64 = 1e-14;

/// What all chains share. The state holds the distance moved from a centre along each direction.
#[derive(Debug)]
pub(super) struct Gibbs {
    lines: Vec<Line>,
    /// The walls' limits, measured from the centre.
    limits: Vec<(f64, f64)>,
}

/// A unit direction.
#[derive(Debug)]
struct Line {
    /// Its inner product with the centre.
    slope: f64,
    /// Its inner products with the other directions: a row of the state's precision.
    couplings: Vec<(usize, f64)>,
    crossings: Vec<Crossing>,
}

#[derive(Debug)]
struct Crossing {
    wall: usize,
    cosine: f64,
    secant: f64,
}

impl Gibbs {
    /// `directions` holds a basis of unit vectors, one in each row.
    pub fn new(walls: &Walls, centre: &[f64], directions: &Matrix) -> Self {
        let precision = directions.times_transposed(directions);
        let cosines = directions.times_transposed(&walls.normals);
        let line = |(j, slope): (usize, f64)| {
            let couplings = precision.row(j).iter().copied().enumerate();
            let crossings = cosines
                .row(j)
                .iter()
                .enumerate()
                .filter(|(_, cosine)| cosine.abs() > PARALLEL);
            Line {
                slope,
                couplings: couplings
                    .filter(|&(k, entry)| k != j && entry.abs() > UNCOUPLED)
                    .collect(),
                crossings: crossings
                    .map(|(wall, &cosine)| Crossing {
                        wall,
                        cosine,
                        secant: 1.0 / cosine,
                    })
                    .collect(),
            }
        };
        let heights = walls.normals.apply(centre).into_iter().enumerate();
        Self {
            lines: directions
                .apply(centre)
                .into_iter()
                .enumerate()
                .map(line)
                .collect(),
            limits: heights
                .map(|(i, height)| (walls.lower[i] - height, walls.upper[i] - height))
                .collect(),
        }
    }

    pub fn sweep_work(&self) -> f64 {
        let entries = |line: &Line| line.couplings.len() + 2 * line.crossings.len();
        self.lines
            .iter()
            .map(|line| work::TRUNCATED + work::SPARSE * entries(line) as f64)
            .sum()
    }

    /// Runs `sweeps` sweeps from `state`, and shows the state after each to `visit`.
    pub fn advance(
        &self,
        state: &mut [f64],
        sweeps: usize,
        random: &mut Random,
        mut visit: impl FnMut(&[f64]),
    ) {
        let mut heights = vec![0.0; self.limits.len()];
        for (line, &distance) in self.lines.iter().zip(&*state) {
            line.shift(&mut heights, distance);
        }
        for _ in 0..sweeps {
            for (j, line) in self.lines.iter().enumerate() {
                let pull: f64 = line
                    .couplings
                    .iter()
                    .map(|&(k, entry)| entry * state[k])
                    .sum();
                let (mut back, mut forth) = (f64::NEG_INFINITY, f64::INFINITY);
                for crossing in &line.crossings {
                    let ((lower, upper), height) =
                        (self.limits[crossing.wall], heights[crossing.wall]);
                    let (a, b) = (
                        (lower - height) * crossing.secant,
                        (upper - height) * crossing.secant,
                    );
                    (back, forth) = (back.max(a.min(b)), forth.min(a.max(b)));
                }
                let step = random.truncated(
                    -(line.slope + pull + state[j]),
                    back.min(0.0),
                    forth.max(0.0),
                );
                state[j] += step;
                line.shift(&mut heights, step);
            }
            visit(state);
        }
    }
}

impl Line {
    #[inline]
    fn shift(&self, heights: &mut [f64], distance: f64) {
        for crossing in &self.crossings {
            heights[crossing.wall] += distance * crossing.cosine;
        }
    }
}
