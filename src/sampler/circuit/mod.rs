//! Stochastic sampling circuits: labelled outputs, each a tree of gates over some input keys.

mod builder;
mod shape;
mod structure;

pub use builder::Builder;
pub use shape::{Gate, MAX_GATES, Shape};
pub use structure::Circuit;
