//! What can be wrong with a text, where, and what to do about it.

use std::ops::Range;

use crate::{MAX_DEPTH, MAX_LENGTH, MAX_ORDER};

/// A text that could not be read. It displays as its [`cause`](Error::cause) and then its
/// [`remedy`](Error::remedy). Spans are byte ranges of the text, on character boundaries.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[error("{}; {}", self.cause(), self.remedy())]
#[non_exhaustive]
pub enum Error {
    /// The text breaks the grammar.
    #[non_exhaustive]
    Syntax {
        /// Where.
        span: Range<usize>,
        /// What is wrong.
        cause: String,
        /// What to write instead.
        remedy: String,
    },
    /// The text has two reasonable readings.
    #[non_exhaustive]
    Ambiguous {
        /// Where.
        span: Range<usize>,
        /// Each reading, written so that it has no other.
        readings: [String; 2],
    },
    /// A name is no variable, parameter, constant or function, nor a run of them.
    #[non_exhaustive]
    UnknownName {
        /// Where.
        span: Range<usize>,
        /// The name.
        name: String,
        /// What would make it known.
        remedy: String,
    },
    /// A constant part is infinite or not real.
    #[non_exhaustive]
    NotFinite {
        /// Where.
        span: Range<usize>,
    },
    /// The equation cannot be solved for its highest derivative by one division.
    #[non_exhaustive]
    NotSolvable {
        /// Where the derivative is.
        span: Range<usize>,
        /// The derivative, such as `y''`.
        derivative: String,
    },
    /// The initial conditions leave out a value.
    #[non_exhaustive]
    MissingValue {
        /// The variable or derivative, such as `y'`.
        name: String,
        /// The initial point.
        at: f64,
    },
    /// A parameter cannot be used.
    #[non_exhaustive]
    Parameter {
        /// Its name.
        name: String,
        /// What is wrong with it.
        cause: &'static str,
        /// What to do instead.
        remedy: &'static str,
    },
    /// The text is longer than [`MAX_LENGTH`].
    #[non_exhaustive]
    TooLong {
        /// Its length in bytes.
        length: usize,
    },
    /// The text nests deeper than [`MAX_DEPTH`].
    #[non_exhaustive]
    TooDeep {
        /// Where the limit is passed.
        span: Range<usize>,
    },
    /// A derivative's order is above [`MAX_ORDER`].
    #[non_exhaustive]
    OrderTooHigh {
        /// Where.
        span: Range<usize>,
    },
}

impl Error {
    pub(crate) fn syntax(
        span: Range<usize>,
        cause: impl Into<String>,
        remedy: impl Into<String>,
    ) -> Error {
        Error::Syntax {
            span,
            cause: cause.into(),
            remedy: remedy.into(),
        }
    }

    /// The part of the text at fault. It is empty where something is missing.
    pub fn span(&self) -> Option<Range<usize>> {
        match self {
            Error::Syntax { span, .. }
            | Error::Ambiguous { span, .. }
            | Error::UnknownName { span, .. }
            | Error::NotFinite { span }
            | Error::NotSolvable { span, .. }
            | Error::TooDeep { span }
            | Error::OrderTooHigh { span } => Some(span.clone()),
            Error::MissingValue { .. } | Error::Parameter { .. } | Error::TooLong { .. } => None,
        }
    }

    /// What is wrong.
    pub fn cause(&self) -> String {
        match self {
            Error::Syntax { cause, .. } => cause.clone(),
            Error::Ambiguous { .. } => "this is ambiguous".into(),
            Error::UnknownName { name, .. } => format!("unknown name `{name}`"),
            Error::NotFinite { .. } => "this is not a finite real number".into(),
            Error::NotSolvable { derivative, .. } => {
                format!("the equation is not linear in its highest derivative, {derivative}")
            }
            Error::MissingValue { name, .. } => format!("the initial value of {name} is missing"),
            Error::Parameter { name, cause, .. } => format!("the parameter `{name}` {cause}"),
            Error::TooLong { length } => {
                format!("the text is {length} bytes long, and the limit is {MAX_LENGTH}")
            }
            Error::TooDeep { .. } => format!("the nesting is deeper than the limit of {MAX_DEPTH}"),
            Error::OrderTooHigh { .. } => format!("the order is above the limit of {MAX_ORDER}"),
        }
    }

    /// What to do about it.
    pub fn remedy(&self) -> String {
        match self {
            Error::Syntax { remedy, .. } | Error::UnknownName { remedy, .. } => remedy.clone(),
            Error::Ambiguous {
                readings: [one, other],
                ..
            } => format!("write {one} or {other}"),
            Error::NotFinite { .. } => {
                "look for a division by zero, an overflow, or a function outside its domain".into()
            }
            Error::NotSolvable { derivative, .. } => {
                format!("choose a branch and write it as {derivative} = ...")
            }
            Error::MissingValue { name, at } => format!("add {name}({at}) = ..."),
            Error::Parameter { remedy, .. } => (*remedy).into(),
            Error::TooLong { .. } => "shorten it, for instance by naming long constants".into(),
            Error::TooDeep { .. } => "remove some parentheses or nested functions".into(),
            Error::OrderTooHigh { .. } => "reduce the order of the equation".into(),
        }
    }

    /// The neighbourhood of the fault in `text`, and under it a line of carets with the message.
    ///
    /// ```
    /// let text = "y' = 2*rate";
    /// let error = text.parse::<ode_expr::Ode>().unwrap_err();
    /// assert!(error.annotate(text).starts_with("y' = 2*rate\n       ^^^^ unknown name `rate`"));
    /// ```
    pub fn annotate(&self, text: &str) -> String {
        const CONTEXT: usize = 40;
        let parts = self.span().and_then(|span| {
            Some((
                text.get(..span.start)?,
                text.get(span.clone())?,
                text.get(span.end..)?,
            ))
        });
        let Some((before, fault, after)) = parts else {
            return self.to_string();
        };
        let indent = before.chars().count().min(CONTEXT);
        let width = fault.chars().count().clamp(1, 2 * CONTEXT);
        let line: String = (before.chars().skip(before.chars().count() - indent))
            .chain(fault.chars().chain(after.chars()).take(width + CONTEXT))
            .map(|c| if c.is_control() { ' ' } else { c })
            .collect();
        format!("{line}\n{}{} {self}", " ".repeat(indent), "^".repeat(width))
    }
}
