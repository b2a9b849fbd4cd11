//! Initial conditions and parameters: values that may carry a standard deviation.

use std::str::FromStr;

use crate::Error;
use crate::formula::constant;
use crate::syntax::{Kind, Parser, Scope, check_parameters, tokenize};

/// A value and its standard deviation, which is zero unless `+-` follows.
fn uncertain(parser: &mut Parser) -> Result<(f64, f64), Error> {
    let value = constant(parser)?;
    if !parser.eat('±') {
        return Ok((value, 0.0));
    }
    let start = parser.here().start;
    match constant(parser)? {
        sd if sd >= 0.0 => Ok((value, sd)),
        _ => Err(Error::syntax(
            parser.since(start),
            "a standard deviation is negative",
            "drop the sign",
        )),
    }
}

/// The values of y, y', ... at one point, from [`Ode::parse_initial`](crate::Ode::parse_initial).
///
/// ```
/// let ode: ode_expr::Ode = "y'' = -y".parse()?;
/// let initial = ode.parse_initial("y'(1/2) = 3 +- 0.1, y(0.5) = 2")?;
/// assert_eq!((initial.x(), initial.values(), initial.sds()), (0.5, &[2.0, 3.0][..], &[0.0, 0.1][..]));
/// # Ok::<(), ode_expr::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct InitialConditions {
    point: Vec<f64>,
    sds: Vec<f64>,
}

impl InitialConditions {
    pub(crate) fn parse(
        text: &str,
        scope: &Scope,
        order: usize,
    ) -> Result<InitialConditions, Error> {
        let mut tokens = tokenize(text, true)?;
        for token in tokens
            .iter_mut()
            .filter(|token| token.word() == Some("and"))
        {
            token.kind = Kind::Symbol(',');
        }
        let y = scope.name(1);
        let form = format!("write conditions like {y}(0) = 1, with commas between them");
        let mut parser = Parser::new(text, &tokens, scope).map_err(|error| match error {
            Error::UnknownName { span, name, .. } if text[span.end..].starts_with(['(', '\'']) => {
                Error::UnknownName {
                    span,
                    name,
                    remedy: format!("the unknown function is {y}, so {form}"),
                }
            }
            other => other,
        })?;
        let expect = |parser: &mut Parser, symbol: char| match parser.eat(symbol) {
            true => Ok(()),
            false => Err(Error::syntax(
                parser.here(),
                format!("`{symbol}` is missing here"),
                &form,
            )),
        };
        let mut x = None;
        let mut given = vec![None; order];
        loop {
            let start = parser.here();
            let missing = || {
                Error::syntax(
                    start.clone(),
                    format!("a condition starts with {y} or a derivative"),
                    &form,
                )
            };
            let derivative = parser.eat_derivative().ok_or_else(missing)?;
            expect(&mut parser, '(')?;
            let at = constant(&mut parser)?;
            expect(&mut parser, ')')?;
            let span = parser.since(start.start);
            expect(&mut parser, '=')?;
            let value = uncertain(&mut parser)?;
            let name = scope.derivative_name(derivative);
            let first: f64 = *x.get_or_insert(at);
            let fault = match given.get_mut(derivative).map(|slot| slot.replace(value)) {
                _ if (at - first).abs() > 2.0 * f64::EPSILON * first.abs() => Some((
                    "the conditions are at different points".to_string(),
                    format!("give them all at {first}: boundary-value problems are not supported"),
                )),
                None => Some((
                    format!("an equation of order {order} determines {name}"),
                    "remove this condition".into(),
                )),
                Some(Some(_)) => Some((format!("{name} is given twice"), "keep one value".into())),
                Some(None) => None,
            };
            if let Some((cause, remedy)) = fault {
                return Err(Error::syntax(span, cause, remedy));
            }
            let mut separated = false;
            while parser.eat(',') {
                separated = true;
            }
            if !separated || parser.peek().is_none() {
                break;
            }
        }
        parser.finish()?;
        let at = x.unwrap_or_default();
        let mut conditions = InitialConditions {
            point: vec![at],
            sds: Vec::new(),
        };
        for (derivative, value) in given.into_iter().enumerate() {
            let (value, sd) = value.ok_or_else(|| Error::MissingValue {
                name: scope.derivative_name(derivative),
                at,
            })?;
            conditions.point.push(value);
            conditions.sds.push(sd);
        }
        Ok(conditions)
    }

    /// Where the conditions hold.
    pub fn x(&self) -> f64 {
        self.point[0]
    }

    /// The values of y, y', ...
    pub fn values(&self) -> &[f64] {
        &self.point[1..]
    }

    /// The standard deviation of each value; zero where none was given.
    pub fn sds(&self) -> &[f64] {
        &self.sds
    }

    /// `[x, y, y', ...]`.
    pub fn point(&self) -> &[f64] {
        &self.point
    }
}

/// A named constant, read from `k=0.3` or `k=0.3+-0.01`.
///
/// ```
/// let k: ode_expr::Parameter = "k = 1/4 ± 0.01".parse()?;
/// assert_eq!((k.name(), k.value(), k.sd()), ("k", 0.25, 0.01));
/// # Ok::<(), ode_expr::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Parameter {
    name: String,
    value: f64,
    sd: f64,
}

impl Parameter {
    /// The name.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The value.
    pub fn value(&self) -> f64 {
        self.value
    }

    /// The standard deviation; zero if none was given.
    pub fn sd(&self) -> f64 {
        self.sd
    }
}

impl FromStr for Parameter {
    type Err = Error;
    fn from_str(text: &str) -> Result<Parameter, Error> {
        let tokens = tokenize(text, true)?;
        let (name, value) = match tokens.as_slice() {
            [name, equals, value @ ..] if equals.is('=') => (name.word(), value),
            [open, name, close, equals, value @ ..]
                if open.is('[') && close.is(']') && equals.is('=') =>
            {
                (name.word(), value)
            }
            all => (None, all),
        };
        let name = name.ok_or_else(|| {
            Error::syntax(
                0..text.len(),
                "this is not name=value",
                "write it like k=0.3",
            )
        })?;
        let scope = Scope::default();
        let mut parser = Parser::new(text, value, &scope)?;
        let (value, sd) = uncertain(&mut parser)?;
        parser.finish()?;
        check_parameters(&[(name, value)])?;
        Ok(Parameter {
            name: name.into(),
            value,
            sd,
        })
    }
}
