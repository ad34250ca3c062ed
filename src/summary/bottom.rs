//! The points of least level under one G: the state of the paper's (G, k)-Sampler-WOR.

use std::collections::hash_map::Entry;

use super::rank::{cutoff, least};
use super::{Owner, Place, Point, Stairs, next_trim};
use crate::error::Result;
use crate::hash::IdMap;
use crate::interrupt::InterruptCheck;
use crate::tuning;
use crate::weight::WeightFunction;

#[derive(Debug, Clone)]
pub struct Bottom {
    g: WeightFunction,
    keep: usize,
    /// How many octaves of the staircase the filter will read.
    octaves: usize,
    points: IdMap<Point>,
    /// At least `keep` points have no higher level.
    ceiling: f64,
    stairs: Stairs,
    trim_at: usize,
}

impl Bottom {
    pub fn new(g: WeightFunction, keep: usize, octaves: usize) -> Self {
        Self {
            g,
            keep,
            octaves,
            points: IdMap::default(),
            ceiling: f64::INFINITY,
            stairs: Stairs::OPEN,
            trim_at: next_trim(keep, keep),
        }
    }

    pub fn draft(&self) -> Self {
        Self {
            ceiling: self.ceiling,
            stairs: self.stairs.clone(),
            ..Self::new(self.g.clone(), self.keep, self.octaves)
        }
    }

    #[inline]
    pub fn offer(&mut self, place: Place, owner: impl FnOnce() -> Result<Owner>) -> Result<()> {
        if self.ceiling < f64::INFINITY
            && tuning::tables()
            && self.g.lower(place.a, place.b) > self.ceiling
        {
            return Ok(());
        }
        match self.points.entry(place.id) {
            Entry::Occupied(held) if held.get().place.a <= place.a => {}
            entry => {
                let owner = owner()?;
                entry.insert_entry(Point { place, owner });
                if self.points.len() >= self.trim_at {
                    self.trim();
                }
            }
        }
        Ok(())
    }

    /// Drops the points that the tables show to be losers, and if that frees too little room,
    /// all the other losers too.
    pub fn trim(&mut self) {
        if self.points.len() <= self.keep {
            return;
        }
        let g = &self.g;
        if tuning::tables() {
            let places = self.points.values().map(|point| &point.place);
            let ceiling = self.ceiling.min(cutoff(places, g, self.keep));
            self.points
                .retain(|_, Point { place, .. }| g.lower(place.a, place.b) <= ceiling);
            self.ceiling = ceiling;
        }
        // If a level cannot be computed, every point stays, and sampling reports the error.
        if self.points.len() >= next_trim(self.keep, self.keep)
            && let points = self.points.values().cloned().collect()
            && let Ok(winners) = least(points, g, self.keep, &mut InterruptCheck::never())
        {
            self.points.clear();
            let worst = winners.last().map_or(f64::INFINITY, |winner| winner.0);
            self.ceiling = self.ceiling.min(worst);
            let by_id = |(_, point): (f64, Point)| (point.place.id, point);
            self.points.extend(winners.into_iter().map(by_id));
        }
        self.trim_at = next_trim(self.keep, self.points.len().max(self.keep));
        if tuning::tables() {
            for b in (0..self.octaves).map(Stairs::octave) {
                match g.reach(b, self.ceiling) {
                    f64::INFINITY => break,
                    reach => self.stairs.tighten(Stairs::step_of(b) + 1, reach),
                }
            }
        }
    }

    pub fn settle(self, interrupt: &mut InterruptCheck) -> Result<Vec<Point>> {
        if self.points.len() <= self.keep {
            return Ok(self.into_points());
        }
        let winners = least(
            self.points.into_values().collect(),
            &self.g,
            self.keep,
            interrupt,
        )?;
        Ok(winners.into_iter().map(|(_, point)| point).collect())
    }

    pub fn is_empty(&self) -> bool {
        self.points.is_empty()
    }

    pub fn ceiling(&self) -> f64 {
        self.ceiling
    }

    pub fn stairs(&self) -> &Stairs {
        &self.stairs
    }

    pub fn points(&self) -> impl Iterator<Item = &Point> {
        self.points.values()
    }

    pub fn into_points(self) -> Vec<Point> {
        self.points.into_values().collect()
    }
}
