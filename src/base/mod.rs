//! General tools that know nothing of keys or sampling.

#[cfg(all(target_os = "linux", feature = "python"))]
mod allocator;
pub mod codec;
pub mod error;
pub mod fork;
pub mod interrupt;
pub mod logarithm;
pub mod memory;
pub mod parallel;
pub mod repeats;
pub mod select;
pub mod simd;
pub mod sort;
pub mod tally;
pub mod tuning;
