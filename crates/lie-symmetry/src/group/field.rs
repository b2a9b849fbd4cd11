//! Vector fields on R^d, the Lie series, and invariance.

use ode_expr::{Evaluator, Expr};

use super::MAX_DIMENSION;
use crate::canonical::slide_to_section;
use crate::error::{expect_length, expect_point, require};
use crate::generator::directional;
use crate::sample::Neighbourhood;
use crate::surface::check_tangent;
use crate::symbolic::shortest;
use crate::{Error, Generator, Group, Prolongation};

const MAX_SERIES_TERMS: usize = 100;
const MAX_SERIES_SIZE: usize = 20_000;

/// An infinitesimal generator X = xi . grad on R^d, for d up to 14.
///
/// ```
/// use lie_symmetry::VectorField;
/// let names = ["x", "y", "z"];
/// let about_z = VectorField::parse("-y, x, 0", &names)?;
/// let about_x = VectorField::parse("0, -z, y", &names)?;
/// assert_eq!(about_z.bracket(&about_x)?, VectorField::parse("-z, 0, x", &names)?);
/// # Ok::<(), lie_symmetry::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct VectorField {
    pub(super) components: Vec<Expr>,
}

impl VectorField {
    /// The field with these components, which are functions of variables 0 to d - 1.
    pub fn new(components: Vec<Expr>) -> Result<VectorField, Error> {
        let d = components.len();
        require(
            (1..=MAX_DIMENSION).contains(&d),
            "the dimension is not from 1 to 14",
            "give that many components",
        )?;
        let fits = components
            .iter()
            .all(|part| part.arity() <= d && part.is_finite());
        require(
            fits,
            "a component is not a finite function of the coordinates",
            "give one component for each variable",
        )?;
        Ok(VectorField { components })
    }

    /// Reads comma-separated components, in coordinates with these names.
    pub fn parse(text: &str, names: &[&str]) -> Result<VectorField, Error> {
        let components = Expr::parse_list(text, names)?;
        expect_length("the field", names.len(), components.len())?;
        VectorField::new(components)
    }

    /// The dimension d.
    pub fn dimension(&self) -> usize {
        self.components.len()
    }

    /// The infinitesimal xi.
    pub fn components(&self) -> &[Expr] {
        &self.components
    }

    /// X applied to a function.
    pub fn apply(&self, function: &Expr) -> Expr {
        directional(&self.components, function)
    }

    /// The commutator `[self, other]`.
    pub fn bracket(&self, other: &VectorField) -> Result<VectorField, Error> {
        expect_length("the other field", self.dimension(), other.dimension())?;
        let parts = self.components.iter().zip(&other.components);
        VectorField::new(
            parts
                .map(|(own, its)| (self.apply(its) - other.apply(own)).expand())
                .collect(),
        )
    }

    /// The first `terms` coefficients X^k F / k! of the Lie series exp(eps X) F, whose sum is F at
    /// the transformed point. There are at most 100.
    ///
    /// ```
    /// use lie_symmetry::{Expr, VectorField};
    /// let series = VectorField::parse("x^2", &["x"])?.lie_series(&Expr::variable(0), 4)?;
    /// assert_eq!(series[3].to_string(), "x^4"); // x/(1 - eps x)
    /// # Ok::<(), lie_symmetry::Error>(())
    /// ```
    pub fn lie_series(&self, function: &Expr, terms: usize) -> Result<Vec<Expr>, Error> {
        require(
            (1..=MAX_SERIES_TERMS).contains(&terms),
            "the number of terms is not from 1 to 100",
            "ask for that many",
        )?;
        let mut series = vec![function.clone()];
        for k in 1..terms {
            let last = &series[k - 1];
            require(
                last.size() <= MAX_SERIES_SIZE,
                "the terms of the series have grown too large",
                "ask for fewer",
            )?;
            series.push(shortest(&(self.apply(last) / k as f64)));
        }
        Ok(series)
    }

    /// Moves `point` to exp(eps X) x by `terms` terms of the Lie series, and gives the size of the
    /// last two as an estimate of the error. It fails if the terms are not yet shrinking.
    ///
    /// ```
    /// let mut point = [1.0, 0.0];
    /// let error = lie_symmetry::VectorField::parse("-y, x", &["x", "y"])?.exponentiate(&mut point, 0.5, 18)?;
    /// assert!((point[1] - 0.5f64.sin()).abs() < 1e-15 && error < 1e-15);
    /// # Ok::<(), lie_symmetry::Error>(())
    /// ```
    pub fn exponentiate(&self, point: &mut [f64], eps: f64, terms: usize) -> Result<f64, Error> {
        expect_point(point, self.dimension())?;
        let (mut image, mut error) = (Vec::new(), 0.0_f64);
        for coordinate in 0..self.dimension() {
            let series = self.lie_series(&Expr::variable(coordinate), terms)?;
            let mut values = vec![0.0; terms];
            Evaluator::new(&series).eval(point, &mut values);
            values
                .iter_mut()
                .zip(0..)
                .for_each(|(value, k)| *value *= eps.powi(k));
            let size_before = |end: usize| {
                values[end.saturating_sub(2)..end]
                    .iter()
                    .map(|v| v.abs())
                    .sum::<f64>()
            };
            let shrinking = terms < 6
                || size_before(terms) <= size_before(terms - 2).max(size_before(terms - 4));
            if !(shrinking && values.iter().all(|value| value.is_finite())) {
                return Err(Error::NoConvergence {
                    what: "the Lie series",
                });
            }
            error = error.max(
                size_before(terms) + f64::EPSILON * values.iter().map(|v| v.abs()).sum::<f64>(),
            );
            image.push(values.iter().rev().sum());
        }
        point.copy_from_slice(&image);
        Ok(error)
    }

    /// Whether F is invariant, that is X F = 0, to rounding at scattered points around `point`.
    ///
    /// ```
    /// use lie_symmetry::{Expr, Generator, VectorField};
    /// let rotation: VectorField = "-y, x".parse::<Generator>()?.prolong(2).into();
    /// let curvature = Expr::parse("y''/(1 + y'^2)^1.5", &["x", "y"])?;
    /// assert!(rotation.is_invariant(&curvature, &[1.0; 4])?);
    /// assert!(!rotation.is_invariant(&Expr::variable(3), &[1.0; 4])?);
    /// # Ok::<(), lie_symmetry::Error>(())
    /// ```
    pub fn is_invariant(&self, function: &Expr, point: &[f64]) -> Result<bool, Error> {
        self.expect_function(function, point)?;
        let around = Neighbourhood::new(point, &function.kinks());
        let values = Evaluator::new(&[self.apply(function), function.clone()]);
        around.near(|point| Ok(crate::sample::Rounded::outputs::<2>(&values, point).is_some()))?;
        Ok(around.satisfies(&values, |_, [change, _]| change))
    }

    /// Whether the surface F = 0 is invariant near `point`, that is X F = 0 wherever F = 0. The
    /// gradient of F must not vanish on the surface.
    ///
    /// ```
    /// use lie_symmetry::{Expr, VectorField};
    /// let names = ["x", "y", "z"];
    /// let scaling = VectorField::parse("x, y, z", &names)?;
    /// let cone = Expr::parse("x^2 + y^2 - z^2", &names)?;
    /// assert!(scaling.is_invariant_surface(&cone, &[3.0, 4.0, 5.0])?);
    /// assert!(!scaling.is_invariant_surface(&(cone + 1.0), &[3.0, 4.0, 5.0])?);
    /// # Ok::<(), lie_symmetry::Error>(())
    /// ```
    pub fn is_invariant_surface(&self, function: &Expr, point: &[f64]) -> Result<bool, Error> {
        self.expect_function(function, point)?;
        match check_tangent(function, &self.apply(function), point) {
            Err(Error::NotASymmetry { .. }) => Ok(false),
            checked => checked.map(|()| true),
        }
    }

    fn expect_function(&self, function: &Expr, point: &[f64]) -> Result<(), Error> {
        expect_point(point, self.dimension())?;
        require(
            function.arity() <= self.dimension(),
            "the function has more variables than the field",
            "prolong the field",
        )
    }

    /// Canonical coordinates (r_1, ..., r_{d-1}, s) of `point`, in which the group adds eps to s.
    ///
    /// They are based on the coordinate hyperplane through `origin` that the field crosses fastest
    /// there: the r are the other coordinates of the orbit's crossing, where s = 0. In the plane,
    /// [`CanonicalCoordinates`](crate::CanonicalCoordinates) gives formulas and the inverse too.
    ///
    /// ```
    /// let scaling = lie_symmetry::VectorField::parse("x, y, z", &["x", "y", "z"])?;
    /// let canonical = scaling.canonical_coordinates(&[1.0, 0.0, 0.0], &[2.0, 4.0, 6.0])?;
    /// for (found, expected) in canonical.iter().zip([2.0, 3.0, 2f64.ln()]) {
    ///     assert!((found - expected).abs() < 1e-13);
    /// }
    /// # Ok::<(), lie_symmetry::Error>(())
    /// ```
    pub fn canonical_coordinates(&self, origin: &[f64], point: &[f64]) -> Result<Vec<f64>, Error> {
        expect_point(point, self.dimension())?;
        let axis = self.fastest_axis(origin)?;
        let (group, mut crossing) = (Group::generated_by(self), point.to_vec());
        let speed = self.components[axis].compile();
        let s = slide_to_section(&mut crossing, axis, origin, &speed, |point, eps| {
            group.apply(point, eps)
        })?;
        crossing.remove(axis);
        crossing.push(s);
        Ok(crossing)
    }

    /// The coordinate that changes fastest at a point that the group does not fix.
    pub(crate) fn fastest_axis(&self, point: &[f64]) -> Result<usize, Error> {
        expect_point(point, self.dimension())?;
        let speeds: Vec<f64> = self
            .components
            .iter()
            .map(|part| part.eval(point).abs())
            .collect();
        if speeds.iter().any(|speed| !speed.is_finite()) {
            return Err(Error::Undefined {
                point: point.to_vec(),
            });
        }
        let axis = (0..speeds.len())
            .rev()
            .max_by(|&i, &j| speeds[i].total_cmp(&speeds[j]))
            .unwrap_or(0);
        require(
            speeds[axis] > 0.0,
            "the group fixes this point, so it has no canonical coordinates",
            "choose another point",
        )?;
        Ok(axis)
    }
}

impl From<Generator> for VectorField {
    fn from(generator: Generator) -> VectorField {
        VectorField {
            components: generator.parts().to_vec(),
        }
    }
}

impl From<Prolongation> for VectorField {
    fn from(prolongation: Prolongation) -> VectorField {
        VectorField {
            components: prolongation.components().to_vec(),
        }
    }
}

impl TryFrom<VectorField> for Generator {
    type Error = Error;
    fn try_from(field: VectorField) -> Result<Generator, Error> {
        Generator::from_list(field.components)
    }
}
