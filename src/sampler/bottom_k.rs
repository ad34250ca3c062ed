//! The k points of least level under one G: the state of the paper's (G, k)-Sampler-WOR.
//!
//! G's table bounds each level from both sides. At least k levels are no greater than the k-th
//! least upper bound, so a point whose lower bound exceeds that has lost.

use super::point::Point;
use super::rank::{kth_least, least, lookup_work};
use super::thresholds::Thresholds;
use super::trim::{Precision, Trim, next_trim};
use crate::error::{Error, Result};
use crate::interrupt::InterruptCheck;
use crate::tuning;
use crate::weight::WeightFunction;

#[derive(Debug, Clone)]
pub struct BottomK {
    pub g: WeightFunction,
    /// For how many octaves of b the threshold on levels is turned into one on a.
    pub octaves: usize,
}

impl BottomK {
    /// The losers among `points`, which are in order. `known` is a threshold on their levels.
    pub fn trim(
        &self,
        points: impl Iterator<Item = Point> + Clone,
        keep: usize,
        known: f64,
        precision: Precision,
        interrupt: &mut InterruptCheck,
    ) -> Result<Trim> {
        if precision == Precision::Rough && tuning::tables() {
            let (level, losers, held) = self.by_table(points.clone(), keep, known, interrupt)?;
            // Levels can lie too close together for the table to tell them apart.
            if held < next_trim(keep, keep) {
                let thresholds = self.thresholds(level, interrupt)?;
                return Ok(Trim { thresholds, losers });
            }
        }
        let points: Vec<Point> = points.collect();
        let winners = match least(&points, |point| *point, &self.g, keep, 1, interrupt) {
            // If a level cannot be computed, every point stays, and sampling reports the error.
            Err(Error::Value(_)) if precision == Precision::Rough => return Ok(Trim::NONE),
            winners => winners?,
        };
        let mut lost = vec![true; points.len()];
        winners.iter().for_each(|winner| lost[winner.index] = false);
        let losers = points.into_iter().zip(lost).filter(|&(_, lost)| lost);
        let losers = losers.map(|(point, _)| point).collect();
        let thresholds = match (precision, winners.last()) {
            (Precision::Rough, Some(last)) => self.thresholds(last.high, interrupt)?,
            _ => Thresholds::OPEN,
        };
        Ok(Trim { thresholds, losers })
    }

    /// A threshold on levels, the points that the table puts above it, and how many others remain.
    fn by_table(
        &self,
        points: impl Iterator<Item = Point> + Clone,
        keep: usize,
        known: f64,
        interrupt: &mut InterruptCheck,
    ) -> Result<(f64, Vec<Point>, usize)> {
        let (work, len) = (lookup_work(&self.g), points.size_hint().0);
        let (mut lows, mut highs) = (Vec::with_capacity(len), Vec::with_capacity(len));
        for point in points.clone() {
            interrupt.tick(work)?;
            let (low, high) = self.g.bounds(point.a, point.b);
            lows.push(low);
            highs.push(high);
        }
        let level = known.min(kth_least(highs, keep));
        let losers = points.zip(&lows).filter(|&(_, &low)| low > level);
        let losers: Vec<Point> = losers.map(|(point, _)| point).collect();
        let held = lows.len() - losers.len();
        Ok((level, losers, held))
    }

    fn thresholds(&self, level: f64, interrupt: &mut InterruptCheck) -> Result<Thresholds> {
        let mut limits = Vec::new();
        let octaves = if tuning::tables() { self.octaves } else { 0 };
        for b in (0..octaves).map(Thresholds::octave) {
            interrupt.tick(lookup_work(&self.g))?;
            match self.g.reach(b, level) {
                f64::INFINITY => break,
                reach => limits.resize(Thresholds::step_of(b) + 1, reach),
            }
        }
        Ok(Thresholds::new(level, &limits))
    }
}
