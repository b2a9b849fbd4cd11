//! Chooses the method, the walls to watch and the travel time, from pilot runs and work counts.

use std::f64::consts::FRAC_PI_2;

use super::chain::{BATCH, Kernel, Plan};
use super::frame::Frame;
use super::hmc::Hmc;
use super::pilot::{Pilot, Trial};
use super::screen::Screen;
use super::{Method, directions, work};
use crate::linalg::Matrix;
use crate::normal::Whitened;

/// Rejection is used when at least this share of its proposals is feasible.
const EASY: f64 = 0.2;
/// Walls are added to the watch until no more than this share of proposals is discarded.
const DISCARDS: f64 = 0.06;
/// Travel times are tried in this ratio.
const TRAVEL_RATIO: f64 = 1.3;

pub(super) struct Tuner<'a> {
    problem: &'a Whitened,
    pilot: Pilot<'a>,
    draws: usize,
    /// Proposals in one trial run.
    length: usize,
    /// A feasible point, which the pilots move into the bulk of the distribution.
    start: Vec<f64>,
}

impl<'a> Tuner<'a> {
    pub fn new(problem: &'a Whitened, screen: &'a Screen, seed: u64, draws: usize) -> Self {
        let length = (draws / 100).clamp(3 * BATCH, 16 * BATCH);
        Self {
            problem,
            pilot: Pilot::new(screen, seed),
            draws,
            length,
            start: problem.start.clone(),
        }
    }

    pub fn plan(mut self, method: Method) -> Plan {
        let rejection = Plan::rejection(self.problem);
        let open = self.problem.walls.len() == 0;
        if open
            || method == Method::Rejection
            || (method == Method::Auto && self.is_easy(&rejection))
        {
            return rejection;
        }
        let mut best = (method != Method::Gibbs).then(|| self.hmc());
        if matches!(method, Method::Auto | Method::Gibbs) {
            self.try_gibbs(&mut best);
        }
        let (mut plan, trial) = best.unwrap_or_else(|| self.hmc());
        plan.steps = trial.steps();
        if let Kernel::Hmc(hmc) = &mut plan.kernel {
            hmc.plain = method == Method::PlainHmc;
        }
        plan
    }

    fn is_easy(&mut self, rejection: &Plan) -> bool {
        let screen = self.pilot.screen;
        let mut chain = self.pilot.chain(rejection, BATCH);
        let mut feasible = 0;
        for batch in 1..=4 {
            chain.propose();
            feasible += chain
                .values
                .rows()
                .filter(|values| screen.passes(values))
                .count();
            if feasible < batch {
                return false;
            }
        }
        feasible as f64 >= EASY * (4 * BATCH) as f64
    }

    fn all_walls(&self) -> Vec<usize> {
        (0..self.problem.walls.len()).collect()
    }

    fn hmc(&mut self) -> (Plan, Trial) {
        let travel = self.warm_up();
        let watched = if travel == FRAC_PI_2 {
            self.choose_walls()
        } else {
            self.all_walls()
        };
        let frame = Frame::triangular(self.problem, &watched, &self.start);
        let mut plan = Plan::hmc(self.problem, frame, travel);
        let trial = self.choose_travel(&mut plan, travel);
        (plan, trial)
    }

    /// Moves the start into the bulk, and returns a travel time whose trajectories mostly finish.
    fn warm_up(&mut self) -> f64 {
        const TRAJECTORIES: usize = 8;
        let frame = Frame::plain(self.problem, &self.all_walls(), &self.start);
        let mut plan = Plan::hmc(self.problem, frame, FRAC_PI_2);
        let (mut travel, mut calm_runs) = (FRAC_PI_2, 0);
        while calm_runs < 3 && travel > 1e-16 {
            set_travel(&mut plan, travel);
            let mut chain = self.pilot.chain(&plan, TRAJECTORIES);
            chain.propose();
            if chain.counts().abandoned > TRAJECTORIES / 4 {
                travel /= 4.0;
            } else {
                calm_runs += 1;
            }
            let end = chain.states.row(TRAJECTORIES - 1);
            if self
                .problem
                .walls
                .slacks(end)
                .iter()
                .all(|&slack| slack > 0.0)
            {
                self.start = end.to_vec();
            }
            plan.start = self.start.clone();
        }
        travel
    }

    /// Starts with no wall, and adds the one that each discarded proposal breaks most. Walls that
    /// are far away, or shielded by their neighbours, are never added.
    fn choose_walls(&mut self) -> Vec<usize> {
        let (screen, count) = (self.pilot.screen, self.problem.walls.len());
        if count <= 16 || self.draws < 8 * self.length {
            return self.all_walls();
        }
        let mut watched: Vec<usize> = Vec::new();
        for _ in 0..24 {
            let plan = if watched.is_empty() {
                Plan::rejection(self.problem)
            } else {
                Plan::hmc(
                    self.problem,
                    Frame::plain(self.problem, &watched, &self.start),
                    FRAC_PI_2,
                )
            };
            let mut chain = self.pilot.chain(&plan, BATCH);
            let (mut added, mut proposed, mut discarded) = (Vec::new(), 0, 0);
            let allowed = (DISCARDS * self.length as f64) as usize;
            while proposed < self.length && discarded <= allowed.max(BATCH / 2) {
                chain.propose();
                proposed += BATCH;
                for (state, values) in chain.states.rows().zip(chain.values.rows()) {
                    if screen.passes(values) {
                        self.start.copy_from_slice(state);
                        continue;
                    }
                    discarded += 1;
                    add_broken_walls(screen, values, &mut added);
                }
            }
            if discarded <= allowed && !watched.is_empty() {
                return watched;
            }
            watched.extend(added);
            watched.sort_unstable();
            watched.dedup();
            if watched.is_empty() || 4 * watched.len() > 3 * count {
                break;
            }
        }
        self.all_walls()
    }

    /// Walks along a ladder of travel times, up or else down, while the cost falls.
    fn choose_travel(&mut self, plan: &mut Plan, first: f64) -> Trial {
        let mut best = (first, self.pilot.trial(plan, self.length));
        let worthwhile = self.draws >= 8 * self.length && first == FRAC_PI_2;
        for ratio in [TRAVEL_RATIO, 1.0 / TRAVEL_RATIO] {
            while worthwhile && (1e-4..=Hmc::LONGEST).contains(&(best.0 * ratio)) {
                set_travel(plan, best.0 * ratio);
                let trial = self.pilot.trial(plan, self.length);
                if trial.cost() >= best.1.cost() {
                    break;
                }
                best = (best.0 * ratio, trial);
            }
            if best.0 != first {
                break;
            }
        }
        set_travel(plan, best.0);
        best.1
    }

    /// Tries bases for Gibbs sampling, as long as one could repay the work of finding it.
    fn try_gibbs(&mut self, best: &mut Option<(Plan, Trial)>) {
        let walls = self.problem.walls.len() as f64;
        let size = walls.min(self.problem.rank() as f64);
        let factorisation = 2.0 * work::VECTOR * (walls + size) * size * size;
        let draws = self.draws as f64;
        let promising = |best: &Option<(Plan, Trial)>, set_up: f64, sweep: f64| {
            best.as_ref().is_none_or(|(_, trial)| {
                trial.cost() > 3.0 * (trial.output_work + sweep)
                    && draws * trial.cost() > 20.0 * set_up
            })
        };
        if !promising(best, factorisation, work::TRUNCATED * size) {
            return;
        }
        let mut frame = Frame::triangular(self.problem, &self.all_walls(), &self.start);
        self.challenge(
            best,
            &frame,
            directions::edges(&frame.walls, &frame.start, 1e6),
        );
        if !promising(
            best,
            4.0 * factorisation,
            size * (work::TRUNCATED + 2.0 * work::SPARSE * walls),
        ) {
            return;
        }
        frame.start = directions::analytic_centre(&frame.walls, &frame.start);
        self.challenge(
            best,
            &frame,
            directions::edges(&frame.walls, &frame.start, 0.3),
        );
        self.challenge(best, &frame, directions::axes(&frame.walls, &frame.start));
    }

    /// Replaces the best plan by Gibbs sampling along `directions`, if that costs less.
    fn challenge(
        &mut self,
        best: &mut Option<(Plan, Trial)>,
        frame: &Frame,
        directions: Option<Matrix>,
    ) {
        let Some(directions) = directions else {
            return;
        };
        let mut plan = Plan::gibbs(self.problem, frame, &directions);
        let to_beat = best
            .as_ref()
            .map_or(f64::INFINITY, |(_, trial)| trial.cost());
        let mut trial = self.pilot.trial(&mut plan, BATCH);
        // Runs grow until they show the autocorrelation time, or that it is too long to win.
        while trial.time * trial.step_work < to_beat {
            trial = self.pilot.trial(&mut plan, self.length.max(8 * BATCH));
            if trial.trusted || plan.steps >= 256 || 4.0 * plan.steps as f64 * trial.step_work > 2e6
            {
                break;
            }
            plan.steps *= 4;
        }
        if trial.cost() < to_beat {
            *best = Some((plan, trial));
        }
    }
}

fn set_travel(plan: &mut Plan, travel: f64) {
    if let Kernel::Hmc(hmc) = &mut plan.kernel {
        hmc.travel = travel;
    }
}

/// From each run of neighbouring broken walls, adds the most broken, unless one is added already.
fn add_broken_walls(screen: &Screen, values: &[f64], added: &mut Vec<usize>) {
    let excesses: Vec<(usize, f64)> = (0..values.len())
        .map(|wall| (wall, screen.excess(values, wall)))
        .collect();
    for run in excesses.split(|&(_, excess)| excess <= 0.0) {
        if !run.iter().any(|(wall, _)| added.contains(wall)) {
            added.extend(
                run.iter()
                    .max_by(|a, b| a.1.total_cmp(&b.1))
                    .map(|&(wall, _)| wall),
            );
        }
    }
}
