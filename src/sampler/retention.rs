//! The rule that says which points a sampler keeps.

use super::bottom_k::BottomK;
use super::frontier;
use super::point::{Entry, Point, is_ordered};
use super::rank::lookup_work;
use super::thresholds::Thresholds;
use super::trim::{Precision, Trim};
use crate::base::error::Result;
use crate::base::interrupt::{InterruptCheck, POINT_WORK};
use crate::base::{memory, tuning};

/// A trim's lists take at most this much for each point.
const TRIM_BYTES: usize = 48;
/// This many look-ups in a table repay starting a thread.
const LOOKUPS_PER_THREAD: usize = 8192;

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

    /// The limit on a for points at `b` or above that follows from a threshold on levels.
    pub fn a_limit(&self, b: f64, level: f64) -> f64 {
        match &self.rule {
            Rule::BottomK(BottomK { g, .. }) if tuning::tables() => {
                g.a_limit(b, level) * Thresholds::MARGIN
            }
            _ => f64::INFINITY,
        }
    }

    /// Whether `point` may matter, by the thresholds on both a and levels.
    #[inline(always)]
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

    /// A trim of `entries`, which are in order and have passed the `known` thresholds.
    pub fn trim<P: Sync>(
        &self,
        entries: &[Entry<P>],
        known: &Thresholds,
        precision: Precision,
        threads: usize,
        interrupt: &mut InterruptCheck,
    ) -> Result<Trim> {
        debug_assert!(is_ordered(entries));
        let (len, keep) = (entries.len(), self.keep);
        memory::check(len * TRIM_BYTES)?;
        interrupt.tick(POINT_WORK * len)?;
        Ok(match &self.rule {
            Rule::EachCopy => {
                let mut limits = vec![f64::INFINITY; keep];
                for Entry { point, .. } in entries {
                    limits[point.id as usize] = point.a;
                }
                let worst = limits.iter().copied().fold(0.0, f64::max);
                Trim::none(len, Thresholds::new(worst, &limits))
            }
            _ if len <= keep => Trim::none(len, Thresholds::UNBOUNDED),
            Rule::BottomK(rule) => {
                let threads = threads.min(len.div_ceil(LOOKUPS_PER_THREAD));
                rule.trim(entries, keep, threads, known, precision, interrupt)?
            }
            Rule::Frontier => frontier::trim(entries, keep, precision),
        })
    }
}
