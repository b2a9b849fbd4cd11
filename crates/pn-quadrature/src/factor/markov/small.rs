//! Matrices of a size known at compile time.

use std::array::from_fn;

pub(super) type Vector<const D: usize> = [f64; D];
/// Row-major.
pub(super) type Matrix<const D: usize> = [[f64; D]; D];

#[inline(always)]
pub(super) fn inner<const D: usize>(a: &Vector<D>, b: &Vector<D>) -> f64 {
    let mut sum = a[0] * b[0];
    for k in 1..D {
        sum += a[k] * b[k];
    }
    sum
}

#[inline(always)]
pub(super) fn apply<const D: usize>(matrix: &Matrix<D>, vector: &Vector<D>) -> Vector<D> {
    from_fn(|i| inner(&matrix[i], vector))
}

/// vᵀ M.
#[inline(always)]
pub(super) fn apply_left<const D: usize>(vector: &Vector<D>, matrix: &Matrix<D>) -> Vector<D> {
    let mut result = [0.0; D];
    for k in 0..D {
        for j in 0..D {
            result[j] += vector[k] * matrix[k][j];
        }
    }
    result
}

#[inline(always)]
pub(super) fn multiply<const D: usize>(a: &Matrix<D>, b: &Matrix<D>) -> Matrix<D> {
    from_fn(|i| apply_left(&a[i], b))
}

/// A P Aᵀ + Q for a symmetric P.
pub(super) fn propagate<const D: usize>(a: &Matrix<D>, p: &Matrix<D>, q: &Matrix<D>) -> Matrix<D> {
    let ap = multiply(a, p);
    from_fn(|i| from_fn(|j| inner(&ap[i], &a[j]) + q[i][j]))
}

pub(super) fn identity<const D: usize>() -> Matrix<D> {
    from_fn(|i| from_fn(|j| f64::from(u8::from(i == j))))
}

/// A covariance L D Lᵀ, with L unit lower triangular and D ≥ 0.
#[derive(Debug, Clone, Copy)]
pub(super) struct Ldl<const D: usize> {
    pub(super) lower: Matrix<D>,
    pub(super) pivots: Vector<D>,
}

impl<const D: usize> Ldl<D> {
    /// Reads only the lower triangle.
    #[inline(always)]
    pub(super) fn of(mut matrix: Matrix<D>) -> Self {
        let mut result = Self {
            lower: identity(),
            pivots: [0.0; D],
        };
        for j in 0..D {
            if matrix[j][j] >= f64::MIN_POSITIVE {
                result.pivots[j] = matrix[j][j];
                let inverse = matrix[j][j].recip();
                for i in j + 1..D {
                    result.lower[i][j] = matrix[i][j] * inverse;
                    for k in j + 1..=i {
                        matrix[i][k] -= result.lower[i][j] * matrix[k][j];
                    }
                }
            }
        }
        result
    }

    pub(super) fn expand(&self) -> Matrix<D> {
        let scaled: Matrix<D> = from_fn(|i| from_fn(|k| self.lower[i][k] * self.pivots[k]));
        from_fn(|i| apply(&self.lower, &scaled[i]))
    }
}

/// A linear form in two sets of independent variables: the state's sources, and the new noise.
pub(super) type Form<const D: usize> = [Vector<D>; 2];

/// The covariance of `forms`, whose variables have these `variances`, by Gram and Schmidt's
/// process (Thornton's update). The forms are left uncorrelated.
#[inline(always)]
pub(super) fn orthogonalize<const D: usize>(
    forms: &mut [Form<D>; D],
    variances: &Form<D>,
) -> Ldl<D> {
    let mut result = Ldl {
        lower: identity(),
        pivots: [0.0; D],
    };
    for j in 0..D {
        let direction = Direction::new(forms[j], variances);
        result.pivots[j] = direction.variance;
        for i in j + 1..D {
            result.lower[i][j] = direction.remove_from(&mut forms[i]);
        }
    }
    result
}

/// A form, ready to be regressed on.
pub(super) struct Direction<const D: usize> {
    form: Form<D>,
    weighted: Form<D>,
    variance: f64,
    precision: f64,
}

impl<const D: usize> Direction<D> {
    #[inline(always)]
    pub(super) fn new(form: Form<D>, variances: &Form<D>) -> Self {
        let weighted: Form<D> = from_fn(|half| from_fn(|k| form[half][k] * variances[half][k]));
        let variance = inner(&weighted[0], &form[0]) + inner(&weighted[1], &form[1]);
        let precision = if variance >= f64::MIN_POSITIVE {
            variance.recip()
        } else {
            0.0
        };
        Self {
            form,
            weighted,
            variance,
            precision,
        }
    }

    /// Subtracts the regression of `other` on this form, and returns its coefficient.
    #[inline(always)]
    pub(super) fn remove_from(&self, other: &mut Form<D>) -> f64 {
        let covariance = inner(&self.weighted[0], &other[0]) + inner(&self.weighted[1], &other[1]);
        let coefficient = covariance * self.precision;
        for half in 0..2 {
            for k in 0..D {
                other[half][k] -= coefficient * self.form[half][k];
            }
        }
        coefficient
    }
}
