//! Chooses the method, the walls to watch and the travel time, from pilot runs and work counts.

use std::f64::consts::FRAC_PI_2;

use super::chain::{BATCH, Chain, Kernel, Plan};
use super::frame::Frame;
use super::hmc::Hmc;
use super::pilot::{Pilot, Trial};
use super::screen::Screen;
use super::{Method, directions, work};
use crate::linalg::Matrix;
use crate::normal::Whitened;

/// Rejection is used when at least this share of its proposals is feasible.
const EASY: f64 = 0.2;
/// Walls go unwatched as long as about this share of proposals breaks one.
const DISCARDS: f64 = 0.03;
/// All walls are watched after all if fewer proposals than this share are feasible.
const LEAST_ACCEPTANCE: f64 = 0.8;
/// Travel times are tried in this ratio.
const TRAVEL_RATIO: f64 = 1.3;
/// Thinned proposals with a longer autocorrelation time are not just unlucky.
const SLOW: f64 = 8.0;

pub(super) struct Tuner<'a> {
    problem: &'a Whitened,
    pilot: Pilot<'a>,
    draws: usize,
    /// Proposals in one trial run.
    length: usize,
}

impl<'a> Tuner<'a> {
    pub fn new(problem: &'a Whitened, screen: &'a Screen, seed: u64, draws: usize) -> Self {
        let length = (draws / 100).clamp(2 * BATCH, 12 * BATCH);
        Self {
            problem,
            pilot: Pilot::new(screen, seed),
            draws,
            length,
        }
    }

    pub fn plan(mut self, method: Method) -> Plan {
        let mut rejection = Plan::rejection(self.problem);
        let open = self.problem.walls.len() == 0;
        if open
            || method == Method::Rejection
            || (method == Method::Auto && self.is_easy(&mut rejection))
        {
            return rejection;
        }
        let mut best = (method != Method::Gibbs).then(|| self.hmc());
        if matches!(method, Method::Auto | Method::Gibbs) {
            self.try_gibbs(&mut best);
        }
        let (mut plan, trial) = best.unwrap_or_else(|| self.hmc());
        plan.steps = trial.steps();
        if let Kernel::Hmc(hmc, _) = &mut plan.kernel {
            hmc.plain = method == Method::PlainHmc;
        }
        plan
    }

    fn is_easy(&mut self, rejection: &mut Plan) -> bool {
        let screen = self.pilot.screen;
        let mut acceptance = |batch: usize| {
            let feasible = |chain: &Chain<'_>| {
                chain
                    .values
                    .rows()
                    .filter(|values| screen.passes(values))
                    .count()
            };
            self.pilot.advance(rejection, batch, feasible) as f64 / batch as f64
        };
        acceptance(BATCH) > 0.0 && acceptance(3 * BATCH) >= EASY
    }

    fn all_walls(&self) -> Vec<usize> {
        (0..self.problem.walls.len()).collect()
    }

    fn hmc(&mut self) -> (Plan, Trial) {
        let mut plan = Plan::hmc(self.problem, &self.all_walls(), FRAC_PI_2);
        let travel = self.warm_up(&mut plan);
        if travel < FRAC_PI_2 || self.draws < 8 * self.length {
            let trial = self.pilot.trial(&mut plan, self.length);
            return (plan, trial);
        }
        let watched = self.choose_walls(&mut plan);
        // A second plan must repay its set-up.
        if 3 * watched.len() <= 2 * self.problem.walls.len() {
            let mut lighter = Plan::hmc(self.problem, &watched, travel);
            self.pilot.advance(&mut lighter, BATCH, |_| ());
            let trial = self.choose_travel(&mut lighter);
            if trial.acceptance >= LEAST_ACCEPTANCE && trial.trusted {
                return (lighter, trial);
            }
        }
        let trial = self.choose_travel(&mut plan);
        (plan, trial)
    }

    /// Moves the start into the bulk, and shortens the travel time until most trajectories finish.
    fn warm_up(&mut self, plan: &mut Plan) -> f64 {
        const TRAJECTORIES: usize = 6;
        let (mut travel, mut calm_runs) = (FRAC_PI_2, 0);
        while calm_runs < 4 && travel > 1e-16 {
            if self
                .pilot
                .advance(plan, TRAJECTORIES, |chain| chain.counts().abandoned)
                > TRAJECTORIES / 3
            {
                travel /= 4.0;
                set_travel(plan, travel);
            } else {
                calm_runs += 1;
            }
        }
        travel
    }

    /// All but the walls that a run with every wall stays well clear of.
    fn choose_walls(&mut self, plan: &mut Plan) -> Vec<usize> {
        let values = self
            .pilot
            .advance(plan, 2 * BATCH, |chain| chain.values.transposed());
        let risks = values
            .rows()
            .enumerate()
            .map(|(wall, values)| (self.pilot.screen.risk(wall, values), wall));
        let mut risks: Vec<(f64, usize)> = risks.collect();
        risks.sort_by(|a, b| a.0.total_cmp(&b.0));
        let mut total = 0.0;
        let safe = risks[..risks.len() - 1].iter().take_while(|(risk, _)| {
            total += risk;
            total <= DISCARDS
        });
        let mut watched: Vec<usize> = risks[safe.count()..]
            .iter()
            .map(|&(_, wall)| wall)
            .collect();
        watched.sort_unstable();
        watched
    }

    /// Walks along a ladder of travel times, up or else down, while the cost falls.
    fn choose_travel(&mut self, plan: &mut Plan) -> Trial {
        let first = FRAC_PI_2;
        let mut best = (first, self.pilot.trial(plan, self.length));

        for ratio in [TRAVEL_RATIO, 1.0 / TRAVEL_RATIO] {
            while (1e-4..=Hmc::LONGEST).contains(&(best.0 * ratio)) {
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
        let variables: Vec<usize> = (0..self.problem.offset.len()).collect();
        let mut frame = Frame::new(self.problem, &self.all_walls(), &variables);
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
        // A slow drift in a few variables hides from short runs, so a winner must show that its
        // thinned draws are as independent as it claims.
        let length = (self.draws / 3).clamp(4 * BATCH, 20 * BATCH);
        while trial.cost() < to_beat {
            plan.steps = trial.steps();
            let time = self.pilot.slowest(&mut plan, length);
            if time < SLOW {
                break;
            }
            trial.time = trial.time.max(time * plan.steps as f64);
            if trial.steps() < 2 * plan.steps {
                break;
            }
        }
        if trial.cost() < to_beat {
            *best = Some((plan, trial));
        }
    }
}

fn set_travel(plan: &mut Plan, travel: f64) {
    if let Kernel::Hmc(hmc, _) = &mut plan.kernel {
        hmc.travel = travel;
    }
}
