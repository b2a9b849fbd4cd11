//! Figures and measurements for the bayes-ode docs.

fn main() {}
