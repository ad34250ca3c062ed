//! A direct-mapped cache of the bounds that cells of the table give, which makes a look-up one load.
//!
//! Like the table, it takes no lock: a slot is one word that holds its cell's tag and both bounds.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use once_cell::race::OnceBox;

/// No two cells share a slot within 32 octaves of a and 16 of b.
const COLUMNS: usize = 256;
const ROWS: usize = 128;
/// A bound keeps its exponent and 15 bits of mantissa, rounded outwards.
const BOUND_BITS: u32 = 26;
const DROPPED: u32 = 63 - BOUND_BITS;

#[derive(Default)]
pub struct CellCache(OnceBox<[AtomicU64; COLUMNS * ROWS]>);

/// A cell's slot, and its tag, which is never 0.
#[inline(always)]
pub fn place(column: usize, row: usize) -> (usize, u64) {
    let tag = (column / COLUMNS + 1) << 4 | (row / ROWS);
    (row % ROWS * COLUMNS + column % COLUMNS, tag as u64)
}

/// The bounds in the `word` of a slot, and whether they are those of the cell with this `tag`.
#[inline(always)]
pub fn unpack(word: u64, tag: u64) -> ((f64, f64), bool) {
    let bound = |bits: u64| f64::from_bits((bits % (1 << BOUND_BITS)) << DROPPED);
    (
        (bound(word >> BOUND_BITS), bound(word)),
        word >> (2 * BOUND_BITS) == tag,
    )
}

impl CellCache {
    /// What the slot of a cell holds.
    #[inline(always)]
    pub fn load(&self, slot: usize) -> u64 {
        self.0
            .get()
            .map_or(0, |slots| slots[slot % (COLUMNS * ROWS)].load(Relaxed))
    }

    /// Replaces each slot's number by what it holds.
    #[inline(always)]
    pub fn load_each(&self, words: &mut [u64]) {
        let Some(slots) = self.0.get() else {
            return words.fill(0);
        };
        for word in words {
            *word = slots[*word as usize % slots.len()].load(Relaxed);
        }
    }

    /// The bounds must be positive.
    pub fn set(&self, column: usize, row: usize, (low, high): (f64, f64)) {
        let empty = || {
            let slots: Box<[_]> = (0..COLUMNS * ROWS).map(|_| AtomicU64::new(0)).collect();
            slots.try_into().expect("the length is that of the array")
        };
        let (slot, tag) = place(column, row);
        let (low, high) = (
            low.to_bits() >> DROPPED,
            high.to_bits().div_ceil(1 << DROPPED),
        );
        let word = (tag << BOUND_BITS | low) << BOUND_BITS | high;
        self.0.get_or_init(empty)[slot].store(word, Relaxed);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::weight::grid::{LAST_COLUMN, LAST_ROW};

    #[test]
    fn a_cell_gets_its_own_bounds_or_none() {
        let cache = CellCache::default();
        let get = |column, row| {
            let (slot, tag) = place(column, row);
            let (bounds, is_ours) = unpack(cache.load(slot), tag);
            is_ours.then_some(bounds)
        };
        for (column, row) in [(0, 0), (LAST_COLUMN, LAST_ROW), (COLUMNS, 0), (0, ROWS)] {
            assert_eq!(get(column, row), None);
            cache.set(column, row, (0.3, 0.7));
            let (low, high) = get(column, row).unwrap();
            assert!((0.299_99..=0.3).contains(&low) && (0.7..0.700_02).contains(&high));
        }
        assert_eq!(get(0, 0), None);
    }
}
