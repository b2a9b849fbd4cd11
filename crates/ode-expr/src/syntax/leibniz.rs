//! Joins the tokens of `dy/dx`, `d^2y/dx^2`, `d2y/dx2` and `d/dx` into one.

use super::{Kind, Token};
use crate::Error;

/// A whole exponent at the start of `tokens`, and how many tokens it takes.
fn exponent(tokens: &[Token]) -> Option<(usize, usize)> {
    let (number, length) = match tokens {
        [caret, open, number, close, ..] if caret.is('^') && open.is('(') && close.is(')') => {
            (number, 4)
        }
        [caret, number, ..] if caret.is('^') => (number, 2),
        _ => return None,
    };
    match number.kind {
        Kind::Number(value) if value.fract() == 0.0 && value >= 1.0 => {
            Some((value as usize, length))
        }
        _ => None,
    }
}

struct Derivative<'a> {
    /// Letters before the `d`, as in `xdy/dx`.
    factor: &'a str,
    of: &'a str,
    by: &'a str,
    orders: [usize; 2],
    tokens: usize,
}

fn derivative<'a>(tokens: &'a [Token], parameters: &[(String, f64)]) -> Option<Derivative<'a>> {
    let (factor, mut of) = tokens.first()?.word()?.split_once('d')?;
    let (mut next, mut orders) = (1, [1, 1]);
    let digits = of.len() - of.trim_start_matches(|c: char| c.is_ascii_digit()).len();
    if digits > 0 {
        (orders[0], of) = (of[..digits].parse().ok()?, &of[digits..]);
    } else if let Some((order, length)) = exponent(&tokens[1..]).filter(|_| of.is_empty()) {
        (orders[0], next) = (order, 1 + length);
    }
    if let Some(word) = tokens.get(next)?.word().filter(|_| of.is_empty()) {
        (of, next) = (word, next + 1);
    }
    let below = tokens
        .get(next + 1)?
        .word()
        .filter(|_| tokens[next].is('/'))?;
    let mut by = below.strip_prefix('d')?;
    next += 2;
    if let Some((order, length)) = exponent(&tokens[next..]) {
        (orders[1], next) = (order, next + length);
    } else if let Some(name) = by
        .strip_suffix(&orders[0].to_string())
        .filter(|_| digits > 0)
    {
        (orders[1], by) = (orders[0], name);
    }
    let is_quotient = parameters.iter().any(|(name, _)| name == below);
    let named = by.starts_with(char::is_alphabetic)
        && (of.is_empty() || of.starts_with(char::is_alphabetic));
    (named && !is_quotient && orders[0] > 0).then_some(Derivative {
        factor,
        of,
        by,
        orders,
        tokens: next,
    })
}

pub(super) fn join(tokens: &[Token], parameters: &[(String, f64)]) -> Result<Vec<Token>, Error> {
    let mut joined = Vec::with_capacity(tokens.len());
    let mut rest = tokens;
    while let Some(first) = rest.first() {
        let Some(found) = derivative(rest, parameters) else {
            joined.push(first.clone());
            rest = &rest[1..];
            continue;
        };
        let Derivative {
            factor,
            of,
            by,
            orders,
            tokens,
        } = found;
        let span = first.span.start..rest[tokens - 1].span.end;
        if orders[0] != orders[1] {
            let n = orders[0].max(orders[1]);
            let readings = [format!("d^{n}{of}/d{by}^{n}"), format!("(d{of}/d{by})^{n}")];
            return Err(Error::Ambiguous { span, readings });
        }
        if !factor.is_empty() {
            joined.push(Token {
                kind: Kind::Word(factor.into()),
                span: first.span.clone(),
            });
        }
        joined.push(Token {
            kind: Kind::Leibniz {
                of: of.into(),
                by: by.into(),
                order: orders[0],
            },
            span,
        });
        rest = &rest[tokens..];
    }
    Ok(joined)
}
