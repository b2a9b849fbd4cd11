//! The unknown function: its primes, its argument, and derivatives of expressions in it.

use std::ops::Range;

use super::{Parsed, Parser};
use crate::syntax::{Kind, Scope, Token};
use crate::{Error, Expr, MAX_ORDER};

/// Each derivative of a bracket can multiply its size, so large ones are refused.
const MAX_DIFFERENTIATED_SIZE: usize = 2_000;

impl Parser<'_> {
    /// Reads `y` or one of its derivatives, and gives the order.
    pub fn eat_derivative(&mut self) -> Option<usize> {
        let &Kind::Variable(index @ 1..) = self.kind()? else {
            return None;
        };
        self.position += 1;
        Some(index - 1 + self.eat_primes())
    }

    pub(super) fn eat_primes(&mut self) -> usize {
        let mut total = 0;
        while let Some(&Kind::Primes(count)) = self.kind() {
            total += count;
            self.position += 1;
        }
        total
    }

    /// The span of the first mention of the variable, which may be a derivative.
    pub fn find_variable(&self, index: usize) -> Option<Range<usize>> {
        self.tokens.iter().enumerate().find_map(|(at, token)| {
            match (&token.kind, self.tokens.get(at + 1)) {
                (
                    Kind::Variable(1),
                    Some(Token {
                        kind: Kind::Primes(count),
                        span,
                    }),
                ) => (1 + count == index).then_some(token.span.start..span.end),
                (kind, _) => (*kind == Kind::Variable(index)).then(|| token.span.clone()),
            }
        })
    }

    pub(super) fn differentiate(&self, start: usize, mut value: Expr, order: usize) -> Parsed {
        if order > 0 && !(self.scope.differential && value.arity() > 1) {
            let cause = "only the unknown function of an equation has derivatives";
            return Err(Error::syntax(
                self.since(start),
                cause,
                "remove this one, or work it out",
            ));
        }
        for _ in 0..order {
            if value.arity() > MAX_ORDER + 1 {
                return Err(Error::OrderTooHigh {
                    span: self.since(start),
                });
            }
            if value.written_size() > MAX_DIFFERENTIATED_SIZE {
                let cause = "this is too large to differentiate";
                return Err(Error::syntax(
                    self.since(start),
                    cause,
                    "write the derivative out",
                ));
            }
            value = value.total_derivative();
        }
        Ok(value)
    }

    /// Whether the tokens from `at` are `(x)` or `[x]`.
    pub(super) fn is_own_argument(&self, at: usize) -> bool {
        self.scope.differential
            && matches!(self.tokens.get(at..at + 3), Some([open, x, close])
                if x.kind == Kind::Variable(0) && (open.is('(') && close.is(')') || open.is('[') && close.is(']')))
    }

    pub(super) fn variable(&mut self, start: usize, index: usize) -> Parsed {
        let is_unknown = self.scope.differential && (1..Scope::DIFFERENTIAL).contains(&index);
        let primes = if is_unknown { self.eat_primes() } else { 0 };
        let variable = self.differentiate(start, Expr::variable(index), primes)?;
        if is_unknown
            && index + primes == 1
            && let Some(order) = self.bracketed_order()
        {
            let name = self.source(start);
            self.position += 4;
            return Err(self.ambiguous(
                start,
                self.scope.derivative_name(order),
                format!("{name}^{order}"),
            ));
        }
        if is_unknown && self.is_own_argument(self.position) {
            self.position += 3;
        } else if is_unknown && self.touching() && self.kind() == Some(&Kind::Symbol('(')) {
            let is_number = matches!(self.tokens.get(self.position + 1..self.position + 3),
                Some([Token { kind: Kind::Number(_), .. }, close]) if close.is(')'));
            if is_number || self.applies_unknown {
                let (name, x) = (self.source(start), self.scope.name(0));
                let cause = format!("this looks like {name} at a point other than {x}");
                let remedy = format!(
                    "write {name}*(...) for a product, and give initial values apart from the equation"
                );
                return Err(Error::syntax(start..self.here().end, cause, remedy));
            }
        }
        Ok(variable)
    }

    /// The n of a `^(n)` that comes next and may be a derivative's order rather than a power. On the
    /// right of `=` it is a power, since that is where a solved equation has none of high order.
    fn bracketed_order(&self) -> Option<usize> {
        let (before, [caret, open, number, close, ..]) = self.tokens.split_at(self.position) else {
            return None;
        };
        let order = self.text[number.span.clone()].parse().ok()?;
        let is_left = !before.iter().any(|token| token.is('='))
            && self.tokens.iter().any(|token| token.is('='));
        (caret.is('^')
            && open.is('(')
            && close.is(')')
            && (3..=MAX_ORDER).contains(&order)
            && is_left)
            .then_some(order)
    }
}
