//! Tests of the public interface.

mod notation;
mod refusals;
