//! The k-Pareto frontier: the points that fewer than k others dominate. It holds the k least
//! levels under every G at once.

use std::collections::BinaryHeap;
use std::collections::btree_map::{BTreeMap, Entry};

use super::{Owner, Place, Point, Stairs, next_trim};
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

    pub fn draft(&self) -> Self {
        Self {
            stairs: self.stairs.clone(),
            ..Self::new(self.keep)
        }
    }

    #[inline]
    pub fn offer(&mut self, place: Place, owner: impl FnOnce() -> Result<Owner>) -> Result<()> {
        if place.a > self.stairs.limit_at(place.b) {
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
                    self.trim();
                }
            }
        }
        Ok(())
    }

    /// One sweep in ascending b: a point stays if its a is among the `keep` least so far.
    fn trim(&mut self) {
        let (keep, stairs) = (self.keep, &mut self.stairs);
        let mut least = BinaryHeap::with_capacity(keep.min(self.tree.len()));
        let mut step = Stairs::STEPS - 1;
        let mut tighten_below = |step: usize, least: &BinaryHeap<u64>| {
            if let (Some(&a), Some(above)) = (least.peek(), step.checked_sub(1))
                && least.len() == keep
            {
                stairs.tighten(above, f64::from_bits(a));
            }
        };
        let stays = |(_, point): &(_, Point)| {
            let own_step = Stairs::step_of(point.place.b);
            if own_step != step {
                tighten_below(step, &least);
                step = own_step;
            }
            let a = point.place.a.to_bits();
            if least.len() < keep {
                least.push(a);
                return true;
            }
            let worst = least.peek_mut().filter(|worst| a < **worst);
            worst.map(|mut worst| *worst = a).is_some()
        };
        self.tree = std::mem::take(&mut self.tree)
            .into_iter()
            .filter(stays)
            .collect();
        tighten_below(step, &least);
        self.trim_at = next_trim(keep, self.tree.len());
    }

    pub fn settle(mut self) -> Vec<Point> {
        self.trim();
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
