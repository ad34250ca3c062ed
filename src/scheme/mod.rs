//! How updates become points: one per key, many per key, or one per output of a circuit.

mod cell;
pub mod keys;
mod memo;
mod poisson;
pub mod replicas;
mod shuffle;
pub mod wires;

pub use memo::Memo;

use crate::summary::Summary;

/// Where a scheme puts its points.
#[derive(Debug)]
pub struct Sink {
    pub summary: Summary,
    pub memo: Memo,
}
