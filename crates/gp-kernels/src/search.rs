use crate::{Error, line, simplex};

/// A deterministic, derivative-free minimiser over a box.
///
/// The objective is only called inside the bounds. Where it returns NaN or an infinity (say, a
/// factorisation failed) the point counts as worse than any other. Search lengths and variances by
/// their logarithms.
#[derive(Debug, Clone)]
pub struct Search {
    tolerance: f64,
    scan: usize,
    budget: usize,
}

/// The best point that a [`Search`] saw.
#[derive(Debug, Clone, PartialEq)]
pub struct Minimum {
    point: Vec<f64>,
    value: f64,
    evaluations: usize,
}

impl Default for Search {
    fn default() -> Self {
        Self::new()
    }
}

impl Search {
    /// A search with tolerance 1e-3, a scan of 9 points and a budget of 400 evaluations.
    pub fn new() -> Self {
        Self {
            tolerance: 1e-3,
            scan: 9,
            budget: 400,
        }
    }

    /// Stops once the minimum is located to this fraction of each bound's width (at least 1e-12).
    #[must_use]
    pub fn tolerance(mut self, tolerance: f64) -> Self {
        self.tolerance = tolerance.max(1e-12);
        self
    }

    /// How many evenly spaced points (at least 3) open a search in one variable.
    #[must_use]
    pub fn scan(mut self, points: usize) -> Self {
        self.scan = points.max(3);
        self
    }

    /// Calls the objective at most this often.
    #[must_use]
    pub fn budget(mut self, evaluations: usize) -> Self {
        self.budget = evaluations;
        self
    }

    /// Minimises a function of one variable: scans the bounds, then refines the best basin.
    pub fn minimize_scalar(
        &self,
        mut objective: impl FnMut(f64) -> f64,
        bounds: (f64, f64),
    ) -> Result<Minimum, Error> {
        let bounds = [bounds];
        let mut function = |x: &[f64]| objective(x[0]);
        let mut objective = Objective::new(&mut function, &bounds, self.budget)?;
        line::minimize(
            &mut objective,
            self.scan.min(self.budget.max(3)),
            self.tolerance,
        );
        objective.finish()
    }

    /// Minimises a function of a few variables locally, by Nelder and Mead's method.
    /// A start outside the bounds is moved onto them.
    pub fn minimize(
        &self,
        mut objective: impl FnMut(&[f64]) -> f64,
        start: &[f64],
        bounds: &[(f64, f64)],
    ) -> Result<Minimum, Error> {
        if start.len() != bounds.len() || start.iter().any(|x| !x.is_finite()) {
            return Err(Error::Start {
                bounds: bounds.len(),
            });
        }
        let mut objective = Objective::new(&mut objective, bounds, self.budget)?;
        let to_unit = |(x, &(lower, upper)): (&f64, &(f64, f64))| {
            if upper > lower {
                ((x - lower) / (upper - lower)).clamp(0.0, 1.0)
            } else {
                0.0
            }
        };
        let start: Vec<f64> = start.iter().zip(bounds).map(to_unit).collect();
        simplex::minimize(&mut objective, &start, self.tolerance);
        objective.finish()
    }
}

impl Minimum {
    /// Where the minimum is: one entry for each bound.
    pub fn point(&self) -> &[f64] {
        &self.point
    }

    /// The objective there.
    pub fn value(&self) -> f64 {
        self.value
    }

    /// How often the objective was called.
    pub fn evaluations(&self) -> usize {
        self.evaluations
    }
}

/// The user's function as seen from the unit cube, with its budget and its best point so far.
pub(crate) struct Objective<'a> {
    function: &'a mut dyn FnMut(&[f64]) -> f64,
    bounds: &'a [(f64, f64)],
    budget: usize,
    best: Minimum,
}

impl<'a> Objective<'a> {
    fn new(
        function: &'a mut dyn FnMut(&[f64]) -> f64,
        bounds: &'a [(f64, f64)],
        budget: usize,
    ) -> Result<Self, Error> {
        for &(lower, upper) in bounds {
            if !(upper - lower).is_finite() || lower > upper {
                return Err(Error::Bounds { lower, upper });
            }
        }
        let best = Minimum {
            point: Vec::new(),
            value: f64::INFINITY,
            evaluations: 0,
        };
        Ok(Self {
            function,
            bounds,
            budget,
            best,
        })
    }

    pub(crate) fn is_spent(&self) -> bool {
        self.best.evaluations >= self.budget
    }

    pub(crate) fn at(&mut self, unit: &[f64]) -> f64 {
        if self.is_spent() {
            return f64::INFINITY;
        }
        let point: Vec<f64> = unit
            .iter()
            .zip(self.bounds)
            .map(|(u, &(lower, upper))| (lower + u * (upper - lower)).clamp(lower, upper))
            .collect();
        self.best.evaluations += 1;
        let value = (self.function)(&point);
        if !value.is_finite() {
            return f64::INFINITY;
        }
        if value < self.best.value {
            (self.best.point, self.best.value) = (point, value);
        }
        value
    }

    fn finish(self) -> Result<Minimum, Error> {
        if self.best.value.is_finite() {
            Ok(self.best)
        } else {
            Err(Error::NoFiniteValue {
                evaluations: self.best.evaluations,
            })
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_scan_picks_the_deeper_of_two_basins() {
        let wells = |x: f64| -(-(x + 2.0).powi(2) * 4.0).exp() - 2.0 * (-(x - 3.3).powi(2)).exp();
        let best = Search::new()
            .tolerance(1e-7)
            .minimize_scalar(wells, (-5.0, 5.0))
            .unwrap();
        assert!((best.point()[0] - 3.3).abs() < 1e-5, "{best:?}");
        assert!(best.evaluations() < 35, "{best:?}");
    }

    #[test]
    fn minima_on_a_bound_or_beside_failures_are_found() {
        let best = Search::new().minimize_scalar(|x| -x, (1.0, 2.0)).unwrap();
        assert_eq!(best.point(), [2.0]);
        let best = Search::new()
            .minimize_scalar(|x| (x - 0.3).sqrt(), (0.0, 1.0))
            .unwrap();
        assert!((best.point()[0] - 0.3).abs() < 2e-3, "{best:?}");
    }

    #[test]
    fn the_simplex_follows_a_curved_valley_and_respects_bounds() {
        let valley = |x: &[f64]| 100.0 * (x[1] - x[0] * x[0]).powi(2) + (1.0 - x[0]).powi(2);
        let search = Search::new().tolerance(1e-7).budget(1000);
        for (upper, want) in [(2.0, [1.0, 1.0]), (0.5, [0.5, 0.25])] {
            let bounds = [(-2.0, upper), (-2.0, 2.0)];
            let best = search.minimize(valley, &[-1.2, 1.0], &bounds).unwrap();
            let mut errors = best.point().iter().zip(want).map(|(x, w)| (x - w).abs());
            assert!(errors.all(|error| error < 1e-4), "{best:?}");
        }
    }

    #[test]
    fn the_budget_is_never_passed() {
        let mut calls = 0;
        let bowl = |x: &[f64]| {
            calls += 1;
            x.iter().map(|x| x * x).sum()
        };
        let best = Search::new()
            .budget(17)
            .minimize(bowl, &[1.0; 3], &[(-4.0, 4.0); 3])
            .unwrap();
        assert_eq!((calls, best.evaluations()), (17, 17));
    }

    #[test]
    fn bad_input_is_refused() {
        let search = Search::new();
        assert!(matches!(
            search.minimize_scalar(|x| x, (1.0, 0.0)),
            Err(Error::Bounds { .. })
        ));
        assert!(matches!(
            search.minimize(|x| x[0], &[], &[(0.0, 1.0)]),
            Err(Error::Start { .. })
        ));
        let nowhere = search.minimize_scalar(|_| f64::NAN, (0.0, 1.0));
        assert!(matches!(nowhere, Err(Error::NoFiniteValue { .. })));
    }
}
