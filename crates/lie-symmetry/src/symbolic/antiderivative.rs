//! Antiderivatives by a few general rules, for flows, canonical coordinates and the search's dictionary.

use ode_expr::{Expr, Function, Node};

use super::{Polynomial, power_terms, ratio, separate};

/// An antiderivative with respect to the variable, valid wherever the integrand is continuous.
pub(crate) fn antiderivative(integrand: &Expr, variable: usize) -> Option<Expr> {
    integrate(integrand, variable, 6)
}

/// `exp` of a sum, with each logarithm in it turned into a power.
pub(crate) fn exp_of_sum(exponent: &Expr) -> Expr {
    Expr::product(exponent.expand().terms().iter().map(Expr::exp))
}

fn integrate(integrand: &Expr, variable: usize, depth: usize) -> Option<Expr> {
    let (coefficient, shape) = separate(integrand, variable);
    if let Some(whole) = by_substitution(&shape, variable) {
        return Some(coefficient * whole);
    }
    let pieces = power_terms(integrand, variable)
        .into_iter()
        .map(|(coefficient, shape)| {
            let piece = by_substitution(&shape, variable)
                .or_else(|| over_quadratic(&shape, variable))
                .or_else(|| by_parts(&shape, variable, depth.checked_sub(1)?))?;
            Some(coefficient * piece)
        });
    pieces.collect::<Option<Vec<_>>>().map(Expr::sum)
}

/// The logarithm of the absolute value.
pub(crate) fn log_of(argument: &Expr) -> Expr {
    match argument.node() {
        Node::Call(Function::Exp, exponent) => exponent.clone(),
        _ => argument.apply(Function::Abs).ln(),
    }
}

/// Integrands g(u) u', where g is a power or has a tabulated antiderivative.
fn by_substitution(shape: &Expr, variable: usize) -> Option<Expr> {
    if !shape.depends_on(variable) {
        return Some(shape * Expr::variable(variable));
    }
    shape.factors().1.iter().find_map(|factor| {
        let rest = shape / factor;
        let over_slope = |inner: &Expr| {
            let slope = inner.derivative(variable);
            let quotient = &rest / &slope;
            if quotient.depends_on(variable) {
                ratio(&rest, &slope).map(Expr::from)
            } else {
                Some(quotient)
            }
        };
        let (base, power) = factor.as_power();
        if let Some(scale) = over_slope(base) {
            return Some(
                scale
                    * if power == -1.0 {
                        log_of(base)
                    } else {
                        base.powf(power + 1.0) / (power + 1.0)
                    },
            );
        }
        let Node::Call(function, u) = base.node() else {
            return None;
        };
        Some(tabulated(*function, power, u)? * over_slope(u)?)
    })
}

/// An antiderivative of `function(u)^power` with respect to u.
fn tabulated(function: Function, power: f64, u: &Expr) -> Option<Expr> {
    use Function::*;
    let of = |function| u.apply(function);
    Some(match (function, power) {
        (Exp, 1.0) => of(Exp),
        (Sin, 1.0) => -of(Cos),
        (Cos, 1.0) => of(Sin),
        (Sinh, 1.0) => of(Cosh),
        (Cosh, 1.0) => of(Sinh),
        (Tan, 1.0) => -log_of(&of(Cos)),
        (Tan, -1.0) => log_of(&of(Sin)),
        (Tanh, 1.0) => of(Cosh).ln(),
        (Sin, -1.0) => log_of(&(u / 2.0).apply(Tan)),
        (Cos, -1.0) => of(Sin).apply(Atanh),
        (Sin, -2.0) => -of(Cos) / of(Sin),
        (Cos, -2.0) => of(Tan),
        (Ln, 1.0) => u * of(Ln) - u,
        _ => return None,
    })
}

/// `x^m` over a linear or quadratic polynomial, or `1/(x (a x + b))`, or one over a quadratic's root.
fn over_quadratic(shape: &Expr, variable: usize) -> Option<Expr> {
    let x = Expr::variable(variable);
    let (base, power) = shape.factors().1.last()?.as_power();
    let rest = shape / base.powf(power);
    let mut below = Polynomial::from_expr(base, variable)?;
    let degree = match rest.as_power() {
        _ if rest.as_constant().is_some() => 0.0,
        (inner, -1.0) if power == -1.0 => {
            below = Polynomial::from_expr(&(inner * base), variable)?;
            0.0
        }
        (inner, m)
            if *inner == x && m.fract() == 0.0 && (1.0..=4.0).contains(&m) && power == -1.0 =>
        {
            m
        }
        _ => return None,
    };
    let (c, b, a) = match below.0[..] {
        [c, b, a] => (c, b, a),
        [c, b] if degree > 0.0 => {
            let lower = x.powf(degree - 1.0);
            return integrate(&((&lower - c * &lower / base) / b), variable, 0);
        }
        _ => return None,
    };
    if degree >= 2.0 {
        let lower = x.powf(degree - 2.0);
        return integrate(&((&lower - (b * &x + c) * &lower / base) / a), variable, 0);
    }
    let (slope, discriminant) = (2.0 * a * &x + b, b * b - 4.0 * a * c);
    let gap = discriminant.abs().sqrt();
    let scaled = (&slope / gap).expand();
    let plain = match power {
        -1.0 if discriminant == 0.0 => -2.0 / slope,
        -1.0 if discriminant < 0.0 => 2.0 / gap * scaled.apply(Function::Atan),
        -1.0 => {
            (log_of(&(&x + (b - gap) / (2.0 * a))) - log_of(&(&x + (b + gap) / (2.0 * a)))) / gap
        }
        -0.5 if a < 0.0 && discriminant > 0.0 => -scaled.apply(Function::Asin) / (-a).sqrt(),
        -0.5 if a > 0.0 && discriminant < 0.0 => scaled.apply(Function::Asinh) / a.sqrt(),
        -0.5 if a > 0.0 => log_of(&(slope + 2.0 * a.sqrt() * base.powf(0.5))) / a.sqrt(),
        _ => return None,
    };
    Some(if degree == 0.0 {
        plain
    } else {
        (log_of(base) - b * plain) / (2.0 * a)
    })
}

/// A whole power of x times something integrable, or an exponential times a sine or cosine.
fn by_parts(shape: &Expr, variable: usize, depth: usize) -> Option<Expr> {
    let factors = shape.factors().1;
    if let [growth, wave] = factors
        && let (Node::Call(Function::Exp, a), Node::Call(Function::Sin | Function::Cos, b)) =
            (growth.node(), wave.node())
    {
        let (a, b) = (
            a.derivative(variable).as_constant()?,
            b.derivative(variable).as_constant()?,
        );
        return Some(growth * (a * wave - wave.derivative(variable)) / (a * a + b * b));
    }
    let power_of_x = factors.first()?;
    let (base, power) = power_of_x.as_power();
    if *base != Expr::variable(variable) || power < 1.0 || power.fract() != 0.0 {
        return None;
    }
    let inner = integrate(&(shape / power_of_x), variable, 0)?;
    Some(
        power_of_x * &inner
            - integrate(&(power_of_x.derivative(variable) * inner), variable, depth)?,
    )
}
