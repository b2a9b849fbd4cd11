//! Where a formula changes branch. Only the arguments of `abs` and `sign` are read, never f.

use lie_symmetry::{Evaluator, Expr, Function, Node};

/// The points at which an interval is looked at.
const LOOKS: u32 = 128;

#[derive(Debug)]
pub(crate) struct Kinks(Evaluator);

impl Kinks {
    pub(crate) fn of(expr: &Expr) -> Option<Self> {
        let arguments = expr.kinks();
        (!arguments.is_empty()).then(|| Self(Evaluator::new(&arguments)))
    }

    /// The arguments at a point. Their signs name its branch.
    pub(crate) fn at(&self, point: &[f64]) -> Vec<f64> {
        let mut values = vec![0.0; self.0.outputs()];
        self.0.eval(point, &mut values);
        values
    }

    /// Neighbouring values of r between which the curve `point(r)` first changes branch.
    pub(crate) fn first_along<P: AsRef<[f64]>>(
        &self,
        point: impl Fn(f64) -> P,
        from: f64,
        to: f64,
    ) -> Option<(f64, f64)> {
        let at = |r: f64| self.at(point(r).as_ref());
        let (mut before, mut known) = (from, at(from));
        for step in 1..=LOOKS {
            let mut after = from + (to - from) * f64::from(step) / f64::from(LOOKS);
            let values = at(after);
            if are_opposed(&known, &values) {
                for _ in 0..120 {
                    let middle = 0.5 * (before + after);
                    *(if are_opposed(&known, &at(middle)) {
                        &mut after
                    } else {
                        &mut before
                    }) = middle;
                }
                return Some((before, after));
            }
            // A zero belongs to both sides, so the side before it is remembered.
            known = known
                .iter()
                .zip(values)
                .map(|(&old, new)| if new == 0.0 { old } else { new })
                .collect();
            before = after;
        }
        None
    }
}

pub(crate) fn are_opposed(first: &[f64], second: &[f64]) -> bool {
    first
        .iter()
        .zip(second)
        .any(|(a, b)| (*a < 0.0 && *b > 0.0) || (*a > 0.0 && *b < 0.0))
}

/// Whether a root or an inverse function of `variable` could hide a change of branch, as in
/// asin(sin(y)) or the root of a square.
pub(crate) fn may_hide_kink(expr: &Expr, variable: usize) -> bool {
    let has_branches = |part: &Expr| match part.node() {
        Node::Power([base, power]) => {
            base.depends_on(variable)
                && power.as_constant().is_none_or(|power| power.fract() != 0.0)
        }
        Node::Call(Function::Asin | Function::Acos | Function::Atan | Function::Acosh, _)
        | Node::Angle(_) => part.depends_on(variable),
        _ => false,
    };
    expr.subexpressions().iter().any(has_branches)
}
