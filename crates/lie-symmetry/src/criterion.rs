//! The infinitesimal criterion: the prolonged generator is tangent to the equation.

use ode_expr::{Evaluator, Expr, Ode};

use crate::error::{expect_order, expect_point, require};
use crate::sample::{JET, Neighbourhood, Rounded};
use crate::{Error, Generator, Prolongation};

impl Generator {
    /// The prolonged generator applied to `F(x, y, y', ..., y^(m))`. The equation F = 0 admits the
    /// generator when this vanishes wherever F does.
    ///
    /// ```
    /// use lie_symmetry::{Expr, Generator};
    /// let equation = Expr::parse("x y y' - x^2 - y^2", &["x", "y"])?;
    /// let scaling: Generator = "x, y".parse()?;
    /// assert!((scaling.criterion(&equation) - 2.0 * &equation).expand().is_zero());
    /// # Ok::<(), lie_symmetry::Error>(())
    /// ```
    pub fn criterion(&self, equation: &Expr) -> Expr {
        self.prolong(equation.arity().saturating_sub(2))
            .apply(equation)
    }

    /// Succeeds if the equation admits this generator around `point` = `[x, y, ..., y^(n-1)]`.
    ///
    /// The criterion must hold to rounding at scattered real points, both close to `point` and at
    /// scales up to 10^9 times larger and smaller, all on its side of every `abs` and `sign`.
    /// It must also hold where a distant pulse or switch, written with an exponential, acts.
    ///
    /// ```
    /// use lie_symmetry::{Generator, Ode};
    /// let ode: Ode = "y' = y/x + x/y".parse()?;
    /// assert!(Generator::parse("x, y", &ode)?.check(&ode, &[1.0, 0.1]).is_ok());
    /// assert!(Generator::parse("1, 0", &ode)?.check(&ode, &[1.0, 0.1]).is_err());
    /// # Ok::<(), lie_symmetry::Error>(())
    /// ```
    pub fn check(&self, ode: &Ode, point: &[f64]) -> Result<(), Error> {
        let order = ode.order();
        expect_point(point, order + 1)?;
        let field = self.prolong(order);
        Neighbourhood::of(point, ode.rhs()).near_and_far(|point| self.test_at(&field, ode, point))
    }

    /// The criterion at exactly these points `[x, y, ..., y^(n-1)]`, such as those of a solution.
    /// Points where the equation or the generator is undefined are passed over.
    ///
    /// ```
    /// use lie_symmetry::{Generator, Ode};
    /// let ode: Ode = "y' = 1 + x max(y, 0)".parse()?;
    /// let shift: Generator = "1, 0".parse()?;
    /// assert!(shift.check_at(&ode, [[0.0, -2.0], [1.0, -1.0]]).is_ok());
    /// assert!(shift.check_at(&ode, [[3.0, 1.0]]).is_err());
    /// # Ok::<(), lie_symmetry::Error>(())
    /// ```
    pub fn check_at(
        &self,
        ode: &Ode,
        points: impl IntoIterator<Item = impl AsRef<[f64]>>,
    ) -> Result<(), Error> {
        let field = self.prolong(ode.order());
        points.into_iter().try_for_each(|point| {
            expect_point(point.as_ref(), ode.order() + 1)?;
            self.test_at(&field, ode, point.as_ref()).map(|_| ())
        })
    }

    /// Fails if the criterion does, and otherwise says whether the point was fit to test it.
    fn test_at(&self, field: &Prolongation, ode: &Ode, point: &[f64]) -> Result<bool, Error> {
        let order = ode.order();
        let Some(f) = Rounded::outputs::<JET>(ode.gradient(), point) else {
            return Ok(false);
        };
        let jet = extended(point, f[0].value);
        let Some(moved) = Rounded::outputs::<JET>(field.evaluator(), &jet) else {
            return Ok(false);
        };
        let mut residual = (0..=order).fold(moved[order + 1], |rest, i| rest - moved[i] * f[i + 1]);
        if !residual.vanishes() {
            // The error of f reaches the residual through y^(n) too.
            let mut shifted = [0.0; JET];
            field.eval(
                &extended(point, f[0].value + 1e6 * f[0].error),
                &mut shifted,
            );
            residual.error += 1e-6 * (shifted[order + 1] - moved[order + 1].value).abs();
        }
        if !residual.vanishes() {
            return Err(Error::NotASymmetry {
                point: point.to_vec(),
                residual: residual.relative(),
            });
        }
        // Where the generator has underflowed to zero, the point shows nothing.
        Ok(moved[0].error > 0.0 || moved[1].error > 0.0 || self.complexity() == 0)
    }

    /// As [`check`](Generator::check), for y^(n) = `f(&[x, y, ..., y^(n-1)])` with n one less than
    /// the length of `point`. It uses differences of f at points near `point` only, so it detects
    /// faults down to about 10^-6 of the terms. `f` gives NaN outside its domain.
    ///
    /// ```
    /// let scaling: lie_symmetry::Generator = "x, y".parse()?;
    /// scaling.check_fn(|p| (p[1] / p[0]).sin(), &[1.0, 0.5])?;
    /// # Ok::<(), lie_symmetry::Error>(())
    /// ```
    pub fn check_fn(&self, mut f: impl FnMut(&[f64]) -> f64, point: &[f64]) -> Result<(), Error> {
        expect_point(point, point.len().max(2))?;
        let order = point.len() - 1;
        expect_order(order)?;
        let field = self.prolong(order);
        Neighbourhood::new(point, &[]).near(|point| {
            let value = f(point);
            let mut moved = [0.0; JET];
            field.eval(&extended(point, value), &mut moved);
            let (mut residual, mut size, mut doubt) =
                (moved[order + 1], moved[order + 1].abs(), 0.0);
            for i in (0..=order).filter(|&i| moved[i] != 0.0) {
                let (slope, error) = difference(&mut f, point, i);
                residual -= moved[i] * slope;
                size += (moved[i] * slope).abs();
                doubt += moved[i].abs() * error;
            }
            let rounding = Rounded::outputs::<JET>(field.evaluator(), &extended(point, value));
            let Some(rounding) = rounding.filter(|_| (value + residual + doubt).is_finite()) else {
                return Ok(false);
            };
            if residual.abs() > 1e-8 * size + 10.0 * (doubt + rounding[order + 1].error) {
                return Err(Error::NotASymmetry {
                    point: point.to_vec(),
                    residual: residual.abs() / size,
                });
            }
            // Differences that are mostly error confirm nothing, unless f is simply flat.
            let natural: f64 = (0..=order)
                .map(|i| (value * moved[i] / point[i]).abs())
                .sum();
            Ok(doubt <= 1e-7 * (size + natural))
        })
    }

    /// As [`check`](Generator::check), for `F(x, y, y', ..., y^(m)) = 0`, which need not be solved
    /// for y^(m). `point` = `[x, y, ..., y^(m)]` is on or near the equation and picks the branch.
    ///
    /// ```
    /// use lie_symmetry::{Expr, Generator};
    /// let curvature_one = Expr::parse("y''^2 - (1 + y'^2)^3", &["x", "y"])?;
    /// let rotation: Generator = "-y, x".parse()?;
    /// rotation.check_implicit(&curvature_one, &[1.0, 1.0, 0.5, 1.4])?;
    /// # Ok::<(), lie_symmetry::Error>(())
    /// ```
    pub fn check_implicit(&self, equation: &Expr, point: &[f64]) -> Result<(), Error> {
        require(
            equation.arity() >= 2,
            "the equation does not involve y",
            "give F(x, y, y', ...)",
        )?;
        expect_order(equation.arity() - 2)?;
        expect_point(point, equation.arity())?;
        crate::surface::check_tangent(equation, &self.criterion(equation), point)
    }
}

impl Generator {
    /// Whether xi and eta cancel to rounding around the point, as ln(x^2) - 2 ln(x) does. Such a
    /// generator passes every check.
    pub(crate) fn is_disguised_zero(&self, ode: &Ode, point: &[f64]) -> bool {
        let parts = Evaluator::new(self.parts());
        let cancels = |point: &[f64]| match Rounded::outputs(&parts, point) {
            Some([xi, eta]) if !(xi.vanishes() && eta.vanishes()) => {
                Err(Error::Undefined { point: Vec::new() })
            }
            values => Ok(values.is_some_and(|[xi, eta]| xi.error + eta.error > 0.0)),
        };
        Neighbourhood::new(point, &ode.rhs().kinks())
            .near(cancels)
            .is_ok()
    }

    /// Whether eta = xi f for a first-order equation, so that solutions only slide along themselves.
    pub(crate) fn is_trivial(&self, ode: &Ode, point: &[f64]) -> bool {
        let parts = Evaluator::new(&[self.xi().clone(), self.eta().clone(), ode.rhs().clone()]);
        let slides = |point: &[f64]| match Rounded::outputs(&parts, point) {
            Some([xi, eta, f]) if !(eta - xi * f).vanishes() => {
                Err(Error::Undefined { point: Vec::new() })
            }
            values => Ok(values.is_some_and(|[xi, eta, _]| xi.error + eta.error > 0.0)),
        };
        ode.order() == 1
            && Neighbourhood::new(point, &ode.rhs().kinks())
                .near(slides)
                .is_ok()
    }
}

fn extended(point: &[f64], last: f64) -> [f64; JET] {
    let mut jet = [0.0; JET];
    jet[..point.len()].copy_from_slice(point);
    jet[point.len()] = last;
    jet
}

/// A partial derivative by extrapolated central differences, and an estimate of its error.
fn difference(f: &mut impl FnMut(&[f64]) -> f64, point: &[f64], variable: usize) -> (f64, f64) {
    let mut best = (f64::NAN, f64::INFINITY);
    let mut moved = extended(point, 0.0);
    for relative_step in [1e-4, 1e-6, 1e-8] {
        let mut central = |step: f64| {
            let ends = [point[variable] + step, point[variable] - step];
            let [above, below] = ends.map(|end| {
                moved[variable] = end;
                f(&moved[..point.len()])
            });
            let width = ends[0] - ends[1];
            (
                (above - below) / width,
                4.0 * f64::EPSILON * (above.abs() + below.abs()) / width,
            )
        };
        let step = relative_step * point[variable].abs();
        let ((wide, _), (narrow, rounding)) = (central(step), central(step / 2.0));
        let error = (narrow - wide).abs() / 3.0 + rounding;
        if error < best.1 {
            best = (narrow + (narrow - wide) / 3.0, error);
        }
        if error <= 1e-8 * narrow.abs() + 2.0 * rounding {
            break;
        }
    }
    best
}
