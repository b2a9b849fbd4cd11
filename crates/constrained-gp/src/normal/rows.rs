//! Sparse two-sided linear constraints on the original variables.

use std::collections::HashMap;

use crate::Error;

/// The non-zero coefficients of a linear form, as (variable, coefficient).
pub(crate) type Terms = Vec<(usize, f64)>;

/// Where the user stated a constraint.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Origin {
    Row(usize),
    Bound(usize),
}

/// `lower <= terms · x <= upper`.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Row {
    pub terms: Terms,
    pub lower: f64,
    pub upper: f64,
    /// Of the lower and of the upper limit.
    pub origins: [Origin; 2],
}

impl Row {
    pub(super) fn new(terms: Terms, lower: f64, upper: f64, origin: Origin) -> Self {
        Self {
            terms,
            lower,
            upper,
            origins: [origin; 2],
        }
    }

    #[inline]
    pub fn at(&self, x: &[f64]) -> f64 {
        self.terms.iter().map(|&(j, a)| a * x[j]).sum()
    }

    /// The size of the sum's terms, which sets its rounding error.
    pub fn magnitude(&self, x: &[f64]) -> f64 {
        self.terms.iter().map(|&(j, a)| (a * x[j]).abs()).sum()
    }

    /// How far `x` is outside: negative when it is inside.
    #[inline]
    pub fn excess(&self, x: &[f64]) -> f64 {
        let value = self.at(x);
        (self.lower - value).max(value - self.upper)
    }

    /// The origin of the limit that `x` is nearer to breaking.
    pub(super) fn nearer_origin(&self, x: &[f64]) -> Origin {
        let value = self.at(x);
        self.origins[usize::from(value - self.upper > self.lower - value)]
    }

    /// The same constraint, turned round if it has no lower limit.
    pub(super) fn facing_up(&self) -> Self {
        if self.lower > f64::NEG_INFINITY {
            self.clone()
        } else {
            self.clone().divided(-1.0)
        }
    }

    fn divided(mut self, divisor: f64) -> Self {
        self.terms.iter_mut().for_each(|(_, a)| *a /= divisor);
        (self.lower, self.upper) = (self.lower / divisor, self.upper / divisor);
        if divisor < 0.0 {
            (self.lower, self.upper) = (self.upper, self.lower);
            self.origins.reverse();
        }
        self
    }

    /// Scales the first of the largest coefficients to 1, so that parallel rows become equal.
    fn normalized(self) -> Self {
        let larger =
            |best: f64, &(_, a): &(usize, f64)| if a.abs() > best.abs() { a } else { best };
        let lead = self.terms.iter().fold(0.0, larger);
        if lead == 0.0 {
            self
        } else {
            self.divided(lead)
        }
    }
}

/// Joins parallel rows into two-sided ones, and drops those that limit nothing.
pub(super) fn merge(rows: impl Iterator<Item = Row>) -> Result<Vec<Row>, Error> {
    let mut merged: Vec<Row> = Vec::new();
    let mut places = HashMap::new();
    for row in rows.filter(|row| row.lower > f64::NEG_INFINITY || row.upper < f64::INFINITY) {
        let row = row.normalized();
        let key: Vec<(usize, u64)> = row.terms.iter().map(|&(j, a)| (j, a.to_bits())).collect();
        let place = *places.entry(key).or_insert_with(|| {
            merged.push(row.clone());
            merged.len() - 1
        });
        let kept = &mut merged[place];
        if row.lower > kept.lower {
            (kept.lower, kept.origins[0]) = (row.lower, row.origins[0]);
        }
        if row.upper < kept.upper {
            (kept.upper, kept.origins[1]) = (row.upper, row.origins[1]);
        }
        let rounding = 4.0 * f64::EPSILON * kept.lower.abs().min(kept.upper.abs());
        if kept.lower == f64::INFINITY
            || kept.upper == f64::NEG_INFINITY
            || kept.lower - kept.upper > rounding
        {
            return Err(infeasible(kept.origins));
        }
        kept.lower = kept.lower.min(kept.upper);
    }
    Ok(merged)
}

/// Sorts origins into row numbers and bounded variables.
pub(super) fn split(origins: impl IntoIterator<Item = Origin>) -> (Vec<usize>, Vec<usize>) {
    let (mut rows, mut bounds) = (Vec::new(), Vec::new());
    for origin in origins {
        match origin {
            Origin::Row(index) => rows.push(index),
            Origin::Bound(index) => bounds.push(index),
        }
    }
    for list in [&mut rows, &mut bounds] {
        list.sort_unstable();
        list.dedup();
    }
    (rows, bounds)
}

pub(super) fn infeasible(origins: impl IntoIterator<Item = Origin>) -> Error {
    let (rows, bounds) = split(origins);
    Error::Infeasible { rows, bounds }
}
