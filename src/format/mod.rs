//! The stored form of sketches and recounts. Every released version is read, and the latest written.

mod circuit;
#[cfg(any(test, fuzzing))]
pub mod exercise;
mod fields;
pub mod frame;
mod ledger;
mod recount;
mod sketch;
mod stored;
#[cfg(test)]
mod tests;

pub use stored::{Stored, load, store_recount, store_sketch};
