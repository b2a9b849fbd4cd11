//! Reference problems whose solutions are known in closed form. The figures use them too.

use bayes_ode::{Error, Initial, Posterior, Solver};
use libm::erf;
use std::f64::consts::PI;

#[derive(Clone, Copy)]
enum Truth {
    Explicit(fn(f64) -> f64),
    /// A function of (x, y) that is constant on solutions, and monotone in y between two bounds.
    Conserved(fn(f64, f64) -> f64, f64, f64),
}

#[derive(Clone)]
pub struct Reference {
    pub equation: &'static str,
    pub from: f64,
    pub initial: Vec<f64>,
    pub to: f64,
    truth: Truth,
}

impl Reference {
    pub fn truth(&self, x: f64) -> f64 {
        let (conserved, mut low, mut high) = match self.truth {
            Truth::Explicit(solution) => return solution(x),
            Truth::Conserved(conserved, low, high) => (conserved, low, high),
        };
        let is_above = |y| conserved(x, y) > conserved(self.from, self.initial[0]);
        for _ in 0..100 {
            let middle = 0.5 * (low + high);
            *(if is_above(middle) == is_above(high) {
                &mut high
            } else {
                &mut low
            }) = middle;
        }
        low
    }

    /// Nine points up to the end of the interval.
    pub fn points(&self) -> Vec<f64> {
        (1..=9)
            .map(|i| self.from + (self.to - self.from) * f64::from(i) / 9.0)
            .collect()
    }

    pub fn solve(&self, solver: &Solver) -> Result<Posterior, Error> {
        solver.solve(
            &self.equation.parse()?,
            Initial::new(self.from, &self.initial),
            self.to,
        )
    }

    /// The error and the band's half-width at each point, relative to the largest abs(y).
    pub fn score(&self, posterior: &Posterior, level: f64) -> Result<Vec<(f64, f64)>, Error> {
        let scale = self
            .points()
            .iter()
            .map(|&x| self.truth(x).abs())
            .fold(self.initial[0].abs(), f64::max);
        let at = |x: f64| {
            let (lower, upper) = posterior.at(x)?.interval(level)?;
            Ok((
                (0.5 * (lower + upper) - self.truth(x)).abs() / scale,
                0.5 * (upper - lower) / scale,
            ))
        };
        self.points().into_iter().map(at).collect()
    }
}

pub fn explicit(equation: &'static str, from: f64, to: f64, solution: fn(f64) -> f64) -> Reference {
    Reference {
        equation,
        from,
        initial: vec![solution(from)],
        to,
        truth: Truth::Explicit(solution),
    }
}

fn implicit(
    equation: &'static str,
    [from, y, to]: [f64; 3],
    conserved: fn(f64, f64) -> f64,
    [low, high]: [f64; 2],
) -> Reference {
    Reference {
        equation,
        from,
        initial: vec![y],
        to,
        truth: Truth::Conserved(conserved, low, high),
    }
}

/// A problem of higher order, with the initial values of y', y'', ...
pub fn with_slopes(mut reference: Reference, slopes: &[f64]) -> Reference {
    reference.initial.extend(slopes);
    reference
}

pub fn paper_example() -> Reference {
    explicit("y' = y/x + x/y", 1.0, 5.0, |x| {
        x * (2.0 * x.ln() + 0.01).sqrt()
    })
}

pub fn second_order_example() -> Reference {
    let solution = |x: f64| -4.0 * (x + 10.0) / (x + 1.0);
    with_slopes(
        explicit(
            "(x - y) y'' + 2 y' (y' + 1) + y'^1.5 = 0",
            5.0,
            10.0,
            solution,
        ),
        &[1.0],
    )
}

/// First-order problems of every family that the exact method takes.
#[rustfmt::skip]
pub fn first_order() -> Vec<Reference> {
    vec![
        paper_example(),
        // Integrals and autonomous equations
        explicit("y' = exp(-x^2)", -1.0, 2.0, |x| 1.0 + 0.5 * PI.sqrt() * erf(x)),
        explicit("y' = log(x) cos(x) + sin(x)/x", 1.0, 5.0, |x| 2.0 + x.ln() * x.sin()),
        explicit("y' = y (1 - y)", 0.0, 6.0, |x| 1.0 / (1.0 + 19.0 * (-x).exp())),
        explicit("y' = -y log(y)", 0.0, 3.0, |x| (-2.0 * (-x).exp()).exp()),
        explicit("y' = sin(y)", -1.0, 2.0, |x| 2.0 * x.exp().atan()),
        implicit("y' = 1/(2 + cos(y))", [0.0, 0.3, 6.0], |x, y| 2.0 * y + y.sin() - x, [-9.0, 9.0]),
        implicit("y' = 1/(y + exp(y))", [0.0, 0.0, 4.0], |x, y| 0.5 * y * y + y.exp() - x, [0.0, 9.0]),
        implicit("y' = -y/(0.5 + y)", [0.0, 2.0, 3.0], |x, y| 0.5 * y.ln() + y + x, [1e-9, 9.0]),
        // Scalings, translations and rotations
        explicit("y' = y/x + tan(y/x)", 1.0, 3.0, |x| x * (0.3 * x).asin()),
        implicit("y' = y/x + 1/(2 + sin(y/x))", [1.0, 0.2, 20.0], |x, y| 2.0 * y / x - (y / x).cos() - x.ln(), [0.0, 99.0]),
        implicit("y' = (x + y)/(x - y)", [1.0, -1.0, 1.9], |x, y| y.atan2(x) - x.hypot(y).ln(), [-9.0, 1.9]),
        explicit("y' = (x + y)^2", 0.0, 1.2, |x| x.tan() - x),
        explicit("y' = cos(x + y)", 0.0, 4.0, |x| 2.0 * x.atan() - x),
        implicit("y' = 1 + 1/(1 + atan(y - x))", [0.0, 0.0, 3.0], |x, y| (y - x) * (1.0 + (y - x).atan()) - (y - x).hypot(1.0).ln() - x, [0.0, 19.0]),
        explicit("y' = y^2 - 2/x^2", 1.0, 4.0, |x| (5.0 - 2.0 * x.powi(3)) / (x * (5.0 + x.powi(3)))),
        // Linear and Bernoulli equations
        explicit("y' = 1 + 2 x y", 0.0, 1.5, |x| (x * x).exp() * (1.0 + 0.5 * PI.sqrt() * erf(x))),
        explicit("y' = -y + sin(x)", 0.0, 5.0, |x| 0.5 * (x.sin() - x.cos()) + 1.5 * (-x).exp()),
        explicit("y' = (sin(2 x) - y) cos(x)/2 + 2 cos(2 x)", 0.0, 3.0, |x| (2.0 * x).sin() + (-0.5 * x.sin()).exp()),
        explicit("y' = (exp(x) - 2 x y)/(1 + x^2)", 2.0, -1.0, |x| (1.0 + x.exp()) / (1.0 + x * x)),
        explicit("y' = y - y^2 (2 + cos(x))", 0.0, 4.0, |x| 1.0 / (2.0 + 0.5 * (x.sin() + x.cos()) + (-x).exp())),
        explicit("y' = y/x + sqrt(x) sqrt(y) exp(-x)", 1.0, 4.0, |x| x * (1.0 - 0.5 * (-x).exp()).powi(2)),
        // Separable equations
        explicit("y' = cos(x) (1 + y^2)", 0.0, 4.0, |x| (0.2 + x.sin()).tan()),
        explicit("y' = exp(-y) sin(x)", 0.0, 5.0, |x| (3.0 - x.cos()).ln()),
        implicit("y' = exp(-x^2)/(1 + y^4)", [0.0, 0.2, 2.0], |x, y| y + 0.2 * y.powi(5) - 0.5 * PI.sqrt() * erf(x), [-9.0, 9.0]),
        implicit("y' = log(x)/(2 + cos(y))", [1.0, 1.0, 4.0], |x, y| 2.0 * y + y.sin() - x * x.ln() + x, [-9.0, 9.0]),
        // Generators that are not affine
        explicit("y' = 1 + x^2 - 2 x y + y^2", 0.0, 1.5, |x| x + 1.0 / (2.0 - x)),
        implicit("y' = y/(x + y^3)", [1.0, 1.0, 5.0], |x, y| 0.5 * y * y - x / y, [0.1, 9.0]),
        implicit("y' = 2 x + 1/(2 + sin(y - x^2))", [0.0, 0.0, 3.0], |x, y| 2.0 * (y - x * x) - (y - x * x).cos() - x, [-9.0, 19.0]),
        implicit("y' = y (1 + 1/(1 + y^2 exp(-2 x)))", [0.0, 0.5, 2.0], |x, y| y.ln() + 0.5 * y * y * (-2.0 * x).exp() - 2.0 * x, [0.1, 99.0]),
    ]
}
