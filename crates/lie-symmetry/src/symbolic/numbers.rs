//! Recognises the exact numbers behind computed ones.

use ode_expr::Expr;

/// The fraction with the smallest denominator, up to `largest`, within a relative `tolerance`.
fn fraction(value: f64, largest: f64, tolerance: f64) -> Option<(f64, f64)> {
    let (mut previous, mut current) = ((0.0, 1.0), (1.0, 0.0));
    let mut rest = value;
    for _ in 0..24 {
        let whole = rest.floor();
        (previous, current) = (
            current,
            (
                whole * current.0 + previous.0,
                whole * current.1 + previous.1,
            ),
        );
        if current.1.is_nan() || current.1 > largest {
            return None;
        }
        if (current.0 / current.1 - value).abs() <= tolerance * value.abs() {
            return Some(current);
        }
        rest = 1.0 / (rest - whole);
    }
    None
}

/// The short decimal or simple fraction that `value` is a rounding of, or else `value` itself.
/// A longer candidate must be closer, so that few irrational numbers are moved, and none far.
pub(crate) fn snap(value: f64) -> f64 {
    if value == 0.0 || !value.is_finite() {
        return value;
    }
    let decimal = |digits: usize, tolerance: f64| {
        let short: f64 = format!("{value:.digits$e}").parse().ok()?;
        ((short - value).abs() <= tolerance * value.abs()).then_some(short)
    };
    let simple = |largest, tolerance| fraction(value, largest, tolerance).map(|(p, q)| p / q);
    (simple(100.0, 1e-10).filter(|_| value.abs() < 100.0))
        .or_else(|| decimal(4, 1e-11))
        .or_else(|| simple(2e4, 3e-13))
        .or_else(|| decimal(7, 1e-13))
        .unwrap_or(value)
}

/// Snaps the numbers in an expression whose only errors are those of a few operations.
pub(crate) fn tidy(expr: &Expr) -> Expr {
    expr.rewrite(
        |part| match part.as_constant().map(|value| (value, snap(value))) {
            Some((value, short)) if (short - value).abs() <= 1e-14 * value.abs() => short.into(),
            _ => part,
        },
    )
}

/// A factor that makes the coefficients readable: small whole numbers if possible, else decimals.
pub(crate) fn primitive_scale(coefficients: &[f64]) -> f64 {
    let Some(&lead) = coefficients.first() else {
        return 1.0;
    };
    let denominator = |factor: f64| {
        coefficients.iter().try_fold(1.0, |common: f64, c| {
            Some(common * fraction(c * factor * common, 1e4, 1e-10)?.1)
                .filter(|common| *common <= 1e4)
        })
    };
    match denominator(1.0 / lead) {
        Some(common)
            if coefficients
                .iter()
                .all(|c| (c * common / lead).abs() < 100.0) =>
        {
            common / lead
        }
        Some(mut common) => {
            for prime in [2.0, 5.0] {
                while common % prime == 0.0 {
                    common /= prime;
                }
            }
            common / lead
        }
        None => 1.0 / lead,
    }
}

/// The value to three significant digits.
pub(crate) fn short_decimal(value: f64) -> f64 {
    format!("{value:.2e}").parse().unwrap_or(value)
}
