//! One-parameter Lie groups of transformations of R^d.

mod axioms;
mod field;
mod law;
mod ready;

pub use field::VectorField;
pub use law::Law;

use nalgebra::DMatrix;
use ode_expr::{Evaluator, Expr};

use crate::error::{expect_length, expect_order, expect_point, require};
use crate::flow::{integrate, line_flow, prolong_map};
use crate::sample::JET;
use crate::symbolic::shortest;
use crate::{Error, Flow, Generator};

const MAX_DIMENSION: usize = JET;

/// A family of maps x -> X(x, eps) of R^d, with a [`Law`] by which the parameters compose.
///
/// ```
/// use lie_symmetry::{Group, Law};
/// let group = Group::parse("k x, k^2 y", &["x", "y"], "k")?.law(Law::parse("ab", 1.0)?);
/// group.check_axioms(&[1.0, -2.0], &[0.5, 3.0])?;
/// assert_eq!(group.infinitesimal().components()[1].to_string(), "2*y");
///
/// let mut point = [1.0, 1.0];
/// group.apply(&mut point, 3.0)?;
/// assert_eq!(point, [3.0, 9.0]);
/// # Ok::<(), lie_symmetry::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Group {
    action: Action,
    law: Law,
}

#[derive(Clone, Debug)]
enum Action {
    /// Formulas in which variable d is the parameter.
    Formulas(Vec<Expr>, Evaluator),
    /// The flow of a field, whose time is the law's tau.
    Generated(VectorField, Motion),
}

#[derive(Clone, Debug)]
enum Motion {
    Planar(Flow),
    /// exp(tau M) on homogeneous coordinates.
    Matrix(DMatrix<f64>),
    /// The image, then guards, with tau as variable d.
    Separated(Evaluator),
    Numerical(Evaluator),
}

impl Group {
    /// The maps with these components, in which variables 0 to d - 1 are the coordinates and
    /// variable d is the parameter. The law is addition until [`law`](Group::law) changes it.
    pub fn new(map: Vec<Expr>) -> Result<Group, Error> {
        let d = map.len();
        require(
            (1..=MAX_DIMENSION).contains(&d),
            "the dimension is not from 1 to 14",
            "give that many components",
        )?;
        let fits = map
            .iter()
            .all(|part| part.arity() <= d + 1 && part.is_finite());
        require(
            fits,
            "a component is not a finite function of the coordinates and parameter",
            "give one for each coordinate",
        )?;
        let evaluator = Evaluator::new(&map);
        Ok(Group {
            action: Action::Formulas(map, evaluator),
            law: Law::addition(),
        })
    }

    /// Reads comma-separated components, given the names of the coordinates and of the parameter.
    pub fn parse(text: &str, coordinates: &[&str], parameter: &str) -> Result<Group, Error> {
        let map = Expr::parse_list(text, &[coordinates, &[parameter]].concat())?;
        expect_length("the transformation", coordinates.len(), map.len())?;
        Group::new(map)
    }

    /// Sets the law of composition. A group that came from a generator is reparametrised to obey it.
    #[must_use]
    pub fn law(mut self, law: Law) -> Group {
        self.law = law;
        self
    }

    /// The group exp(eps X). In the plane it has every closed form that [`Flow`] has. In other
    /// dimensions affine and separated fields have one, and the rest are integrated numerically.
    ///
    /// ```
    /// use lie_symmetry::{Group, VectorField};
    /// let group = Group::generated_by(&VectorField::parse("x^2", &["x"])?);
    /// let mut point = [1.0];
    /// group.apply(&mut point, 0.5)?;
    /// assert!(group.is_closed_form() && point == [2.0]);
    /// assert!(group.apply(&mut point, 0.6).is_err()); // past the pole
    /// # Ok::<(), lie_symmetry::Error>(())
    /// ```
    pub fn generated_by(field: &VectorField) -> Group {
        let planar = Generator::try_from(field.clone()).and_then(|generator| generator.flow(0));
        let motion = (planar.ok().map(Motion::Planar))
            .or_else(|| separated(field))
            .or_else(|| ready::affine_matrix(field).map(Motion::Matrix))
            .unwrap_or_else(|| Motion::Numerical(Evaluator::new(field.components())));
        Group::from_motion(field.clone(), motion)
    }

    fn from_motion(field: VectorField, motion: Motion) -> Group {
        Group {
            action: Action::Generated(field, motion),
            law: Law::addition(),
        }
    }

    /// The dimension d.
    pub fn dimension(&self) -> usize {
        match &self.action {
            Action::Formulas(map, _) => map.len(),
            Action::Generated(field, _) => field.dimension(),
        }
    }

    /// Whether it is computed from a formula rather than by numerical integration.
    pub fn is_closed_form(&self) -> bool {
        match &self.action {
            Action::Generated(_, Motion::Planar(flow)) => flow.is_closed_form(),
            action => !matches!(action, Action::Generated(_, Motion::Numerical(_))),
        }
    }

    /// The components of X(x, eps), with variable d for eps, if the group was given by formulas.
    pub fn formulas(&self) -> Option<&[Expr]> {
        match &self.action {
            Action::Formulas(map, _) => Some(map),
            Action::Generated(..) => None,
        }
    }

    /// Replaces `point` by X(point, eps), and gives an estimate of the largest absolute error.
    pub fn apply(&self, point: &mut [f64], eps: f64) -> Result<f64, Error> {
        expect_point(point, self.dimension())?;
        let (mut image, mut errors) = (point.to_vec(), vec![0.0; point.len()]);
        let arrived = match &self.action {
            _ if !eps.is_finite() => None,
            Action::Formulas(_, evaluator) => evaluate(evaluator, &mut image, eps, &mut errors),
            Action::Generated(_, motion) => {
                let tau = if self.law == Law::addition() {
                    eps
                } else {
                    self.law.tau(eps)?
                };
                match motion {
                    Motion::Planar(flow) => {
                        flow.apply_with_errors(&mut image, tau, &mut errors).ok()
                    }
                    Motion::Matrix(matrix) => {
                        ready::apply_matrix(matrix, &mut image, tau, &mut errors)
                    }
                    Motion::Separated(evaluator) => {
                        evaluate(evaluator, &mut image, tau, &mut errors)
                    }
                    Motion::Numerical(field) => integrate(field, &mut image, tau, &mut errors),
                }
            }
        };
        arrived
            .filter(|()| image.iter().all(|value| value.is_finite()))
            .ok_or(Error::LeftDomain { eps })?;
        point.copy_from_slice(&image);
        Ok(errors.into_iter().fold(0.0, f64::max))
    }

    /// The infinitesimal generator: the derivative by the parameter at the identity.
    pub fn infinitesimal(&self) -> VectorField {
        match &self.action {
            Action::Generated(field, _) => field.clone(),
            Action::Formulas(map, _) => {
                let (eps, identity) = (map.len(), self.law.identity().into());
                let slope =
                    |part: &Expr| shortest(&part.derivative(eps).substitute(eps, &identity));
                VectorField {
                    components: map.iter().map(slope).collect(),
                }
            }
        }
    }

    /// A group of the plane (x, y), extended to (x, y, y', ..., y^(order)) by the chain rule.
    ///
    /// ```
    /// let mut slope_one = [1.0, 0.0, 1.0];
    /// lie_symmetry::Group::rotation().prolong(1)?.apply(&mut slope_one, 0.3)?;
    /// assert!((slope_one[2] - (std::f64::consts::FRAC_PI_4 + 0.3).tan()).abs() < 1e-14);
    /// # Ok::<(), lie_symmetry::Error>(())
    /// ```
    pub fn prolong(&self, order: usize) -> Result<Group, Error> {
        expect_length("a group of the plane", 2, self.dimension())?;
        expect_order(order)?;
        let prolonged = match &self.action {
            Action::Formulas(map, _) => {
                let image = [0, 1].map(|i| map[i].substitute(2, &Expr::variable(order + 2)));
                Group::new(prolong_map(&image, order).0)?
            }
            Action::Generated(field, _) => {
                let generator = Generator::try_from(field.clone())?;
                Group::from_motion(
                    generator.prolong(order).into(),
                    Motion::Planar(generator.flow(order)?),
                )
            }
        };
        Ok(prolonged.law(self.law.clone()))
    }
}

/// The closed form of a field that moves each coordinate by a law of its own.
fn separated(field: &VectorField) -> Option<Motion> {
    let (d, mut guards) = (field.dimension(), Vec::new());
    let moved = field.components().iter().enumerate().map(|(i, law)| {
        (0..d).all(|j| j == i || !law.depends_on(j)).then_some(())?;
        line_flow(law, i, &Expr::variable(d), &mut guards)
    });
    let image: Vec<Expr> = moved.collect::<Option<_>>()?;
    Some(Motion::Separated(Evaluator::new(&[image, guards].concat())))
}

/// Applies an evaluator whose outputs are the image and then any guards.
fn evaluate(evaluator: &Evaluator, point: &mut [f64], eps: f64, errors: &mut [f64]) -> Option<()> {
    let mut out = vec![[0.0; 2]; evaluator.outputs()];
    evaluator.eval_with_error(&[point, &[eps][..]].concat(), &mut out);
    for (i, &[value, error]) in out.iter().enumerate().take(point.len()) {
        (point[i], errors[i]) = (value, error);
    }
    out[point.len()..]
        .iter()
        .all(|[guard, _]| *guard > 0.0)
        .then_some(())
}
