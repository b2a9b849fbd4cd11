//! The entry point: settings, and the order in which methods are tried.

use std::cell::RefCell;
use std::rc::Rc;
use std::sync::Arc;

use crate::belief::Fixed;
use crate::error::Error;
use crate::exact::Failure;
use crate::filter::{Linearisation, Settings};
use crate::goal::{Goal, HALF_WIDTH, MAX_EVALUATIONS};
use crate::initial::Initial;
use crate::marginal::Marginal;
use crate::outcome::Outcome;
use crate::paper::PaperPrior;
use crate::posterior::{Posterior, Provenance, Route};
use crate::problem::Problem;
use crate::routes::{Attempt, Routes};
use crate::source::{Form, Meter, Source};
use crate::warning::Warning;
use crate::{Generator, Ode, approximate, compose};

/// Which method to use.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Method {
    /// The exact method where it applies, and otherwise the filter with a [`Warning`].
    #[default]
    Auto,
    /// The exact method, or an error.
    Exact,
    /// The approximate ODE filter.
    Filter,
}

/// The exact method's prior.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub enum Prior {
    /// A series whose scale and smoothness are integrated out.
    #[default]
    Smooth,
    /// The paper's monotone, bounded hat basis, for y' = F(y/x).
    Paper(PaperPrior),
}

#[derive(Clone, Copy, Debug)]
enum Target {
    Tolerance(f64),
    Evaluations(usize),
}

/// Solves scalar initial-value problems of any order, and returns a [`Posterior`].
///
/// By default it aims for a 95% half-width of 1e-8 of the largest abs(y), searches for symmetries,
/// and falls back on the approximate filter where there are too few.
#[derive(Clone, Debug)]
#[must_use]
pub struct Solver {
    target: Target,
    method: Method,
    prior: Prior,
    symmetries: Vec<Generator>,
    parameters: Vec<(String, Marginal)>,
    filter: Settings,
}

impl Default for Solver {
    fn default() -> Self {
        Self {
            target: Target::Tolerance(1e-8),
            method: Method::default(),
            prior: Prior::default(),
            symmetries: Vec::new(),
            parameters: Vec::new(),
            filter: Settings::default(),
        }
    }
}

impl Solver {
    /// A solver with the default settings.
    pub fn new() -> Self {
        Self::default()
    }

    /// Aims for this 95% half-width, relative to the largest abs(y), in place of a budget.
    pub fn tolerance(self, tolerance: f64) -> Self {
        Self {
            target: Target::Tolerance(tolerance),
            ..self
        }
    }

    /// Spends at most this many evaluations on the whole interval, in place of a tolerance.
    pub fn evaluations(self, budget: usize) -> Self {
        Self {
            target: Target::Evaluations(budget),
            ..self
        }
    }

    /// Chooses between the exact method and the filter.
    pub fn method(self, method: Method) -> Self {
        Self { method, ..self }
    }

    /// Chooses the exact method's prior.
    pub fn prior(self, prior: Prior) -> Self {
        Self { prior, ..self }
    }

    /// Adds a generator to use in place of the search. It is checked against the equation. Order n
    /// needs n of them that span a solvable algebra, or more from which such an algebra is chosen.
    pub fn symmetry(mut self, generator: Generator) -> Self {
        self.symmetries.push(generator);
        self
    }

    /// Makes a named parameter of the equation uncertain, with this distribution.
    pub fn parameter(mut self, name: &str, distribution: Marginal) -> Self {
        self.parameters.retain(|(other, _)| other != name);
        self.parameters.push((name.to_owned(), distribution));
        self
    }

    /// Chooses how the filter approximates f.
    pub fn linearisation(self, linearisation: Linearisation) -> Self {
        Self {
            filter: Settings {
                linearisation,
                ..self.filter
            },
            ..self
        }
    }

    /// Skilling's sigma: the filter takes each value of f to carry noise of this standard
    /// deviation. The default is zero, and the exact method never uses it.
    pub fn noise(self, noise: f64) -> Self {
        Self {
            filter: Settings {
                noise,
                ..self.filter
            },
            ..self
        }
    }

    /// Solves from the initial point to `to`, which may lie on either side of it.
    ///
    /// # Errors
    /// If a setting or an initial value is invalid, a given generator is no symmetry, or the
    /// problem cannot be solved as asked. [`Error::EndsEarly`] carries the part that was solved.
    pub fn solve(&self, ode: &Ode, initial: Initial, to: f64) -> Result<Posterior, Error> {
        let meter = Meter::default();
        let f = Rc::new([
            Source::new(|point| ode.eval(point), Form::of(ode.rhs()), &meter)
                .with_kinks_of(ode.rhs()),
        ]);
        self.solve_from(Some(ode), f, &meter, &initial, to)
    }

    /// Solves y⁽ⁿ⁾ = `f(x, [y, y', ...])`, where n is the number of initial values.
    ///
    /// There is no formula to search, so the exact method needs [`symmetry`](Self::symmetry). The
    /// generators are checked with a few dozen further calls of `f`, which are not counted as
    /// evaluations.
    ///
    /// ```
    /// use bayes_ode::{Initial, Solver};
    ///
    /// let solver = Solver::new().symmetry("x, y".parse()?);
    /// let posterior = solver.solve_fn(|x, y| y[0] / x + x / y[0], Initial::new(1.0, [0.1]), 5.0)?;
    /// assert!(posterior.is_exact());
    /// assert!((posterior.at(5.0)?.mean() - 8.984536472278634).abs() < 1e-7);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    /// As for [`solve`](Self::solve).
    pub fn solve_fn(
        &self,
        f: impl FnMut(f64, &[f64]) -> f64,
        initial: Initial,
        to: f64,
    ) -> Result<Posterior, Error> {
        let (meter, f) = (Meter::default(), RefCell::new(f));
        let f = Rc::new([Source::new(
            |point| f.borrow_mut()(point[0], &point[1..]),
            Form::Unknown,
            &meter,
        )]);
        self.solve_from(None, f, &meter, &initial, to)
    }

    fn solve_from<'a>(
        &self,
        ode: Option<&Ode>,
        f: Rc<[Source<'a>]>,
        meter: &'a Meter,
        initial: &Initial,
        to: f64,
    ) -> Result<Posterior, Error> {
        let goal = self.goal()?;
        let order = initial.check(ode, to)?;
        let laws: Vec<Marginal> = self.parameters.iter().map(|(_, law)| law.clone()).collect();
        let mut earlier = None;
        compose::solve(initial, &laws, goal, meter, |inputs: &[f64], goal| {
            let (values, parameters) = inputs.split_at(order);
            let start = [&[initial.x], values].concat();
            let mut problem = Problem {
                ode: ode.cloned(),
                f: f.clone(),
                meter,
                start,
                target: to,
            };
            for ((name, _), value) in self.parameters.iter().zip(parameters) {
                problem = problem.with_parameter(name, *value)?;
                earlier = None;
            }
            self.solve_one(&problem, goal, &mut earlier)
        })
    }

    fn goal(&self) -> Result<Goal, Error> {
        let noise = self.filter.noise;
        Error::require(
            noise >= 0.0 && noise.is_finite(),
            "the noise",
            noise,
            "finite and not negative",
        )?;
        match self.target {
            Target::Tolerance(tolerance) => {
                Error::require(
                    tolerance > 0.0 && tolerance < 1.0,
                    "the tolerance",
                    tolerance,
                    "above 0 and below 1",
                )?;
                Ok(Goal::tolerance(tolerance))
            }
            Target::Evaluations(budget) => {
                Error::require(budget > 0, "the number of evaluations", 0.0, "at least 1")?;
                Error::require_at_most("evaluations", budget, MAX_EVALUATIONS)?;
                Ok(Goal::budget(0, budget))
            }
        }
    }

    /// Finds a symmetry, reduces, conditions and pushes forward; or else filters. `earlier` holds
    /// what a solve of the same equation from another initial value has learnt.
    fn solve_one<'a>(
        &self,
        problem: &Problem<'a>,
        goal: Goal,
        earlier: &mut Option<Attempt<'a>>,
    ) -> Result<Posterior, Error> {
        let finish =
            |outcome, provenance, warning| finish(problem, goal, outcome, provenance, warning);
        let reason = match (&self.prior, self.method) {
            (Prior::Paper(_), Method::Filter) => {
                return Err(Error::Unsupported {
                    what: "the paper's prior belongs to the exact method",
                    remedy: "leave out either that prior or the filter",
                });
            }
            (_, Method::Filter) => Warning::Approximate,
            _ if problem.target == problem.start[0] => {
                return finish(
                    Outcome::ending_at_start(None),
                    Provenance::of(Route::Symmetry),
                    None,
                );
            }
            (Prior::Paper(prior), _) => {
                let (outcome, provenance) = prior.solve(problem, goal)?;
                return finish(outcome, provenance, None);
            }
            (Prior::Smooth, _) => match self.solve_exactly(problem, goal, earlier)? {
                Ok((outcome, provenance)) => {
                    return finish(outcome.unlinearised(), provenance, None);
                }
                Err(reason) => reason,
            },
        };
        match reason {
            Warning::NoSymmetry { found, needed } if self.method == Method::Exact => {
                Err(Error::NoSymmetry { found, needed })
            }
            Warning::Breakdown { x } if self.method == Method::Exact => Err(Error::Breakdown { x }),
            _ if self.method == Method::Exact => Err(Error::Budget { budget: goal.limit }),
            _ if problem.meter.spent() < goal.limit
                && !problem.f[0].value(&problem.start).is_finite() =>
            {
                Err(Error::Undefined)
            }
            _ => finish(
                approximate::solve(problem, self.filter, goal),
                Provenance::of(Route::Filter),
                Some(reason),
            ),
        }
    }

    /// Tries each reduction in turn. The inner error says why none gave an answer.
    fn solve_exactly<'a>(
        &self,
        problem: &Problem<'a>,
        goal: Goal,
        earlier: &mut Option<Attempt<'a>>,
    ) -> Result<Result<(Outcome, Provenance), Warning>, Error> {
        if let Some(attempt) = earlier
            && let Some(outcome) = attempt.run_again(problem, goal)
        {
            return Ok(Ok((outcome, attempt.provenance.clone())));
        }
        let left = goal.limit - problem.meter.spent();
        let falls_back = self.method == Method::Auto && goal.tolerance.is_none();
        let goal = Goal {
            reserve: if falls_back { left / 5 } else { 0 },
            ..goal
        };
        let mut routes = Routes::new(problem, &self.symmetries)?;
        let mut reason = None;
        for mut attempt in routes.by_ref() {
            match attempt.run(problem, goal) {
                Ok(outcome) => {
                    let provenance = attempt.provenance.clone();
                    earlier.get_or_insert(attempt);
                    return Ok(Ok((outcome, provenance)));
                }
                Err(Failure::Undefined) => return Err(Error::Undefined),
                Err(Failure::Exhausted) => return Ok(Err(Warning::SmallBudget)),
                Err(Failure::Chart(x)) => reason = reason.or(Some(Warning::Breakdown { x })),
            }
        }
        Ok(Err(reason.unwrap_or(Warning::NoSymmetry {
            found: routes.found(),
            needed: problem.order(),
        })))
    }
}

/// Labels an outcome, and turns an early end into the error that carries it.
fn finish(
    problem: &Problem<'_>,
    goal: Goal,
    outcome: Outcome,
    provenance: Provenance,
    warning: Option<Warning>,
) -> Result<Posterior, Error> {
    let mut warnings = Vec::from_iter(warning);
    warnings.extend(outcome.invariant.then_some(Warning::Invariant));
    warnings.extend(
        (provenance.route != Route::Filter && !provenance.closed_form)
            .then_some(Warning::NumericalFlow),
    );
    let reached = HALF_WIDTH * outcome.spread;
    match goal.tolerance {
        Some(tolerance) if reached > 2.0 * tolerance => {
            warnings.push(Warning::Tolerance { reached })
        }
        None if reached > 0.1 => warnings.push(Warning::Unresolved),
        _ => {}
    }
    let from = problem.start[0];
    let to = match (&outcome.belief, outcome.ending) {
        (None, _) => from,
        (_, Some(ending)) => ending.short_of(from),
        (_, None) => problem.target,
    };
    let posterior = Posterior {
        belief: outcome
            .belief
            .unwrap_or_else(|| Arc::new(Fixed(problem.start[1..].to_vec()))),
        span: (from, to),
        order: problem.order(),
        provenance,
        evaluations: problem.meter.spent(),
        warnings,
    };
    match outcome.ending {
        None => Ok(posterior),
        Some(ending) => Err(Error::EndsEarly {
            x: if ending.x.abs() < 1e-12 * from.abs() {
                0.0
            } else {
                ending.x
            },
            cause: ending.cause,
            solved: Box::new(posterior),
        }),
    }
}
