//! What a sketch keeps with each point.

use crate::key::Key;
use crate::rows::Row;

/// A point's key, and where the sketch has them, its slot and its row.
#[derive(Debug, Clone)]
pub struct Payload {
    pub key: Key,
    /// Boxed, so that a sketch of plain keys spends only a word on it.
    rest: Option<Box<(u64, Option<Row>)>>,
}

impl Payload {
    #[inline]
    pub fn new(key: Key, slot: u64, row: Option<Row>) -> Self {
        let rest = (slot != 0 || row.is_some()).then(|| Box::new((slot, row)));
        Self { key, rest }
    }

    /// With replacement, which replica of the key or which copy of the circuit. Otherwise 0.
    pub fn slot(&self) -> u64 {
        self.rest.as_ref().map_or(0, |rest| rest.0)
    }

    /// The row of the update that made the point.
    pub fn row(&self) -> Option<&Row> {
        self.rest.as_ref()?.1.as_ref()
    }
}
