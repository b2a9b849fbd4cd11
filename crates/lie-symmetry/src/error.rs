//! The crate's one error type.

/// Why an operation has no answer.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A text could not be read.
    #[error(transparent)]
    Parse(#[from] ode_expr::Error),
    /// A point or a list has the wrong length.
    #[error("{what} has length {found}; give {expected} entries")]
    #[non_exhaustive]
    Length {
        /// What was given.
        what: &'static str,
        /// The length that is needed.
        expected: usize,
        /// The length that was given.
        found: usize,
    },
    /// An argument is outside what the operation accepts.
    #[error("{cause}; {remedy}")]
    #[non_exhaustive]
    Invalid {
        /// What is wrong.
        cause: &'static str,
        /// What to do instead.
        remedy: &'static str,
    },
    /// The generator fails the infinitesimal criterion.
    #[error(
        "the equation does not admit this symmetry: the criterion is off by a relative {residual:.1e} \
         at {point:?}; check the generator, or let the search find one"
    )]
    #[non_exhaustive]
    NotASymmetry {
        /// Where it fails.
        point: Vec<f64>,
        /// The residual over the size of the terms that should cancel.
        residual: f64,
    },
    /// Too few points near the given one are in the real domain.
    #[error(
        "the equation or generator is not defined near {point:?}; choose a point inside its real domain"
    )]
    #[non_exhaustive]
    Undefined {
        /// The point.
        point: Vec<f64>,
    },
    /// The orbit reaches a pole, a vertical tangent or the edge of the generator's domain.
    #[error(
        "the orbit leaves the generator's domain before the parameter reaches {eps}; take a shorter step"
    )]
    #[non_exhaustive]
    LeftDomain {
        /// The parameter that was asked for.
        eps: f64,
    },
    /// A bracket is not a constant combination of the generators.
    #[error("the bracket of generators {first} and {second} is outside their span; add it to them")]
    #[non_exhaustive]
    NotClosed {
        /// The index of one generator.
        first: usize,
        /// The index of the other.
        second: usize,
    },
    /// A group axiom fails.
    #[error(
        "the {axiom} axiom fails by {residual:.1e}; check the transformation and its composition law"
    )]
    #[non_exhaustive]
    NotAGroup {
        /// Which axiom.
        axiom: &'static str,
        /// The size of the failure.
        residual: f64,
    },
    /// An iteration or series did not settle within its limit.
    #[error("{what} did not converge; stay closer to the starting point")]
    #[non_exhaustive]
    NoConvergence {
        /// What was being computed.
        what: &'static str,
    },
}

pub(crate) fn expect_length(
    what: &'static str,
    expected: usize,
    found: usize,
) -> Result<(), Error> {
    if expected == found {
        Ok(())
    } else {
        Err(Error::Length {
            what,
            expected,
            found,
        })
    }
}

pub(crate) fn require(holds: bool, cause: &'static str, remedy: &'static str) -> Result<(), Error> {
    if holds {
        Ok(())
    } else {
        Err(Error::Invalid { cause, remedy })
    }
}

/// Refuses a point that is not `expected` finite numbers.
pub(crate) fn expect_point(point: &[f64], expected: usize) -> Result<(), Error> {
    expect_length("the point", expected, point.len())?;
    require(
        point.iter().all(|v| v.is_finite()),
        "the point is not finite",
        "give finite coordinates",
    )
}

pub(crate) fn expect_order(order: usize) -> Result<(), Error> {
    require(
        order <= ode_expr::MAX_ORDER,
        "the order is above 12",
        "use a lower order",
    )
}
