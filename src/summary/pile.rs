//! The draft of a frontier. Most points of a batch are beaten before it ends, so they wait in a
//! plain list, and only the survivors reach the tree.

use super::sweep::{Rough, Sweep};
use super::{Owner, Place, Point, Stairs, next_trim};
use crate::error::Result;

#[derive(Debug, Clone)]
pub struct Pile {
    keep: usize,
    /// Each with the position of its owner. Until the next trim, an id can be here more than once.
    places: Vec<(Place, usize)>,
    /// How many places the last trim left, in order.
    sorted: usize,
    owners: Vec<Owner>,
    stairs: Stairs,
    trim_at: usize,
}

impl Pile {
    pub fn new(keep: usize, stairs: Stairs) -> Self {
        Self {
            keep,
            places: Vec::new(),
            sorted: 0,
            owners: Vec::new(),
            stairs,
            trim_at: next_trim(keep, keep),
        }
    }

    pub fn draft(&self) -> Self {
        Self::new(self.keep, self.stairs.clone())
    }

    #[inline]
    pub fn offer(&mut self, place: Place, owner: impl FnOnce() -> Result<Owner>) -> Result<()> {
        if place.a <= self.stairs.limit(place.b) {
            self.owners.push(owner()?);
            self.places.push((place, self.owners.len() - 1));
            if self.places.len() >= self.trim_at {
                self.trim();
            }
        }
        Ok(())
    }

    pub fn trim(&mut self) {
        // The stable sort then finds two runs, and only merges them.
        let order = |(place, _): &(Place, usize)| {
            u128::from(place.b.to_bits()) << 64 | u128::from(place.id)
        };
        self.places[self.sorted..].sort_unstable_by_key(order);
        self.places.sort_by_key(order);
        self.places.dedup_by(|later, earlier| {
            let same = later.0.id == earlier.0.id;
            if same && later.0.a < earlier.0.a {
                *earlier = *later;
            }
            same
        });
        let mut sweep = Sweep::<Rough>::new(self.keep, &mut self.stairs);
        self.places.retain(|(place, _)| sweep.stays(place));
        self.sorted = self.places.len();
        self.trim_at = next_trim(self.keep, self.sorted);
        let mut owners = Vec::with_capacity(self.trim_at);
        for (_, owner) in &mut self.places {
            owners.push(std::mem::take(&mut self.owners[*owner]));
            *owner = owners.len() - 1;
        }
        self.owners = owners;
    }

    pub fn stairs(&self) -> &Stairs {
        &self.stairs
    }

    /// The points, in order and each id once, and the staircase that they give.
    pub fn finish(mut self) -> (Vec<Point>, Stairs) {
        self.trim();
        let pairs = self.places.into_iter().zip(self.owners);
        let points = pairs.map(|((place, _), owner)| Point { place, owner });
        (points.collect(), self.stairs)
    }
}
