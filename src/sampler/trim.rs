//! Dropping in bulk the points that have lost.
//!
//! Finding the losers can take long under a slow G, and removing them cannot. So the first is done
//! on a snapshot, open to Ctrl-C, and only the second under a sketch's lock.

use super::point::Point;
use super::thresholds::Thresholds;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Precision {
    /// Finds the losers that are cheap to find, which is most of them.
    Rough,
    /// Leaves exactly the points that the paper's algorithm keeps.
    Exact,
}

/// The losers among some points, and the thresholds that the others give.
#[derive(Debug)]
pub struct Trim {
    pub thresholds: Thresholds,
    /// In the order of [`Point::order`].
    pub losers: Vec<Point>,
}

impl Trim {
    /// Drops nothing.
    pub const NONE: Self = Self {
        thresholds: Thresholds::OPEN,
        losers: Vec::new(),
    };

    /// A test of whether a point stays, to be called on points in order. A loser whose a has
    /// fallen since it was found stays.
    pub fn stays(&self) -> impl FnMut(&Point) -> bool {
        let mut losers = self.losers.iter().peekable();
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
