//! One thread's way from a scanned block to its collector: filter → compact → cache → points.
//!
//! With replacement a block goes this way once for each cell of replicas, as each has random words
//! and limits of its own. Without replacement there is only cell 0. A circuit's limits depend on its
//! wires and not on b, so its blocks go straight to the last stage.

use super::block::Block;
use super::cache::Cache;
use super::collect::Collector;
use super::compact::Compacted;
use super::filter::{ByOctave, Flat, Passed, filter};
use super::points;
use super::tasks::Tasks;
use crate::base::error::Result;
use crate::base::interrupt::InterruptCheck;
use crate::base::tuning::{self, FastPath};
use crate::column::BLOCK;
use crate::sampler::config::{Config, Scheme};
use crate::sampler::keys::LEAST_Y;
use crate::sampler::least_seen::LeastSeenCache;
use crate::sampler::replicas::Replicas;
use crate::sampler::thresholds::Thresholds;
use crate::sampler::wire_limits::WireLimits;
use crate::sampler::wires::Wires;

/// If more than one update in this many passes the filter, the cache goes before compacting too,
/// which spares copying those that it drops. Serves `few-keys` and `replace-few-keys`.
const DENSE: usize = 3;

/// What a pipeline keeps from batch to batch. Its caches know of the points that were collected, so
/// it must be dropped whenever those are.
#[derive(Debug, Default)]
pub struct Workspace {
    pub cache: Cache,
    least_seen: LeastSeenCache,
    wire_limits: WireLimits,
    /// For each cell, the updates that have passed the filter. They are empty between tasks.
    waiting: Vec<Compacted>,
    /// Under decay, what the cached values are relative to.
    landmark: i64,
}

pub struct Pipeline<'a> {
    config: &'a Config,
    tasks: &'a Tasks<'a>,
    workspace: &'a mut Workspace,
    pub collector: Collector<'a>,
}

impl<'a> Pipeline<'a> {
    #[inline]
    pub fn new(
        config: &'a Config,
        tasks: &'a Tasks<'a>,
        workspace: &'a mut Workspace,
        collector: Collector<'a>,
    ) -> Self {
        if workspace.landmark != tasks.landmark() {
            *workspace = Workspace::default();
            workspace.landmark = tasks.landmark();
        }
        let cells = match &config.scheme {
            Scheme::Replicas(replicas) => replicas.last + 1,
            _ => 1,
        };
        debug_assert!(workspace.waiting.iter().all(|waiting| waiting.len() == 0));
        workspace.waiting.resize_with(cells, Compacted::default);
        workspace.least_seen.make_room_for(config.retention.keep);
        Self {
            config,
            tasks,
            workspace,
            collector,
        }
    }

    /// Learns the other threads' thresholds. After a task fails, a thread still reads earlier tasks
    /// to find the first faulty row, so this also drops what that task left waiting.
    pub fn start_task(&mut self) {
        self.collector.catch_up();
        self.workspace.waiting.iter_mut().for_each(Compacted::clear);
    }

    /// Takes in a block. Some of its updates may wait for [`Self::end_task`].
    #[inline]
    pub fn feed(&mut self, block: &Block, interrupt: &mut InterruptCheck) -> Result<()> {
        let (workspace, thresholds) = (&mut *self.workspace, &self.collector.points.thresholds);
        match &self.config.scheme {
            Scheme::Keys => {
                let limit = |zeros| thresholds.limit(Thresholds::octave(zeros));
                let passed = filter(block, ByOctave::new(limit));
                self.compact(block, 0, passed, interrupt)
            }
            Scheme::Replicas(replicas) => self.feed_cells(block, replicas, interrupt),
            Scheme::Wires(circuit, copies) => {
                let wires = Wires {
                    circuit,
                    copies: *copies,
                    limits: &mut workspace.wire_limits,
                    cache: &mut workspace.least_seen,
                };
                points::offer_wires(block, self.tasks, wires, &mut self.collector, interrupt)
            }
        }
    }

    fn feed_cells(
        &mut self,
        block: &Block,
        replicas: &Replicas,
        interrupt: &mut InterruptCheck,
    ) -> Result<()> {
        let thresholds = &self.collector.points.thresholds;
        let limit = |zeros| replicas.first_cell_limit(thresholds, zeros);
        let first = block.in_cell(0);
        let passed = filter(&first, ByOctave::new(limit));
        self.compact(&first, 0, passed, interrupt)?;
        for cell in 1..=replicas.last {
            let limit = replicas.later_cell_limit(&self.collector.points.thresholds, cell);
            // Under most G the limit falls so steeply with b that no Y at all can pass it.
            if !(block.weight_sum * limit < LEAST_Y && tuning::filter()) {
                let block = block.in_cell(cell);
                self.compact(&block, cell, filter(&block, Flat(limit)), interrupt)?;
            }
        }
        Ok(())
    }

    /// Takes in the updates of `block` that have `passed` the filter of `cell`.
    #[inline]
    pub fn compact(
        &mut self,
        block: &Block,
        cell: usize,
        mut passed: Passed,
        interrupt: &mut InterruptCheck,
    ) -> Result<()> {
        FastPath::Filter.note_if(passed.count() < block.hashes.len());
        if DENSE * passed.count() > block.hashes.len() {
            passed.intersect(self.workspace.cache.filter(block, cell));
        }
        if self.workspace.waiting[cell].len() + passed.count() > BLOCK {
            self.drain(cell, interrupt)?;
        }
        if passed.count() > 0 {
            self.workspace.waiting[cell].push(block, &passed);
        }
        Ok(())
    }

    /// Sends all updates that are waiting on to the collector.
    pub fn end_task(&mut self, interrupt: &mut InterruptCheck) -> Result<()> {
        (0..self.workspace.waiting.len()).try_for_each(|cell| self.drain(cell, interrupt))
    }

    fn drain(&mut self, cell: usize, interrupt: &mut InterruptCheck) -> Result<()> {
        let (workspace, collector) = (&mut *self.workspace, &mut self.collector);
        let (cache, waiting) = (&mut workspace.cache, &mut workspace.waiting[cell]);
        if waiting.len() == 0 {
            return Ok(());
        }
        waiting.retain(&cache.filter(&waiting.as_block(), cell));
        cache.count_misses(waiting.len(), self.config.retention.keep);
        let block = &waiting.as_block();
        if let Scheme::Replicas(replicas) = &self.config.scheme {
            let seen = &mut workspace.least_seen;
            points::offer_replicas(block, replicas, cell, cache, seen, collector, interrupt)?;
        } else {
            points::offer_keys(block, cache, collector, interrupt)?;
        }
        waiting.clear();
        Ok(())
    }
}
