//! Checks that an exact answer belongs to the equation, and not just to its reduction.

use lie_symmetry::Structure;

use crate::belief::Belief;
use crate::ending::{Cause, Ending};
use crate::exact::Failure;
use crate::goal::Goal;
use crate::kinks::{Kinks, are_opposed, may_hide_kink};
use crate::outcome::Outcome;
use crate::posterior::{Provenance, Route};
use crate::problem::Problem;
use crate::{Generator, Ode, SymmetryError};

/// The points at which a solution's branch is read.
const LOOKS: u32 = 1000;

pub(crate) fn confirm(
    problem: &Problem<'_>,
    provenance: &Provenance,
    goal: Goal,
    outcome: Outcome,
) -> Result<Outcome, Failure> {
    let Some(belief) = outcome.belief.as_deref() else {
        return Ok(outcome);
    };
    let check = Check {
        problem,
        provenance,
        belief,
    };
    if let Some(ode) = &problem.ode {
        let end = outcome
            .ending
            .map_or(problem.target, |ending| ending.short_of(problem.start[0]));
        check.branches(ode, end)?;
        check.hidden_branches(ode, end)?;
    }
    let ending = outcome.ending.map(|ending| check.blow_up(ending));
    if let Some(ending) = ending.filter(|_| problem.meter.spent() < goal.limit) {
        check.tangent(ending)?;
    }
    Ok(Outcome { ending, ..outcome })
}

struct Check<'c, 'a> {
    problem: &'c Problem<'a>,
    provenance: &'c Provenance,
    belief: &'c dyn Belief,
}

impl Check<'_, '_> {
    fn point(&self, x: f64) -> Vec<f64> {
        let means = (0..self.problem.order()).map(|k| self.belief.marginal(x, k).mean());
        std::iter::once(x).chain(means).collect()
    }

    /// A symmetry is found on the branch of the initial point. It must hold on
    /// every other that the solution enters, and f must have been read on that same branch.
    fn branches(&self, ode: &Ode, end: f64) -> Result<(), Failure> {
        let start = &self.problem.start;
        let Some(kinks) = Kinks::of(ode.rhs()).filter(|_| self.provenance.route == Route::Symmetry)
        else {
            return Ok(());
        };
        let along = |i| self.point(start[0] + (end - start[0]) * f64::from(i) / f64::from(LOOKS));
        let visited: Vec<(Vec<f64>, Vec<f64>)> = (1..=LOOKS)
            .map(along)
            .map(|point| (kinks.at(&point), point))
            .collect();
        let largest = |k: usize| {
            visited
                .iter()
                .map(|(sides, _)| sides[k].abs())
                .fold(0.0, f64::max)
        };
        let noise: Vec<f64> = (0..visited[0].0.len()).map(|k| 1e-9 * largest(k)).collect();
        for (sides, point) in &visited {
            let clear = |(side, noise): (&f64, &f64)| if side.abs() > *noise { *side } else { 0.0 };
            let sides: Vec<f64> = sides.iter().zip(&noise).map(clear).collect();
            if self
                .belief
                .read_from(point[0])
                .is_some_and(|foot| are_opposed(&sides, &kinks.at(&foot)))
            {
                return Err(Failure::Chart(point[0]));
            }
        }

        let name = |sides: &[f64]| {
            sides
                .iter()
                .map(|side| side.partial_cmp(&0.0))
                .collect::<Vec<_>>()
        };
        let mut seen = vec![name(&kinks.at(start))];
        for stretch in visited.chunk_by(|a, b| name(&a.0) == name(&b.0)) {
            let (sides, point) = &stretch[stretch.len() / 2];
            if !seen.contains(&name(sides)) && !sides.contains(&0.0) {
                seen.push(name(sides));
                if !self.holds_near(ode, point) {
                    return Err(Failure::Chart(stretch[0].1[0]));
                }
            }
        }
        Ok(())
    }

    /// Where the formula does not show its branches, two more places stand for them. The linear
    /// and Bernoulli forms are identities, and need no check.
    fn hidden_branches(&self, ode: &Ode, end: f64) -> Result<(), Failure> {
        let is_local = matches!(self.provenance.route, Route::Symmetry | Route::Separable);
        if !is_local || !(0..=ode.order()).any(|variable| may_hide_kink(ode.rhs(), variable)) {
            return Ok(());
        }
        let from = self.problem.start[0];
        let mut places = [0.5, 0.999]
            .into_iter()
            .map(|share| from + share * (end - from));
        places
            .find(|&x| !self.holds_near(ode, &self.point(x)))
            .map_or(Ok(()), |x| Err(Failure::Chart(x)))
    }

    fn holds_near(&self, ode: &Ode, point: &[f64]) -> bool {
        if self.provenance.route == Route::Separable {
            return Structure::new(ode, point)
                .ok()
                .is_none_or(|form| form.is_separable());
        }
        let fails = |generator: &Generator| {
            matches!(
                generator.check(ode, point),
                Err(SymmetryError::NotASymmetry { .. })
            )
        };
        !self.provenance.symmetries.iter().any(fails)
    }

    /// Near a singular point of f, the error can blow up where the solution does not. So the growth
    /// is judged again, as close to the end as it stands clear of the band.
    fn blow_up(&self, ending: Ending) -> Ending {
        let at = |digits: i32| {
            self.belief.marginal(
                ending.x - 0.1f64.powi(digits) * (ending.x - self.problem.start[0]),
                0,
            )
        };
        let growth = |digits: i32| {
            let [far, middle, near] = [digits - 2, digits - 1, digits].map(at);
            let change = (near.mean() - middle.mean()).abs();
            (change > 30.0 * near.sd()).then(|| change / (middle.mean() - far.mean()).abs())
        };
        match (4..=10).map_while(growth).last() {
            Some(growth) if ending.cause == Cause::BlowUp && growth < 0.15 => Ending {
                cause: Cause::DomainEdge,
                ..ending
            },
            _ => ending,
        }
    }

    /// A singular generator can bend the curve into a vertical tangent that the solution does not
    /// have. One more value of f tells: at a true one it is far above the slope just before.
    fn tangent(&self, ending: Ending) -> Result<(), Failure> {
        if ending.cause != Cause::VerticalTangent {
            return Ok(());
        }
        let step = 0.01 * (ending.x - self.problem.start[0]);
        let top = |steps: f64| self.point(ending.x - steps * step)[self.problem.order()];
        let slope = (top(1.0) - top(2.0)) / step;
        if self.problem.f[0].value(&self.point(ending.x)).abs() < 2.0 * slope.abs() {
            return Err(Failure::Chart(ending.x));
        }
        Ok(())
    }
}
