//! The random word behind each update's Y. It is part of the stored form.

use crate::base::simd::{Vector, unroll};
use crate::key::hash::{STEP, derive};

/// The multipliers of Stafford's 13th mixer, which SplitMix64 uses.
const MULTIPLIERS: [u64; 2] = [0xbf58_476d_1ce4_e5b9, 0x94d0_49bb_1331_11eb];

/// A counter-based generator, at some position of a random sequence. An update's word depends only
/// on the sequence, the position and the key's hash, so not on batches, threads or instruction sets.
#[derive(Debug, Clone, Copy, Default)]
pub struct UpdateRng {
    pub counter: u64,
    pub salt: u64,
}

impl UpdateRng {
    /// The generator at the start of the sequence with this id.
    #[inline]
    pub fn new(sequence: u128) -> Self {
        Self {
            counter: sequence as u64,
            salt: (sequence >> 64) as u64,
        }
    }

    #[inline(always)]
    pub fn skip(self, updates: u64) -> Self {
        Self {
            counter: self.counter.wrapping_add(updates.wrapping_mul(STEP)),
            ..self
        }
    }

    /// The independent generator with this number, for the same updates.
    pub fn split(self, number: u64) -> Self {
        Self {
            counter: self.counter.wrapping_add(derive(self.salt, 2 * number)),
            salt: derive(self.salt, 2 * number + 1),
        }
    }

    /// The word of the update `index` places on, whose key has this hash.
    #[inline(always)]
    pub fn word(self, index: usize, hash: u64) -> u64 {
        self.word_at((index as u64).wrapping_mul(STEP), hash)
    }

    /// The same for the update whose counter is `step` further on.
    #[inline(always)]
    pub fn word_at(self, step: u64, hash: u64) -> u64 {
        self.words([hash], [step])[0]
    }

    /// The same for several vectors of updates.
    #[inline(always)]
    pub fn words<V: Vector, const N: usize>(self, hashes: [V; N], steps: [V; N]) -> [V; N] {
        let mut words = hashes;
        unroll!(way < N => {
            let x = hashes[way].wrapping_add(steps[way]).wrapping_add(self.counter.into());
            words[way] = (x ^ x >> 30).wrapping_mul(MULTIPLIERS[0]);
        });
        unroll!(way < N => {
            let x = words[way];
            words[way] = (x ^ x >> 27 ^ self.salt.into()).wrapping_mul(MULTIPLIERS[1]);
        });
        words
    }
}

/// One update, as the samplers see it.
#[derive(Debug, Clone, Copy)]
pub struct Update {
    /// The hash of its key.
    pub hash: u64,
    pub weight: f64,
    /// Its random word.
    pub word: u64,
}
