//! A tuned method, and one chain of it.

use super::frame::Frame;
use super::gibbs::Gibbs;
use super::hmc::{Hmc, Particle};
use super::random::Random;
use super::readout::Readout;
use super::screen::Screen;
use super::{Method, work};
use crate::Error;
use crate::linalg::{Matrix, Staircase, add_scaled};
use crate::normal::Whitened;

/// Proposals made at once, so that the products with them run at full speed.
pub(super) const BATCH: usize = 48;
/// A chain gives up after this many proposals in a row are infeasible.
const PATIENCE: usize = 200_000;

#[derive(Debug)]
pub(super) enum Kernel {
    Independent,
    Hmc(Box<Hmc>, Readout),
    Gibbs(Gibbs),
}

/// Everything that chains share. A proposal's state is the kernel's, then normal numbers. The map
/// takes that to x - offset, or for HMC to the part of the carried variables that no wall sees.
#[derive(Debug)]
pub(super) struct Plan {
    pub kernel: Kernel,
    /// Trajectories or sweeps for each proposal.
    pub steps: usize,
    /// The kernel's first state.
    pub start: Vec<f64>,
    offset: Vec<f64>,
    map: Staircase,
    /// The length of a proposal's state.
    width: usize,
}

impl Plan {
    fn new(kernel: Kernel, start: Vec<f64>, offset: Vec<f64>, map: &Matrix) -> Self {
        Self {
            kernel,
            steps: 1,
            start,
            offset,
            map: Staircase::new(map),
            width: map.width(),
        }
    }

    pub fn rejection(problem: &Whitened) -> Self {
        Self::new(
            Kernel::Independent,
            Vec::new(),
            problem.offset.clone(),
            &problem.map,
        )
    }

    pub fn hmc(problem: &Whitened, watched: &[usize], travel: f64) -> Self {
        let readout = Readout::new(problem, watched);

        let Frame { walls, map, start } = Frame::new(problem, watched, &readout.carried);
        let seen = start.len();
        let hmc = Hmc::new(walls, Matrix::from_rows(seen, map.rows()), start, travel);
        let state = hmc.first_state();
        let unseen = |i: usize, j: usize| {
            j.checked_sub(state.len())
                .map_or(0.0, |j| map[(i, seen + j)])
        };
        let free = Matrix::from_fn(map.height(), state.len() + map.width() - seen, unseen);
        Self::new(
            Kernel::Hmc(Box::new(hmc), readout),
            state,
            problem.offset.clone(),
            &free,
        )
    }

    /// Starts from the frame's start.
    pub fn gibbs(problem: &Whitened, frame: &Frame, directions: &Matrix) -> Self {
        let seen = frame.start.len();
        let mut offset = frame.map.apply(&frame.start);
        add_scaled(&mut offset, 1.0, &problem.offset);
        let moves = Matrix::from_rows(seen, frame.map.rows()).times_transposed(directions);
        let entry = |i: usize, j: usize| {
            if j < seen {
                moves[(i, j)]
            } else {
                frame.map[(i, j)]
            }
        };
        let map = Matrix::from_fn(offset.len(), frame.map.width(), entry).without_rounding();
        let kernel = Kernel::Gibbs(Gibbs::new(&frame.walls, &frame.start, directions));
        Self::new(kernel, vec![0.0; seen], offset, &map)
    }

    pub fn method(&self) -> Method {
        match &self.kernel {
            Kernel::Independent => Method::Rejection,
            Kernel::Hmc(hmc, _) if hmc.plain => Method::PlainHmc,
            Kernel::Hmc(..) => Method::Hmc,
            Kernel::Gibbs(_) => Method::Gibbs,
        }
    }

    /// The work of turning a state into a checked draw.
    pub fn output_work(&self, screen: &Screen) -> f64 {
        work::NORMAL * (self.width - self.start.len()) as f64
            + work::PRODUCT * (self.map.size() + screen.size()) as f64
            + work::OUTPUT * self.offset.len() as f64
    }
}

enum Walker<'a> {
    Independent,
    Hmc(Box<Particle<'a>>),
    Gibbs(&'a Gibbs, Vec<f64>),
}

/// What a chain has done so far.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Counts {
    pub proposed: usize,
    pub feasible: usize,
    pub bounces: usize,
    pub abandoned: usize,
    /// The kernel's share of the work.
    pub work: f64,
}

pub(super) struct Chain<'a> {
    plan: &'a Plan,
    screen: &'a Screen,
    walker: Walker<'a>,
    random: Random,
    /// The last batch: in the plan's coordinates, in the user's, and as constraint values.
    pub states: Matrix,
    pub points: Matrix,
    pub values: Matrix,
    /// The map's output, when it is not the points.
    free: Matrix,
    /// The first row of the batch that has not been handed out.
    next: usize,
    proposed: usize,
    feasible: usize,
}

impl<'a> Chain<'a> {
    pub fn new(plan: &'a Plan, screen: &'a Screen, random: Random, batch: usize) -> Self {
        let walker = match &plan.kernel {
            Kernel::Independent => Walker::Independent,
            Kernel::Hmc(hmc, _) => Walker::Hmc(Box::new(Particle::new(hmc, &plan.start, batch))),
            Kernel::Gibbs(gibbs) => Walker::Gibbs(gibbs, plan.start.clone()),
        };
        Self {
            plan,
            screen,
            walker,
            random,
            states: Matrix::zeros(batch, plan.width),
            points: Matrix::zeros(batch, plan.offset.len()),
            values: Matrix::zeros(batch, screen.walls()),
            free: Matrix::zeros(batch, plan.map.height()),
            next: batch,
            proposed: 0,
            feasible: 0,
        }
    }

    /// Replaces the batch of proposals.
    pub fn propose(&mut self) {
        let (plan, batch) = (self.plan, self.states.height());
        let mut step = 0;
        let mut keep = |state: &[f64]| {
            step += 1;
            if step % plan.steps == 0 {
                self.states.row_mut(step / plan.steps - 1)[..state.len()].copy_from_slice(state);
            }
        };
        match &mut self.walker {
            Walker::Independent => {}
            Walker::Hmc(particle) => {
                (0..plan.steps).for_each(|_| particle.advance(&mut self.random, &mut keep))
            }
            Walker::Gibbs(gibbs, state) => {
                gibbs.advance(state, batch * plan.steps, &mut self.random, keep)
            }
        }
        for row in 0..batch {
            self.random
                .fill_normal(&mut self.states.row_mut(row)[plan.start.len()..]);
        }
        if let Kernel::Hmc(_, readout) = &plan.kernel {
            plan.map.apply(&self.states, &mut self.free);
            readout.apply(&self.states, &self.free, &mut self.points);
        } else {
            plan.map.apply(&self.states, &mut self.points);
        }
        for row in 0..batch {
            add_scaled(self.points.row_mut(row), 1.0, &plan.offset);
        }
        self.screen.measure(&self.points, &mut self.values);
        self.proposed += batch;
    }

    /// The next feasible proposal.
    pub fn draw(&mut self) -> Result<&[f64], Error> {
        for _ in 0..PATIENCE / self.plan.steps {
            if self.next == self.points.height() {
                self.propose();
                self.next = 0;
            }
            self.next += 1;
            if self.screen.passes(self.values.row(self.next - 1)) {
                self.feasible += 1;
                self.screen.clamp(self.points.row_mut(self.next - 1));
                return Ok(self.points.row(self.next - 1));
            }
        }
        Err(Error::Stalled {
            proposed: self.proposed,
            kept: self.feasible,
        })
    }

    pub fn counts(&self) -> Counts {
        let unseen = self.points.height() - self.next;
        let counts = Counts {
            proposed: self.proposed - unseen,
            feasible: self.feasible,
            ..Counts::default()
        };
        match &self.walker {
            Walker::Independent => counts,
            Walker::Hmc(particle) => Counts {
                bounces: particle.bounces,
                abandoned: particle.abandoned,
                work: particle.work(),
                ..counts
            },
            Walker::Gibbs(gibbs, _) => Counts {
                work: gibbs.sweep_work() * (self.proposed * self.plan.steps) as f64,
                ..counts
            },
        }
    }
}
