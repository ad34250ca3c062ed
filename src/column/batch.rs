//! Columns of equal length, side by side.

use std::sync::Arc;

use super::Column;
use crate::rows::BatchRows;

/// A column from some row on.
#[derive(Clone)]
pub struct ColumnSlice {
    pub column: Arc<dyn Column>,
    pub start: usize,
}

impl ColumnSlice {
    pub fn whole(column: Arc<dyn Column>) -> Self {
        Self { column, start: 0 }
    }
}

/// `len` updates.
pub struct Batch {
    pub keys: ColumnSlice,
    pub weights: ColumnSlice,
    /// Each update's group. Null is a group like any other, so this column marks no row missing.
    pub groups: Option<ColumnSlice>,
    pub times: Option<ColumnSlice>,
    /// Each update's row, for a sketch that keeps rows.
    pub rows: Option<BatchRows>,
    pub len: usize,
}

impl Batch {
    /// Updates with no groups, times or rows.
    pub fn new(keys: ColumnSlice, weights: ColumnSlice, len: usize) -> Self {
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
