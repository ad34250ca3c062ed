//! Arrow data from any library, read in place.

mod decode;
mod extensions;
mod ffi;
mod layouts;
mod readers;

pub use decode::decode;
pub use ffi::Exported;
pub use readers::{ColumnReader, TableReader};
