//! Lie groups, canonical coordinates and symmetry discovery for differential equations.

pub use ode_expr::{
    Error as ParseError, Evaluator, Expr, Formula, Function, InitialConditions, Node, Ode,
    Parameter, parse_constant, parse_constant_with,
};
