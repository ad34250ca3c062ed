//! The k-Pareto frontier: the points that fewer than k others dominate. It holds the k least
//! levels under every G at once.

use std::collections::btree_map::{BTreeMap, Entry};

use super::sweep::{Exact, Least, Rough, Sweep};
use super::{Owner, Pile, Place, Point, Stairs, next_trim};
use crate::error::Result;

#[derive(Debug, Clone)]
pub struct Frontier {
    keep: usize,
    /// In the order of [`Place::by_hash`].
    tree: BTreeMap<(u64, u64), Point>,
    stairs: Stairs,
    trim_at: usize,
}

impl Frontier {
    pub fn new(keep: usize) -> Self {
        Self {
            keep,
            tree: BTreeMap::new(),
            stairs: Stairs::OPEN,
            trim_at: next_trim(keep, keep),
        }
    }

    pub fn draft(&self) -> Pile {
        Pile::new(self.keep, self.stairs.clone())
    }

    /// Becomes its draft, having no points of its own.
    pub fn adopt(&mut self, draft: Pile) {
        let (points, stairs) = draft.finish();
        let entry = |point: Point| (point.place.by_hash(), point);
        self.tree = points.into_iter().map(entry).collect();
        self.stairs = stairs;
        self.trim_at = next_trim(self.keep, self.tree.len());
    }

    #[inline]
    pub fn offer(&mut self, place: Place, owner: impl FnOnce() -> Result<Owner>) -> Result<()> {
        if place.a > self.stairs.limit(place.b) {
            return Ok(());
        }
        match self.tree.entry(place.by_hash()) {
            Entry::Occupied(mut held) if place.a < held.get().place.a => {
                let owner = owner()?;
                held.insert(Point { place, owner });
            }
            Entry::Occupied(_) => {}
            Entry::Vacant(free) => {
                let owner = owner()?;
                free.insert(Point { place, owner });
                if self.tree.len() >= self.trim_at {
                    self.trim::<Rough>();
                }
            }
        }
        Ok(())
    }

    fn trim<L: Least>(&mut self) {
        let mut sweep = Sweep::<L>::new(self.keep, &mut self.stairs);
        let all = std::mem::take(&mut self.tree).into_iter();
        self.tree = all.filter(|(_, point)| sweep.stays(&point.place)).collect();
        self.trim_at = next_trim(self.keep, self.tree.len());
    }

    pub fn settle(mut self) -> Vec<Point> {
        self.trim::<Exact>();
        self.into_points()
    }

    pub fn is_empty(&self) -> bool {
        self.tree.is_empty()
    }

    pub fn stairs(&self) -> &Stairs {
        &self.stairs
    }

    pub fn points(&self) -> impl Iterator<Item = &Point> {
        self.tree.values()
    }

    pub fn into_points(self) -> Vec<Point> {
        self.tree.into_values().collect()
    }
}
