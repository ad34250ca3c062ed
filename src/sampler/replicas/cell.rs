//! Where a key's replicas lie: how many are in each cell, and at which s. The key's hash fixes it all.

use smallvec::SmallVec;

use super::poisson::Poisson;
use crate::key::hash::{derive, exponential, uniform, uniform_floor};

/// A Poisson count of mean 1 exceeds this with a probability below 2⁻⁶⁴.
pub const MOST_IN_FIRST_CELL: usize = 20;

/// What a word derived from a key's hash is used for.
#[derive(Clone, Copy)]
pub enum Use {
    Id,
    Position,
    Coin,
    Count,
}

/// Names a replica among those of its key. There are at most 16 cells.
#[inline]
pub fn slot(cell: usize, index: u32) -> u64 {
    u64::from(index) << 4 | cell as u64
}

/// The cell and index of a slot, if it can be one.
pub fn unpack_slot(slot: u64) -> Option<(usize, u32)> {
    Some(((slot & 15) as usize, u32::try_from(slot >> 4).ok()?))
}

#[inline]
pub fn word(hash: u64, slot: u64, purpose: Use) -> u64 {
    derive(hash, slot << 2 | purpose as u64)
}

/// The least s of a cell other than the first.
#[inline]
pub fn cell_start(cell: usize) -> f64 {
    f64::from(1u32 << (2 * (cell - 1)))
}

/// The s of a key's replicas in the first cell, ascending. The least rises with the hash, which
/// lets the filter look it up as it does a key's b.
#[inline]
fn first_cell(hash: u64) -> SmallVec<[f64; 4]> {
    let mut positions = SmallVec::new();
    let mut s = exponential(hash);
    while s < 1.0 && positions.len() < MOST_IN_FIRST_CELL {
        positions.push(s);
        s += exponential(word(hash, slot(0, positions.len() as u32), Use::Position));
    }
    positions
}

/// At least the number of a key's replicas in the first cell, found with no logarithm.
#[inline(always)]
pub fn first_cell_bound(hash: u64) -> f64 {
    // The −ln(1 − u) add up to 1 where the product of the 1 − u falls to 1/e, here rounded down.
    const LEAST_PRODUCT: f64 = 0.3678;
    let factor = |index| 1.0 - uniform_floor(word(hash, slot(0, index), Use::Position));
    let worth = |product: f64, count: f64| if product > LEAST_PRODUCT { count } else { 0.0 };
    let first = 1.0 - uniform_floor(hash);
    let second = first * factor(1);
    let third = second * factor(2);
    let rest = worth(third * factor(3), MOST_IN_FIRST_CELL as f64 - 3.0);
    worth(first, 1.0) + worth(second, 1.0) + worth(third, 1.0) + rest
}

/// The replicas of one key in one cell.
pub struct Cell {
    pub hash: u64,
    pub number: usize,
    pub count: u32,
    /// Their positions, if this is the first cell.
    first: SmallVec<[f64; 4]>,
}

impl Cell {
    #[inline]
    pub fn new(hash: u64, number: usize) -> Self {
        let (count, first) = if number == 0 {
            let first = first_cell(hash);
            (first.len() as u32, first)
        } else {
            let count = Poisson::of_cell(number).count(Self::id(hash, number));
            (count, SmallVec::new())
        };
        Self {
            hash,
            number,
            count,
            first,
        }
    }

    #[inline]
    pub fn id(hash: u64, number: usize) -> u64 {
        word(hash, slot(number, 0), Use::Count)
    }

    #[inline]
    pub fn replica_id(&self, index: u32) -> u64 {
        word(self.hash, slot(self.number, index), Use::Id)
    }

    #[inline]
    pub fn position(&self, index: u32) -> f64 {
        if self.number == 0 {
            return self.first[index as usize];
        }
        let u = uniform(word(self.hash, slot(self.number, index), Use::Position));
        cell_start(self.number) * (1.0 + 3.0 * u)
    }

    /// No replica of this cell, which is not empty, has a lower s.
    #[inline]
    pub fn start(&self) -> f64 {
        self.first
            .first()
            .copied()
            .unwrap_or_else(|| cell_start(self.number))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_quick_bound_is_never_below_the_count() {
        for hash in (0..200_000).map(|n| derive(0, n) >> (n % 3)) {
            assert!(first_cell_bound(hash) >= f64::from(Cell::new(hash, 0).count));
        }
    }
}
