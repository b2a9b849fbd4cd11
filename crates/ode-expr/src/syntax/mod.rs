//! Text to expression: characters to tokens, Leibniz notation, names, and then the grammar.

mod builtins;
mod leibniz;
mod lexer;
mod names;
mod parser;
mod variables;

pub(crate) use lexer::{Kind, Token, is_name, tokenize};
pub(crate) use names::{Scope, check_parameters};
pub(crate) use parser::Parser;
pub(crate) use variables::{equation_scope, formula_scope};
