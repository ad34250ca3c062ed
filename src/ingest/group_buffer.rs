//! The points of one group, while it takes its updates of a round.

use super::buffer::{PointBuffer, sort_run};
use super::origin::Origin;
use super::records::Record;
use crate::base::error::Result;
use crate::base::interrupt::InterruptCheck;
use crate::base::simd::prefetch;
use crate::base::{memory, select};
use crate::sampler::least_seen::LeastSeenCache;
use crate::sampler::point::{self, Entry, Point};
use crate::sampler::replicas::Replicas;
use crate::sampler::retention::Retention;
use crate::sampler::rng::UpdateRng;
use crate::sampler::sink::Sink;
use crate::sampler::thresholds::Thresholds;
use crate::sampler::trim::next_trim;

/// At least this many new points are sorted in at a time, as that has a fixed cost too.
const LEAST_NEW: usize = 32;
/// Even with repeated keys, this many updates for each point kept usually fill a sample.
const LIKELY_PER_POINT: usize = 2;

/// A record, by its index, and the high half of a lower bound on its level.
#[derive(Clone, Copy, Default)]
pub struct Candidate {
    index: u32,
    low: u32,
}

impl Candidate {
    #[inline(always)]
    pub fn new(index: usize, low: f64) -> Self {
        let (index, low) = (index as u32, (low.to_bits() >> 32) as u32);
        Self { index, low }
    }

    #[inline(always)]
    fn low(&self) -> f64 {
        f64::from_bits(u64::from(self.low) << 32)
    }
}

/// Records, and the a and b of each.
type Points<'a> = (&'a [Record], &'a [(f64, f64)]);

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

    /// Puts the entries in order, and trims them if that is due, or if any are new and it `must_trim`.
    pub fn settle(&mut self, must_trim: bool) -> Result<()> {
        let (buffer, retention) = (&mut *self.buffer, self.retention);
        let len = buffer.entries.len();
        let trims = buffer.is_overfull(retention) || must_trim && len > buffer.trimmed_len;
        if len > select::SHORT.max(self.sorted) {
            memory::check(size_of_val(&buffer.entries[..]))?;
            point::merge_runs(&mut buffer.entries);
        } else if len > self.sorted {
            sort_run(&mut buffer.entries)?;
            point::keep_least(&mut buffer.entries);
        }
        if trims {
            buffer.trim(retention, 1, self.interrupt)?;
        }
        self.start_run()
    }

    /// Takes in the `candidates` among some `points`, without replacement.
    #[inline]
    pub fn take_keys(&mut self, points: Points, candidates: &mut [Candidate]) -> Result<()> {
        let (likely, mut rest) = (LIKELY_PER_POINT * self.retention.keep, candidates);
        let has_lows = self.retention.basic_g().is_some();
        if has_lows && self.buffer.thresholds.are_unbounded() && rest.len() > likely + likely / 2 {
            // The likeliest winners go first, as their trim rules out most of the others.
            let cut = select::kth_least(rest.iter().map(Candidate::low), likely);
            let len = select::partition(rest, |candidate| candidate.low() <= cut);
            let first = &*rest.split_off_mut(..len).unwrap_or_default();
            for index in first.iter().map(|candidate| candidate.index as usize) {
                prefetch(&points.0[index]);
                prefetch(&points.1[index]);
            }
            for candidate in first {
                self.take_key(points, candidate.index as usize)?;
            }
            self.settle(true)?;
        }
        for candidate in &*rest {
            if candidate.low() <= self.buffer.thresholds.level {
                self.take_key(points, candidate.index as usize)?;
            }
        }
        Ok(())
    }

    #[inline(always)]
    fn take_key(&mut self, (records, points): Points, index: usize) -> Result<()> {
        let (record, (a, b)) = (&records[index], points[index]);
        let point = Point {
            id: record.hash,
            a,
            b,
        };
        let place = match self.sorted == 0 && self.buffer.thresholds.are_unbounded() {
            _ if record.weight == 0.0 => None,
            true => Some(self.buffer.entries.len()),
            false => self.place_of(&point)?,
        };
        place.map_or(Ok(()), |place| {
            self.put(place, point, record.origin.with_slot(0))
        })
    }

    /// The same with replacement. `rng` stands at the batch's first update.
    pub fn take_replicas(
        &mut self,
        (records, replicas): (&[Record], &Replicas),
        candidates: &[Candidate],
        rng: UpdateRng,
        cache: &mut LeastSeenCache,
    ) -> Result<()> {
        for cell in 0..=replicas.last {
            let rng = rng.split(cell as u64);
            for record in candidates
                .iter()
                .map(|candidate| &records[candidate.index as usize])
            {
                self.origin = record.origin;
                replicas.update_cell(cell, record.update(rng), self, cache)?;
            }
        }
        Ok(())
    }

    /// The index for a point, unless it cannot matter.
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
        let (sorted, b) = (&entries[..self.sorted], point.b.to_bits());
        let first = sorted.partition_point(|held| held.point.b.to_bits() < b);
        let mut ties = (first..)
            .zip(&sorted[first..])
            .take_while(|(_, held)| held.point.b == point.b);
        Ok(match ties.find(|(_, held)| held.point.id == point.id) {
            Some((place, held)) => (point.a < held.point.a).then_some(place),
            None => Some(entries.len()),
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
        match self.place_of(&point)? {
            Some(place) => self.put(place, point, self.origin.with_slot(slot)),
            None => Ok(()),
        }
    }

    fn tick(&mut self, work: usize) -> Result<()> {
        self.interrupt.tick(work)
    }
}
