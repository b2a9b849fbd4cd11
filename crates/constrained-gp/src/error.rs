/// Why a distribution could not be sampled, or a model fitted.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// An input has the wrong number of entries.
    #[error("{what} has {found} entries where {expected} are needed; make the sizes agree")]
    #[non_exhaustive]
    Length {
        /// The input.
        what: &'static str,
        /// The number needed.
        expected: usize,
        /// The number given.
        found: usize,
    },
    /// An input holds NaN, or an infinity where none is allowed.
    #[error("entry {index} of {what} (counting from 0) is not finite; replace or remove it")]
    #[non_exhaustive]
    NotFinite {
        /// The input.
        what: &'static str,
        /// The entry's place in it.
        index: usize,
    },
    /// A setting or a size is outside its range.
    #[error("{what} is {value}; it must be {allowed}")]
    #[non_exhaustive]
    Setting {
        /// The setting.
        what: &'static str,
        /// The value given.
        value: f64,
        /// The values allowed.
        allowed: String,
    },
    /// A covariance or precision matrix is not symmetric.
    #[error(
        "the {what} is not symmetric: entries ({row}, {column}) and ({column}, {row}) differ \
         (counting from 0); give the whole symmetric matrix"
    )]
    #[non_exhaustive]
    Asymmetric {
        /// The matrix.
        what: &'static str,
        /// The row of an entry that differs from its mirror image.
        row: usize,
        /// Its column.
        column: usize,
    },
    /// A covariance gives some combination of the variables a negative variance.
    #[error(
        "the covariance is not positive semi-definite: a combination with variable {variable} \
         (counting from 0) has negative variance; check the correlations, or give more digits"
    )]
    #[non_exhaustive]
    Indefinite {
        /// A variable in that combination.
        variable: usize,
    },
    /// A precision matrix is singular or indefinite.
    #[error("the precision is not positive definite; check its entries, or add to its diagonal")]
    Precision,
    /// No point that the normal distribution can reach satisfies the constraints.
    #[error(
        "the constraints are infeasible: no point that the distribution can reach satisfies {} \
         (counting from 0) with the rest; relax or remove one",
        name_conflict(rows, bounds)
    )]
    #[non_exhaustive]
    Infeasible {
        /// Linear constraints in the conflict, numbered in the order they were added.
        rows: Vec<usize>,
        /// Variables whose bounds are in the conflict.
        bounds: Vec<usize>,
    },
    /// The start given breaks a constraint.
    #[error(
        "the start does not satisfy {} (counting from 0); move it, or leave it out",
        name_conflict(rows, bounds)
    )]
    #[non_exhaustive]
    Start {
        /// The linear constraint broken, if it is one.
        rows: Vec<usize>,
        /// The variable whose bound is broken, if it is one.
        bounds: Vec<usize>,
    },
    /// The chosen method gave almost no feasible draws.
    #[error(
        "only {kept} of {proposed} proposals were feasible; let the sampler choose its method, or \
         state very tight constraints as equalities"
    )]
    #[non_exhaustive]
    Stalled {
        /// Proposals made.
        proposed: usize,
        /// Proposals that were feasible.
        kept: usize,
    },
    /// Double precision does not suffice.
    #[error(
        "{what} failed in double precision; rescale the problem, or drop near-duplicate constraints"
    )]
    #[non_exhaustive]
    Numerical {
        /// The step that failed.
        what: &'static str,
    },
    /// The problem's matrices cannot be allocated.
    #[error(
        "the problem needs about {megabytes} MB of memory, which is over this process's limit; use \
         fewer variables, constraints or draws, or allow more memory"
    )]
    #[non_exhaustive]
    Memory {
        /// An estimate of the need.
        megabytes: usize,
    },
    /// The caller's closure asked to stop.
    #[error("sampling was stopped by the caller")]
    Stopped,
    /// No function obeys the shape constraints and passes through the exact observations.
    #[error(
        "no function on these knots satisfies the constraints{}",
        if *exact {
            " and passes through the exact observations; allow noise, or drop a constraint"
        } else {
            ": they conflict with each other; drop or relax one"
        }
    )]
    #[non_exhaustive]
    Conflict {
        /// Whether exact observations take part.
        exact: bool,
    },
    /// No function on the knots passes through the exact observations, whatever its shape.
    #[error(
        "the exact observations conflict: they differ at one point, or are too dense for the \
         knots; allow noise, or use more knots"
    )]
    Interpolation,
    /// A point lies outside the knots.
    #[error("{value} is outside the knots, which span [{lower}, {upper}]; widen the domain")]
    #[non_exhaustive]
    Outside {
        /// The coordinate given.
        value: f64,
        /// The first knot.
        lower: f64,
        /// The last knot.
        upper: f64,
    },
    /// The observations cannot settle something that was left to be estimated.
    #[error("too few distinct observations to choose {what}; add some, or set it")]
    #[non_exhaustive]
    TooFewObservations {
        /// What could not be chosen.
        what: &'static str,
    },
}

fn name_conflict(rows: &[usize], bounds: &[usize]) -> String {
    const SHOWN: usize = 8;
    let list = |name: &str, items: &[usize]| {
        let shown: Vec<String> = items.iter().take(SHOWN).map(usize::to_string).collect();
        let plural = if items.len() > 1 { "s" } else { "" };
        let more = if items.len() > SHOWN { ", ..." } else { "" };
        (!items.is_empty()).then(|| format!("{name}{plural} {}{more}", shown.join(", ")))
    };
    let parts = [list("row", rows), list("the bounds of variable", bounds)];
    let parts: Vec<String> = parts.into_iter().flatten().collect();
    parts.join(" and ")
}

impl Error {
    pub(crate) fn setting(what: &'static str, value: f64, allowed: impl Into<String>) -> Self {
        let allowed = allowed.into();
        Self::Setting {
            what,
            value,
            allowed,
        }
    }
}

pub(crate) fn check_length(what: &'static str, found: usize, expected: usize) -> Result<(), Error> {
    if found == expected {
        return Ok(());
    }
    Err(Error::Length {
        what,
        expected,
        found,
    })
}

pub(crate) fn check_finite(what: &'static str, values: &[f64]) -> Result<(), Error> {
    match values.iter().position(|value| !value.is_finite()) {
        Some(index) => Err(Error::NotFinite { what, index }),
        None => Ok(()),
    }
}

pub(crate) fn check_count(
    what: &'static str,
    count: usize,
    least: usize,
    most: usize,
) -> Result<(), Error> {
    if (least..=most).contains(&count) {
        return Ok(());
    }
    Err(Error::setting(
        what,
        count as f64,
        format!("from {least} to {most}"),
    ))
}

/// Asks for room for this many numbers without touching it, since a later failure would abort.
pub(crate) fn check_memory(numbers: usize) -> Result<(), Error> {
    let mut room = Vec::<f64>::new();
    let granted = room.try_reserve_exact(numbers);
    std::hint::black_box(&room);
    granted.map_err(|_| Error::Memory {
        megabytes: numbers / (1_000_000 / size_of::<f64>()),
    })
}
