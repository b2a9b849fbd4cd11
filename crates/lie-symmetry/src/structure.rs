//! Whether a first-order equation is separable, linear or of Bernoulli's type.

use ode_expr::{Evaluator, Ode};

use crate::Error;
use crate::error::{expect_point, require};
use crate::sample::{Neighbourhood, Rounded, is_regular};
use crate::symbolic::snap;

/// The classical forms that y' = f(x, y) has around a point, however f is written.
///
/// Each is decided by an identity among derivatives of f, which must hold to rounding at the points
/// that [`Generator::check`](crate::Generator::check) uses.
///
/// ```
/// use lie_symmetry::{Ode, Structure};
/// let ode: Ode = "y' = y(x - sqrt(y))".parse()?;
/// let structure = Structure::new(&ode, &[0.0, 1.0])?;
/// assert_eq!(structure.bernoulli_exponent(), Some(1.5));
/// assert!(!structure.is_separable() && !structure.is_linear());
/// # Ok::<(), lie_symmetry::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Structure {
    separable: bool,
    linear: bool,
    bernoulli: Option<f64>,
}

impl Structure {
    /// Classifies a first-order equation around `point` = `[x, y]`.
    pub fn new(ode: &Ode, point: &[f64]) -> Result<Structure, Error> {
        require(
            ode.order() == 1,
            "only first-order equations are classified",
            "search for symmetries instead",
        )?;
        expect_point(point, 2)?;
        let f = ode.rhs();
        let around = Neighbourhood::of(point, f);
        around.near(|point| Ok(is_regular(ode, point)))?;
        let f_y = f.derivative(1);
        let parts = [
            f.clone(),
            f.derivative(0),
            f_y.derivative(0),
            f_y.derivative(1),
            f_y,
        ];
        let partials = Evaluator::new(&parts);
        let linear =
            parts[3].is_zero() || around.satisfies(&partials, |_, [.., f_yy, _]: [_; 5]| f_yy);
        Ok(Structure {
            separable: !f.depends_on(0)
                || !f.depends_on(1)
                || around.satisfies(&partials, |_, [f, f_x, f_xy, _, f_y]| f * f_xy - f_x * f_y),
            linear,
            bernoulli: if linear {
                None
            } else {
                bernoulli_exponent(&around, &partials)
            },
        })
    }

    /// Whether f = g(x) h(y).
    pub fn is_separable(&self) -> bool {
        self.separable
    }

    /// Whether f = p(x) y + q(x).
    pub fn is_linear(&self) -> bool {
        self.linear
    }

    /// k, if f = p(x) y + q(x) y^k and f is not linear. For negative y, read y^k as |y|^k.
    pub fn bernoulli_exponent(&self) -> Option<f64> {
        self.bernoulli
    }
}

/// The k for which y^2 f_yy = k (y f_y - f).
fn bernoulli_exponent(around: &Neighbourhood, partials: &Evaluator) -> Option<f64> {
    let sides = |point: &[f64], [f, _, _, f_yy, f_y]: [Rounded; 5]| {
        let y = Rounded::new(point[1]);
        (y * y * f_yy, y * f_y - f)
    };
    let mut best = (f64::NAN, 1e-6);
    let estimate = |point: &[f64]| {
        let Some((left, right)) = Rounded::outputs(partials, point).map(|v| sides(point, v)) else {
            return Ok(false);
        };
        let doubt = left.error / left.value.abs() + right.error / right.value.abs();
        if doubt < best.1 {
            best = (left.value / right.value, doubt);
        }
        Ok(true)
    };
    around.near_and_far(estimate).ok()?;
    let k = snap(best.0);
    let identity = |point: &[f64], values| {
        let (left, right) = sides(point, values);
        left - Rounded::new(k) * right
    };
    (k.is_finite() && k != 1.0 && around.satisfies(partials, identity)).then_some(k)
}
