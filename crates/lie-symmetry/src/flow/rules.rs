//! General rules that give the flow of a planar field as formulas.

use ode_expr::{Expr, Function, Node};

use super::line::{Chart, Linearised, growth_integral, line_flow};
use crate::Generator;
use crate::sample::JET;
use crate::symbolic::{antiderivative, common_factor, exp_of_sum, log_of, ratio};

/// The variable that stands for the group parameter. It comes after every derivative.
pub(crate) const EPS: usize = JET;

/// Larger generators are not searched for a closed form.
const MAX_SIZE: usize = 200;

/// Where (x, y) goes, as functions of x, y and [`EPS`].
pub(crate) struct ClosedForm {
    pub image: [Expr; 2],
    /// Functions that are positive until the orbit ends, and not after.
    pub guards: Vec<Expr>,
}

pub(crate) fn closed_form(generator: &Generator) -> Option<ClosedForm> {
    (generator.complexity() <= MAX_SIZE).then_some(())?;
    let time = Expr::variable(EPS);
    let form = triangular(generator, &time).or_else(|| rescaled(generator, &time))?;
    form.image
        .iter()
        .chain(&form.guards)
        .all(Expr::is_finite)
        .then_some(form)
}

/// Fields in which one variable moves by itself and the other follows.
fn triangular(generator: &Generator, time: &Expr) -> Option<ClosedForm> {
    let laws = generator.parts();
    [(0, 1), (1, 0)].into_iter().find_map(|(base, fibre)| {
        (!laws[base].depends_on(fibre)).then_some(())?;
        let mut guards = Vec::new();
        let moved = line_flow(&laws[base], base, time, &mut guards)?;
        let follower = if laws[base].is_zero() || !laws[fibre].depends_on(base) {
            line_flow(&laws[fibre], fibre, time, &mut guards)?
        } else {
            carried(laws, [base, fibre], &moved, time, &mut guards)?
        };
        Some(ClosedForm {
            image: if base == 0 {
                [moved, follower]
            } else {
                [follower, moved]
            },
            guards,
        })
    })
}

/// The fibre variable, when in some chart it obeys w' = p w + q with p and q functions of the base.
fn carried(
    laws: &[Expr; 2],
    [base, fibre]: [usize; 2],
    moved: &Expr,
    time: &Expr,
    guards: &mut Vec<Expr>,
) -> Option<Expr> {
    let linear = Linearised::new(&laws[fibre], fibre)?;
    let speed = &laws[base];
    match &linear.chart {
        Chart::Same | Chart::Logarithm => {}
        // The guard of these charts is monotone along the orbit only while q keeps its sign.
        Chart::Power { base: inner, .. } | Chart::Exponential(inner) => {
            (!inner.depends_on(base) && keeps_sign(&linear.q, speed)).then_some(())?;
        }
    }
    // An orbit must not cross a pole of the coefficients, which the formulas would step over.
    for part in laws[fibre].subexpressions() {
        match (part.node(), part.as_power()) {
            (_, (pole, power)) if power < 0.0 && pole.depends_on(base) => {
                (!pole.depends_on(fibre) && pole.linear_in(base).is_some() || divides(pole, speed))
                    .then_some(())?;
                guards.push(pole.substitute(base, moved) / pole);
            }
            (Node::Call(Function::Tan, _), _) => return None,
            _ => {}
        }
    }
    let rate = rate_along(&linear.p, speed, base)?;
    let weight = exp_of_sum(&rate.antiderivative);
    let factor = match rate.multiple {
        Some((constant, 0.0)) => (constant * time).exp(),
        Some((constant, power)) => {
            (constant * time).exp() * (speed.substitute(base, moved) / speed).powf(power)
        }
        None => weight.substitute(base, moved) / &weight,
    };
    let shift = match linear.q.is_zero() {
        true => 0.0.into(),
        false => {
            // Away from their zeros, |u| is u times a sign that cancels between the two ends.
            let weight = without_abs(&weight);
            let source = antiderivative(&(&linear.q / (speed * &weight)), base)?;
            weight.substitute(base, moved) * (source.substitute(base, moved) - source)
        }
    };
    Some(linear.image(fibre, &factor, &shift, guards))
}

pub(crate) fn without_abs(product: &Expr) -> Expr {
    let (coefficient, factors) = product.factors();
    let plain =
        factors.iter().map(
            |factor| match (factor.as_power().0.node(), factor.as_power().1) {
                (Node::Call(Function::Abs, inner), power) => inner.powf(power),
                _ => factor.clone(),
            },
        );
    coefficient * Expr::product(plain)
}

fn divides(factor: &Expr, product: &Expr) -> bool {
    product
        .factors()
        .1
        .iter()
        .any(|part| part.as_power().0 == factor && part.as_power().1 >= 1.0)
}

/// Whether each factor is an exponential or vanishes only where the base variable stands still.
fn keeps_sign(product: &Expr, speed: &Expr) -> bool {
    let is_exp = |factor: &Expr| matches!(factor.node(), Node::Call(Function::Exp, _));
    product
        .factors()
        .1
        .iter()
        .all(|factor| is_exp(factor) || divides(factor.as_power().0, speed))
}

struct Rate {
    /// An antiderivative of p / speed.
    antiderivative: Expr,
    /// (c, k) if p = c + k speed', which gives a factor with no antiderivative's singularities.
    multiple: Option<(f64, f64)>,
}

fn rate_along(p: &Expr, speed: &Expr, base: usize) -> Option<Rate> {
    let slope = speed.derivative(base);
    let multiple = ratio(&p.derivative(base), &slope.derivative(base))
        .and_then(|power| Some(((p - power * &slope).expand().as_constant()?, power)));
    let antiderivative = match multiple {
        Some((0.0, power)) => {
            let factors = speed.factors().1.iter().map(Expr::as_power);
            Expr::sum(factors.map(|(factor, k)| power * k * log_of(factor)))
        }
        _ => antiderivative(&(p / speed), base)?,
    };
    Some(Rate {
        antiderivative,
        multiple,
    })
}

/// Fields g V, where V is triangular and changes g in a simple way. Their orbits are V's, at a
/// different pace.
fn rescaled(generator: &Generator, time: &Expr) -> Option<ClosedForm> {
    splittings(generator).find_map(|(g, simple)| {
        let mut guards = Vec::new();
        let pace = if let Some(kappa) = logarithmic_rate(&g, &simple) {
            // g' = kappa g^2
            let excess = -kappa * &g * time;
            guards.push(&excess + 1.0);
            if kappa == 0.0 {
                g * time
            } else {
                -excess.apply(Function::Log1p) / kappa
            }
        } else {
            // g' = c g
            let c = simple.apply(&g).expand().as_constant()?;
            g * growth_integral(&c.into(), time)
        };
        let mut form = triangular(&simple, &pace)?;
        form.guards.extend(guards);
        Some(form)
    })
}

/// Ways to write the generator as g V with V simpler.
pub(crate) fn splittings(generator: &Generator) -> impl Iterator<Item = (Expr, Generator)> {
    let (x, y, one) = (Expr::variable(0), Expr::variable(1), Expr::constant(1.0));
    let shapes = [
        [&one, &one],
        [&x, &y],
        [&one, &y],
        [&x, &one],
        [&one, &x],
        [&y, &one],
        [&y, &x],
    ]
    .map(|pair| pair.map(Expr::clone));
    let by_shape = shapes.into_iter().filter_map(|[along_x, along_y]| {
        let c = ratio(&(generator.eta() * &along_x), &(generator.xi() * &along_y))
            .filter(|c| *c != 0.0)?;
        Some((
            generator.xi() / &along_x,
            Generator::from_parts([along_x, c * along_y]),
        ))
    });
    let by_factor = std::iter::once_with(|| {
        let g = common_factor(generator.parts().iter().flat_map(Expr::terms));
        let simple = generator.map(|part| Expr::sum(part.terms().iter().map(|term| term / &g)));
        (g, simple)
    });
    by_shape
        .chain(by_factor)
        .filter(|(g, _)| g.as_constant().is_none())
}

/// The number kappa with V g = kappa g, if there is one.
pub(crate) fn logarithmic_rate(g: &Expr, field: &Generator) -> Option<f64> {
    let rates = g
        .factors()
        .1
        .iter()
        .map(|factor| match (factor.node(), factor.as_power()) {
            (Node::Call(Function::Exp, argument), _) => {
                field.apply(argument).expand().as_constant()
            }
            (_, (base, power)) => Some(power * ratio(&field.apply(base), base)?),
        });
    let (total, size) = rates.into_iter().try_fold((0.0, 0.0), |(t, s), rate| {
        rate.map(|r| (t + r, s + r.abs()))
    })?;
    Some(if total.abs() <= 8.0 * f64::EPSILON * size {
        0.0
    } else {
        total
    })
}
