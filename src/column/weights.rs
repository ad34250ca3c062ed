//! How a column of weights is read.

/// A column of weights. Missing ones read as NaN.
pub trait Weights: Send + Sync {
    /// The `buffer.len()` weights from `start` on: in place if possible, otherwise in `buffer`.
    fn read<'a>(&'a self, start: usize, buffer: &'a mut [f64]) -> &'a [f64];
}

impl Weights for Vec<f64> {
    fn read<'a>(&'a self, start: usize, buffer: &'a mut [f64]) -> &'a [f64] {
        &self[start..start + buffer.len()]
    }
}
