//! The problem file of `sample`.

use std::borrow::Cow;
use std::path::Path;

use constrained_gp::TruncatedNormal;
use serde::Deserialize;

use super::array::Array;
use crate::failure::Failure;
use crate::files;

const MOST_MEGABYTES: u64 = 400;
const EXAMPLE: &str = r#"write one JSON object like {"mean": [0, 0], "cov": [[1, 0.5], [0.5, 1]], "lower": [0, null]}"#;

/// A misspelt field is refused, since ignoring it would drop a constraint.
#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
struct Fields {
    mean: Array,
    cov: Option<Array>,
    precision: Option<Array>,
    factor: Option<Array>,
    a: Option<Array>,
    b: Option<Array>,
    a_eq: Option<Array>,
    b_eq: Option<Array>,
    lower: Option<Array>,
    upper: Option<Array>,
    start: Option<Array>,
}

pub fn read(path: &Path) -> Result<TruncatedNormal, Failure> {
    let bytes = files::read(path, MOST_MEGABYTES)?;
    let unreadable = |why: &dyn std::fmt::Display| {
        Failure::input(format!("cannot read {}: {why}", path.display()), EXAMPLE)
    };
    // A byte-order mark overrides the encoding. Without one, ASCII in UTF-16 has zero bytes.
    let encoding = match bytes[..] {
        [0, _, ..] => encoding_rs::UTF_16BE,
        [_, 0, ..] => encoding_rs::UTF_16LE,
        _ => encoding_rs::UTF_8,
    };
    let text = quote_infinities(encoding.decode(&bytes).0);
    if !text.trim_start().starts_with('{') {
        return Err(unreadable(&"it does not hold a JSON object"));
    }
    let fields: Fields = serde_json::from_str(&text).map_err(|error| unreadable(&error))?;
    fields.into_normal()
}

/// Python writes infinite bounds as bare `Infinity` and `-Infinity`, which JSON lacks.
fn quote_infinities(text: Cow<'_, str>) -> Cow<'_, str> {
    if !text.contains('I') {
        return text;
    }
    let quote = |(index, part): (usize, &str)| match index % 2 {
        0 => part
            .replace("-Infinity", "\"-inf\"")
            .replace("Infinity", "\"inf\""),
        _ => part.to_owned(),
    };
    text.split('"')
        .enumerate()
        .map(quote)
        .collect::<Vec<_>>()
        .join("\"")
        .into()
}

impl Fields {
    fn into_normal(self) -> Result<TruncatedNormal, Failure> {
        let size = self.mean.values.len();
        let mean = self.mean.vector("mean", size)?;
        let mut normal = match (self.cov, self.precision, self.factor) {
            (Some(cov), None, None) => TruncatedNormal::new(&mean, &cov.matrix("cov", size, size)?),
            (None, Some(precision), None) => {
                TruncatedNormal::from_precision(&mean, &precision.matrix("precision", size, size)?)
            }
            (None, None, Some(factor)) => {
                let columns = factor.shape.get(1).copied().unwrap_or(1);
                TruncatedNormal::from_factor(&mean, &factor.matrix("factor", size, columns)?)
            }
            _ => {
                return Err(Failure::input(
                    "the problem needs exactly one of `cov`, `precision` and `factor`",
                    EXAMPLE,
                ));
            }
        };
        if let Some((a, b)) = system(("a", self.a), ("b", self.b), size)? {
            normal = normal.inequalities(&a, &b);
        }
        if let Some((a, b)) = system(("a_eq", self.a_eq), ("b_eq", self.b_eq), size)? {
            normal = normal.equalities(&a, &b);
        }
        if let Some(lower) = self.lower {
            normal = normal.lower(&lower.bounds("lower", size, f64::NEG_INFINITY)?);
        }
        if let Some(upper) = self.upper {
            normal = normal.upper(&upper.bounds("upper", size, f64::INFINITY)?);
        }
        if let Some(start) = self.start {
            normal = normal.start(&start.vector("start", size)?);
        }
        Ok(normal)
    }
}

type Named = (&'static str, Option<Array>);
type System = (Vec<f64>, Vec<f64>);

/// A matrix and its right-hand side.
fn system((a_name, a): Named, (b_name, b): Named, size: usize) -> Result<Option<System>, Failure> {
    match (a, b) {
        (None, None) => Ok(None),
        (Some(a), Some(b)) => {
            let rows = if a.shape.len() == 2 {
                a.shape[0]
            } else {
                b.values.len()
            };
            Ok(Some((
                a.matrix(a_name, rows, size)?,
                b.vector(b_name, rows)?,
            )))
        }
        _ => Err(Failure::input(
            format!("the problem has only one of `{a_name}` and `{b_name}`"),
            "give both, or neither",
        )),
    }
}

impl Array {
    /// One row or one column may be written as a flat list.
    fn matrix(self, name: &str, rows: usize, columns: usize) -> Result<Vec<f64>, Failure> {
        let flat = self.shape.len() < 2 && rows.min(columns) <= 1;
        if self.values.len() != rows * columns || !(flat || self.shape == [rows, columns]) {
            return Err(self.misfit(name, format!("{rows} rows of {columns} numbers")));
        }
        self.without_nulls(name)
    }

    fn vector(self, name: &str, length: usize) -> Result<Vec<f64>, Failure> {
        let thin = self.shape.len() < 2 || self.shape.contains(&1);
        if self.values.len() != length || !thin {
            return Err(self.misfit(name, format!("a list of {length} numbers")));
        }
        self.without_nulls(name)
    }

    /// A plain number bounds every variable, and `null` stands for `none`.
    fn bounds(mut self, name: &str, size: usize, none: f64) -> Result<Vec<f64>, Failure> {
        if self.shape.is_empty() {
            self.values = self.values.repeat(size);
        }
        self.values
            .iter_mut()
            .filter(|value| value.is_nan())
            .for_each(|value| *value = none);
        self.vector(name, size)
    }

    fn without_nulls(self, name: &str) -> Result<Vec<f64>, Failure> {
        if self.values.iter().any(|value| value.is_nan()) {
            return Err(Failure::input(
                format!("`{name}` holds a null"),
                "give a number; only `lower` and `upper` take null",
            ));
        }
        Ok(self.values)
    }

    fn misfit(&self, name: &str, wanted: String) -> Failure {
        let found = match self.shape[..] {
            [rows, columns] => format!("{rows} rows of {columns}"),
            _ => format!("length {}", self.values.len()),
        };
        Failure::input(
            format!("the size of `{name}` does not fit the rest: it has {found}"),
            format!("give {wanted}"),
        )
    }
}
