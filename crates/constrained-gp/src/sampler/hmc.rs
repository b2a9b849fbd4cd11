//! Exact Hamiltonian Monte Carlo: fresh velocities, and trajectories that bounce off the walls.
//!
//! A chain's state is the height above each wall, then a few carried linear forms. The position
//! itself is never formed. Rounding cannot build up in the state, since each trajectory multiplies
//! what no position explains by the cosine of its duration.

use pulp::Arch;

use super::bounce::{Arena, Flight, Turn};
use super::random::Random;
use super::{plain, work};
use crate::linalg::{Matrix, Staircase, add_scaled};
use crate::normal::Walls;

/// Travel times vary by this share either way, so that no orbit resonates.
const JITTER: f64 = 0.15;
/// The horizon, in mean times between bounces.
const HORIZON: f64 = 2.5;

/// What all chains share.
#[derive(Debug)]
pub(super) struct Hmc {
    walls: Walls,
    carried: Matrix,
    /// The normals over the carried forms: from a velocity to the state's rates.
    forms: Staircase,
    /// How a push along each normal moves the carried forms.
    responses: Matrix,
    arena: Arena,
    /// A position inside the walls.
    origin: Vec<f64>,
    /// The mean travel time: at most `Hmc::LONGEST`.
    pub travel: f64,
    /// Whether to fly by the plain method, which follows the position from the origin on.
    pub plain: bool,
}

impl Hmc {
    /// With its jitter this stays under π, where half tangents end.
    pub const LONGEST: f64 = 2.6;

    pub fn new(walls: Walls, carried: Matrix, origin: Vec<f64>, travel: f64) -> Self {
        Self {
            forms: Staircase::new(&Matrix::from_rows(
                origin.len(),
                walls.normals.rows().chain(carried.rows()),
            )),
            responses: walls.normals.times_transposed(&carried),
            arena: Arena::new(&walls),
            walls,
            carried,
            origin,
            travel,
            plain: false,
        }
    }

    pub fn first_state(&self) -> Vec<f64> {
        self.state_at(&self.origin)
    }

    fn state_at(&self, position: &[f64]) -> Vec<f64> {
        [
            self.walls.normals.apply(position),
            self.carried.apply(position),
        ]
        .concat()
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
    state: Vec<f64>,
    plain_position: Vec<f64>,
    velocities: Matrix,
    rates: Matrix,
    trajectories: usize,
    pub bounces: usize,
    pub abandoned: usize,
}

impl<'a> Particle<'a> {
    pub fn new(hmc: &'a Hmc, state: &[f64], batch: usize) -> Self {
        Self {
            hmc,
            flight: Flight::new(&hmc.arena),
            state: state.to_vec(),
            plain_position: hmc.origin.clone(),
            velocities: Matrix::zeros(batch, hmc.origin.len()),
            rates: Matrix::zeros(batch, state.len()),
            trajectories: 0,
            bounces: 0,
            abandoned: 0,
        }
    }

    /// Flies a batch of trajectories, and shows the state after each to `visit`.
    pub fn advance(&mut self, random: &mut Random, mut visit: impl FnMut(&[f64])) {
        let hmc = self.hmc;
        random.fill_normal(self.velocities.entries_mut());
        if !hmc.plain {
            hmc.forms.apply(&self.velocities, &mut self.rates);
        }
        for row in 0..self.velocities.height() {
            let time = hmc.travel * (1.0 + JITTER * (2.0 * random.uniform() - 1.0));
            let bounces = if hmc.plain {
                self.fly_plainly(row, time)
            } else {
                self.fly(row, Turn::new(time))
            };
            self.bounces += bounces.unwrap_or(hmc.most_bounces());
            self.abandoned += usize::from(bounces.is_none());
            self.trajectories += 1;
            if self.trajectories.is_power_of_two() {
                let free_time = hmc.travel * self.trajectories as f64 / (self.bounces + 1) as f64;
                self.flight.look_ahead(HORIZON * free_time);
            }
            visit(&self.state);
        }
    }

    fn fly(&mut self, row: usize, time: Turn) -> Option<usize> {
        let walls = self.hmc.walls.len();
        let (heights, carried) = self.state.split_at_mut(walls);
        let (rates, carried_rates) = self.rates.row(row).split_at(walls);
        let bounces =
            self.flight
                .fly(Arch::new(), heights, rates, time, self.hmc.most_bounces())?;
        heights.copy_from_slice(&self.flight.heights()[..walls]);
        if !carried.is_empty() {
            for (value, rate) in carried.iter_mut().zip(carried_rates) {
                *value = *value * time.cos + rate * time.sin;
            }
            for (wall, push) in self.flight.pushes() {
                add_scaled(carried, push, self.hmc.responses.row(wall));
            }
        }
        Some(bounces)
    }

    fn fly_plainly(&mut self, row: usize, time: f64) -> Option<usize> {
        let (hmc, velocity) = (self.hmc, self.velocities.row(row));
        let bounces = plain::fly(
            &hmc.walls,
            &mut self.plain_position,
            velocity,
            time,
            hmc.most_bounces(),
        );
        self.state = hmc.state_at(&self.plain_position);
        bounces
    }

    pub fn work(&self) -> f64 {
        let refresh = work::NORMAL * self.hmc.origin.len() as f64
            + work::PRODUCT * self.hmc.forms.size() as f64;
        let pass = work::HIT + work::WALL * self.state.len() as f64;
        self.trajectories as f64 * (refresh + 2.0 * pass) + self.bounces as f64 * pass
    }
}
