//! Columns of equal length, side by side.

use arrow_array::RecordBatch;

use super::keys::{ColumnSlice, Keys};
use super::times::Times;
use super::weights::Weights;

/// `len` updates.
pub struct Batch {
    pub keys: ColumnSlice<dyn Keys>,
    pub weights: ColumnSlice<dyn Weights>,
    /// Each update's group. Null is a group like any other, so this column marks no row missing.
    pub groups: Option<ColumnSlice<dyn Keys>>,
    pub times: Option<ColumnSlice<dyn Times>>,
    /// Each update's row, for a sketch that keeps rows.
    pub rows: Option<RecordBatch>,
    pub len: usize,
}

impl Batch {
    /// Updates with no groups, times or rows.
    pub fn new(keys: ColumnSlice<dyn Keys>, weights: ColumnSlice<dyn Weights>, len: usize) -> Self {
        Self {
            keys,
            weights,
            groups: None,
            times: None,
            rows: None,
            len,
        }
    }
}
