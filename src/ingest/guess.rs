//! Guesses a batch's final thresholds, for when k is a sizeable share of its updates.
//!
//! Then most of the work would go to points that enter early and are beaten later. A first pass
//! sketches only one key in m, chosen by its hash, with a little over k/m points. Those keys have
//! all their updates, so that small sketch's thresholds are about those of the whole, for any input.
//! The real pass filters by them. If its own thresholds come out at least as tight, the guess dropped
//! only losers; otherwise the pass is made again. Either way the sample is the same.
//!
//! Serves `k-1e5` and `k-1e6`.

use super::block::Block;
use super::filter::Passed;
use crate::base::tuning::{self, Backend};
use crate::column::BLOCK;
use crate::sampler::config::{Config, Scheme};
use crate::sampler::retention::Retention;
use crate::sampler::thresholds::Thresholds;

/// The first pass keeps from this many points to twice as many, so its error is about 3%.
const LEAST_POINTS: usize = 1024;
/// It keeps a sixth more than its share, which is five standard deviations.
const MARGIN: usize = 6;
/// With a smaller m the first pass would cost nearly as much as it saves.
const LEAST_SHARE: usize = 16;
/// Beyond this many updates for each point kept, a second reading costs more than it saves.
const MOST_UPDATES_PER_POINT: u64 = 600;
/// The hash's bits from here up choose the keys. Lower ones choose a slot of the cache.
const SHIFT: u32 = 20;

/// The first pass.
pub struct Guess {
    /// m, a power of two.
    pub share: usize,
    pub retention: Retention,
}

impl Guess {
    /// The first pass for this many `updates` to a sampler with these thresholds, if it would pay.
    pub fn plan(config: &Config, updates: u64, known: &Thresholds) -> Option<Self> {
        let keep = config.retention.keep;
        let share = 1 << (keep / LEAST_POINTS).checked_ilog2()?;
        let pays = matches!(config.scheme, Scheme::Keys)
            && share >= LEAST_SHARE
            && (4..=MOST_UPDATES_PER_POINT).contains(&(updates / keep as u64))
            && known.are_unbounded()
            && tuning::filter();
        pays.then(|| {
            let mut retention = config.retention.clone();
            retention.keep = (keep + keep / MARGIN) / share;
            Self { share, retention }
        })
    }

    /// The updates of `block` whose keys are chosen.
    pub fn choose(&self, block: &Block) -> Passed {
        let (mask, mut chosen) = ((self.share as u64 - 1) << SHIFT, [0; BLOCK]);
        Backend::current().vectorise(
            #[inline(always)]
            || {
                for piece in block.prefetching() {
                    for (chosen, &hash) in
                        chosen[piece.clone()].iter_mut().zip(&block.hashes[piece])
                    {
                        *chosen = u8::from(hash & mask == 0);
                    }
                }
            },
        );
        Passed::of(&chosen)
    }
}
