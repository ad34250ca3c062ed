//! Dropping in bulk the points that have lost.
//!
//! Finding the losers can take long under a slow G, and removing them cannot. So the first is done
//! on a snapshot, open to Ctrl-C, and only the second under a sketch's lock.

use smallvec::smallvec;

use super::point::Point;
use super::rank::{PerPoint, Ranked};
use super::thresholds::Thresholds;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Precision {
    /// Finds the losers that are cheap to find, which is most of them.
    Rough,
    /// Leaves exactly the points that the paper's algorithm keeps.
    Exact,
}

/// Which of some points stay, and the thresholds that those give.
#[derive(Debug)]
pub struct Trim {
    pub thresholds: Thresholds,
    pub stays: PerPoint<bool>,
}

impl Trim {
    /// Drops none of `len` points.
    pub fn none(len: usize, thresholds: Thresholds) -> Self {
        let stays = smallvec![true; len];
        Self { thresholds, stays }
    }

    /// Keeps the `winners` among `len` points.
    pub fn of(winners: &[Ranked], len: usize, thresholds: Thresholds) -> Self {
        let mut stays: PerPoint<bool> = smallvec![false; len];
        let marks = &mut stays[..];
        winners.iter().for_each(|winner| marks[winner.index] = true);
        Self { thresholds, stays }
    }

    pub fn held(&self) -> usize {
        self.stays.iter().filter(|&&stays| stays).count()
    }
}

/// A trim of a state that may change before it is applied.
#[derive(Debug)]
pub struct Losers {
    pub thresholds: Thresholds,
    /// In the order of [`Point::order`].
    pub points: Vec<Point>,
}

impl Losers {
    /// A test of whether a point stays, to be called on points in order. A loser whose a has
    /// fallen since it was found stays.
    pub fn stays(&self) -> impl FnMut(&Point) -> bool {
        let mut losers = self.points.iter().peekable();
        move |point| {
            while losers
                .next_if(|loser| loser.order() < point.order())
                .is_some()
            {}
            losers.peek() != Some(&point)
        }
    }
}

/// How many points a sampler that keeps `keep` and holds `held` may reach before its next trim.
///
/// A trim visits every point, so it waits for three new points to every four old ones. A sampler
/// with a tiny k waits for eight, as a trim has a fixed cost too.
pub fn next_trim(keep: usize, held: usize) -> usize {
    held.max(keep) + (held * 3 / 4).max(keep).max(8)
}
