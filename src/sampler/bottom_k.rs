//! The k points of least level under one G: the state of the paper's (G, k)-Sampler-WOR.
//!
//! G's table bounds each level from both sides. At least k levels are no greater than the k-th
//! least upper bound, so a point whose lower bound exceeds that has lost.

use smallvec::SmallVec;

use super::point::Point;
use super::rank::{kth_least, least, lookup_work};
use super::thresholds::Thresholds;
use super::trim::{Precision, Trim, next_trim};
use crate::error::{Error, Result};
use crate::interrupt::InterruptCheck;
use crate::tuning;
use crate::weight::WeightFunction;

/// A trim about halves the share of updates that matter, so two more octaves keep well ahead of it.
const OCTAVES_PER_TRIM: usize = 2;

/// A trim of up to this many points, as a small group has, keeps their bounds off the heap.
const SMALL: usize = 32;

#[derive(Debug, Clone)]
pub struct BottomK {
    pub g: WeightFunction,
    /// For how many octaves of b the threshold on levels is turned into one on a.
    pub octaves: usize,
    /// Whether those octaves are added a few at a trim. Each costs as much as several points do,
    /// which a small group never repays.
    pub is_gradual: bool,
}

impl BottomK {
    /// The losers among `points`, which are in order. They have passed the `known` thresholds.
    pub fn trim(
        &self,
        points: impl Iterator<Item = Point> + Clone,
        keep: usize,
        known: &Thresholds,
        precision: Precision,
        interrupt: &mut InterruptCheck,
    ) -> Result<Trim> {
        if precision == Precision::Rough && tuning::tables() {
            let (level, losers, held) =
                self.by_table(points.clone(), keep, known.level, interrupt)?;
            // Levels can lie too close together for the table to tell them apart.
            if held < next_trim(keep, keep) {
                let thresholds = self.thresholds(level, known, interrupt)?;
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
            (Precision::Rough, Some(last)) => self.thresholds(last.high, known, interrupt)?,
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
        let [mut lows, mut highs] = [(); 2].map(|()| SmallVec::<[f64; SMALL]>::with_capacity(len));
        for point in points.clone() {
            interrupt.tick(work)?;
            let (low, high) = self.g.bounds(point.a, point.b);
            lows.push(low);
            highs.push(high);
        }
        let level = known.min(kth_least(&mut highs, keep));
        let mut losers = Vec::with_capacity(lows.len().saturating_sub(keep));
        for (point, _) in points.zip(&lows).filter(|&(_, &low)| low > level) {
            losers.push(point);
        }
        let held = lows.len() - losers.len();
        Ok((level, losers, held))
    }

    fn thresholds(
        &self,
        level: f64,
        known: &Thresholds,
        interrupt: &mut InterruptCheck,
    ) -> Result<Thresholds> {
        let mut limits = Vec::new();
        let octaves = match self.is_gradual {
            _ if !tuning::tables() => 0,
            true if known.is_open() => 0,
            true => self.octaves.min(known.octaves() + OCTAVES_PER_TRIM),
            false => self.octaves,
        };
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
