//! Parse, differentiate and evaluate ordinary differential equations.
