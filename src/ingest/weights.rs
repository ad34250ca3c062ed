//! Checks weights, and sums them.

use crate::base::error::Result;
use crate::base::tally::checksum_term;
use crate::base::tuning::Backend;
use crate::refuse;

/// The least positive weight: for smaller ones, Y/weight can overflow.
pub const MIN_WEIGHT: f64 = 1e-305;
/// Weights are summed in this many lanes on every instruction set, so that all give the same bits.
const LANES: usize = 16;

#[inline(always)]
pub fn is_usable(weight: f64) -> bool {
    (weight == 0.0) | (MIN_WEIGHT..=f64::MAX).contains(&weight)
}

#[inline]
pub fn check_weight(weight: f64) -> Result<()> {
    if is_usable(weight) {
        Ok(())
    } else if weight.is_nan() {
        refuse!("the weight is missing (null or NaN)")
    } else if weight < 0.0 {
        refuse!("the weight {weight:?} is negative, and a sketch cannot take weight away")
    } else if weight.is_infinite() {
        refuse!("the weight is infinite")
    } else {
        refuse!("the weight {weight:?} is below {MIN_WEIGHT:?}: scale the weights or make it 0")
    }
}

pub struct WeightSums {
    pub weight: f64,
    pub checksum: u64,
    pub all_usable: bool,
}

/// Sums and checks `weights`. They must be a copy, as another thread may be changing the caller's.
pub fn sum(hashes: &[u64], weights: &[f64]) -> WeightSums {
    // Only the order of the sums matters. With half as many lanes for the rest, all fit AVX2's registers.
    const HALF: usize = LANES / 2;
    Backend::current().vectorise(
        #[inline(always)]
        || {
            let (mut sums, mut leasts, mut terms) =
                ([[0.0; HALF]; 2], [f64::MAX; HALF], [0_u64; HALF]);
            let (hashes, last_hashes) = hashes.as_chunks::<LANES>();
            let (chunks, last_weights) = weights.as_chunks::<LANES>();
            for (hashes, weights) in hashes.iter().zip(chunks) {
                for (half, sums) in sums.iter_mut().enumerate() {
                    for lane in 0..HALF {
                        let (hash, weight) =
                            (hashes[half * HALF + lane], weights[half * HALF + lane]);
                        sums[lane] += weight;
                        leasts[lane] = if leasts[lane] < weight {
                            leasts[lane]
                        } else {
                            weight
                        };
                        terms[lane] = terms[lane].wrapping_add(checksum_term(hash, weight));
                    }
                }
            }
            let (mut weight, mut checksum, mut is_plain) = (0.0, 0_u64, true);
            for sum in sums.as_flattened() {
                weight += sum;
            }
            for lane in 0..HALF {
                checksum = checksum.wrapping_add(terms[lane]);
                is_plain &= leasts[lane] >= MIN_WEIGHT;
            }
            for (&hash, &term) in last_hashes.iter().zip(last_weights) {
                weight += term;
                checksum = checksum.wrapping_add(checksum_term(hash, term));
                is_plain &= term >= MIN_WEIGHT;
            }
            // A NaN or an infinity shows in the sum. Only a block with a zero needs a closer look.
            let mut all_usable = true;
            if !(is_plain && weight.is_finite()) {
                for &weight in weights {
                    all_usable &= is_usable(weight);
                }
            }
            WeightSums {
                weight,
                checksum,
                all_usable,
            }
        },
    )
}
