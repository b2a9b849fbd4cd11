//! Solves an equation for a variable that can be isolated.

use ode_expr::{Expr, Function, Node};

/// The variable in terms of the rest, where `expr` = `target`, on the branch through `point`.
/// Inverse trigonometric functions take principal values, so callers check the result.
pub(crate) fn solve(expr: &Expr, variable: usize, target: &Expr, point: &[f64]) -> Option<Expr> {
    use Function::*;
    if let Some((slope, offset)) = expr.linear_in(variable) {
        return (!slope.is_zero()).then(|| (target - offset) / slope);
    }
    let (moving, fixed): (Vec<Expr>, Vec<Expr>) = expr
        .children()
        .iter()
        .cloned()
        .partition(|part| part.depends_on(variable));
    let [inner] = moving.as_slice() else {
        return None;
    };
    let inner_target = match expr.node() {
        Node::Sum(_) => target - Expr::sum(fixed),
        Node::Product(_) => target / Expr::product(fixed),
        Node::Power([_, exponent]) => match exponent.as_constant()? {
            -1.0 => target.recip(),
            power => {
                inner.eval(point).signum() * (expr.eval(point).signum() * target).powf(1.0 / power)
            }
        },
        Node::Call(function, _) => {
            let pairs = [
                (Exp, Ln),
                (Sin, Asin),
                (Cos, Acos),
                (Tan, Atan),
                (Sinh, Asinh),
                (Tanh, Atanh),
            ];
            let inverse = pairs
                .into_iter()
                .flat_map(|(a, b)| [(a, b), (b, a)])
                .find(|(a, _)| a == function)?
                .1;
            target.apply(inverse)
        }
        _ => return None,
    };
    solve(inner, variable, &inner_target, point)
}
