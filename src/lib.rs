//! Exact one-pass sampling of keys in proportion to G(total weight), after Pettie and Wang,
//! *Universal Perfect Samplers for Incremental Streams*.
//!
//! Data flows one way: [`column`] → [`hash`] → [`ingest`] → [`scheme`] → [`summary`] → [`sketch`].

pub mod circuit;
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
#[cfg(feature = "python")]
mod python;
pub mod recount;
pub mod rows;
pub mod scheme;
pub mod sketch;
pub mod summary;
pub mod tally;
pub mod timestamp;
pub mod tuning;
pub mod weight;
