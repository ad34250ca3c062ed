//! Arrow data from any library, read in place.

mod decimals;
mod decode;
mod ffi;
mod layouts;
mod readers;

pub use decimals::Decimal;
pub use decode::decode;
pub use ffi::Exported;
pub use readers::{ColumnReader, TableReader};
