//! Exact one-pass sampling of keys in proportion to G(total weight), after Pettie and Wang,
//! *Universal Perfect Samplers for Incremental Streams*.

pub mod error;
pub mod format;
#[cfg(feature = "python")]
mod python;
pub mod weight;
