//! Structural tests on expressions. They may miss an identity, but never claim a false one.

use ode_expr::{Expr, Function, Node};

/// The number c with `a = c * b`, if expanding shows that there is one.
pub(crate) fn ratio(a: &Expr, b: &Expr) -> Option<f64> {
    let (a, b) = (a.expand(), b.expand());
    if a.is_zero() || b.is_zero() {
        return a.is_zero().then_some(0.0);
    }
    let c = a.terms()[0].factors().0 / b.terms()[0].factors().0;
    let proportional = |(s, t): (&Expr, &Expr)| {
        let ((s, s_factors), (t, t_factors)) = (s.factors(), t.factors());
        s_factors == t_factors && (s - c * t).abs() <= 8.0 * f64::EPSILON * s.abs()
    };
    (a.terms().len() == b.terms().len() && a.terms().iter().zip(b.terms()).all(proportional))
        .then_some(c)
}

/// The factors of a product without the variable and with it. An exponential of a sum is split.
pub(crate) fn separate(expr: &Expr, variable: usize) -> (Expr, Expr) {
    let (coefficient, factors) = expr.factors();
    let mut sides = [vec![coefficient.into()], Vec::new()];
    for factor in factors {
        match factor.node() {
            Node::Call(Function::Exp, argument) if factor.depends_on(variable) => {
                for term in argument.expand().terms() {
                    sides[usize::from(term.depends_on(variable))].push(term.exp());
                }
            }
            _ => sides[usize::from(factor.depends_on(variable))].push(factor.clone()),
        }
    }
    let [without, with] = sides.map(Expr::product);
    (without, with)
}

/// The expression as a sum of `coefficient * shape`, with distinct shapes that hold all
/// dependence on the variable.
pub(crate) fn power_terms(expr: &Expr, variable: usize) -> Vec<(Expr, Expr)> {
    let mut terms: Vec<(Expr, Expr)> = Vec::new();
    for term in expr.expand().terms().iter().filter(|term| !term.is_zero()) {
        let (coefficient, shape) = separate(term, variable);
        match terms.iter_mut().find(|(_, known)| *known == shape) {
            Some((total, _)) => *total = &*total + coefficient,
            None => terms.push((coefficient, shape)),
        }
    }
    terms
}

/// The product of the lowest power of each base among the terms, where an absent base has power 0.
/// Dividing by it removes common factors and clears denominators.
pub(crate) fn common_factor<'a>(terms: impl Iterator<Item = &'a Expr> + Clone) -> Expr {
    let terms = terms.filter(|term| !term.is_zero());
    let mut bases: Vec<&Expr> = Vec::new();
    for (base, _) in terms
        .clone()
        .flat_map(|term| term.factors().1)
        .map(Expr::as_power)
    {
        if !bases.contains(&base) {
            bases.push(base);
        }
    }
    Expr::product(bases.into_iter().map(|base| {
        let power_in = |term: &Expr| {
            term.factors()
                .1
                .iter()
                .map(Expr::as_power)
                .find(|(b, _)| *b == base)
                .map_or(0.0, |(_, p)| p)
        };
        base.powf(terms.clone().map(power_in).fold(f64::INFINITY, f64::min))
    }))
}

/// The analytic expression that agrees with this one around `point`: `abs` and `sign` are resolved,
/// and roots of products and powers are split, so that equal functions are written alike.
pub(crate) fn on_branch(expr: &Expr, point: &[f64]) -> Expr {
    let side = |part: &Expr| if part.eval(point) < 0.0 { -1.0 } else { 1.0 };
    expr.rewrite(|part| match part.node() {
        Node::Call(Function::Abs, argument) => side(argument) * argument,
        Node::Call(Function::Sign, argument) => side(argument).into(),
        Node::Power([base, exponent])
            if exponent.as_constant().is_some_and(|p| p.fract() != 0.0)
                && matches!(base.node(), Node::Product(_) | Node::Power(_))
                && base
                    .factors()
                    .1
                    .iter()
                    .map(Expr::as_power)
                    .all(|(b, _)| b.eval(point).abs() > 0.0) =>
        {
            let (coefficient, factors) = base.factors();
            let power = part.as_power().1;
            let roots = factors
                .iter()
                .map(Expr::as_power)
                .map(|(b, p)| (side(b) * b).powf(p * power));
            coefficient.abs().powf(power) * Expr::product(roots)
        }
        _ => part,
    })
}

/// Whichever of the expression and its expansion is written shorter.
pub(crate) fn shortest(expr: &Expr) -> Expr {
    let expanded = expr.expand();
    if expanded.written_size() <= expr.written_size() {
        expanded
    } else {
        expr.clone()
    }
}
