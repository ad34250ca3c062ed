//! Exact one-pass sampling of keys in proportion to G(total weight), after Pettie and Wang,
//! [*Universal Perfect Samplers for Incremental Streams*](https://arxiv.org/abs/2407.04931).
//!
//! The crate is the private core of the Python package. docs/architecture.md has its layers, and
//! follows an update and a query through them.

#[cfg(all(target_os = "linux", feature = "python"))]
mod allocator;
pub mod codec;
pub mod column;
pub mod error;
pub mod estimate;
pub mod fork;
pub mod format;
pub mod hash;
pub mod ingest;
pub mod interrupt;
pub mod key;
pub mod logarithm;
pub mod memory;
pub mod parallel;
#[cfg(feature = "python")]
mod python;
pub mod rows;
pub mod sampler;
pub mod select;
pub mod simd;
pub mod sketch;
pub mod sort;
pub mod tally;
pub mod timestamp;
pub mod tuning;
pub mod weight;
