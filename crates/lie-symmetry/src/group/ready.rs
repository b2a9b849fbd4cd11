//! The classical groups.

use nalgebra::{DMatrix, DVector};
use ode_expr::{Evaluator, Expr, Function};

use super::{Action, Group, Law, Motion, VectorField};
use crate::Error;
use crate::error::{expect_length, require};

const MAX_STEPS: f64 = 1e6;

impl Group {
    /// x -> x + eps `direction`.
    ///
    /// ```
    /// let mut point = [1.0, 1.0];
    /// lie_symmetry::Group::translation(&[1.0, -2.0])?.apply(&mut point, 3.0)?;
    /// assert_eq!(point, [4.0, -5.0]);
    /// # Ok::<(), lie_symmetry::Error>(())
    /// ```
    pub fn translation(direction: &[f64]) -> Result<Group, Error> {
        let eps = Expr::variable(direction.len());
        Group::new(
            direction
                .iter()
                .enumerate()
                .map(|(i, &speed)| Expr::variable(i) + speed * &eps)
                .collect(),
        )
    }

    /// x_i -> exp(eps `weights[i]`) x_i.
    ///
    /// ```
    /// use lie_symmetry::{Generator, Group};
    /// let generator = Generator::try_from(Group::scaling(&[1.0, -2.0])?.infinitesimal())?;
    /// assert_eq!(generator.to_string(), "x, -2*y");
    /// # Ok::<(), lie_symmetry::Error>(())
    /// ```
    pub fn scaling(weights: &[f64]) -> Result<Group, Error> {
        let eps = Expr::variable(weights.len());
        Group::new(
            weights
                .iter()
                .enumerate()
                .map(|(i, &weight)| Expr::variable(i) * (weight * &eps).exp())
                .collect(),
        )
    }

    /// Rotation of the plane by the angle eps, anticlockwise about the origin.
    ///
    /// ```
    /// let infinitesimal = lie_symmetry::Group::rotation().infinitesimal();
    /// assert_eq!(infinitesimal.components()[0].to_string(), "-y");
    /// ```
    pub fn rotation() -> Group {
        let [x, y, eps] = [0, 1, 2].map(Expr::variable);
        let (cos, sin) = (eps.apply(Function::Cos), eps.apply(Function::Sin));
        let map = vec![&x * &cos - &y * &sin, x * sin + y * cos];
        let evaluator = Evaluator::new(&map);
        Group {
            action: Action::Formulas(map, evaluator),
            law: Law::addition(),
        }
    }

    /// The flow of x' = A x + b, with the d by d `matrix` A given row by row and `offset` b.
    ///
    /// ```
    /// let boost = lie_symmetry::Group::affine(&[0.0, 1.0, 1.0, 0.0], &[0.0, 0.0])?;
    /// let mut point = [1.0, 0.0];
    /// boost.apply(&mut point, 2.0)?;
    /// assert!((point[1] - 2f64.sinh()).abs() < 1e-14);
    /// # Ok::<(), lie_symmetry::Error>(())
    /// ```
    pub fn affine(matrix: &[f64], offset: &[f64]) -> Result<Group, Error> {
        let d = offset.len();
        expect_length("the matrix", d * d, matrix.len())?;
        let rows = matrix
            .chunks(d.max(1))
            .zip(offset)
            .flat_map(|(row, shift)| row.iter().chain([shift]));
        Group::projective(&rows.copied().chain(vec![0.0; d + 1]).collect::<Vec<_>>())
    }

    /// exp(eps M) acting on the homogeneous coordinates (x, 1), with the d + 1 by d + 1 `matrix` M
    /// given row by row. An orbit ends where it reaches infinity.
    ///
    /// ```
    /// // x -> x/(1 - eps x)
    /// let mut point = [2.0];
    /// lie_symmetry::Group::projective(&[0.0, 0.0, -1.0, 0.0])?.apply(&mut point, 0.25)?;
    /// assert!((point[0] - 4.0).abs() < 1e-13);
    /// # Ok::<(), lie_symmetry::Error>(())
    /// ```
    pub fn projective(matrix: &[f64]) -> Result<Group, Error> {
        let size = matrix.len().isqrt();
        require(
            size * size == matrix.len() && size > 1,
            "the matrix is not square, or is too small",
            "give (d + 1)^2 entries",
        )?;
        let d = size - 1;
        let row = |i: usize| {
            Expr::sum((0..d).map(|j| matrix[i * size + j] * Expr::variable(j)))
                + matrix[i * size + d]
        };
        let field = VectorField::new(
            (0..d)
                .map(|i| (row(i) - Expr::variable(i) * row(d)).expand())
                .collect(),
        )?;
        let group = Group::generated_by(&field);
        if group.is_closed_form() {
            return Ok(group);
        }
        Ok(Group::from_motion(
            field,
            Motion::Matrix(DMatrix::from_row_slice(size, size, matrix)),
        ))
    }
}

/// The matrix on homogeneous coordinates, if the field is affine.
pub(super) fn affine_matrix(field: &VectorField) -> Option<DMatrix<f64>> {
    let d = field.dimension();
    let mut matrix = DMatrix::zeros(d + 1, d + 1);
    for (i, component) in field.components().iter().enumerate() {
        let mut rest = component.expand();
        for j in 0..d {
            let (slope, offset) = rest.linear_in(j)?;
            (matrix[(i, j)], rest) = (slope.as_constant()?, offset);
        }
        matrix[(i, d)] = rest.as_constant()?;
    }
    Some(matrix)
}

/// Applies exp(tau M). If the last coordinate can change, it does so in steps short enough to see
/// that coordinate pass through zero.
pub(super) fn apply_matrix(
    matrix: &DMatrix<f64>,
    point: &mut [f64],
    tau: f64,
    errors: &mut [f64],
) -> Option<()> {
    let (d, reach) = (point.len(), matrix.norm() * tau.abs());
    (reach < 1e100).then_some(())?;
    let steps = if matrix.row(d).amax() == 0.0 {
        1.0
    } else {
        (32.0 * reach).ceil().max(1.0)
    };
    (steps <= MAX_STEPS).then_some(())?;
    let step = (matrix * (tau / steps)).exp();
    let mut homogeneous = DVector::from_iterator(d + 1, point.iter().copied().chain([1.0]));
    let mut largest = homogeneous.amax() * step.amax();
    for _ in 0..steps as usize {
        homogeneous = &step * homogeneous;
        largest = largest.max(homogeneous.amax());
        (homogeneous[d] > 0.0).then_some(())?;
    }
    let rounding = f64::EPSILON * (d as f64 + steps + reach) * largest / homogeneous[d];
    for i in 0..d {
        point[i] = homogeneous[i] / homogeneous[d];
        errors[i] = rounding * (1.0 + point[i].abs());
    }
    Some(())
}
