//! The exact method, for any order: condition on values of f along lines across the orbits, and
//! push the posterior forward through the group.

mod adjoint;
mod atlas;
mod cell;
mod ending;
mod linear;
mod nodal;
mod orbit;
mod path;
mod piece;
mod reduction;
mod small;
mod spread;
mod survey;
mod surveyor;
mod symmetric;
#[cfg(test)]
mod tests;
mod trace;
mod trajectory;
mod warp;

pub(crate) use linear::Linear;
pub(crate) use reduction::Reduction;
pub(crate) use small::MAX_ORDER;
pub(crate) use survey::{Failure, Finding, Survey};
pub(crate) use symmetric::Symmetric;
pub(crate) use trace::Course;
pub(crate) use trajectory::Trajectory;
