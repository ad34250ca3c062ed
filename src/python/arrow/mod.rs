//! Arrow data from any library, read in place.

mod columns;
mod decimals;
mod ffi;
mod layouts;
mod readers;

pub use columns::{keys, times, weights};
pub use readers::{ColumnReader, TableReader, by_logical_type};
