//! The few points that a sketch keeps, out of all that its updates make.
//!
//! A summary depends only on the set of points offered to it, never on their order. It drops
//! losers in bulk now and then, so it may hold some extra points until it is settled.

mod bottom;
mod copies;
mod frontier;
mod pile;
mod rank;
mod stairs;
mod sweep;

pub use bottom::Bottom;
pub use copies::Copies;
pub use frontier::Frontier;
pub use pile::Pile;
pub use rank::least;
pub use stairs::Stairs;

use crate::error::Result;
use crate::interrupt::InterruptCheck;
use crate::key::Key;

/// Where a point lies. All points of one `id` have the same `b`, and the least `a` stands for them.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Place {
    pub id: u64,
    pub a: f64,
    pub b: f64,
}

impl Place {
    /// Keeps `a` positive and finite.
    #[inline]
    pub fn new(id: u64, a: f64, b: f64) -> Self {
        let a = a.clamp(f64::from_bits(1), f64::MAX);
        Self { id, a, b }
    }

    /// Sorts by `b`. The bits of positive floats are in the order of their values.
    #[inline]
    pub fn by_hash(&self) -> (u64, u64) {
        (self.b.to_bits(), self.id)
    }
}

/// Whose a point is.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Owner {
    pub key: Key,
    /// With replacement, which replica of the key or copy of the circuit. Otherwise 0.
    pub slot: u64,
}

#[derive(Debug, Clone, PartialEq)]
pub struct Point {
    pub place: Place,
    pub owner: Owner,
}

#[derive(Debug, Clone)]
pub enum Summary {
    Bottom(Bottom),
    Frontier(Frontier),
    Pile(Pile),
    Copies(Copies),
}

/// How many points a summary that has `held` may reach before it next drops losers.
fn next_trim(keep: usize, held: usize) -> usize {
    held + (held * 3 / 4).max(keep).max(32)
}

impl Summary {
    /// Considers a point. `owner` is called only if the point is taken.
    #[inline]
    pub fn offer(&mut self, place: Place, owner: impl FnOnce() -> Result<Owner>) -> Result<()> {
        match self {
            Self::Bottom(bottom) => bottom.offer(place, owner),
            Self::Frontier(frontier) => frontier.offer(place, owner),
            Self::Pile(pile) => pile.offer(place, owner),
            Self::Copies(copies) => copies.offer(place, owner),
        }
    }

    pub fn extend(&mut self, points: Vec<Point>) {
        for Point { place, owner } in points {
            // Only `owner` can make an offer fail.
            let _ = self.offer(place, || Ok(owner));
        }
    }

    /// Takes in the points of a draft of this summary. An empty one takes its staircase too.
    pub fn absorb(&mut self, draft: Self) {
        match (&mut *self, draft) {
            (Self::Bottom(own), Self::Bottom(draft)) if own.is_empty() => *own = draft,
            (Self::Frontier(own), Self::Pile(draft)) if own.is_empty() => own.adopt(draft),
            (_, draft) => self.extend(draft.into_points()),
        }
    }

    /// Drops a draft's losers now, which tightens its staircase.
    pub fn trim(&mut self) {
        match self {
            Self::Bottom(bottom) => bottom.trim(),
            Self::Pile(pile) => pile.trim(),
            Self::Frontier(_) | Self::Copies(_) => {}
        }
    }

    /// A summary with no points, which still rejects whatever this one would.
    pub fn draft(&self) -> Self {
        match self {
            Self::Bottom(bottom) => Self::Bottom(bottom.draft()),
            Self::Frontier(frontier) => Self::Pile(frontier.draft()),
            Self::Pile(pile) => Self::Pile(pile.draft()),
            Self::Copies(copies) => Self::Copies(copies.draft()),
        }
    }

    #[inline]
    pub fn stairs(&self) -> &Stairs {
        match self {
            Self::Bottom(bottom) => bottom.stairs(),
            Self::Frontier(frontier) => frontier.stairs(),
            Self::Pile(pile) => pile.stairs(),
            Self::Copies(_) => &Stairs::OPEN,
        }
    }

    /// A level above which no point of copy number `copy` can matter.
    #[inline]
    pub fn ceiling(&self, copy: usize) -> f64 {
        match self {
            Self::Bottom(bottom) => bottom.ceiling(),
            Self::Frontier(_) | Self::Pile(_) => f64::INFINITY,
            Self::Copies(copies) => copies.ceiling(copy),
        }
    }

    /// The points held, the extra ones included.
    pub fn points(&self) -> Vec<Point> {
        match self {
            Self::Bottom(bottom) => bottom.points().cloned().collect(),
            Self::Frontier(frontier) => frontier.points().cloned().collect(),
            Self::Pile(pile) => pile.clone().finish().0,
            Self::Copies(copies) => copies.points().cloned().collect(),
        }
    }

    pub fn into_points(self) -> Vec<Point> {
        match self {
            Self::Bottom(bottom) => bottom.into_points(),
            Self::Frontier(frontier) => frontier.into_points(),
            Self::Pile(pile) => pile.finish().0,
            Self::Copies(copies) => copies.points().cloned().collect(),
        }
    }

    /// Exactly the points that the algorithm keeps, in the order of [`Place::by_hash`].
    pub fn settle(self, interrupt: &mut InterruptCheck) -> Result<Vec<Point>> {
        let mut points = match self {
            Self::Bottom(bottom) => bottom.settle(interrupt)?,
            Self::Frontier(frontier) => frontier.settle(),
            other => other.into_points(),
        };
        points.sort_unstable_by_key(|point| point.place.by_hash());
        Ok(points)
    }
}
