//! A geometric grid over (a, b), and a table of levels at its nodes that fills on demand.
//!
//! Each axis has eight nodes to an octave, so a cell is read off the exponent and the first three
//! mantissa bits. Columns cover every a. Rows cover b from 2⁻¹⁰⁰ to ½, and then 1 − b from ½ down
//! to 2⁻⁵⁰.
//!
//! The table takes no lock. Threads that race for a node compute the same value, and a forked child
//! sees each node either filled or empty.

use std::hint::select_unpredictable;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use once_cell::race::OnceBox;

/// Nodes to an octave.
pub const OCTAVE: usize = 8;
/// The low mantissa bits, which say where a number lies within its cell.
const SHIFT: u32 = 52 - OCTAVE.ilog2();
/// Subnormal numbers are multiplied by this, so that their cells are geometric too.
const LIFT: f64 = (1u128 << 64) as f64;
const LIFT_COLUMNS: usize = 64 * OCTAVE;

/// The column of a = ∞.
pub const LAST_COLUMN: usize = rank(f64::INFINITY) + LIFT_COLUMNS;
const HALF_ROW: usize = 99 * OCTAVE;
/// The row of b = 1 − 2⁻⁵⁰.
pub const LAST_ROW: usize = HALF_ROW + 49 * OCTAVE;
const FIRST_ROW_RANK: usize = rank(0.5) - HALF_ROW;

const fn rank(x: f64) -> usize {
    (x.to_bits() >> SHIFT) as usize
}

#[inline(always)]
fn unrank(rank: usize) -> f64 {
    f64::from_bits((rank as u64) << SHIFT)
}

/// The last column at or below a ≥ 0.
#[inline]
pub fn column(a: f64) -> usize {
    if a < f64::MIN_POSITIVE {
        rank(a.abs() * LIFT)
    } else {
        rank(a) + LIFT_COLUMNS
    }
}

/// The a of a column.
pub fn column_a(column: usize) -> f64 {
    if column < LIFT_COLUMNS + OCTAVE {
        unrank(column) / LIFT
    } else {
        unrank(column - LIFT_COLUMNS)
    }
}

/// The last row at or below b, if there is one.
#[inline(always)]
pub fn row(b: f64) -> Option<usize> {
    let gap = (1.0 - b).max(f64::MIN_POSITIVE);
    let rounded_up = ((gap.to_bits() - 1) >> SHIFT) as usize + 1;
    let upper = (HALF_ROW + rank(0.5))
        .wrapping_sub(rounded_up)
        .min(LAST_ROW);
    // Which half b is in is a coin toss.
    let row = select_unpredictable(b >= 0.5, upper, rank(b).wrapping_sub(FIRST_ROW_RANK));
    (b >= row_b(0)).then_some(row)
}

/// The column and row of (a, b), found with no branch. Unless a is a positive normal number and b
/// has a row, they are the last, at which no cell starts.
#[inline(always)]
pub fn ordinary_cell(a: f64, b: f64) -> (usize, usize) {
    let is_normal = (f64::MIN_POSITIVE..=f64::MAX).contains(&a);
    let column = if is_normal {
        rank(a) + LIFT_COLUMNS
    } else {
        LAST_COLUMN
    };
    (column, row(b).unwrap_or(LAST_ROW))
}

/// The b of a row.
#[inline(always)]
pub fn row_b(row: usize) -> f64 {
    if row <= HALF_ROW {
        unrank(FIRST_ROW_RANK + row)
    } else {
        1.0 - unrank(rank(0.5) + HALF_ROW - row)
    }
}

/// An octave of a by an octave of b. A node holds the complement of its level's bits, so that zero
/// means empty.
type Tile = [AtomicU64; OCTAVE * OCTAVE];
/// The tiles of one octave of a.
type Strip = [OnceBox<Tile>; LAST_ROW / OCTAVE + 1];
type Strips = [OnceBox<Strip>; LAST_COLUMN / OCTAVE + 1];

/// The levels at the nodes that have been asked for.
#[derive(Default)]
pub struct NodeTable(OnceBox<Strips>);

impl NodeTable {
    /// The level at a node, if it has been set.
    #[inline]
    pub fn get(&self, column: usize, row: usize) -> Option<f64> {
        let strip = self.0.get()?[column / OCTAVE].get()?;
        let bits = strip[row / OCTAVE].get()?[place(column, row)].load(Relaxed);
        (bits != 0).then(|| f64::from_bits(!bits))
    }

    pub fn set(&self, column: usize, row: usize, level: f64) {
        let strip = self.0.get_or_init(empty)[column / OCTAVE].get_or_init(empty);
        let tile = strip[row / OCTAVE].get_or_init(empty);
        tile[place(column, row)].store(!level.to_bits(), Relaxed);
    }
}

/// Where a node is within its tile.
#[inline]
fn place(column: usize, row: usize) -> usize {
    row % OCTAVE * OCTAVE + column % OCTAVE
}

fn empty<T: Default, const N: usize>() -> Box<[T; N]> {
    Box::new(std::array::from_fn(|_| T::default()))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_column_encloses_its_neighbours() {
        for node in 0..LAST_COLUMN {
            let a = column_a(node);
            for a in [a.next_down().max(0.0), a, a.next_up()] {
                let cell = column(a);
                assert!(column_a(cell) <= a && a <= column_a(cell + 1), "{a:e}");
            }
        }
        assert_eq!(column_a(LAST_COLUMN), f64::INFINITY);
    }

    #[test]
    fn every_row_starts_at_its_node() {
        for node in 0..=LAST_ROW {
            assert_eq!(row(row_b(node)), Some(node));
            assert_eq!(row(row_b(node).next_down()), node.checked_sub(1));
        }
    }
}
