//! Counts of updates and sums of their weights.

/// A sum that carries its rounding error along, so that the order of the terms barely matters.
#[derive(Debug, Clone, Copy, Default)]
pub struct Sum {
    rounded: f64,
    error: f64,
}

impl Sum {
    #[inline]
    pub fn add(&mut self, term: f64) {
        let next = self.rounded + term;
        let taken = next - self.rounded;
        self.error += (self.rounded - (next - taken)) + (term - taken);
        self.rounded = next;
    }

    pub fn merge(&mut self, other: Self) {
        self.add(other.rounded);
        self.error += other.error;
    }

    pub fn value(self) -> f64 {
        if self.rounded.is_finite() {
            self.rounded + self.error
        } else {
            self.rounded
        }
    }
}

impl From<f64> for Sum {
    fn from(rounded: f64) -> Self {
        Self {
            rounded,
            error: 0.0,
        }
    }
}

/// A number of updates and their total weight.
#[derive(Debug, Clone, Copy, Default)]
pub struct Tally {
    pub count: u64,
    pub weight: Sum,
}

impl Tally {
    #[inline]
    pub fn add(&mut self, count: u64, weight: f64) {
        self.count += count;
        self.weight.add(weight);
    }

    pub fn merge(&mut self, other: Self) {
        self.count = self.count.saturating_add(other.count);
        self.weight.merge(other.weight);
    }
}

/// The most updates that a sketch can count.
pub const MAX_COUNT: u64 = 1 << 62;
