//! Exact Hamiltonian Monte Carlo: fresh velocities, and trajectories that bounce off the walls.

use std::ops::Range;

use pulp::Arch;

use super::bounce::{Arena, Flight, Turn};
use super::random::Random;
use super::{plain, work};
use crate::linalg::{Matrix, Staircase, add_scaled, dot};
use crate::normal::Walls;

/// Travel times vary by this share either way, so that no orbit resonates.
const JITTER: f64 = 0.15;
/// The horizon, in mean times between bounces.
const HORIZON: f64 = 2.0;

/// What all chains share.
#[derive(Debug)]
pub(super) struct Hmc {
    walls: Walls,
    /// Where each normal is not zero.
    supports: Vec<Range<usize>>,
    normals: Staircase,
    arena: Arena,
    /// The mean travel time: at most `Hmc::LONGEST`.
    pub travel: f64,
    /// Whether to fly by the plain method.
    pub plain: bool,
}

impl Hmc {
    /// With its jitter this stays under π, where half tangents end.
    pub const LONGEST: f64 = 2.6;

    pub fn new(walls: Walls, travel: f64) -> Self {
        let support = |normal: &[f64]| {
            let first = normal.iter().position(|&entry| entry != 0.0).unwrap_or(0);
            first
                ..normal
                    .iter()
                    .rposition(|&entry| entry != 0.0)
                    .map_or(0, |last| last + 1)
        };
        Self {
            supports: walls.normals.rows().map(support).collect(),
            normals: Staircase::new(&walls.normals),
            arena: Arena::new(&walls),
            walls,
            travel,
            plain: false,
        }
    }

    /// A trajectory with more bounces is abandoned, and the chain stays put. Its reverse has as
    /// many, so detailed balance holds.
    fn most_bounces(&self) -> usize {
        2000 + 20 * self.walls.len()
    }
}

/// One chain.
pub(super) struct Particle<'a> {
    hmc: &'a Hmc,
    flight: Flight<'a>,
    position: Vec<f64>,
    velocities: Matrix,
    rates: Matrix,
    pub trajectories: usize,
    pub bounces: usize,
    pub abandoned: usize,
}

impl<'a> Particle<'a> {
    pub fn new(hmc: &'a Hmc, start: &[f64], batch: usize) -> Self {
        Self {
            hmc,
            flight: Flight::new(&hmc.arena),
            position: start.to_vec(),
            velocities: Matrix::zeros(batch, start.len()),
            rates: Matrix::zeros(batch, hmc.walls.len()),
            trajectories: 0,
            bounces: 0,
            abandoned: 0,
        }
    }

    /// Flies a batch of trajectories, and shows each end point to `visit`.
    pub fn advance(&mut self, random: &mut Random, mut visit: impl FnMut(&[f64])) {
        let (hmc, arch, most) = (self.hmc, Arch::new(), self.hmc.most_bounces());
        random.fill_normal(self.velocities.entries_mut());
        hmc.normals.apply(&self.velocities, &mut self.rates);
        // Recomputed for each batch, so that heights and position cannot drift apart.
        let normals = hmc.walls.normals.rows().zip(&hmc.supports);
        let mut heights: Vec<f64> = normals
            .map(|(normal, support)| dot(&normal[support.clone()], &self.position[support.clone()]))
            .collect();
        for (velocity, rates) in self.velocities.rows().zip(self.rates.rows()) {
            let time = hmc.travel * (1.0 + JITTER * (2.0 * random.uniform() - 1.0));
            let bounces = if hmc.plain {
                plain::fly(&hmc.walls, &mut self.position, velocity, time, most)
            } else {
                let turn = Turn::new(time);
                self.flight
                    .fly(arch, &heights, rates, turn, most)
                    .inspect(|_| {
                        heights.copy_from_slice(&self.flight.heights()[..rates.len()]);
                        land(
                            hmc,
                            &mut self.position,
                            velocity,
                            turn,
                            self.flight.pushes(),
                        );
                    })
            };
            self.bounces += bounces.unwrap_or(most);
            self.abandoned += usize::from(bounces.is_none());
            self.trajectories += 1;
            if self.trajectories.is_power_of_two() {
                let free_time = hmc.travel * self.trajectories as f64 / (self.bounces + 1) as f64;
                self.flight.look_ahead(HORIZON * free_time);
            }
            visit(&self.position);
        }
    }

    pub fn work(&self) -> f64 {
        let (walls, dimension) = (self.hmc.walls.len() as f64, self.position.len() as f64);
        let refresh = work::NORMAL * dimension + work::PRODUCT * self.hmc.normals.size() as f64;
        let pass = work::HIT + work::WALL * walls;
        self.trajectories as f64 * (refresh + 2.0 * pass) + self.bounces as f64 * pass
    }
}

/// Moves `position` to the end of a trajectory.
fn land(hmc: &Hmc, position: &mut [f64], velocity: &[f64], turn: Turn, pushes: &[f64]) {
    for (z, v) in position.iter_mut().zip(velocity) {
        *z = *z * turn.cos + v * turn.sin;
    }
    for (wall, &push) in pushes.iter().enumerate().filter(|&(_, &push)| push != 0.0) {
        let support = hmc.supports[wall].clone();
        add_scaled(
            &mut position[support.clone()],
            push,
            &hmc.walls.normals.row(wall)[support],
        );
    }
}
