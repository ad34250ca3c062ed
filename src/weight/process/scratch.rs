//! The state of one call of `level`: the work that it may still do, and values of exponents on
//! contours, which do not depend on t and so serve every step of the root search.

use std::collections::BTreeMap;

use super::exponent::Exponent;
use crate::weight::special::complex::C;

/// Enough contours for the inversions of a typical mixture, and few enough to search one by one.
const MAX_MEMOS: usize = 96;

pub struct Scratch {
    /// In elementary functions. Counting work and not time keeps every result reproducible.
    work: u64,
    limit: u64,
    /// The factor by which the thorough methods go beyond their usual limits.
    pub patience: usize,
    anchor: f64,
    memos: Vec<([u64; 3], Vec<C>)>,
    /// The weights of filters at the nodes of a line, which serve every line with as many nodes.
    pub filters: BTreeMap<(usize, bool), Vec<[f64; 2]>>,
}

impl Scratch {
    pub fn new(limit: u64) -> Self {
        Self {
            work: 0,
            limit,
            patience: 1,
            anchor: 0.0,
            memos: Vec::new(),
            filters: BTreeMap::new(),
        }
    }

    pub fn work(&self) -> u64 {
        self.work
    }

    /// Records work, and says whether it is within the limit.
    pub fn spend(&mut self, work: u64) -> bool {
        self.work = self.work.saturating_add(work);
        self.work <= self.limit
    }

    /// Runs a method that may do only so much work. What it declines to do is not counted.
    pub fn within<T>(&mut self, work: f64, method: impl FnOnce(&mut Self) -> T) -> T {
        let limit = self.limit;
        self.limit = limit.min(self.work.saturating_add(work as u64));
        let result = method(self);
        self.work = self.work.min(self.limit.saturating_add(1));
        self.limit = limit;
        result
    }

    /// The a for which the last contour was drawn if that is within 1%, so that its values serve again.
    pub fn anchor(&mut self, a: f64) -> f64 {
        if (a - self.anchor).abs() > 0.01 * a {
            self.anchor = a;
        }
        self.anchor
    }

    /// The exponent at the first `count` nodes of the contour that two numbers identify.
    pub fn values(
        &mut self,
        exponent: &Exponent,
        contour: [f64; 2],
        count: usize,
        node: impl Fn(usize) -> C,
    ) -> &[C] {
        let key = [exponent.id, contour[0].to_bits(), contour[1].to_bits()];
        let index = self
            .memos
            .iter()
            .position(|memo| memo.0 == key)
            .unwrap_or_else(|| {
                self.memos.truncate(MAX_MEMOS - 1);
                self.memos.push((key, Vec::new()));
                self.memos.len() - 1
            });
        let values = &mut self.memos[index].1;
        let missing = values.len()..count;
        self.work += count as u64 + missing.len() as u64 * exponent.cost;
        values.extend(missing.map(|k| exponent.value(node(k))));
        &values[..count]
    }
}
