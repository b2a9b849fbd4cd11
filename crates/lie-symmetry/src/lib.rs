#![doc = include_str!("../README.md")]

mod algebra;
mod canonical;
mod criterion;
mod error;
mod flow;
mod generator;
mod group;
mod sample;
mod search;
mod span;
mod structure;
mod surface;
mod symbolic;

pub use algebra::Algebra;
pub use canonical::{CanonicalCoordinates, ReducedEquation};
pub use error::Error;
pub use flow::Flow;
pub use generator::{Generator, Prolongation};
pub use group::{Group, Law, VectorField};
pub use ode_expr::{
    Error as ParseError, Evaluator, Expr, Function, InitialConditions, Node, Ode, Parameter,
};
pub use search::{Attempt, Search, Symmetries};
pub use structure::Structure;
