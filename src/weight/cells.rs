//! A direct-mapped cache of the bounds that cells of the table give, which makes a look-up one load.
//!
//! Like the table, it takes no lock: a slot is one word that holds its cell's tag and both bounds.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use once_cell::race::OnceBox;

use super::bounds::TINY;
use super::{WeightFunction, grid};
use crate::base::tuning::Backend;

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
fn place(column: usize, row: usize) -> (usize, u64) {
    let tag = (column / COLUMNS + 1) << 4 | (row / ROWS);
    (row % ROWS * COLUMNS + column % COLUMNS, tag as u64)
}

/// The bounds in the `word` of a slot, and whether they are those of the cell with this `tag`.
#[inline(always)]
fn unpack(word: u64, tag: u64) -> ((f64, f64), bool) {
    let bound = |bits: u64| f64::from_bits((bits % (1 << BOUND_BITS)) << DROPPED);
    (
        (bound(word >> BOUND_BITS), bound(word)),
        word >> (2 * BOUND_BITS) == tag,
    )
}

impl CellCache {
    /// What the slot of a cell holds.
    #[inline(always)]
    fn load(&self, slot: usize) -> u64 {
        self.0
            .get()
            .map_or(0, |slots| slots[slot % (COLUMNS * ROWS)].load(Relaxed))
    }

    /// Replaces each slot's number by what it holds.
    #[inline(always)]
    fn load_each(&self, words: &mut [u64]) {
        let Some(slots) = self.0.get() else {
            return words.fill(0);
        };
        for word in words {
            *word = slots[*word as usize % slots.len()].load(Relaxed);
        }
    }

    /// The bounds must be positive.
    fn set(&self, column: usize, row: usize, (low, high): (f64, f64)) {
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

#[inline(always)]
fn slot_of(a: f64, b: f64) -> (usize, u64) {
    let (column, row) = grid::ordinary_cell(a, b);
    place(column, row)
}

/// The cache holds the bounds of the function that all multiples of G share.
impl WeightFunction {
    /// Caches the bounds that this multiple has in a finest cell.
    pub(super) fn remember(&self, column: usize, row: usize, (low, high): (f64, f64)) {
        let shared = (low * self.0.factor, high * self.0.factor);
        if TINY <= low.min(shared.0) && high.max(shared.1) <= 1.0 / TINY {
            self.0.shared.cells.set(column, row, shared);
        }
    }

    /// The bounds from the finest cell, if they are in the cache and far from the ends of the floats.
    #[inline(always)]
    pub(super) fn cached(&self, a: f64, b: f64) -> Option<(f64, f64)> {
        let (slot, tag) = slot_of(a, b);
        let (bounds, holds) = self.unpack(self.0.shared.cells.load(slot), tag);
        holds.then_some(bounds)
    }

    #[inline(always)]
    fn unpack(&self, word: u64, tag: u64) -> ((f64, f64), bool) {
        let ((low, high), is_ours) = unpack(word, tag);
        let (low, high) = (low * self.0.inverse, high * self.0.inverse);
        ((low, high), is_ours & (TINY <= low) & (high <= 1.0 / TINY))
    }

    /// Sets `lows` to [`Self::lower`] of each of the `points` (a, b).
    pub fn lower_each(&self, points: &[(f64, f64)], lows: &mut [f64]) {
        const PIECE: usize = 256;
        let (mut words, mut tags, backend) = ([0; PIECE], [0; PIECE], Backend::light());
        for (points, lows) in points.chunks(PIECE).zip(lows.chunks_mut(PIECE)) {
            let (words, tags) = (&mut words[..points.len()], &mut tags[..points.len()]);
            let is_whole = backend.vectorise(
                #[inline(always)]
                || {
                    for ((word, tag), &(a, b)) in words.iter_mut().zip(&mut *tags).zip(points) {
                        let (slot, its_tag) = slot_of(a, b);
                        (*word, *tag) = (slot as u64, its_tag);
                    }
                    self.0.shared.cells.load_each(words);
                    let mut is_whole = true;
                    for ((low, &word), &tag) in lows.iter_mut().zip(&*words).zip(&*tags) {
                        let (bounds, holds) = self.unpack(word, tag);
                        *low = if holds { bounds.0 } else { f64::NAN };
                        is_whole &= holds;
                    }
                    is_whole
                },
            );
            if !is_whole {
                for (low, &(a, b)) in lows.iter_mut().zip(points).filter(|(low, _)| low.is_nan()) {
                    *low = self.lower(a, b);
                }
            }
        }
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
