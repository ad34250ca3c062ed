//! Without replacement: an update (v, Δ) makes the one point (Y/Δ, H(v)).

use super::Sink;
use crate::column::BLOCK;
use crate::error::Result;
use crate::hash::{exponential, uniform, uniform_floor};
use crate::ingest::Block;
use crate::ingest::filter::{Limits, sieve};
use crate::key::Key;
use crate::summary::{Owner, Place, Stairs};
use crate::tuning;

/// Above about this many updates of a block, the memo's screen is quicker than looking at each.
const MANY: u32 = BLOCK as u32 / 8;

pub fn place(hash: u64, a: f64) -> Place {
    Place::new(hash, a, uniform(hash))
}

pub fn absorb(sink: &mut Sink, block: &Block) -> Result<()> {
    let stairs = sink.summary.stairs();
    let limits = Limits::by_zeros(|zeros| stairs.limit(Stairs::octave(zeros)));
    let mut passed = sieve(block.hashes, block.weights, block.fresh, &limits);
    sink.memo
        .narrow(&mut passed, block, block.fresh, MANY, |hash| hash);
    passed.try_for_each(|index| {
        let (hash, weight) = (block.hashes[index], block.weights[index]);
        let word = block.fresh.word(index, hash);
        update(sink, hash, word, weight, || block.key(index))
    })
}

/// One update, whose fresh randomness is `word`.
#[inline(always)]
pub fn update(
    sink: &mut Sink,
    hash: u64,
    word: u64,
    weight: f64,
    key: impl FnOnce() -> Result<Key>,
) -> Result<()> {
    let limit = sink.summary.stairs().limit(uniform_floor(hash));
    let beyond = uniform_floor(word) > weight * limit.max(Limits::FLOOR) && tuning::filter();
    if beyond || sink.memo.rejects(hash, word, weight) {
        return Ok(());
    }
    offer(sink, hash, word, weight, key)
}

#[inline(never)]
fn offer(
    sink: &mut Sink,
    hash: u64,
    word: u64,
    weight: f64,
    key: impl FnOnce() -> Result<Key>,
) -> Result<()> {
    if weight > 0.0 {
        let place = place(hash, exponential(word) / weight);
        sink.summary.offer(place, || {
            Ok(Owner {
                key: key()?,
                slot: 0,
            })
        })?;
        sink.memo.note(hash, place.a);
    }
    Ok(())
}
