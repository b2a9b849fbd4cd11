//! Coordinates in which a group of the plane is a translation.

mod formulas;
mod reduced;
mod section;

pub use reduced::ReducedEquation;
pub(crate) use section::slide_to_section;

use ode_expr::{Evaluator, Expr, Function, Node};

use self::formulas::Formulas;
use crate::{Error, Flow, Generator, VectorField};

/// Coordinates (r, s) around a point, with X r = 0 and X s = 1: the group adds eps to s.
///
/// They are formulas for most generators whose [`Flow`] has a closed form. For any other, take the
/// horizontal or vertical line through the point that the orbits cross faster: r is where an orbit
/// crosses that line, and s is the parameter from there.
///
/// ```
/// use lie_symmetry::CanonicalCoordinates;
/// let coordinates = CanonicalCoordinates::new(&"x, y".parse()?, &[1.0, 0.1])?;
/// let [r, s] = coordinates.formulas().unwrap();
/// assert_eq!((r.to_string(), s.to_string()), ("y/x".into(), "ln(x)".into()));
/// assert_eq!(coordinates.to_plane([3.0, 0.0])?, [1.0, 3.0]);
/// assert!(!coordinates.contains([-1.0, 1.0]));
/// # Ok::<(), lie_symmetry::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct CanonicalCoordinates {
    generator: Generator,
    origin: [f64; 2],
    flow: Flow,
    /// The coordinate that is constant on the line across the orbits.
    axis: usize,
    formulas: Option<Formulas>,
    domain: Vec<Expr>,
}

impl CanonicalCoordinates {
    /// Coordinates around `point` = `[x, y]`, which the group must not fix.
    pub fn new(generator: &Generator, point: &[f64]) -> Result<CanonicalCoordinates, Error> {
        let axis = VectorField::from(generator.clone()).fastest_axis(point)?;
        let formulas = Formulas::new(generator, point);
        let domain = formulas
            .as_ref()
            .map_or(Vec::new(), |formulas| conditions(&formulas.forward, point));
        let (generator, flow) = (generator.clone(), generator.flow(0)?);
        Ok(CanonicalCoordinates {
            generator,
            origin: [point[0], point[1]],
            flow,
            axis,
            formulas,
            domain,
        })
    }

    /// r and s as expressions in x and y.
    pub fn formulas(&self) -> Option<&[Expr; 2]> {
        self.formulas.as_ref().map(|formulas| &formulas.forward)
    }

    /// x and y as expressions in variables 0 (r) and 1 (s).
    pub fn inverse_formulas(&self) -> Option<&[Expr; 2]> {
        self.formulas.as_ref()?.inverse.as_ref()
    }

    /// Functions of x and y that are positive throughout the domain of the formulas. The list is
    /// empty if they hold everywhere, or if there are none.
    pub fn domain(&self) -> &[Expr] {
        &self.domain
    }

    /// Whether the point `[x, y]` has coordinates.
    pub fn contains(&self, point: [f64; 2]) -> bool {
        self.to_canonical(point).is_ok()
    }

    /// `[r, s]` of the point `[x, y]`. An angle takes its principal value.
    pub fn to_canonical(&self, mut point: [f64; 2]) -> Result<[f64; 2], Error> {
        let outside = Error::Undefined {
            point: point.to_vec(),
        };
        let canonical = match &self.formulas {
            _ if !self
                .domain
                .iter()
                .all(|condition| condition.eval(&point) > 0.0) =>
            {
                return Err(outside);
            }
            Some(formulas) => formulas.forward.each_ref().map(|part| part.eval(&point)),
            None => {
                let speed = self.generator.parts()[self.axis].compile();
                let s = slide_to_section(&mut point, self.axis, &self.origin, &speed, |p, eps| {
                    self.flow.apply(p, eps)
                })?;
                [point[1 - self.axis], s]
            }
        };
        if canonical.iter().all(|value| value.is_finite()) {
            Ok(canonical)
        } else {
            Err(outside)
        }
    }

    /// `[r, s]` at successive points of a curve. An angle is continued along it, so successive
    /// points must be less than half a turn apart.
    ///
    /// ```
    /// let polar = lie_symmetry::CanonicalCoordinates::new(&"-y, x".parse()?, &[1.0, 0.0])?;
    /// let circle: Vec<_> = (0..8).map(f64::from).map(|t| [t.cos(), t.sin()]).collect();
    /// assert!((polar.along(&circle)?[7][1] - 7.0).abs() < 1e-14);
    /// # Ok::<(), lie_symmetry::Error>(())
    /// ```
    pub fn along(&self, curve: &[[f64; 2]]) -> Result<Vec<[f64; 2]>, Error> {
        let turn = self.formulas.as_ref().and_then(|formulas| formulas.turn);
        let mut path: Vec<[f64; 2]> = Vec::with_capacity(curve.len());
        for &point in curve {
            let [mut r, mut s] = self.to_canonical(point)?;
            if let (Some([factor, period]), Some([_, last])) = (turn, path.last()) {
                let turns = ((last - s) / period).round();
                (r, s) = (r * factor.powf(turns), s + turns * period);
            }
            path.push([r, s]);
        }
        Ok(path)
    }

    /// The point `[x, y]` with the coordinates `[r, s]`.
    pub fn to_plane(&self, [r, s]: [f64; 2]) -> Result<[f64; 2], Error> {
        if let Some(Formulas {
            inverse: Some(inverse),
            turn,
            ..
        }) = &self.formulas
        {
            let point = inverse.each_ref().map(|part| part.eval(&[r, s]));
            // Outside the range of the coordinates, an inverse formula may give another branch.
            let close = |a: f64, b: f64| (a - b).abs() <= 1e-6 * (1.0 + b.abs());
            let [back_r, back_s] = self.to_canonical(point)?;
            let returns = if turn.is_some() {
                r > 0.0
            } else {
                close(back_r, r) && close(back_s, s)
            };
            return if returns {
                Ok(point)
            } else {
                Err(Error::LeftDomain { eps: s })
            };
        }
        let mut point = self.point_on_orbit(r)?;
        let start = self.to_canonical(point)?[1];
        self.flow.apply(&mut point, s - start)?;
        Ok(point)
    }

    /// Some point of the orbit with this r.
    fn point_on_orbit(&self, r: f64) -> Result<[f64; 2], Error> {
        let mut point = self.origin;
        let Some(formulas) = &self.formulas else {
            point[1 - self.axis] = r;
            return Ok(point);
        };
        let [invariant, s] = &formulas.forward;
        if formulas.inverse.is_some()
            && let Ok(found) = self.to_plane([r, s.eval(&point)])
        {
            return Ok(found);
        }
        // Damped Newton steps along the gradient of r.
        let evaluator = Evaluator::new(&[
            invariant.clone(),
            invariant.derivative(0),
            invariant.derivative(1),
        ]);
        for _ in 0..200 {
            let mut out = [[0.0; 2]; 3];
            evaluator.eval_with_error(&point, &mut out);
            let [[value, rounding], [r_x, _], [r_y, _]] = out;
            if (r - value).abs() <= 2.0 * rounding {
                return Ok(point);
            }
            let length = (r - value) / (r_x * r_x + r_y * r_y);
            let mut trials = (0..50)
                .map(|k| length * 0.5_f64.powi(k))
                .map(|t| [point[0] + t * r_x, point[1] + t * r_y]);
            match trials.find(|trial| {
                self.to_canonical(*trial)
                    .is_ok_and(|[at, _]| (r - at).abs() < (r - value).abs())
            }) {
                Some(better) => point = better,
                None => break,
            }
        }
        Err(Error::NoConvergence {
            what: "the search for the orbit",
        })
    }

    /// ds/dr for a curve with dy/dx = `f` through a point from [`point_on_orbit`](Self::point_on_orbit).
    fn slope(&self, point: [f64; 2], f: f64) -> f64 {
        if let Some(formulas) = &self.formulas {
            let [run, rise] = formulas
                .forward
                .each_ref()
                .map(|part| part.derivative(0).eval(&point) + f * part.derivative(1).eval(&point));
            return rise / run;
        }
        let characteristic = self
            .generator
            .characteristic()
            .eval(&[point[0], point[1], f]);
        if self.axis == 0 {
            -1.0 / characteristic
        } else {
            f / characteristic
        }
    }
}

/// The arguments of logarithms and roots, and the denominators, each signed as at `origin`.
fn conditions(formulas: &[Expr; 2], origin: &[f64]) -> Vec<Expr> {
    let mut found: Vec<Expr> = Vec::new();
    for part in formulas.iter().flat_map(Expr::subexpressions) {
        let condition = match (part.node(), part.as_power()) {
            (Node::Call(Function::Ln, argument), _) => argument.clone(),
            (Node::Call(Function::Asin | Function::Atanh, argument), _) => 1.0 - argument.powf(2.0),
            (Node::Call(Function::Tan, argument), _) => argument.apply(Function::Cos),
            (_, (base, power)) if power < 0.0 || power.fract() != 0.0 => base.clone(),
            _ => continue,
        };
        let signed = condition.eval(origin).signum() * condition;
        if !found.contains(&signed) {
            found.push(signed);
        }
    }
    found
}
