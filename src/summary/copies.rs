//! The winner of each of k independent copies of a circuit. A point's id is its copy, and its a
//! is its level.

use super::{Owner, Place, Point};
use crate::error::Result;
use crate::hash::IdMap;

#[derive(Debug, Clone, Default)]
pub struct Copies {
    ceilings: Vec<f64>,
    winners: IdMap<Point>,
}

impl Copies {
    pub fn draft(&self) -> Self {
        Self {
            ceilings: self.ceilings.clone(),
            winners: IdMap::default(),
        }
    }

    pub fn offer(&mut self, place: Place, owner: impl FnOnce() -> Result<Owner>) -> Result<()> {
        let copy = place.id as usize;
        if place.a > self.ceiling(copy) {
            return Ok(());
        }
        let owner = owner()?;
        let held = self.winners.get(&place.id);
        if held.is_none_or(|held| place.a < held.place.a || owner.key < held.owner.key) {
            if self.ceilings.len() <= copy {
                self.ceilings.resize(copy + 1, f64::INFINITY);
            }
            self.ceilings[copy] = place.a;
            self.winners.insert(place.id, Point { place, owner });
        }
        Ok(())
    }

    #[inline]
    pub fn ceiling(&self, copy: usize) -> f64 {
        self.ceilings.get(copy).copied().unwrap_or(f64::INFINITY)
    }

    pub fn points(&self) -> impl Iterator<Item = &Point> {
        self.winners.values()
    }
}
