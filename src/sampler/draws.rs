//! What a query gives: keys, their levels and their rows.

use std::ops::Range;

use super::keys;
use super::point::Point;
use super::rank::{Ranked, level_work};
use crate::base::error::Result;
use crate::base::interrupt::InterruptCheck;
use crate::base::memory;
use crate::key::Key;
use crate::key::hash::Hasher;
use crate::rows::Row;
use crate::weight::WeightFunction;

/// A level. Ranking seldom needs the exact one, so it may be left for when the user asks.
#[derive(Debug, Clone, Copy)]
pub struct Level {
    /// The point's a, or once the level is known, minus that.
    pub(super) a: f64,
    pub(super) b: f64,
}

impl Level {
    pub(super) const INFINITE: Self = Self {
        a: -f64::INFINITY,
        b: 0.5,
    };

    #[inline]
    pub(super) fn of(ranked: &Ranked, Point { a, b, .. }: Point) -> Self {
        let is_known = ranked.low == ranked.high;
        let a = if is_known { -ranked.low.abs() } else { a.abs() };
        Self { a, b }
    }

    pub fn exact(self, g: &WeightFunction) -> Result<f64> {
        match self.a.is_sign_negative() {
            true => Ok(-self.a),
            false => g.level(self.a, self.b),
        }
    }
}

/// Draws, in order.
#[derive(Debug, Default)]
pub struct Draws {
    pub keys: Vec<Key>,
    /// The two halves of each [`Level`]. To save memory, there is no b where it is the key's hash.
    pub(super) a: Vec<f64>,
    pub(super) b: Vec<f64>,
    /// It is empty if the sketch keeps no rows.
    pub rows: Vec<Row>,
}

impl Draws {
    pub fn reserve(&mut self, more: usize) -> Result<()> {
        memory::reserve(&mut self.keys, more)?;
        memory::reserve(&mut self.a, more)
    }

    pub fn append(&mut self, mut other: Self) -> Result<()> {
        self.reserve(other.keys.len())?;
        memory::reserve(&mut self.b, other.b.len())?;
        memory::reserve(&mut self.rows, other.rows.len())?;
        self.keys.append(&mut other.keys);
        self.a.append(&mut other.a);
        self.b.append(&mut other.b);
        self.rows.append(&mut other.rows);
        Ok(())
    }

    /// The exact levels of the draws in `range`.
    pub fn levels(
        &self,
        range: Range<usize>,
        (g, hasher): (&WeightFunction, &Hasher),
        interrupt: &mut InterruptCheck,
    ) -> Result<Vec<f64>> {
        let b = |index: usize| match self.b.get(index) {
            Some(&b) => b,
            None => keys::point(self.keys[index].hash(hasher), self.a[index]).b,
        };
        let mut levels: Vec<f64> = self.a[range.clone()].iter().map(|a| -a).collect();
        let is_unknown = |&index: &usize| self.a[index].is_sign_positive();
        let unknown = range.clone().filter(is_unknown);
        let points: Vec<_> = unknown
            .clone()
            .map(|index| (self.a[index], b(index)))
            .collect();
        for ((index, quick), &(a, b)) in unknown.zip(g.quick_levels(&points)).zip(&points) {
            interrupt.tick(level_work(g))?;
            levels[index - range.start] = quick.map_or_else(|| g.level(a, b), Ok)?;
        }
        Ok(levels)
    }
}
