//! One pass along the interval with adaptive steps.

use super::MOST_STEPS;
use super::calibration::Calibration;
use super::prior::Prior;
use super::stepper::{Origin, Problem, Stepper, Trial};
use super::trace::Trace;

/// However easy the solution looks, f is sampled at least this often.
const FEWEST_STEPS: f64 = 24.0;
/// The e-folds of growth that a step aims to stay below. A longer one would damp a growing error.
const MOST_GROWTH: f64 = 0.3;
/// Beyond this sd, relative to the solution's size, the linearisation cannot be trusted.
const MOST_DOUBT: f64 = 0.01;
/// Steps in which a solution that starts at zero may acquire a size.
const OPENING_STEPS: usize = 20;

/// How a pass chooses its steps.
#[derive(Debug, Clone, Copy)]
pub struct Control {
    /// The error allowed in a step, relative to the solution's size.
    pub tolerance: f64,
    /// Measure errors against the solution's present size, not the largest so far.
    pub relative: bool,
    /// The pass only serves to check another, and must take longer steps throughout.
    pub is_check: bool,
    /// Stop before the field's count of evaluations passes this.
    pub last_evaluation: usize,
}

/// Why a pass ended.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Halt {
    Arrived,
    /// Steps shrank to the spacing of floating-point numbers.
    Stalled,
    /// The band grew too wide for the linearisation to hold.
    Lost,
    Overflow,
    TooManySteps,
    OutOfEvaluations,
}

pub struct Pass {
    pub trace: Trace,
    pub halt: Halt,
    /// The point reached, from which another pass could start.
    pub reached: Origin,
}

pub fn march(problem: &mut Problem, origin: &Origin, control: Control) -> Pass {
    let order = problem.field.order();
    let prior = Prior::new(order, if problem.has_gradients() { 5 } else { 4 });
    let span = (problem.x_end - origin.x).abs();
    // The first step knows no higher derivative, so its error goes as its length squared.
    let length = 0.3 * span * control.tolerance.min(1e-7).sqrt();
    let calibration = Calibration::adaptive(&prior);
    let mut march = March {
        stepper: Stepper::new(prior, origin, length.max(1e-290), calibration),
        control,
        span,
        largest: origin.values.iter().map(|value| value.abs()).collect(),
        least: vec![0.0; order],
        length,
    };
    let halt = march.run(problem);
    let Stepper { trace, state, .. } = march.stepper;
    let reached = Origin {
        x: state.x,
        values: (0..=order).map(|j| state.mean(j)).collect(),
    };
    Pass {
        trace,
        halt,
        reached,
    }
}

/// The next landmark that is clear of `here`, or else the end.
fn next_stop(problem: &Problem, here: f64, shortest: f64) -> f64 {
    let (marks, forward) = (problem.field.landmarks(), (problem.x_end - here).signum());
    let next = marks.get(marks.partition_point(|mark| forward * (mark - here) <= shortest));
    next.copied()
        .filter(|mark| forward * (problem.x_end - mark) > shortest)
        .unwrap_or(problem.x_end)
}

struct March {
    stepper: Stepper,
    control: Control,
    span: f64,
    /// The largest size so far of y and of each derivative up to the order.
    largest: Vec<f64>,
    /// Sizes that a solution which starts at zero is sure to reach.
    least: Vec<f64>,
    /// The length of the next step, without its sign.
    length: f64,
}

impl March {
    fn run(&mut self, problem: &mut Problem) -> Halt {
        let mut rejections = 0;
        let longest = self.span / FEWEST_STEPS * if self.control.is_check { 2.0 } else { 1.0 };
        for _ in 0..3 * MOST_STEPS {
            let here = self.stepper.state.x;
            if here == problem.x_end {
                return Halt::Arrived;
            }
            if self.stepper.trace.steps.len() == MOST_STEPS {
                break;
            }
            if problem.field.evaluations() + problem.step_cost() > self.control.last_evaluation {
                return Halt::OutOfEvaluations;
            }
            let shortest = self.shortest_step();
            let at_shortest = self.length <= shortest;
            let stop = next_stop(problem, here, shortest);
            let x = next_node(here, stop, self.length.max(shortest));
            let length = (x - here).abs();
            let trial = self.stepper.attempt(problem, x);
            // A solution that decays towards the edge of f's domain must be followed closely.
            self.control.relative |= trial.is_none();
            let excess = trial
                .as_ref()
                .map_or(f64::INFINITY, |trial| self.excess(trial));
            let growth = trial.as_ref().map_or(0.0, |trial| trial.growth);
            // A jump in f cannot be resolved further, and may be crossed if that does little harm.
            let allowed = if at_shortest {
                (1e-10 / self.control.tolerance).max(1.0)
            } else {
                1.0
            };
            let Some(trial) = trial.filter(|_| excess <= allowed && growth <= 2.0 * MOST_GROWTH)
            else {
                if at_shortest {
                    return self.finish_stalled(problem.x_end);
                }
                rejections += 1;
                self.length = length * self.shrinkage(excess, rejections).min(MOST_GROWTH / growth);
                continue;
            };
            let is_huge = trial.sizes[0] > 1e300;
            if is_huge || !self.stepper.accept(trial) {
                return Halt::Overflow;
            }
            for (j, largest) in self.largest.iter_mut().enumerate() {
                *largest = largest.max(self.stepper.state.mean(j).abs());
            }
            if problem.settings.noise == 0.0 && self.stepper.trace.steps.len() > OPENING_STEPS {
                self.stepper.calibration.doubt = self.doubt(growth > 0.0);
                if self.stepper.calibration.doubt > MOST_DOUBT {
                    return Halt::Lost;
                }
            }
            let power = 1.0 / self.stepper.trace.prior.size as f64;
            let most = if rejections > 0 { 1.0 } else { 2.0 };
            let stretch = (0.8 * excess.powf(-power))
                .min(most)
                .min(MOST_GROWTH / growth);
            self.length = (length * stretch).min(longest);
            rejections = 0;
        }
        Halt::TooManySteps
    }

    fn shortest_step(&self) -> f64 {
        let here = self.stepper.state.x;
        let travelled = (here - self.stepper.trace.start.x).abs();
        (4.0 * f64::EPSILON * here.abs().max(travelled)).max(1e-290)
    }

    /// The step's error over the error allowed.
    fn excess(&mut self, trial: &Trial) -> f64 {
        self.foresee(trial);
        let mut worst = 0f64;
        // A derivative is as good as zero if it cannot move y over the whole span.
        let mut negligible = 0.0;
        for (j, &error) in trial.errors.iter().enumerate() {
            let overall = self.largest[j].max(negligible);
            let floor = if self.control.relative {
                1e-100 * overall
            } else {
                overall
            };
            let size = trial.sizes[j].max(floor).max(self.least[j]).max(1e-300);
            worst = worst.max(error / size / self.control.tolerance);
            negligible = overall.max(size) / self.span;
        }
        // A smooth step's error is far below its estimate, and a broken one's is not.
        if trial.is_broken { 30.0 * worst } else { worst }
    }

    /// A solution that starts at zero has no size yet, so its first steps must suggest one.
    fn foresee(&mut self, trial: &Trial) {
        let Stepper { state, trace, .. } = &self.stepper;
        let top = trace.prior.order - 1;
        if self
            .largest
            .iter()
            .chain(&self.least)
            .all(|&size| size == 0.0)
        {
            let is_first = trace.steps.is_empty();
            let factor = if is_first { 30.0 } else { 1e-3 };
            self.least = trial.errors.iter().map(|error| factor * error).collect();
        } else if trace.steps.is_empty() && self.largest.iter().any(|&size| size > 0.0) {
            let length = (trial.x - state.x).abs();
            let steady_for =
                (length * length * self.largest[top + 1] / trial.errors[top]).min(self.span);
            let mut size = self.largest[top + 1];
            for j in (0..=top).rev() {
                self.least[j] = if self.largest[j] == 0.0 {
                    0.01 * steady_for * size
                } else {
                    0.0
                };
                size = self.largest[j].max(self.least[j]);
            }
        }
    }

    /// The factor on a rejected step. Repeated failures point to a kink, where errors fall slowly.
    fn shrinkage(&self, excess: f64, rejections: usize) -> f64 {
        if self.stepper.trace.steps.is_empty() {
            return (0.7 / excess.sqrt()).clamp(1e-3, 0.7);
        }
        let power = if rejections > 1 {
            2
        } else {
            self.stepper.trace.prior.size
        };
        (0.8 * excess.powf(-1.0 / power as f64)).clamp(0.2, 0.8)
    }

    /// The largest sd of y or a derivative below the order, relative to its size.
    fn doubt(&self, is_growing: bool) -> f64 {
        let (mut worst, mut negligible) = (0f64, 0f64);
        for (j, &least) in self.least.iter().enumerate() {
            let size = self.largest[j].max(least).max(negligible).max(1e-300);
            worst = worst.max(self.stepper.state.sd(j) / size);
            negligible = size / self.span;
        }
        // Near a singularity the highest derivative is in doubt long before y is.
        let Stepper { state, trace, .. } = &self.stepper;
        let order = trace.prior.order;
        if is_growing && state.length.abs() < 1e-4 * (state.x - trace.start.x).abs() {
            worst = worst.max(state.sd(order) / self.largest[order].max(negligible));
        }
        worst
    }

    /// f may be undefined at the very end, where the solution still has a limit.
    fn finish_stalled(&mut self, x_end: f64) -> Halt {
        let state = &self.stepper.state;
        let gap = (x_end - state.x).abs();
        let order = self.stepper.trace.prior.order;
        let is_settled = |j: usize| (gap * state.mean(j + 1)).abs() <= 1e-10 * self.largest[j];
        if gap <= 100.0 * self.shortest_step() && (0..order).all(is_settled) {
            self.stepper.extrapolate(x_end, 0.0);
            return Halt::Arrived;
        }
        Halt::Stalled
    }
}

/// Never past the end, and never so near it as to leave a sliver.
fn next_node(here: f64, end: f64, length: f64) -> f64 {
    let left = end - here;
    if left.abs() <= 1.05 * length {
        return end;
    }
    let x = here + length.min(left.abs() / 2.0).copysign(left);
    if x == here { end } else { x }
}
