//! Lie groups, canonical coordinates and symmetry discovery for differential equations.

mod algebra;
mod criterion;
mod error;
mod flow;
mod generator;
mod sample;
mod search;
mod span;
mod structure;
mod surface;
mod symbolic;

pub use algebra::Algebra;
pub use error::Error;
pub use flow::Flow;
pub use generator::{Generator, Prolongation};
pub use ode_expr::{
    Error as ParseError, Evaluator, Expr, Formula, Function, InitialConditions, Node, Ode,
    Parameter, parse_constant, parse_constant_with,
};
pub use search::{Attempt, Search, Symmetries};
pub use structure::Structure;
