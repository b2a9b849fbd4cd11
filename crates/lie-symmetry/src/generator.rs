//! Infinitesimal generators of point transformations, and their prolongations.

use std::fmt;
use std::str::FromStr;

use ode_expr::{Evaluator, Expr, Ode};

use crate::error::{expect_length, require};
use crate::symbolic::{primitive_scale, tidy};
use crate::{Error, Flow};

/// The vector field X = xi(x, y) d/dx + eta(x, y) d/dy. It displays and parses as `xi, eta`.
///
/// ```
/// use lie_symmetry::Generator;
/// let (shift, scaling): (Generator, Generator) = ("1, 0".parse()?, "x, 2y".parse()?);
/// assert_eq!(shift.bracket(&scaling), shift);
/// # Ok::<(), lie_symmetry::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Generator {
    parts: [Expr; 2],
}

impl Generator {
    /// The generator with these infinitesimals, which are functions of variables 0 (x) and 1 (y).
    pub fn new(xi: impl Into<Expr>, eta: impl Into<Expr>) -> Result<Generator, Error> {
        let parts = [xi.into(), eta.into()];
        let cause = "a generator's xi and eta must be finite functions of x and y alone";
        require(
            parts
                .iter()
                .all(|part| part.arity() <= 2 && part.is_finite()),
            cause,
            "remove any derivative from them",
        )?;
        Ok(Generator { parts })
    }

    pub(crate) fn from_parts(parts: [Expr; 2]) -> Generator {
        Generator { parts }
    }

    /// `coefficient` times the derivative by one variable.
    pub(crate) fn along(variable: usize, coefficient: Expr) -> Generator {
        let mut parts = [0.0.into(), 0.0.into()];
        parts[variable] = coefficient;
        Generator { parts }
    }

    /// Reads `xi, eta` with the names and parameters of the equation. It does not
    /// [`check`](Generator::check) the result.
    pub fn parse(text: &str, ode: &Ode) -> Result<Generator, Error> {
        Generator::from_list(ode.parse_expressions(text)?)
    }

    pub(crate) fn from_list(parts: Vec<Expr>) -> Result<Generator, Error> {
        expect_length("the generator `xi, eta`", 2, parts.len())?;
        Generator::new(parts[0].clone(), parts[1].clone())
    }

    /// `xi, eta` with the names of the equation, which [`parse`](Generator::parse) reads back.
    pub fn format(&self, ode: &Ode) -> String {
        format!("{}, {}", ode.format(self.xi()), ode.format(self.eta()))
    }

    /// The coefficient of d/dx.
    pub fn xi(&self) -> &Expr {
        &self.parts[0]
    }

    /// The coefficient of d/dy.
    pub fn eta(&self) -> &Expr {
        &self.parts[1]
    }

    pub(crate) fn parts(&self) -> &[Expr; 2] {
        &self.parts
    }

    pub(crate) fn map(&self, change: impl FnMut(&Expr) -> Expr) -> Generator {
        Generator {
            parts: self.parts.each_ref().map(change),
        }
    }

    /// The measure by which simpler generators come first.
    pub(crate) fn complexity(&self) -> usize {
        let cost = |part: &Expr| {
            if part.is_zero() {
                0
            } else {
                part.written_size() + part.arity().min(1)
            }
        };
        self.parts.iter().map(cost).sum()
    }

    /// The factor that makes the coefficients small whole numbers or short decimals, the first positive.
    pub(crate) fn normalising_scale(&self) -> f64 {
        let terms = self
            .parts
            .iter()
            .flat_map(Expr::terms)
            .filter(|term| !term.is_zero());
        primitive_scale(&terms.map(|term| term.factors().0).collect::<Vec<_>>())
    }

    pub(crate) fn normalised(&self) -> Generator {
        let scale = self.normalising_scale();
        self.map(|part| tidy(&Expr::sum(part.terms().iter().map(|term| term * scale))))
    }

    /// X applied to a function of x and y. The function is invariant where this vanishes.
    pub fn apply(&self, function: &Expr) -> Expr {
        directional(&self.parts, function)
    }

    /// The commutator `[self, other]`.
    pub fn bracket(&self, other: &Generator) -> Generator {
        let part = |i: usize| (self.apply(&other.parts[i]) - other.apply(&self.parts[i])).expand();
        Generator {
            parts: [part(0), part(1)],
        }
    }

    /// The sum of the generators, each times its coefficient.
    pub fn combination<'a>(terms: impl IntoIterator<Item = (f64, &'a Generator)>) -> Generator {
        let terms: Vec<_> = terms
            .into_iter()
            .filter(|(coefficient, _)| *coefficient != 0.0)
            .collect();
        let part = |i: usize| {
            let sum = Expr::sum(
                terms
                    .iter()
                    .map(|(coefficient, generator)| *coefficient * &generator.parts[i]),
            );
            let expanded = sum.expand();
            if expanded.written_size() <= sum.written_size() + 2 {
                expanded
            } else {
                sum
            }
        };
        Generator {
            parts: [part(0), part(1)],
        }
    }

    /// The characteristic Q = eta - xi y'. A solution on which it vanishes is itself an orbit.
    pub fn characteristic(&self) -> Expr {
        self.eta() - self.xi() * Expr::variable(2)
    }

    /// The components on (x, y, y', ..., y^(order)), by eta^(m) = D eta^(m-1) - y^(m) D xi.
    pub(crate) fn prolonged_parts(&self, order: usize) -> Vec<Expr> {
        let mut parts = self.parts.to_vec();
        if order > 0 {
            let stretch = self.xi().total_derivative();
            for m in 1..=order {
                let next = parts[m].total_derivative() - Expr::variable(m + 1) * &stretch;
                // Unexpanded, the nested derivatives double in size with each order.
                parts.push(if m > 1 && m < order {
                    next.expand()
                } else {
                    next
                });
            }
        }
        parts
    }

    /// The generator's action on derivatives up to `order`, compiled.
    ///
    /// ```
    /// let rotation: lie_symmetry::Generator = "-y, x".parse()?;
    /// let mut out = [0.0; 5];
    /// rotation.prolong(3).eval(&[0.0, 0.0, 2.0, 3.0, 5.0], &mut out);
    /// // 1 + y1^2, 3 y1 y2 and 3 y2^2 + 4 y1 y3
    /// assert_eq!(out[2..], [5.0, 18.0, 67.0]);
    /// # Ok::<(), lie_symmetry::Error>(())
    /// ```
    pub fn prolong(&self, order: usize) -> Prolongation {
        let components = self.prolonged_parts(order);
        Prolongation {
            evaluator: Evaluator::new(&components),
            components,
        }
    }

    /// The group that this generates, acting on (x, y, y', ..., y^(order)), for an order up to 12.
    pub fn flow(&self, order: usize) -> Result<Flow, Error> {
        Flow::new(self, order)
    }
}

/// The derivative of `function` along the field with these components.
pub(crate) fn directional(components: &[Expr], function: &Expr) -> Expr {
    let moving = components
        .iter()
        .enumerate()
        .filter(|(i, c)| !c.is_zero() && function.depends_on(*i));
    Expr::sum(moving.map(|(i, component)| component * function.derivative(i)))
}

impl FromStr for Generator {
    type Err = Error;
    fn from_str(text: &str) -> Result<Generator, Error> {
        Generator::from_list(Expr::parse_list(text, &["x", "y"])?)
    }
}

impl fmt::Display for Generator {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{}, {}", self.xi(), self.eta())
    }
}

/// A generator extended to derivatives, from [`Generator::prolong`].
#[derive(Clone, Debug)]
pub struct Prolongation {
    components: Vec<Expr>,
    evaluator: Evaluator,
}

impl Prolongation {
    /// The highest derivative that it acts on.
    pub fn order(&self) -> usize {
        self.components.len() - 2
    }

    /// xi, eta, eta^(1), ..., eta^(order).
    pub fn components(&self) -> &[Expr] {
        &self.components
    }

    /// Writes the components at `[x, y, y', ...]` to `out`, without allocating.
    pub fn eval(&self, point: &[f64], out: &mut [f64]) {
        self.evaluator.eval(point, out);
    }

    /// The field applied to a function of x, y and derivatives up to the order. A differential
    /// invariant gives zero.
    pub fn apply(&self, function: &Expr) -> Expr {
        directional(&self.components, function)
    }

    pub(crate) fn evaluator(&self) -> &Evaluator {
        &self.evaluator
    }
}
