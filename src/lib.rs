//! Exact one-pass sampling of keys in proportion to G(total weight), after Pettie and Wang,
//! [*Universal Perfect Samplers for Incremental Streams*](https://arxiv.org/abs/2407.04931).
//!
//! The crate is the private core of the Python package. docs/architecture.md has its layers, and
//! follows an update and a query through them.

pub mod base;
pub mod column;
pub mod estimate;
pub mod format;
pub mod ingest;
pub mod key;
#[cfg(feature = "python")]
mod python;
pub mod rows;
pub mod sampler;
pub mod sketch;
pub mod text;
pub mod weight;
