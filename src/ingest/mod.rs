//! From columns to a sketch: blocks of hashes and weights, threads, and all-or-nothing batches.

mod block;
pub mod filter;
mod parallel;
mod transaction;

pub use crate::column::Batch;
pub use block::{Block, MIN_WEIGHT, check_weight};
pub use transaction::{Claim, Options, Transaction};

use crate::error::Result;
use crate::hash::Hasher;
use crate::interrupt::InterruptCheck;
use crate::key::Key;

/// Something that takes updates: a sketch or a recount.
///
/// Each thread works into a private `Draft`, outside any lock. Nothing shows until `commit`.
pub trait Target: Sync {
    type Draft: Send;

    fn hasher(&self) -> &Hasher;

    /// Roughly what an update costs, as a multiple of the cheapest kind.
    fn cost(&self) -> usize;

    fn draft(&self) -> Self::Draft;

    /// Sets aside the fresh randomness of `count` updates.
    fn claim(&self, count: u64) -> Result<Claim>;

    /// Takes back a claim that was not used.
    fn release(&self, claim: &Claim);

    fn absorb(
        &self,
        draft: &mut Self::Draft,
        block: &Block,
        interrupt: &mut InterruptCheck,
    ) -> Result<()>;

    /// Lets the drafts of several threads learn from each other, which changes only their speed.
    fn pool(&self, drafts: &mut [Self::Draft]);

    fn commit(&self, drafts: Vec<Self::Draft>, claims: &[Claim]);

    /// Applies one checked update if that can be done at once, and says whether it was.
    /// The caller must exclude forks meanwhile.
    fn try_update(&self, hash: u64, weight: f64, key: impl FnOnce() -> Result<Key>)
    -> Result<bool>;
}
