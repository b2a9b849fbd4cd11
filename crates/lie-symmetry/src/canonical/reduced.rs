//! A first-order equation in canonical coordinates.

use ode_expr::{Expr, Ode};

use super::CanonicalCoordinates;
use crate::Error;
use crate::error::require;
use crate::sample::Neighbourhood;
use crate::symbolic::{common_factor, on_branch, short_decimal, shortest, solve, tidy};

/// The equation ds/dr = G(r), from [`CanonicalCoordinates::reduce`].
#[derive(Clone, Debug)]
pub struct ReducedEquation {
    coordinates: CanonicalCoordinates,
    ode: Ode,
    formula: Option<Expr>,
}

impl ReducedEquation {
    /// G as an expression in variable 0, which is r, if one was found.
    pub fn formula(&self) -> Option<&Expr> {
        self.formula.as_ref()
    }

    /// G(r), from one value of f. It fails where the solution is tangent to an orbit, at a pole of G.
    pub fn eval(&self, r: f64) -> Result<f64, Error> {
        let point = self.coordinates.point_on_orbit(r)?;
        let slope = self.coordinates.slope(point, self.ode.eval(&point));
        if slope.is_finite() {
            Ok(slope)
        } else {
            Err(Error::Undefined {
                point: point.to_vec(),
            })
        }
    }
}

impl CanonicalCoordinates {
    /// Reduces a first-order equation to an integral, after checking that it admits the generator.
    ///
    /// ```
    /// use lie_symmetry::{CanonicalCoordinates, Ode};
    /// let ode: Ode = "y' = y/x + x/y".parse()?;
    /// let reduced = CanonicalCoordinates::new(&"x, y".parse()?, &[1.0, 0.1])?.reduce(&ode)?;
    /// assert_eq!(reduced.formula().unwrap().display(&["r"]).to_string(), "r");
    /// assert!((reduced.eval(1.5)? - 1.5).abs() < 1e-14);
    /// # Ok::<(), lie_symmetry::Error>(())
    /// ```
    pub fn reduce(&self, ode: &Ode) -> Result<ReducedEquation, Error> {
        require(
            ode.order() == 1,
            "one symmetry reduces only a first-order equation to an integral",
            "use a solvable algebra",
        )?;
        self.generator.check(ode, &self.origin)?;
        let cause = "the generator only moves solutions along themselves";
        require(
            !self.generator.is_trivial(ode, &self.origin),
            cause,
            "use one with eta - xi f not zero",
        )?;
        Ok(ReducedEquation {
            coordinates: self.clone(),
            ode: ode.clone(),
            formula: self.reduced_formula(ode),
        })
    }

    /// ds/dr does not change along an orbit, so it is written out on a simple curve across them.
    fn reduced_formula(&self, ode: &Ode) -> Option<Expr> {
        let formulas = self
            .formulas
            .as_ref()
            .filter(|_| ode.rhs().written_size() <= 1000)?;
        let f = on_branch(ode.rhs(), &self.origin);
        let [r, s] = &formulas.forward;
        let along_solutions = |part: &Expr| part.derivative(0) + &f * part.derivative(1);
        let (rise, run) = (along_solutions(s), along_solutions(r));
        let mut curves: Vec<[Expr; 2]> = Vec::new();
        for fixed in 0..2 {
            for level in [0.0, 1.0, -1.0, short_decimal(self.origin[fixed])] {
                let mut point = self.origin;
                point[fixed] = level;
                let free = solve(
                    &r.substitute(fixed, &level.into()),
                    1 - fixed,
                    &Expr::variable(fixed),
                    &point,
                );
                let free = free.map(|free| free.substitute(fixed, &Expr::variable(0)));
                curves.extend(free.map(|free| {
                    if fixed == 0 {
                        [level.into(), free]
                    } else {
                        [free, level.into()]
                    }
                }));
            }
        }
        for level in [0.0, 1.0, short_decimal(s.eval(&self.origin))] {
            curves.extend(
                formulas
                    .inverse
                    .as_ref()
                    .map(|parts| parts.each_ref().map(|p| p.substitute(1, &level.into()))),
            );
        }
        let agrees = |candidate: &Expr| {
            let compare = |point: &[f64]| {
                let (expected, found) = (
                    rise.eval(point) / run.eval(point),
                    candidate.eval(&[r.eval(point)]),
                );
                let close = (found - expected).abs() <= 1e-9 * expected.abs() + 1e-13;
                let defined = expected.is_finite() && self.contains([point[0], point[1]]);
                if close || !defined {
                    Ok(defined)
                } else {
                    Err(Error::Undefined { point: Vec::new() })
                }
            };
            candidate.is_finite()
                && Neighbourhood::new(&self.origin, &ode.rhs().kinks())
                    .near(compare)
                    .is_ok()
        };
        let mut candidates: Vec<Expr> = curves
            .iter()
            .map(|curve| quotient(&rise.compose(curve), &run.compose(curve)))
            .collect();
        candidates.sort_by_key(Expr::written_size);
        candidates.into_iter().find(agrees)
    }
}

/// The quotient, with the denominators of its two sides cleared if that is shorter.
fn quotient(above: &Expr, below: &Expr) -> Expr {
    let (above, below) = (above.expand(), below.expand());
    let common = common_factor(above.terms().iter().chain(below.terms()));
    let cleared = |side: &Expr| Expr::sum(side.terms().iter().map(|term| term / &common)).expand();
    let forms =
        [&above / &below, cleared(&above) / cleared(&below)].map(|form| tidy(&shortest(&form)));
    let [plain, cleared] = forms;
    if cleared.written_size() <= plain.written_size() {
        cleared
    } else {
        plain
    }
}
