//! The k-Pareto frontier: the points that fewer than k others dominate. A level rises with both a
//! and b, so the frontier holds the k least levels under every G at once.
//!
//! One sweep finds it. Taken by ascending b, a point is on the frontier if its a is among the k
//! least so far. That k-th least a is also the threshold for every greater b.

use std::collections::BinaryHeap;

use super::point::Entry;
use super::rank::PerPoint;
use super::thresholds::Thresholds;
use super::trim::{Precision, Trim};

/// A trim of `entries`, which are in order.
pub fn trim<P>(entries: &[Entry<P>], keep: usize, precision: Precision) -> Trim {
    match precision {
        Precision::Exact => {
            let values = BinaryHeap::new();
            sweep(entries, Heap { values, keep })
        }
        Precision::Rough => {
            let (values, kth) = (Vec::new(), u64::MAX);
            sweep(entries, Pool { values, keep, kth })
        }
    }
}

fn sweep<P>(entries: &[Entry<P>], mut least: impl KthLeast) -> Trim {
    let (mut stays, mut limits) = (PerPoint::with_capacity(entries.len()), Vec::new());
    // The points so far lie on step `last` or below it, so they limit the steps from `next` to it.
    let mut close_steps = |next: usize, last: usize, kth: Option<u64>| {
        if let Some(kth) = kth {
            if limits.is_empty() {
                limits.resize(last, f64::INFINITY);
            }
            limits[next..last].fill(f64::from_bits(kth));
        }
    };
    let mut last = 0;
    for Entry { point, .. } in entries {
        let step = Thresholds::step_of(point.b);
        if step != last {
            close_steps(step, last, least.kth());
            last = step;
        }
        stays.push(least.admit(point.a.to_bits()));
    }
    close_steps(0, last, least.kth());
    let thresholds = Thresholds::new(f64::INFINITY, &limits);
    Trim { thresholds, stays }
}

/// Tracks the k-th least of the values that it admits. They are the bits of positive floats.
trait KthLeast {
    /// Admits `a`, unless k values are known that are no greater.
    fn admit(&mut self, a: u64) -> bool;
    /// The k-th least of those admitted, once there are that many.
    fn kth(&mut self) -> Option<u64>;
}

/// Knows the k-th least at all times, and so admits exactly the frontier.
struct Heap {
    values: BinaryHeap<u64>,
    keep: usize,
}

impl KthLeast for Heap {
    fn admit(&mut self, a: u64) -> bool {
        if self.values.len() < self.keep {
            self.values.push(a);
            return true;
        }
        let worst = self.values.peek_mut().filter(|worst| a < **worst);
        worst.map(|mut worst| *worst = a).is_some()
    }

    fn kth(&mut self) -> Option<u64> {
        self.values
            .peek()
            .copied()
            .filter(|_| self.values.len() == self.keep)
    }
}

/// Selects the k-th least anew only when asked, which is once a step, or when it holds twice too
/// many values. That is quicker than a heap, and admits about a tenth too many.
struct Pool {
    values: Vec<u64>,
    keep: usize,
    /// The k-th least at the last selection.
    kth: u64,
}

impl KthLeast for Pool {
    #[inline]
    fn admit(&mut self, a: u64) -> bool {
        let admits = a < self.kth;
        if admits {
            self.values.push(a);
            if self.values.len() >= 2 * self.keep {
                self.kth();
            }
        }
        admits
    }

    fn kth(&mut self) -> Option<u64> {
        if self.values.len() < self.keep {
            return None;
        }
        if self.values.len() > self.keep || self.kth == u64::MAX {
            self.kth = *self.values.select_nth_unstable(self.keep - 1).1;
            self.values.truncate(self.keep);
        }
        Some(self.kth)
    }
}
