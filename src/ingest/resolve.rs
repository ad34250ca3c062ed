//! Gives the points that survived their batch their keys and rows.

use super::origin::Origin;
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

/// Keys lie at random rows, so each is fetched this many entries ahead.
const LOOK_AHEAD: usize = 12;

pub struct Resolver<'a> {
    config: &'a Config,
    tasks: &'a Tasks<'a>,
    /// The rows that are needed, in order, and their copies. With replacement one update makes
    /// many points, which share one copy.
    origins: Vec<Origin>,
    rows: Vec<Row>,
}

impl<'a> Resolver<'a> {
    /// A resolver for the points of these `origins`.
    pub fn new(
        config: &'a Config,
        tasks: &'a Tasks<'a>,
        origins: impl Iterator<Item = Origin>,
        interrupt: &mut InterruptCheck,
    ) -> Result<Self> {
        let (mut needed, mut rows) = (Vec::new(), Vec::new());
        if config.options.rows {
            needed.extend(origins.map(|origin| origin.with_slot(0)));
            needed.sort_unstable();
            needed.dedup();
            for origins in needed.chunks(ROWS_AT_ONCE) {
                interrupt.tick(256 * origins.len())?;
                rows.extend(tasks.rows(origins)?);
            }
        }
        Ok(Self {
            config,
            tasks,
            origins: needed,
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
        entries: &[Entry<Origin>],
        interrupt: &mut InterruptCheck,
    ) -> Result<Vec<Entry<Payload>>> {
        let mut resolved = memory::vec_for(entries.len())?;
        for (
            index,
            &Entry {
                point,
                payload: origin,
            },
        ) in entries.iter().enumerate()
        {
            interrupt.tick(32)?;
            let is_hash = matches!(self.config.scheme, Scheme::Keys);
            let (key, slot) = match is_hash
                .then(|| self.tasks.unhash(origin, point.id))
                .flatten()
            {
                Some(key) => (key, 0),
                None => {
                    if let Some(later) = entries.get(index + LOOK_AHEAD) {
                        self.tasks.prefetch_key(later.payload);
                    }
                    self.read(point, origin)?
                }
            };
            let row = self.origins.binary_search(&origin.with_slot(0)).ok();
            let payload = Payload::new(key, slot, row.map(|index| self.rows[index].clone()));
            resolved.push(Entry { point, payload });
        }
        Ok(resolved)
    }

    /// The key and slot of a point, from its row.
    #[inline]
    fn read(&self, point: Point, origin: Origin) -> Result<(Key, u64)> {
        let config = self.config;
        let (key, slot) = match &config.scheme {
            Scheme::Wires(circuit, copies) => (
                circuit.label(origin.slot() as u32),
                copies.map_or(0, |_| point.id),
            ),
            _ => (self.tasks.key(origin)?, origin.slot()),
        };
        // The key is read here for the second time, and a stored point must follow from it.
        if config.point(key.hash(&config.hasher), slot, point.a) != Some(point) {
            return Err(changed());
        }
        memory::check(key.encoded().len())?;
        Ok((key, slot))
    }
}
