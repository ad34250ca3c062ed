//! Tokenizers for CSV and JSON: pure functions on a block of whole lines.
//!
//! A tokenizer checks every record, but copies only the wanted fields. It also gives each record's
//! place in the block, so that the few records which win can be parsed in full later.
//!
//! Nothing here knows of files, encodings or messages. A line ends with LF, CRLF or CR, bytes need
//! not be UTF-8, and bad input is a [`Fault`], which Python puts into words.
//!
//! For logs, `template` and `pattern` work on a column of lines that a tokenizer has made.

mod byte_class;
pub mod csv;
pub mod json;
pub mod pattern;
mod search;
pub mod template;
mod texts;
mod tokens;

pub use search::count_lines;
pub use texts::Texts;
pub use tokens::{Fault, FaultKind, Tokens};

#[cfg(test)]
mod tests;
