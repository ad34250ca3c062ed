//! The k points of least level under one G: the state of the paper's (G, k)-Sampler-WOR.
//!
//! G's table bounds each level from both sides. At least k levels are no greater than the k-th
//! least upper bound, so a point whose lower bound exceeds that has lost.

use super::frontier;
use super::point::Entry;
use super::rank::{PerPoint, Ranking, lookup_work};
use super::thresholds::Thresholds;
use super::trim::{Precision, Trim, next_trim};
use crate::base::error::{Error, Result};
use crate::base::interrupt::InterruptCheck;
use crate::base::tuning;
use crate::weight::WeightFunction;

/// Filling a slow G's table takes seconds, whatever k is. The frontier needs no table, and serves
/// instead while it has at most this many points.
const SMALL_FRONTIER: usize = 2000;

#[derive(Debug, Clone)]
pub struct BottomK {
    pub g: WeightFunction,
    /// For how many octaves of b the threshold on levels is turned into one on a.
    pub octaves: usize,
    /// Whether a small frontier stands in for the table.
    pub defers_table: bool,
}

impl BottomK {
    /// A trim of `entries`, which are in order. They have passed the `known` thresholds.
    pub fn trim<P: Sync>(
        &self,
        entries: &[Entry<P>],
        keep: usize,
        threads: usize,
        known: &Thresholds,
        precision: Precision,
        interrupt: &mut InterruptCheck,
    ) -> Result<Trim> {
        let (g, len) = (&self.g, entries.len());
        let ranking = Ranking {
            entries,
            g,
            n: keep,
            threads,
        };
        let mut held = PerPoint::new();
        if precision == Precision::Rough && tuning::tables() {
            if self.defers_table && known.level == f64::INFINITY {
                let trim = frontier::trim(entries, keep, precision);
                if trim.held() <= SMALL_FRONTIER {
                    return Ok(trim);
                }
            }
            let level = ranking.by_table(&mut held, known.level, interrupt)?;
            // Levels can lie too close together for the table to tell them apart.
            if held.len() < next_trim(keep, keep) {
                return Ok(Trim::of(&held, len, self.thresholds(level, interrupt)?));
            }
        }
        match ranking.least(&mut held, interrupt) {
            // If a level cannot be computed, every point stays, and sampling reports the error.
            Err(Error::Value(_)) if precision == Precision::Rough => {
                return Ok(Trim::none(len, Thresholds::UNBOUNDED));
            }
            outcome => outcome?,
        }
        let thresholds = match (precision, held.last()) {
            (Precision::Rough, Some(last)) => self.thresholds(last.high, interrupt)?,
            _ => Thresholds::UNBOUNDED,
        };
        Ok(Trim::of(&held, len, thresholds))
    }

    fn thresholds(&self, level: f64, interrupt: &mut InterruptCheck) -> Result<Thresholds> {
        let mut limits = Vec::new();
        let octaves = if tuning::tables() { self.octaves } else { 0 };
        for b in (0..octaves).map(Thresholds::octave) {
            interrupt.tick(lookup_work(&self.g))?;
            match self.g.a_limit(b, level) {
                f64::INFINITY => break,
                limit => limits.resize(Thresholds::step_of(b) + 1, limit),
            }
        }
        Ok(Thresholds::new(level, &limits))
    }
}
