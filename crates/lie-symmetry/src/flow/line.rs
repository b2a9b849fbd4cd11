//! Closed-form flows of u' = a(u), whose coefficients may depend on a variable that stays fixed.

use std::f64::consts::PI;

use ode_expr::{Expr, Function, Node};

use crate::symbolic::{power_terms, separate};

/// A change of variable w(u) in which the law is linear: w' = p w + q.
pub(crate) struct Linearised {
    pub chart: Chart,
    pub p: Expr,
    pub q: Expr,
}

pub(crate) enum Chart {
    /// w = u.
    Same,
    /// w = base^m, where base = slope u + constant.
    Power { base: Expr, slope: Expr, m: f64 },
    /// w = exp(k u).
    Exponential(Expr),
    /// w = ln u.
    Logarithm,
}

/// The integral of exp(rate s) for s from 0 to `time`.
pub(super) fn growth_integral(rate: &Expr, time: &Expr) -> Expr {
    if rate.is_zero() {
        time.clone()
    } else {
        (rate * time).apply(Function::Expm1) / rate
    }
}

/// Writes ln(c u^p) as ln c + p ln u, where only a positive u allows the first.
fn split_logarithms(law: &Expr, variable: usize) -> Expr {
    law.rewrite(|part| {
        let Node::Call(Function::Ln, argument) = part.node() else {
            return part;
        };
        let (c, shape) = separate(argument, variable);
        let (base, p) = shape.as_power();
        let splits = c.as_constant().is_some_and(|c| c > 0.0)
            && *base == Expr::variable(variable)
            && p % 2.0 != 0.0;
        if splits { c.ln() + p * base.ln() } else { part }
    })
}

impl Linearised {
    pub fn new(law: &Expr, variable: usize) -> Option<Linearised> {
        let u = Expr::variable(variable);
        if let Some((p, q)) = law.linear_in(variable) {
            return Some(Linearised {
                chart: Chart::Same,
                p,
                q,
            });
        }
        let (coefficient, shape) = separate(law, variable);
        let (base, k) = shape.as_power();
        if let Some((slope, _)) = base.linear_in(variable).filter(|_| k != 1.0) {
            let (m, base) = (1.0 - k, base.clone());
            return Some(Linearised {
                p: 0.0.into(),
                q: m * coefficient * &slope,
                chart: Chart::Power { base, slope, m },
            });
        }
        let terms = power_terms(&split_logarithms(law, variable), variable);
        let of = |shape: &Expr| {
            terms
                .iter()
                .find(|(_, s)| s == shape)
                .map_or(0.0.into(), |(c, _)| c.clone())
        };
        let only = |a: &Expr, b: &Expr| terms.iter().all(|(_, shape)| shape == a || shape == b);
        let one = Expr::constant(1.0);
        if only(&u, &one) {
            return Some(Linearised {
                chart: Chart::Same,
                p: of(&u),
                q: of(&one),
            });
        }
        let (q, shape) = terms
            .iter()
            .find(|(_, shape)| *shape != u && *shape != one)?;
        match (shape.node(), shape.as_power()) {
            (_, (base, k)) if *base == u && only(shape, &u) => {
                let m = 1.0 - k;
                Some(Linearised {
                    p: m * of(&u),
                    q: m * q,
                    chart: Chart::Power {
                        base: u,
                        slope: one,
                        m,
                    },
                })
            }
            (Node::Call(Function::Exp, argument), _) if only(shape, &one) => {
                let (k, offset) = argument.linear_in(variable)?;
                Some(Linearised {
                    p: -&k * of(&one),
                    q: -&k * q * offset.exp(),
                    chart: Chart::Exponential(-k),
                })
            }
            _ if *shape == &u * u.ln() && only(shape, &u) => Some(Linearised {
                chart: Chart::Logarithm,
                p: q.clone(),
                q: of(&u),
            }),
            _ => None,
        }
    }

    /// w.
    pub fn coordinate(&self, variable: usize) -> Expr {
        let u = Expr::variable(variable);
        match &self.chart {
            Chart::Same => u,
            Chart::Power { base, m, .. } => base.powf(*m),
            Chart::Exponential(k) => (k * u).exp(),
            Chart::Logarithm => u.ln(),
        }
    }

    /// Where u goes when w goes to `factor * w + shift`. What must stay positive joins `guards`.
    pub fn image(
        &self,
        variable: usize,
        factor: &Expr,
        shift: &Expr,
        guards: &mut Vec<Expr>,
    ) -> Expr {
        let u = Expr::variable(variable);
        match &self.chart {
            Chart::Same => factor * u + shift,
            Chart::Power { base, slope, m } => {
                let excess = shift * base.powf(-m);
                let ratio = factor + &excess;
                guards.push(ratio.clone());
                if *base == u {
                    return u * ratio.powf(1.0 / m);
                }
                u + base / slope * (excess.apply(Function::Log1p) / *m).apply(Function::Expm1)
            }
            Chart::Exponential(k) => {
                let excess = shift * (-k * &u).exp() / factor;
                guards.push(&excess + 1.0);
                u + (factor.ln() + excess.apply(Function::Log1p)) / k
            }
            Chart::Logarithm => (factor * u.ln() + shift).exp(),
        }
    }
}

/// Where u goes in `time` under u' = `law`. Each new guard is positive until the orbit ends.
pub(crate) fn line_flow(
    law: &Expr,
    variable: usize,
    time: &Expr,
    guards: &mut Vec<Expr>,
) -> Option<Expr> {
    if let Some(linear) = Linearised::new(law, variable) {
        let shift = &linear.q * growth_integral(&linear.p, time);
        return Some(linear.image(variable, &(&linear.p * time).exp(), &shift, guards));
    }
    riccati(law, variable, time, guards).or_else(|| circular(law, variable, time))
}

/// u' = g (a u^2 + b u + c), with numbers a, b, c and a fixed factor g.
fn riccati(law: &Expr, variable: usize, time: &Expr, guards: &mut Vec<Expr>) -> Option<Expr> {
    let u = Expr::variable(variable);
    let terms = power_terms(law, variable);
    let g = &terms.first()?.0;
    let mut coefficients = [0.0; 3];
    for (coefficient, shape) in &terms {
        let degree = (0..3).find(|&degree| *shape == u.powf(degree as f64))?;
        coefficients[degree] = crate::symbolic::ratio(coefficient, g)?;
    }
    let [c, b, a] = coefficients;
    let (time, discriminant) = (g * time, b * b / 4.0 - a * c);
    let rate = discriminant.abs().sqrt();
    let (even, odd) = if discriminant < 0.0 {
        let angle = rate * &time;
        guards.push(PI * PI - angle.powf(2.0));
        (
            angle.apply(Function::Cos),
            angle.apply(Function::Sin) / rate,
        )
    } else if discriminant > 0.0 {
        (1.0.into(), (rate * &time).apply(Function::Tanh) / rate)
    } else {
        (1.0.into(), time)
    };
    let denominator = even - &odd * (a * &u + b / 2.0);
    guards.push(denominator.clone());
    Some(u + odd * (law / g) / denominator)
}

/// u' = g sin v, g cos v, g sin^2 v or g cos^2 v, with v linear in u. Orbits stay between two zeros.
fn circular(law: &Expr, variable: usize, time: &Expr) -> Option<Expr> {
    let (g, shape) = separate(law, variable);
    let (wave, power) = shape.as_power();
    let Node::Call(function @ (Function::Sin | Function::Cos), v) = wave.node() else {
        return None;
    };
    let k = v.linear_in(variable)?.0.as_constant()?;
    let slope = if *function == Function::Sin {
        v.apply(Function::Cos)
    } else {
        -v.apply(Function::Sin)
    };
    let time = k * g * time;
    let turn = match power {
        1.0 => {
            let spread = (time / 2.0).apply(Function::Tanh);
            2.0 * (&spread * wave).atan2(&(1.0 - spread * slope))
        }
        2.0 => (&time * &shape).atan2(&(1.0 - time * wave * slope)),
        _ => return None,
    };
    Some(Expr::variable(variable) + turn / k)
}
