//! Tests of the public interface.

mod notation;
mod properties;
mod refusals;
