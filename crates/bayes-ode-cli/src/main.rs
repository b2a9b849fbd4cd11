//! Solve differential equations with honest error bars, from the command line.

fn main() {}
