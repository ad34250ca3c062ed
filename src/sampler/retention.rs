//! The rule that says which points a sampler keeps.

use super::bottom_k::BottomK;
use super::frontier;
use super::point::Point;
use super::rank::lookup_work;
use super::thresholds::Thresholds;
use super::trim::{Precision, Trim};
use crate::error::Result;
use crate::interrupt::InterruptCheck;
use crate::{memory, tuning};

/// A trim's lists take at most this much for each point.
const TRIM_BYTES: usize = 48;

#[derive(Debug, Clone)]
enum Rule {
    BottomK(BottomK),
    Frontier,
    /// The winner of each independent copy of a circuit. A point's id is its copy.
    EachCopy,
}

/// The retained set depends only on the set of points offered, never on their order.
#[derive(Debug, Clone)]
pub struct Retention {
    rule: Rule,
    /// How many least levels must be recoverable.
    pub keep: usize,
}

impl Retention {
    pub fn bottom_k(rule: BottomK, keep: usize) -> Self {
        let rule = Rule::BottomK(rule);
        Self { rule, keep }
    }

    pub fn frontier(keep: usize) -> Self {
        let rule = Rule::Frontier;
        Self { rule, keep }
    }

    pub fn each_copy(copies: usize) -> Self {
        let rule = Rule::EachCopy;
        Self { rule, keep: copies }
    }

    /// Whether `point` is within the thresholds on a. It needs no level, so it is always quick.
    #[inline]
    pub fn within(&self, thresholds: &Thresholds, point: &Point) -> bool {
        point.a
            <= match self.rule {
                Rule::EachCopy => thresholds.at_step(point.id as usize),
                _ => thresholds.limit(point.b),
            }
    }

    /// Whether `point` may matter, by the thresholds on both a and levels.
    #[inline]
    pub fn admits(
        &self,
        thresholds: &Thresholds,
        point: &Point,
        interrupt: &mut InterruptCheck,
    ) -> Result<bool> {
        let within = self.within(thresholds, point);
        if let Rule::BottomK(BottomK { g, .. }) = &self.rule
            && within
            && thresholds.level < f64::INFINITY
            && tuning::tables()
        {
            interrupt.tick(lookup_work(g))?;
            return Ok(g.lower(point.a, point.b) <= thresholds.level);
        }
        Ok(within)
    }

    /// The losers among `len` points, which are in order and have passed the `known` thresholds.
    pub fn trim(
        &self,
        points: impl Iterator<Item = Point> + Clone,
        len: usize,
        known: &Thresholds,
        precision: Precision,
        interrupt: &mut InterruptCheck,
    ) -> Result<Trim> {
        memory::check(len * TRIM_BYTES)?;
        interrupt.tick(16 * len)?;
        Ok(match &self.rule {
            Rule::EachCopy => {
                let mut limits = vec![f64::INFINITY; self.keep];
                points.for_each(|point| limits[point.id as usize] = point.a);
                let worst = limits.iter().copied().fold(0.0, f64::max);
                let (thresholds, losers) = (Thresholds::new(worst, &limits), Vec::new());
                Trim { thresholds, losers }
            }
            _ if len <= self.keep => Trim::NONE,
            Rule::BottomK(rule) => rule.trim(points, self.keep, known, precision, interrupt)?,
            Rule::Frontier => frontier::trim(points, self.keep, precision),
        })
    }
}
