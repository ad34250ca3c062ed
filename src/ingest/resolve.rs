//! The resolve stage: gives the points that survived their batch their keys and rows.

use super::collect::Pending;
use super::origin::{Origin, OriginAndSlot};
use super::scan::changed;
use super::tasks::Tasks;
use crate::base::error::Result;
use crate::base::interrupt::InterruptCheck;
use crate::base::memory;
use crate::key::Key;
use crate::rows::Row;
use crate::sampler::config::{Config, Scheme};
use crate::sampler::decay::FADED;
use crate::sampler::payload::Payload;
use crate::sampler::point::{Entry, Point};

/// Rows are copied this many at a time, with a look for Ctrl-C in between.
const ROWS_AT_ONCE: usize = 4096;
/// The work of copying a key and a row, for the interrupt check.
const KEY_WORK: usize = 32;
const ROW_WORK: usize = 256;
/// Strings lie at random rows, so this many are prefetched in a loop of their own, in which the cache
/// misses overlap. Serves `strings-k-1e5`.
const KEYS_AT_ONCE: usize = 64;

pub struct Resolver<'a> {
    config: &'a Config,
    tasks: &'a Tasks<'a>,
    /// The rows that are needed, in order, and their copies. With replacement one update makes
    /// many points, which share one copy.
    origins: Vec<Origin>,
    rows: Vec<Row>,
}

impl<'a> Resolver<'a> {
    /// A resolver for these `entries`. It copies their rows, if the sketch keeps any.
    pub fn new(
        config: &'a Config,
        tasks: &'a Tasks<'a>,
        entries: &[Pending],
        interrupt: &mut InterruptCheck,
    ) -> Result<Self> {
        let (mut origins, mut rows) = (Vec::new(), Vec::new());
        if config.options.rows {
            origins.extend(entries.iter().map(|entry| entry.payload.origin()));
            origins.sort_unstable();
            origins.dedup();
            for origins in origins.chunks(ROWS_AT_ONCE) {
                interrupt.tick(ROW_WORK * origins.len())?;
                rows.extend(tasks.rows(origins)?);
            }
        }
        Ok(Self {
            config,
            tasks,
            origins,
            rows,
        })
    }

    /// Whether a point has not faded.
    pub fn is_remembered(&self, point: &Point) -> bool {
        point.a <= FADED || self.config.options.half_life.is_none()
    }

    /// `entries` with the payloads that their origins stand for.
    pub fn resolve(
        &self,
        entries: &[Pending],
        interrupt: &mut InterruptCheck,
    ) -> Result<Vec<Entry<Payload>>> {
        let mut resolved = memory::vec_for(entries.len())?;
        for entries in entries.chunks(KEYS_AT_ONCE) {
            interrupt.tick(KEY_WORK * entries.len())?;
            for entry in entries {
                self.tasks.prefetch_key(entry.payload.origin());
            }
            for &Entry { point, payload } in entries {
                let (key, slot) = self.key_and_slot(point, payload)?;
                let row = self.origins.binary_search(&payload.origin()).ok();
                let payload = Payload::new(key, slot, row.map(|index| self.rows[index].clone()));
                resolved.push(Entry { point, payload });
            }
        }
        Ok(resolved)
    }

    #[inline]
    fn key_and_slot(&self, point: Point, source: OriginAndSlot) -> Result<(Key, u64)> {
        let config = self.config;
        if let Scheme::Keys = config.scheme
            && let Some(key) = self.tasks.unhash(source.origin(), point.id)
        {
            return Ok((key, 0));
        }
        let (key, slot) = match &config.scheme {
            Scheme::Wires(circuit, copies) => (
                circuit.label(source.slot() as u32),
                copies.map_or(0, |_| point.id),
            ),
            _ => (self.tasks.key(source.origin())?, source.slot()),
        };
        // The key is read here for the second time, and a stored point must follow from it.
        if config.point(key.hash(&config.hasher), slot, point.a) != Some(point) {
            return Err(changed());
        }
        memory::check(key.encoded().len())?;
        Ok((key, slot))
    }
}
