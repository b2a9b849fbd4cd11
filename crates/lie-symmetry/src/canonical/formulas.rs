//! Canonical coordinates as formulas, for the families whose flows have closed forms.

use std::f64::consts::TAU;

use ode_expr::{Expr, Function};

use crate::Generator;
use crate::flow::{Linearised, logarithmic_rate, splittings};
use crate::sample::{Neighbourhood, Rounded};
use crate::symbolic::{antiderivative, exp_of_sum, log_of, on_branch, shortest, snap, solve, tidy};

#[derive(Clone, Debug)]
pub(super) struct Formulas {
    /// r and s, in x and y.
    pub forward: [Expr; 2],
    /// x and y, in r and s.
    pub inverse: Option<[Expr; 2]>,
    /// For a rotation or spiral, what one more turn multiplies r by and adds to s.
    pub turn: Option<[f64; 2]>,
}

impl Formulas {
    pub fn new(generator: &Generator, origin: &[f64]) -> Option<Formulas> {
        (generator.complexity() <= 200).then_some(())?;
        let generator = generator.map(|part| on_branch(part, origin));
        let polar = polar(&generator, origin)
            .filter(|found| are_canonical(&found.forward, &generator, origin));
        polar.or_else(|| {
            let candidates = triangular(&generator)
                .into_iter()
                .chain(rescaled(&generator))
                .chain(along_eigenvector(&generator));
            let mut tidied =
                candidates.map(|pair| pair.map(|part| tidy(&shortest(&on_branch(&part, origin)))));
            let forward = tidied.find(|pair| are_canonical(pair, &generator, origin))?;
            Some(Formulas {
                inverse: invert(&forward, origin),
                forward,
                turn: None,
            })
        })
    }
}

/// Whether X r = 0 and X s = 1 around the origin, and (r, s) are coordinates there.
fn are_canonical([r, s]: &[Expr; 2], generator: &Generator, origin: &[f64]) -> bool {
    let jacobian =
        (r.derivative(0) * s.derivative(1) - r.derivative(1) * s.derivative(0)).eval(origin);
    let around = Neighbourhood::new(origin, &[]);
    let equals = |expr: Expr, value: f64| {
        around.satisfies(&expr.compile(), |_, [found]| found - Rounded::new(value))
    };
    (r.eval(origin) + s.eval(origin)).is_finite()
        && jacobian.is_normal()
        && equals(generator.apply(r), 0.0)
        && equals(generator.apply(s), 1.0)
}

/// Where one variable moves by itself: s comes from that one, and r from the other's law.
fn triangular(generator: &Generator) -> Vec<[Expr; 2]> {
    let laws = generator.parts();
    let with_base = |base: usize| {
        let (speed, fibre) = (&laws[base], 1 - base);
        if speed.is_zero() {
            return Some([
                Expr::variable(base),
                antiderivative(&laws[fibre].recip(), fibre)?,
            ]);
        }
        (!speed.depends_on(fibre)).then_some(())?;
        let s = antiderivative(&speed.recip(), base)?;
        let carried = Linearised::new(&laws[fibre], fibre).and_then(|linear| {
            let weight = exp_of_sum(&antiderivative(&(&linear.p / speed), base)?);
            if !laws[fibre].depends_on(base) && !linear.p.is_zero() {
                return Some((linear.coordinate(fibre) + &linear.q / &linear.p) / weight);
            }
            let weight = crate::flow::without_abs(&weight);
            Some(
                linear.coordinate(fibre) / &weight
                    - antiderivative(&(&linear.q / (speed * weight)), base)?,
            )
        });
        let separated = || {
            (!laws[fibre].depends_on(base))
                .then(|| Some(antiderivative(&laws[fibre].recip(), fibre)? - &s))?
        };
        Some([carried.or_else(separated)?, s])
    };
    [0, 1].into_iter().filter_map(with_base).collect()
}

/// g V has the invariant of V, and an s that depends on how V changes g.
fn rescaled(generator: &Generator) -> Vec<[Expr; 2]> {
    let mut found = Vec::new();
    for (g, simple) in splittings(generator) {
        for [r, s] in triangular(&simple) {
            let s = match (
                logarithmic_rate(&g, &simple),
                simple.apply(&g).expand().as_constant(),
            ) {
                (Some(0.0), _) => s / &g,
                (Some(kappa), _) => -1.0 / (kappa * &g),
                (None, Some(c)) => log_of(&g) / c,
                (None, None) => continue,
            };
            found.push([r, s]);
        }
    }
    found
}

/// The rows (a, b, e) and (c, d, f) of an affine generator a x + b y + e, c x + d y + f, with half
/// its trace and the discriminant of its eigenvalues.
fn affine_rows(generator: &Generator) -> Option<([[f64; 3]; 2], f64, f64)> {
    let row = |part: &Expr| {
        Some([
            part.derivative(0).as_constant()?,
            part.derivative(1).as_constant()?,
            part.eval(&[0.0; 2]),
        ])
    };
    let rows @ [[a, b, _], [c, d, _]] = [row(generator.xi())?, row(generator.eta())?];
    Some((rows, (a + d) / 2.0, snap((a - d) * (a - d) / 4.0 + b * c)))
}

/// With a real eigenvalue, some u = y + m x moves by itself, so the field is triangular in (x, u).
fn along_eigenvector(generator: &Generator) -> Vec<[Expr; 2]> {
    let Some(([[_, b, _], [_, d, _]], mean, discriminant)) = affine_rows(generator) else {
        return Vec::new();
    };
    let (x, y) = (Expr::variable(0), Expr::variable(1));
    let slopes = [1.0, -1.0].map(|sign| snap((mean + sign * discriminant.sqrt() - d) / b));
    let with_slope = |m: f64| {
        let laws = [generator.xi().clone(), generator.eta() + m * generator.xi()];
        let sheared = Generator::from_parts(
            laws.map(|law| tidy(&law.substitute(1, &(&y - m * &x)).expand())),
        );
        let back = &y + m * &x;
        triangular(&sheared)
            .into_iter()
            .map(move |pair| pair.map(|part| part.substitute(1, &back)))
    };
    slopes
        .into_iter()
        .filter(|m| m.is_finite())
        .flat_map(with_slope)
        .collect()
}

/// With complex eigenvalues the field is a rotation or spiral in suitable linear coordinates (u, v).
fn polar(generator: &Generator, origin: &[f64]) -> Option<Formulas> {
    let ([[a, b, e], [c, d, f]], mean, discriminant) =
        affine_rows(generator).filter(|found| found.2 < 0.0)?;
    let determinant = a * d - b * c;
    let centre = [
        snap((b * f - d * e) / determinant),
        snap((c * e - a * f) / determinant),
    ];
    // u' = mean u - rate v and v' = rate u + mean v. The angle's cut is put away from the origin.
    let (rate, side) = (
        -(-discriminant).sqrt().copysign(b),
        if origin[0] < centre[0] { -1.0 } else { 1.0 },
    );
    let (first, second) = (Expr::variable(0), Expr::variable(1));
    let (dx, dy) = (&first - centre[0], &second - centre[1]);
    let v = tidy(&(((mean - a) * &dx - b * dy) / rate).expand());
    let s = (side * &v).atan2(&(side * &dx)) / rate;
    let r = (dx.powf(2.0) + v.powf(2.0)).powf(0.5) * (-mean * &s).exp();
    let radius = side * first * (mean * &second).exp();
    let [u, v] = [Function::Cos, Function::Sin].map(|wave| &radius * (rate * &second).apply(wave));
    let inverse = [&u + centre[0], ((mean - a) * u - rate * v) / b + centre[1]]
        .map(|part| tidy(&shortest(&part)));
    let period = TAU / rate.abs();
    Some(Formulas {
        forward: [tidy(&r), tidy(&s)],
        inverse: Some(inverse),
        turn: Some([(-mean * period).exp(), period]),
    })
}

/// Solves one equation for one variable and then the other for the other, in whichever order works.
fn invert(forward: &[Expr; 2], origin: &[f64]) -> Option<[Expr; 2]> {
    let canonical = forward.each_ref().map(|part| part.eval(origin));
    // While solving, variables 2 and 3 are r and s.
    let point = [origin[0], origin[1], canonical[0], canonical[1]];
    [(1, 0), (1, 1), (0, 1), (0, 0)]
        .into_iter()
        .find_map(|(equation, variable)| {
            let first = solve(
                &forward[equation],
                variable,
                &Expr::variable(2 + equation),
                &point,
            )?;
            let remaining = forward[1 - equation].substitute(variable, &first);
            let target = Expr::variable(3 - equation);
            let second = [remaining.clone(), on_branch(&remaining, &point).expand()]
                .iter()
                .find_map(|form| solve(form, 1 - variable, &target, &point))?;
            let mut inverse = [first.substitute(1 - variable, &second), second];
            inverse.rotate_left(variable);
            let renamed = [0, 1, 0, 1].map(Expr::variable);
            let inverse = inverse.map(|part| tidy(&shortest(&part.compose(&renamed))));
            let returns = |i: usize| {
                (inverse[i].eval(&canonical) - origin[i]).abs()
                    <= 1e-10 * (origin[0].abs() + origin[1].abs()) + 1e-300
            };
            (returns(0) && returns(1)).then_some(inverse)
        })
}
