//! The stored form of sketches, recounts and plans. Every released version is read, and the latest
//! is written.

mod circuit;
#[cfg(any(test, fuzzing))]
pub mod exercise;
mod fields;
pub mod frame;
mod ledger;
mod plan;
mod recount;
mod sketch;
mod stored;
#[cfg(test)]
mod tests;

pub use plan::StoredPlan;
pub use stored::{Stored, load, store_plan, store_recount, store_sketch};
