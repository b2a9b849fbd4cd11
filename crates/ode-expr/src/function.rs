//! The elementary functions: names, values and derivatives.

use std::f64::consts::FRAC_2_SQRT_PI;

use num_complex::Complex64;

use crate::Expr;

/// A function of one argument. Square roots are powers, and `sec` and its kin are reciprocals.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Function {
    /// The exponential.
    Exp,
    /// The natural logarithm.
    Ln,
    /// The sine.
    Sin,
    /// The cosine.
    Cos,
    /// The tangent.
    Tan,
    /// The hyperbolic sine.
    Sinh,
    /// The hyperbolic cosine.
    Cosh,
    /// The hyperbolic tangent.
    Tanh,
    /// The inverse sine.
    Asin,
    /// The inverse cosine.
    Acos,
    /// The inverse tangent.
    Atan,
    /// The inverse hyperbolic sine.
    Asinh,
    /// The inverse hyperbolic cosine.
    Acosh,
    /// The inverse hyperbolic tangent.
    Atanh,
    /// `exp(u) - 1`, accurate for small `u`.
    Expm1,
    /// `ln(1 + u)`, accurate for small `u`.
    Log1p,
    /// The real cube root, defined for negative numbers too.
    Cbrt,
    /// The error function.
    Erf,
    /// The absolute value.
    Abs,
    /// -1, 0 or 1. Its derivative is taken to be zero.
    Sign,
}

use Function::*;

impl Function {
    pub(crate) const NAMES: [(Function, &'static str); 20] = [
        (Exp, "exp"),
        (Ln, "ln"),
        (Sin, "sin"),
        (Cos, "cos"),
        (Tan, "tan"),
        (Sinh, "sinh"),
        (Cosh, "cosh"),
        (Tanh, "tanh"),
        (Asin, "asin"),
        (Acos, "acos"),
        (Atan, "atan"),
        (Asinh, "asinh"),
        (Acosh, "acosh"),
        (Atanh, "atanh"),
        (Expm1, "expm1"),
        (Log1p, "log1p"),
        (Cbrt, "cbrt"),
        (Erf, "erf"),
        (Abs, "abs"),
        (Sign, "sign"),
    ];

    pub(crate) fn name(self) -> &'static str {
        Function::NAMES[self as usize].1
    }

    pub(crate) fn real(self, u: f64) -> f64 {
        match self {
            Exp => u.exp(),
            Ln => u.ln(),
            Sin => u.sin(),
            Cos => u.cos(),
            Tan => u.tan(),
            Sinh => u.sinh(),
            Cosh => u.cosh(),
            Tanh => u.tanh(),
            Asin => u.asin(),
            Acos => u.acos(),
            Atan => u.atan(),
            Asinh => libm::asinh(u),
            Acosh => libm::acosh(u),
            Atanh => libm::atanh(u),
            Expm1 => u.exp_m1(),
            Log1p => u.ln_1p(),
            Cbrt => u.cbrt(),
            Erf => libm::erf(u),
            Abs => u.abs(),
            Sign if u == 0.0 => 0.0,
            Sign => u.signum(),
        }
    }

    /// The principal branch. `abs`, `sign` and `cbrt` continue the nearer half of the real axis.
    pub(crate) fn complex(self, z: Complex64) -> Complex64 {
        let side = z.re.signum();
        match self {
            Exp => z.exp(),
            Ln => z.ln(),
            Sin => z.sin(),
            Cos => z.cos(),
            Tan => z.sin() / z.cos(),
            Sinh => z.sinh(),
            Cosh => z.cosh(),
            Tanh => z.sinh() / z.cosh(),
            Asin => z.asin(),
            Acos => z.acos(),
            Atan => z.atan(),
            Asinh => z.asinh(),
            Acosh => z.acosh(),
            Atanh => z.atanh(),
            Expm1 => 2.0 * (z / 2.0).exp() * (z / 2.0).sinh(),
            Log1p => (z + 1.0).ln(),
            Cbrt => side * (side * z).cbrt(),
            Erf => complex_erf(z),
            Abs => side * z,
            Sign => side.into(),
        }
    }

    /// The absolute value of the derivative at `u`, where the function is `value`.
    pub(crate) fn steepness(self, u: f64, value: f64) -> f64 {
        let slope = match self {
            Exp => value,
            Ln => 1.0 / u,
            Sin | Cos | Abs => 1.0,
            Tan => 1.0 + value * value,
            Sinh | Cosh => 1.0 + value.abs(),
            Tanh => 1.0 - value * value,
            Asin | Acos | Acosh => (1.0 - u * u).abs().sqrt().recip(),
            Atan => 1.0 / (1.0 + u * u),
            Asinh => u.hypot(1.0).recip(),
            Atanh => 1.0 / (1.0 - u * u),
            Expm1 => 1.0 + value,
            Log1p => 1.0 / (1.0 + u),
            Cbrt => value / (3.0 * u),
            Erf => FRAC_2_SQRT_PI * (-u * u).exp(),
            Sign => 0.0,
        };
        slope.abs()
    }

    /// The derivative at `u`.
    pub(crate) fn derivative(self, u: &Expr) -> Expr {
        let square = || u.powf(2.0);
        match self {
            Exp | Expm1 => u.exp(),
            Ln => u.recip(),
            Sin => u.apply(Cos),
            Cos => -u.apply(Sin),
            Tan => u.apply(Cos).powf(-2.0),
            Sinh => u.apply(Cosh),
            Cosh => u.apply(Sinh),
            Tanh => u.apply(Cosh).powf(-2.0),
            Asin => (1.0 - square()).powf(-0.5),
            Acos => -(1.0 - square()).powf(-0.5),
            Atan => (1.0 + square()).recip(),
            Asinh => (1.0 + square()).powf(-0.5),
            Acosh => (square() - 1.0).powf(-0.5),
            Atanh => (1.0 - square()).recip(),
            Log1p => (1.0 + u).recip(),
            Cbrt => u.apply(Cbrt).powf(-2.0) / 3.0,
            Erf => FRAC_2_SQRT_PI * (-square()).exp(),
            Abs => u.apply(Sign),
            Sign => Expr::constant(0.0),
        }
    }
}

/// By whichever of two power series has terms of nearly one phase; NaN where both would cancel.
fn complex_erf(z: Complex64) -> Complex64 {
    let square = z * z;
    if square.norm() > 100.0 || square.norm() - square.re.abs() > 8.0 {
        return f64::NAN.into();
    }
    let (mut term, mut total) = (z, z);
    for n in (1..400).map(f64::from) {
        term *= if square.re > 0.0 {
            2.0 * square / (2.0 * n + 1.0)
        } else {
            -square * (2.0 * n - 1.0) / (n * (2.0 * n + 1.0))
        };
        total += term;
        if term.norm_sqr() <= 1e-34 * total.norm_sqr() {
            break;
        }
    }
    FRAC_2_SQRT_PI
        * if square.re > 0.0 {
            total * (-square).exp()
        } else {
            total
        }
}
