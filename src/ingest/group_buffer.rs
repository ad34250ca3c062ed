//! The points of one group, while it takes its updates of a round.

use super::buffer::PointBuffer;
use super::origin::Origin;
use super::records::Record;
use crate::error::Result;
use crate::interrupt::InterruptCheck;
use crate::memory;
use crate::sampler::config::{Config, Scheme};
use crate::sampler::keys;
use crate::sampler::least_seen::LeastSeenCache;
use crate::sampler::point::{Entry, Point};
use crate::sampler::retention::Retention;
use crate::sampler::rng::{Update, UpdateRng};
use crate::sampler::sink::Sink;
use crate::sampler::thresholds::Thresholds;
use crate::sampler::trim::next_trim;

/// At least this many new points are sorted in at a time, as that has a fixed cost too.
const LEAST_NEW: usize = 32;

/// The entries of its buffer are in order, but for the latest.
pub struct GroupBuffer<'a, 'i> {
    buffer: &'a mut PointBuffer,
    retention: &'a Retention,
    interrupt: &'a mut InterruptCheck<'i>,
    sorted: usize,
    /// The length at which the latest entries are sorted in.
    due: usize,
    origin: Origin,
}

impl<'a, 'i> GroupBuffer<'a, 'i> {
    /// The entries of `buffer` must be in order.
    #[inline]
    pub fn new(
        buffer: &'a mut PointBuffer,
        retention: &'a Retention,
        interrupt: &'a mut InterruptCheck<'i>,
    ) -> Result<Self> {
        let mut group = Self {
            buffer,
            retention,
            interrupt,
            sorted: 0,
            due: 0,
            origin: Origin::default(),
        };
        group.start_run()?;
        Ok(group)
    }

    #[inline]
    fn start_run(&mut self) -> Result<()> {
        self.sorted = self.buffer.entries.len();
        let trim_at = next_trim(self.retention.keep, self.buffer.trimmed_len);
        self.due = trim_at.min(2 * self.sorted).max(self.sorted + LEAST_NEW);
        memory::reserve(&mut self.buffer.entries, self.due - self.sorted)
    }

    /// Puts the entries in order, and trims them if that is due or this `is_last` chance.
    pub fn settle(&mut self, is_last: bool) -> Result<()> {
        let (buffer, retention) = (&mut *self.buffer, self.retention);
        let len = buffer.entries.len();
        let trims = buffer.is_overfull(retention) || is_last && len > buffer.trimmed_len;
        if len > self.sorted {
            buffer.merge_runs()?;
        }
        if trims {
            buffer.trim(retention, 1, self.interrupt)?;
        }
        self.start_run()
    }

    /// Takes in updates. `rng` stands at the first of the batch.
    #[inline]
    pub fn take<'r>(
        &mut self,
        records: impl Iterator<Item = &'r Record> + Clone,
        config: &Config,
        rng: UpdateRng,
        cache: &mut LeastSeenCache,
    ) -> Result<()> {
        let update = |&Record {
                          hash,
                          weight,
                          origin,
                          ..
                      }: &Record,
                      rng: UpdateRng| {
            let word = rng.skip(origin.slot()).word(0, hash);
            Update { hash, weight, word }
        };
        let Scheme::Replicas(replicas) = &config.scheme else {
            for record in records.filter(|record| record.weight > 0.0) {
                // The look-ups are quicker than the logarithm, so they are made with a lower bound.
                let update = update(record, rng);
                let place = match self.sorted == 0 && self.buffer.thresholds.is_open() {
                    true => Some(self.buffer.entries.len()),
                    false => self.place_of(&keys::point_below(update))?,
                };
                if let Some(place) = place {
                    self.put(place, keys::point_of(update), record.origin.with_slot(0))?;
                }
            }
            return Ok(());
        };
        for cell in 0..=replicas.last {
            let rng = rng.split(cell as u64);
            for record in records.clone() {
                self.origin = record.origin;
                replicas.update_cell(cell, update(record, rng), self, cache)?;
            }
        }
        Ok(())
    }

    /// The index for a point with this id and b and at least this a, unless it cannot matter.
    #[inline(always)]
    fn place_of(&mut self, point: &Point) -> Result<Option<usize>> {
        let PointBuffer {
            entries,
            thresholds,
            ..
        } = &*self.buffer;
        if !self.retention.admits(thresholds, point, self.interrupt)? {
            return Ok(None);
        }
        let order = point.order();
        let found = entries[..self.sorted].binary_search_by_key(&order, |held| held.point.order());
        Ok(match found {
            Ok(place) => (point.a < entries[place].point.a).then_some(place),
            Err(_) => Some(entries.len()),
        })
    }

    #[inline(always)]
    fn put(&mut self, place: usize, point: Point, payload: Origin) -> Result<()> {
        let entries = &mut self.buffer.entries;
        match entries.get_mut(place) {
            Some(held) if point.a < held.point.a => *held = Entry { point, payload },
            Some(_) => {}
            None => entries.push(Entry { point, payload }),
        }
        if entries.len() >= self.due {
            self.settle(false)
        } else {
            Ok(())
        }
    }
}

impl Sink for GroupBuffer<'_, '_> {
    #[inline]
    fn thresholds(&self) -> &Thresholds {
        &self.buffer.thresholds
    }

    #[inline]
    fn offer(&mut self, point: Point, slot: u64) -> Result<()> {
        let place = self.place_of(&point)?;
        place.map_or(Ok(()), |place| {
            self.put(place, point, self.origin.with_slot(slot))
        })
    }

    fn tick(&mut self, work: usize) -> Result<()> {
        self.interrupt.tick(work)
    }
}
