//! The filter against closed forms.

mod endings;
mod posterior;
mod solutions;

use super::*;

type Rhs = fn(f64, &[f64]) -> f64;

/// Gives no gradient, so the filter takes differences.
struct Counted {
    order: usize,
    rhs: Rhs,
    count: usize,
    /// The least and the greatest x that f was asked for.
    visited: (f64, f64),
}

impl VectorField for Counted {
    fn order(&self) -> usize {
        self.order
    }

    fn value(&mut self, x: f64, y: &[f64]) -> f64 {
        self.count += 1;
        self.visited = (self.visited.0.min(x), self.visited.1.max(x));
        (self.rhs)(x, y)
    }

    fn gradient(&mut self, _: f64, _: &[f64], _: &mut [f64]) -> bool {
        false
    }

    fn evaluations(&self) -> usize {
        self.count
    }
}

#[derive(Clone, Copy)]
struct Case {
    rhs: Rhs,
    initial: &'static [f64],
    span: (f64, f64),
}

fn case(rhs: Rhs, initial: &'static [f64], span: (f64, f64)) -> Case {
    Case { rhs, initial, span }
}

fn aiming(target: Target) -> Settings {
    Settings {
        target,
        ..Settings::default()
    }
}

impl Case {
    /// The outcome and the evaluations spent.
    fn run(self, settings: &Settings) -> (Outcome, usize) {
        let (from, to) = self.span;
        let mut field = Counted {
            order: self.initial.len(),
            rhs: self.rhs,
            count: 0,
            visited: (from, from),
        };
        let outcome = solve(&mut field, from, self.initial, to, settings);
        assert!(from.min(to) <= field.visited.0 && field.visited.1 <= from.max(to));
        (outcome, field.count)
    }

    #[track_caller]
    fn solved(self, settings: &Settings) -> Smoother {
        let (outcome, _) = self.run(settings);
        assert_eq!((outcome.ending, outcome.smoother.span()), (None, self.span));
        outcome.smoother
    }
}

/// At twenty points: the error and the 95% half-width, relative to the largest abs(y).
fn errors_and_widths(smoother: &Smoother, truth: fn(f64) -> f64) -> Vec<(f64, f64)> {
    let (from, to) = smoother.span();
    let points = (0..20).map(|k| to - (to - from) * f64::from(k) / 20.0);
    let size = points
        .clone()
        .chain([from])
        .map(|x| truth(x).abs())
        .fold(1e-300, f64::max);
    let score = |x| {
        let (mean, sd) = smoother.marginal(x, 0);
        ((mean - truth(x)).abs() / size, 1.96 * sd / size)
    };
    points.map(score).collect()
}
