//! The solver against closed forms and simulation.

mod accounting;
mod branches;
mod catalogue;
mod composition;
mod endings;
mod exactness;
mod first_order;
mod higher_order;
mod paper;
mod refusals;
mod support;
