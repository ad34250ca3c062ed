//! Recognises a header among the rows of data, where `cat` leaves it.

use std::collections::BTreeSet;

use super::trim;

/// The header of a file, which has no cells if the file has none.
#[derive(Debug)]
pub struct Header {
    /// The cells without padding, and without the empty ones at the end.
    cells: Vec<Vec<u8>>,
    names: BTreeSet<Vec<u8>>,
    /// A Bloom filter of the names, which clears nearly every row of data at a glance.
    filter: [u64; 256],
}

/// How a row resembles the header.
#[derive(Debug, PartialEq, Eq)]
pub enum Likeness {
    None,
    /// It has all the names, but in other places.
    Reordered,
    Same,
}

impl Header {
    pub fn new(cells: &[Vec<u8>]) -> Self {
        let mut cells = essence(cells);
        // In a table of one column, a key may well equal the column's name.
        if cells.len() == 1 {
            cells.clear();
        }
        let filled = cells.iter().filter(|cell| !cell.is_empty());
        let names: BTreeSet<_> = filled.cloned().collect();
        let mut filter = [0; 256];
        for (word, bit) in names.iter().map(|name| slot(name)) {
            filter[word] |= bit;
        }
        Self {
            cells,
            names,
            filter,
        }
    }

    /// False only if the trimmed `value` is none of the names.
    #[inline(always)]
    pub(super) fn may_have(&self, value: &[u8]) -> bool {
        let (word, bit) = slot(value);
        self.filter[word] & bit != 0
    }

    /// False only if a row lacks some name, given which of its cells may be one.
    pub(super) fn may_be(&self, may_be_names: impl Iterator<Item = bool>) -> bool {
        !self.names.is_empty() && may_be_names.filter(|&may| may).count() >= self.names.len()
    }

    pub(super) fn likeness(&self, row: &[Vec<u8>]) -> Likeness {
        let row = essence(row);
        if row == self.cells {
            return Likeness::Same;
        }
        let values: BTreeSet<_> = row.into_iter().collect();
        match self.names.len() > 1 && self.names.is_subset(&values) {
            true => Likeness::Reordered,
            false => Likeness::None,
        }
    }
}

/// The word and the bit of the filter for a value.
#[inline(always)]
fn slot(value: &[u8]) -> (usize, u64) {
    match (value.first(), value.last()) {
        (Some(&first), Some(&last)) => (
            usize::from(last),
            1 << ((usize::from(first) + value.len()) % 64),
        ),
        _ => (0, 0),
    }
}

fn essence(cells: &[Vec<u8>]) -> Vec<Vec<u8>> {
    let mut trimmed: Vec<_> = cells.iter().map(|cell| trim(cell).to_vec()).collect();
    while trimmed.pop_if(|cell| cell.is_empty()).is_some() {}
    trimmed
}
