//! The rejection filter, and the fresh randomness that it draws.
//!
//! An update of weight Δ makes the point a = Y/Δ, where Y = −ln(1 − u) ≥ u. If no point with
//! a > A can matter at its hash, then u > Δ·A rejects it with no logarithm.

#[cfg(target_arch = "x86_64")]
mod avx2;
#[cfg(target_arch = "x86_64")]
mod avx512;
mod portable;

use super::Block;
use crate::column::BLOCK;
use crate::hash::{STEP, derive};
use crate::tuning::{self, Backend, Isa};

/// The multipliers of Stafford's 13th mixer, which SplitMix64 uses.
const MULTIPLIERS: [u64; 2] = [0xbf58_476d_1ce4_e5b9, 0x94d0_49bb_1331_11eb];

/// A stream of fresh randomness from some position on. Its word for an update depends only on
/// the stream, the position and the key's hash, so not on batches, threads or instruction sets.
#[derive(Debug, Clone, Copy)]
pub struct UpdateRng {
    counter: u64,
    salt: u64,
}

impl UpdateRng {
    #[inline]
    pub fn new(stream: u128) -> Self {
        Self {
            counter: stream as u64,
            salt: (stream >> 64) as u64,
        }
    }

    #[inline(always)]
    pub fn skip(self, updates: u64) -> Self {
        Self {
            counter: self.counter.wrapping_add(updates.wrapping_mul(STEP)),
            ..self
        }
    }

    /// An independent stream for the same updates.
    pub fn lane(self, lane: u64) -> Self {
        Self {
            counter: self.counter.wrapping_add(derive(self.salt, 2 * lane)),
            salt: derive(self.salt, 2 * lane + 1),
        }
    }

    /// The word of the update `index` places on.
    #[inline(always)]
    pub fn word(self, index: usize, hash: u64) -> u64 {
        let x = hash.wrapping_add(self.skip(index as u64).counter);
        let x = (x ^ (x >> 30)).wrapping_mul(MULTIPLIERS[0]);
        (x ^ (x >> 27) ^ self.salt).wrapping_mul(MULTIPLIERS[1])
    }
}

/// The bound A for hashes with 0 to 14 leading zeros, and last, for all smaller ones.
pub struct Limits([f64; 16]);

impl Limits {
    /// The octaves of a staircase that fit.
    pub const OCTAVES: usize = 15;
    /// A larger limit is always safe. This least one keeps Δ·A clear of subnormal numbers, which
    /// some processors multiply a hundred times more slowly.
    pub const FLOOR: f64 = 1e-150;

    /// `limit` gives A for 0 to 14 leading zeros. Smaller hashes are too rare to need one.
    pub fn by_zeros(limit: impl Fn(usize) -> f64) -> Self {
        let mut limits = [f64::INFINITY; 16];
        for (zeros, slot) in limits[..Self::OCTAVES].iter_mut().enumerate() {
            *slot = Self::round_up(limit(zeros));
        }
        Self(limits)
    }

    pub fn flat(limit: f64) -> Self {
        Self([Self::round_up(limit); 16])
    }

    /// Leaves the low 32 bits zero, so that AVX2 can hold all the limits in two registers.
    fn round_up(limit: f64) -> f64 {
        f64::from_bits(limit.max(Self::FLOOR).to_bits().next_multiple_of(1 << 32))
    }
}

/// One bit for each update of a block that the filter let through.
pub struct Passed([u8; BLOCK / 8]);

impl Passed {
    fn all(len: usize) -> Self {
        let mut bits = [0; BLOCK / 8];
        bits[..len / 8].fill(0xff);
        if let Some(last) = bits.get_mut(len / 8) {
            *last = (1 << (len % 8)) - 1;
        }
        Self(bits)
    }

    #[inline]
    pub fn count(&self) -> u32 {
        let words = self.0.as_chunks().0.iter();
        words
            .map(|&bytes| u64::from_le_bytes(bytes).count_ones())
            .sum()
    }

    /// Filters again, with each weight multiplied by its factor. `factors` should be a map over
    /// slices with no branches, as it is vectorised.
    #[inline(always)]
    pub fn narrow(
        &mut self,
        block: &Block,
        fresh: UpdateRng,
        limits: &Limits,
        factors: impl Iterator<Item = f64>,
    ) {
        let mut scaled = [0.0; BLOCK];
        let (hashes, weights) = (block.hashes, block.weights);
        let outputs = &mut scaled[..hashes.len()];
        Backend::current().vectorise(
            #[inline(always)]
            move || {
                for ((output, factor), weight) in outputs.iter_mut().zip(factors).zip(weights) {
                    *output = weight * factor;
                }
            },
        );
        let again = sieve(hashes, &scaled[..hashes.len()], fresh, limits);
        self.0
            .iter_mut()
            .zip(again.0)
            .for_each(|(bits, again)| *bits &= again);
    }

    /// Calls `visit` with the index of each such update.
    #[inline(always)]
    pub fn try_for_each<E>(&self, mut visit: impl FnMut(usize) -> Result<(), E>) -> Result<(), E> {
        for (group, &bytes) in self.0.as_chunks().0.iter().enumerate() {
            let mut bits = u64::from_le_bytes(bytes);
            while bits != 0 {
                visit(64 * group + bits.trailing_zeros() as usize)?;
                bits &= bits - 1;
            }
        }
        Ok(())
    }
}

/// Filters at most [`BLOCK`] updates.
pub fn sieve(hashes: &[u64], weights: &[f64], fresh: UpdateRng, limits: &Limits) -> Passed {
    if limits.0[0] == f64::INFINITY || !tuning::filter() {
        return Passed::all(hashes.len());
    }
    sieve_on(Backend::current(), hashes, weights, fresh, limits)
}

fn sieve_on(
    on: Backend,
    hashes: &[u64],
    weights: &[f64],
    fresh: UpdateRng,
    limits: &Limits,
) -> Passed {
    let mut passed = [0; BLOCK / 8];
    let ((hashes, last_hashes), (weights, last_weights)) =
        (hashes.as_chunks(), weights.as_chunks());
    match on.isa() {
        Isa::Portable => portable::sieve(hashes, weights, fresh, limits, &mut passed),
        // SAFETY: a `Backend` names only an instruction set that was detected.
        #[cfg(target_arch = "x86_64")]
        Isa::Avx2 => unsafe { avx2::sieve(hashes, weights, fresh, limits, &mut passed) },
        // SAFETY: as above.
        #[cfg(target_arch = "x86_64")]
        Isa::Avx512 => unsafe { avx512::sieve(hashes, weights, fresh, limits, &mut passed) },
    }
    if !last_hashes.is_empty() {
        let fresh = fresh.skip(8 * hashes.len() as u64);
        passed[hashes.len()] = portable::group(last_hashes, last_weights, fresh, limits);
    }
    Passed(passed)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::hash::{exponential, uniform_floor};

    #[test]
    fn every_back_end_follows_the_definition_at_every_length() {
        let fresh = UpdateRng::new(0x1234_5678_9abc_def0_0fed_cba9_8765_4321).skip(u64::MAX - 100);
        let limits = Limits::by_zeros(|zeros| match zeros {
            3 => 0.0,
            _ => 0.02 * (1 + zeros) as f64,
        });
        for len in 0..=BLOCK {
            let word = |i: usize| derive(len as u64, i as u64);
            let hashes: Vec<u64> = (0..len)
                .map(|i| word(i) >> (word(i) % 3 * (word(i) % 32)))
                .collect();
            let weights: Vec<f64> = (0..len)
                .map(|i| [0.0, 1e-300, 1e300, 1.0, 3.0][i % 5] * exponential(word(i + BLOCK)))
                .collect();
            let expected: Vec<usize> = (0..len)
                .filter(|&i| {
                    let limit = limits.0[hashes[i].leading_zeros().min(15) as usize];
                    uniform_floor(fresh.word(i, hashes[i])) <= weights[i] * limit
                })
                .collect();
            assert!(len < 100 || (expected.len() > len / 10 && expected.len() < len * 9 / 10));
            for backend in Backend::available() {
                let mut found = Vec::new();
                let passed = sieve_on(backend, &hashes, &weights, fresh, &limits);
                let _ = passed.try_for_each(|i| {
                    found.push(i);
                    Ok::<(), ()>(())
                });
                assert_eq!(found, expected, "{} at length {len}", backend.name());
            }
        }
    }
}
