//! The collect stage: holds one sampler's points while a batch is read, and trims them in bulk.
//!
//! Most points are beaten before the batch ends, so a new one is just appended to a list. When the
//! list has about doubled, a *trim* sorts it, keeps the least a of each id, and drops the points
//! that have lost. That tightens the thresholds, so ever fewer updates pass the filter.
//!
//! Threads that read the same batch share one such list. Each has a collector of its own, which
//! hands its points in now and then, and takes the latest thresholds back.

use std::sync::{Mutex, MutexGuard, PoisonError};

use super::forecast::Forecast;
use super::origin::{Origin, OriginAndSlot};
use crate::base::error::Result;
use crate::base::interrupt::InterruptCheck;
use crate::base::{memory, select, sort};
use crate::sampler::point::{self, Entry, Point};
use crate::sampler::retention::Retention;
use crate::sampler::sink::Sink;
use crate::sampler::thresholds::Thresholds;
use crate::sampler::trim::{Precision, next_trim};

/// A collector trims only after at least this many new points, as a trim has a fixed cost too.
const LEAST_NEW: usize = 32;

/// A point whose key and row have yet to be copied.
pub type Pending = Entry<OriginAndSlot>;

/// The points of one sampler.
#[derive(Default)]
pub struct Points {
    pub entries: Vec<Pending>,
    /// This many of the entries come first, in order and with each id once.
    pub sorted_len: usize,
    /// How many entries the last trim left, or the first is expected to.
    pub trimmed_len: usize,
    pub thresholds: Thresholds,
}

impl Points {
    /// No points yet, for a sampler that has these thresholds from earlier batches.
    pub fn within(thresholds: Thresholds) -> Self {
        Self {
            thresholds,
            ..Self::default()
        }
    }

    /// The number of entries at which the next trim is due.
    #[inline]
    pub fn next_trim(&self, retention: &Retention) -> usize {
        next_trim(retention.keep, self.trimmed_len)
    }

    /// Puts all entries in order, with the least a of each id.
    #[inline]
    pub fn sort(&mut self, threads: usize) -> Result<()> {
        let entries = &mut self.entries;
        if entries.len() == self.sorted_len {
            return Ok(());
        }
        memory::check(size_of_val(&entries[..]))?;
        let order = |entry: &Pending| entry.point.order();
        if self.sorted_len == 0 || entries.len() <= select::SHORT {
            sort::sort_by_key(entries, threads, order)?;
            point::keep_least(entries);
        } else {
            sort::sort_by_key(&mut entries[self.sorted_len..], threads, order)?;
            point::merge_runs(entries);
        }
        self.sorted_len = entries.len();
        Ok(())
    }

    pub fn trim(
        &mut self,
        retention: &Retention,
        threads: usize,
        interrupt: &mut InterruptCheck,
    ) -> Result<()> {
        self.sort(threads)?;
        let (entries, known) = (&mut self.entries, &mut self.thresholds);
        let trim = retention.trim(entries, known, Precision::Rough, threads, interrupt)?;
        let mut stays = trim.stays.iter();
        let len = select::compact(entries, |_| stays.next() == Some(&true));
        entries.truncate(len);
        known.tighten(&trim.thresholds);
        (self.sorted_len, self.trimmed_len) = (len, len);
        Ok(())
    }

    /// The sorted entry with the id of `point`. Updating it in place serves `groups-few-keys`.
    #[inline(always)]
    fn find(&mut self, point: &Point) -> Option<&mut Pending> {
        let sorted = &mut self.entries[..self.sorted_len];
        let first = sorted.partition_point(|held| held.point.b.to_bits() < point.b.to_bits());
        let rest = sorted[first..].iter_mut();
        rest.take_while(|held| held.point.b == point.b)
            .find(|held| held.point.id == point.id)
    }
}

/// The points that some threads share.
pub struct SharedPoints<'a> {
    pub points: Mutex<Points>,
    pub threads: usize,
    pub forecast: Option<&'a Forecast>,
}

impl SharedPoints<'_> {
    pub fn lock(&self) -> MutexGuard<'_, Points> {
        self.points.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// Takes the points that one thread makes for one sampler.
pub struct Collector<'a> {
    retention: &'a Retention,
    pub points: Points,
    /// The number of entries at which they are trimmed, or else handed in to the `shared` points.
    flush_len: usize,
    shared: Option<&'a SharedPoints<'a>>,
}

impl<'a> Collector<'a> {
    /// A collector that adds to `points`, and trims them itself.
    #[inline]
    pub fn new(retention: &'a Retention, points: Points) -> Self {
        let least_len = points.entries.len() + LEAST_NEW;
        Self {
            retention,
            flush_len: points.next_trim(retention).max(least_len),
            points,
            shared: None,
        }
    }

    /// A collector for `shared`. Besides the points that have lost, it drops those beyond `assumed`.
    pub fn sharing(
        retention: &'a Retention,
        shared: &'a SharedPoints<'a>,
        assumed: &Thresholds,
    ) -> Self {
        let mut collector = Self::new(retention, Points::within(assumed.clone()));
        collector.shared = Some(shared);
        collector.catch_up();
        collector
    }

    /// Takes `point` if it is within the thresholds, and says whether it is.
    #[inline(always)]
    pub fn offer(
        &mut self,
        point: Point,
        payload: OriginAndSlot,
        interrupt: &mut InterruptCheck,
    ) -> Result<bool> {
        let (retention, points) = (self.retention, &mut self.points);
        if !retention.admits(&points.thresholds, &point, interrupt)? {
            return Ok(false);
        }
        if let Some(held) = points.find(&point) {
            if point.a < held.point.a {
                *held = Entry { point, payload };
            }
            return Ok(true);
        }
        memory::reserve(&mut points.entries, 1)?;
        points.entries.push(Entry { point, payload });
        if points.entries.len() >= self.flush_len {
            self.flush(interrupt)?;
        }
        Ok(true)
    }

    #[cold]
    fn flush(&mut self, interrupt: &mut InterruptCheck) -> Result<()> {
        let (retention, own) = (self.retention, &mut self.points);
        let Some(shared) = self.shared else {
            own.trim(retention, 1, interrupt)?;
            *self = Self::new(retention, std::mem::take(own));
            return Ok(());
        };
        let mut points = shared.lock();
        memory::append(&mut points.entries, &own.entries)?;
        own.entries.clear();
        if points.entries.len() >= points.next_trim(retention) {
            points.trim(retention, 1, interrupt)?;
        }
        self.catch_up_with(&points, shared);
        Ok(())
    }

    /// Takes the latest shared thresholds, unless another thread is busy with the points.
    pub fn catch_up(&mut self) {
        if let Some(shared) = self.shared
            && let Ok(points) = shared.points.try_lock()
        {
            self.catch_up_with(&points, shared);
        }
    }

    fn catch_up_with(&mut self, points: &Points, shared: &SharedPoints) {
        let thresholds = &mut self.points.thresholds;
        thresholds.tighten(&points.thresholds);
        if let Some(forecast) = shared.forecast {
            thresholds.tighten(&forecast.of(&points.thresholds));
        }
        let room = points.next_trim(self.retention) - points.trimmed_len;
        self.flush_len = room.div_ceil(shared.threads);
    }
}

/// A collector, as a sampler sees it while it makes the many points of the update at `origin`.
pub struct UpdateSink<'a, 'c, 'i> {
    pub collector: &'a mut Collector<'c>,
    pub origin: Origin,
    pub interrupt: &'a mut InterruptCheck<'i>,
}

impl Sink for UpdateSink<'_, '_, '_> {
    #[inline]
    fn thresholds(&self) -> &Thresholds {
        &self.collector.points.thresholds
    }

    #[inline]
    fn offer(&mut self, point: Point, slot: u64) -> Result<()> {
        let payload = OriginAndSlot::new(self.origin, slot);
        let offered = self.collector.offer(point, payload, self.interrupt);
        offered.map(drop)
    }

    #[inline]
    fn tick(&mut self, work: usize) -> Result<()> {
        self.interrupt.tick(work)
    }
}
