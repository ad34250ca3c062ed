//! What users hold: a sketch that threads can share, its samples and estimates, a recount, and a
//! plan for balancing.

pub mod balance;
pub mod estimation;
pub mod extracts;
pub mod first_pass;
pub mod ledger;
pub mod lookup;
pub mod outline;
pub mod recount;
mod rollup;
pub mod sample;
pub mod shared;
pub mod snapshot;
pub mod source;
#[cfg(test)]
pub mod tests;
mod update;
