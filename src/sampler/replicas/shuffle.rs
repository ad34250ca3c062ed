//! A Fisher-Yates shuffle that costs only as much as is drawn from it.

use crate::base::error::{Error, Result};
use crate::key::hash::IdMap;

/// The numbers below some count, in random order.
pub struct Shuffle {
    drawn: u32,
    count: u32,
    /// The entries that are not at their own position. The latest stays out of the map, as most
    /// shuffles end after one draw.
    moved: IdMap<u32>,
    latest: Option<(u32, u32)>,
}

impl Shuffle {
    #[inline]
    pub fn new(count: u32) -> Self {
        Self {
            drawn: 0,
            count,
            moved: IdMap::default(),
            latest: None,
        }
    }

    /// The next number, chosen by a random word. There must be one left.
    #[inline]
    pub fn next(&mut self, word: u64) -> Result<u32> {
        if let Some((position, entry)) = self.latest {
            self.moved
                .try_reserve(1)
                .map_err(|_| Error::Memory(self.moved.len() * size_of::<(u64, u32)>()))?;
            self.moved.insert(position.into(), entry);
        }
        let left = u128::from(self.count - self.drawn);
        let pick = self.drawn + ((u128::from(word) * left) >> 64) as u32;
        let at = |position: u32| *self.moved.get(&position.into()).unwrap_or(&position);
        self.latest = Some((pick, at(self.drawn)));
        self.drawn += 1;
        Ok(at(pick))
    }
}
