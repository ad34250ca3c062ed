//! The seeded key hash H, and the words of randomness derived from it.
//!
//! Every constant and step here is part of the stored form: changing one changes what stored
//! sketches mean.

use std::collections::HashMap;
use std::convert::identity;
use std::hash::BuildHasherDefault;

use xxhash_rust::xxh3::xxh3_64_with_seed;

use crate::base::logarithm::ln_1p;
use crate::base::simd::{Kernel, TWO_POW_64, Vector, load, prefetch_items, store, unroll};
use crate::base::tuning::Backend;

/// 2⁶⁴ divided by the golden ratio: the step between the inputs of successive words.
pub const STEP: u64 = 0x9e37_79b9_7f4a_7c15;

/// A keyed permutation of 64-bit words: three multiplications between xor-shifts, with the
/// multiplier and shifts of Maiga's mx3. Two multiplications leave patterns on strided inputs.
#[derive(Debug, Clone, Copy)]
pub struct Mixer(u64, u64);

const MULTIPLIER: u64 = 0xbea2_25f9_eb34_556d;
/// Its inverse modulo 2⁶⁴.
const INVERSE: u64 = 0xdd01_f46a_7e6f_fc65;

impl Mixer {
    /// The word whose mix this is.
    #[inline(always)]
    pub fn unmix(self, mix: u64) -> u64 {
        let (long, short) = (|x: u64| x ^ x >> 32, |x: u64| x ^ x >> 29 ^ x >> 58);
        let x = long(short(mix).wrapping_mul(INVERSE)) ^ self.1;
        long(short(x.wrapping_mul(INVERSE)).wrapping_mul(INVERSE)) ^ self.0
    }

    #[inline(always)]
    pub fn mix(self, word: u64) -> u64 {
        self.mix_each([word])[0]
    }

    #[inline(always)]
    fn mix_each<V: Vector, const N: usize>(self, mut words: [V; N]) -> [V; N] {
        /// The key's own xor-shift is worked out apart, as it is the same for all.
        #[inline(always)]
        fn round<V: Vector>(x: V, key: u64, shift: u64) -> V {
            (x ^ x >> shift ^ (key ^ key >> shift).into()).wrapping_mul(MULTIPLIER)
        }
        unroll!(way < N => words[way] = round(words[way], self.0, 32));
        unroll!(way < N => words[way] = round(words[way], 0, 29));
        unroll!(way < N => words[way] = round(words[way], self.1, 32));
        unroll!(way < N => words[way] = words[way] ^ words[way] >> 29);
        words
    }

    /// Sets `mixes` to those of `words`, and prefetches as many words again. Without `words`, it mixes
    /// `mixes` in place.
    pub fn mix_all(self, words: Option<&[u64]>, mixes: &mut [u64]) {
        struct MixAll<'a>(Mixer, Option<&'a [u64]>, &'a mut [u64]);

        impl Kernel for MixAll<'_> {
            #[inline(always)]
            fn step<V: Vector, const N: usize>(&mut self, start: usize) {
                let Self(mixer, words, mixes) = self;
                let words = words.unwrap_or(mixes);
                prefetch_items(words.as_ptr_range().end.wrapping_add(start), N * V::LANES);
                store(
                    mixer.mix_each(load::<V, N, _>(words, start, identity)),
                    mixes,
                    start,
                );
            }
        }
        Backend::current().sweep(mixes.len(), MixAll(self, words, mixes));
    }
}

/// Word number `index` of the sequence that the random word `source` starts.
#[inline(always)]
pub fn derive(source: u64, index: u64) -> u64 {
    Mixer(0, 0).mix(source.wrapping_add(index.wrapping_add(1).wrapping_mul(STEP)))
}

/// The uniform number in (0, 1) that a word stands for. Near zero it uses all 64 bits.
#[inline(always)]
pub fn uniform(word: u64) -> f64 {
    const SCALE: f64 = 1.0 / TWO_POW_64;
    ((word as f64 + 0.5) * SCALE).min(1f64.next_down())
}

/// A lower bound on both `uniform(word)` and `exponential(word)`, from the top 52 bits.
#[inline(always)]
pub fn uniform_floor(word: u64) -> f64 {
    f64::from_bits(word >> 12 | 1f64.to_bits()) - 1.0
}

/// The Exp(1) number that a word stands for.
#[inline(always)]
pub fn exponential(word: u64) -> f64 {
    -ln_1p(-uniform(word))
}

/// H for one hash seed. Each type of key has a mixer of its own.
#[derive(Debug, Clone)]
pub struct Hasher {
    pub seed: u64,
    /// Integers below 2⁶³, as two's complement.
    pub signed: Mixer,
    /// Integers from 2⁶³ up.
    pub large: Mixer,
    pub text: Mixer,
    pub bytes: Mixer,
    pub tuple: Mixer,
    pub date: Mixer,
    pub naive: Mixer,
    pub aware: Mixer,
    /// Null, false and true.
    pub constant: Mixer,
    pub float: Mixer,
    pub decimal: Mixer,
    pub compound: Mixer,
    digest_seed: u64,
}

impl Hasher {
    pub fn new(seed: u64) -> Self {
        let root = derive(seed, 0);
        let mixer = |n: u64| Mixer(derive(root, 2 * n), derive(root, 2 * n + 1));
        Self {
            seed,
            signed: mixer(0),
            large: mixer(1),
            text: mixer(2),
            bytes: mixer(3),
            tuple: mixer(4),
            // The seed of the digest is the first word of what would be mixer 5.
            digest_seed: derive(root, 10),
            date: mixer(6),
            naive: mixer(7),
            aware: mixer(8),
            constant: mixer(9),
            float: mixer(10),
            decimal: mixer(11),
            compound: mixer(12),
        }
    }

    #[inline(always)]
    pub fn unsigned(&self, value: u64) -> u64 {
        let is_large = value >> 63 == 1;
        if is_large { self.large } else { self.signed }.mix(value)
    }

    /// The word that `text` or `bytes` then mixes.
    #[inline(always)]
    pub fn digest(&self, bytes: &[u8]) -> u64 {
        xxh3_64_with_seed(bytes, self.digest_seed)
    }

    /// Takes one more part into the hash of a tuple, which starts as `tuple.mix(length)`.
    #[inline(always)]
    pub fn chain(&self, so_far: u64, part: u64) -> u64 {
        self.tuple.mix(so_far.wrapping_add(part))
    }

    /// The same for many tuples.
    pub fn chain_all(&self, so_far: &mut [u64], parts: &[u64]) {
        Backend::current().vectorise(
            #[inline(always)]
            || {
                for (so_far, &part) in so_far.iter_mut().zip(parts) {
                    *so_far = so_far.wrapping_add(part);
                }
            },
        );
        self.tuple.mix_all(None, so_far);
    }
}

/// A map whose keys are hashes already.
pub type IdMap<V> = HashMap<u64, V, BuildHasherDefault<IdHasher>>;

/// The hashes that a sketch keeps are small numbers, but the map needs their top bits to vary. One
/// multiplication sees to that.
#[derive(Default)]
pub struct IdHasher(u64);

impl std::hash::Hasher for IdHasher {
    #[inline(always)]
    fn write_u64(&mut self, id: u64) {
        self.0 = id.wrapping_mul(STEP);
    }

    fn write(&mut self, bytes: &[u8]) {
        self.0 = xxh3_64_with_seed(bytes, self.0);
    }

    #[inline(always)]
    fn finish(&self) -> u64 {
        self.0
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_floor_is_below_the_uniform_and_the_exponential() {
        let edges = [0, 1, 4095, 4096, 1 << 53, u64::MAX - 1, u64::MAX];
        let spread = (0..64_000).map(|i| derive(1, i) >> (i % 64));
        for word in edges.into_iter().chain(spread) {
            assert!(uniform(word) > 0.0 && uniform(word) < 1.0);
            assert!(uniform_floor(word) <= uniform(word));
            assert!(uniform(word) <= exponential(word));
        }
    }

    #[test]
    fn unmixing_undoes_mixing() {
        for n in 0..10_000 {
            let (mixer, word) = (Hasher::new(n).signed, derive(n, 0) >> (n % 64));
            assert_eq!(mixer.unmix(mixer.mix(word)), word);
        }
    }

    #[test]
    fn every_input_bit_flips_every_output_bit_half_the_time() {
        let mixer = Hasher::new(0).signed;
        let trials = 4096;
        for input in 0..64 {
            let changes: Vec<u64> = (0..trials)
                .map(|key| mixer.mix(key << 8) ^ mixer.mix((key << 8) ^ (1 << input)))
                .collect();
            for output in 0..64 {
                let flips = changes.iter().filter(|&&c| c >> output & 1 == 1).count();
                // Pairs may be counted twice, so the standard deviation is at most 46.
                assert!(flips.abs_diff(2048) < 230, "{input} -> {output}: {flips}");
            }
        }
    }
}
