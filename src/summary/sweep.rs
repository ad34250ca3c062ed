//! The test for the k-Pareto frontier: in ascending b, a point stays if its a is among the k least
//! so far. The k-th least is also the staircase's limit for all that follows.

use std::collections::BinaryHeap;

use super::{Place, Stairs};

/// Tracks the `keep`-th least of the values that it admits. They are the bits of positive floats.
pub trait Least {
    fn new(keep: usize) -> Self;
    /// Admits `a`, unless `keep` values are known that are no larger.
    fn admit(&mut self, a: u64) -> bool;
    /// A value that at least `keep` admitted ones do not exceed, if there are that many.
    fn bar(&self) -> Option<u64>;
}

/// Knows the bar at all times, and so keeps exactly the frontier.
pub struct Exact(BinaryHeap<u64>, usize);

impl Least for Exact {
    fn new(keep: usize) -> Self {
        Self(BinaryHeap::new(), keep)
    }

    fn admit(&mut self, a: u64) -> bool {
        if self.0.len() < self.1 {
            self.0.push(a);
            return true;
        }
        let worst = self.0.peek_mut().filter(|worst| a < **worst);
        worst.map(|mut worst| *worst = a).is_some()
    }

    fn bar(&self) -> Option<u64> {
        self.0.peek().copied().filter(|_| self.0.len() == self.1)
    }
}

/// Lowers the bar only now and then, which is quicker and keeps about an eighth too many.
pub struct Rough {
    pool: Vec<u64>,
    keep: usize,
    bar: Option<u64>,
}

impl Least for Rough {
    fn new(keep: usize) -> Self {
        let (pool, bar) = (Vec::new(), None);
        Self { pool, keep, bar }
    }

    #[inline]
    fn admit(&mut self, a: u64) -> bool {
        if self.bar.is_some_and(|bar| a >= bar) {
            return false;
        }
        self.pool.push(a);
        if self.pool.len() >= self.keep + self.keep / 4 {
            self.bar = Some(*self.pool.select_nth_unstable(self.keep - 1).1);
            self.pool.truncate(self.keep);
        }
        true
    }

    fn bar(&self) -> Option<u64> {
        self.bar
    }
}

/// One pass over points of different ids, in the order of [`Place::by_hash`].
pub struct Sweep<'a, L: Least> {
    least: L,
    stairs: &'a mut Stairs,
    step: usize,
}

impl<'a, L: Least> Sweep<'a, L> {
    pub fn new(keep: usize, stairs: &'a mut Stairs) -> Self {
        let (least, step) = (L::new(keep), usize::MAX);
        Self {
            least,
            stairs,
            step,
        }
    }

    #[inline]
    pub fn stays(&mut self, place: &Place) -> bool {
        let step = Stairs::step_of(place.b);
        if step != self.step {
            self.tighten();
            self.step = step;
        }
        self.least.admit(place.a.to_bits())
    }

    /// Every point so far lies below the steps before the current one.
    fn tighten(&mut self) {
        if let Some(bar) = self.least.bar() {
            self.stairs.tighten(self.step, f64::from_bits(bar));
        }
    }
}

impl<L: Least> Drop for Sweep<'_, L> {
    fn drop(&mut self) {
        self.tighten();
    }
}
