//! Exact one-pass sampling of keys in proportion to G(total weight), after Pettie and Wang,
//! *Universal Perfect Samplers for Incremental Streams*.
//!
//! Data flows one way: [`column`] → [`hash`] → [`ingest`] → [`scheme`] → [`summary`] → [`sketch`].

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
pub mod memory;
pub mod parallel;
#[cfg(feature = "python")]
mod python;
pub mod rows;
pub mod sampler;
pub mod sketch;
pub mod sort;
pub mod tally;
pub mod timestamp;
pub mod tuning;
pub mod weight;
