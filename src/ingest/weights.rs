//! Checks weights, and sums them.

use crate::error::Result;
use crate::refuse;
use crate::tally::checksum_term;
use crate::tuning::Backend;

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

pub struct Sums {
    pub weight: f64,
    pub checksum: u64,
    pub all_usable: bool,
}

/// Copies `weights`, which another thread may be changing, and sums and checks what was copied.
pub fn copy_and_sum(hashes: &[u64], weights: &[f64], copy: &mut [f64]) -> Sums {
    Backend::current().vectorise(
        #[inline(always)]
        || {
            let (mut sums, mut leasts, mut terms) =
                ([0.0; LANES], [f64::MAX; LANES], [0_u64; LANES]);
            let (hashes, weights) = (hashes.as_chunks::<LANES>(), weights.as_chunks::<LANES>());
            let (copies, last) = copy.as_chunks_mut::<LANES>();
            for ((hashes, weights), copy) in hashes.0.iter().zip(weights.0).zip(copies) {
                let weights = *weights;
                *copy = weights;
                for lane in 0..LANES {
                    let weight = weights[lane];
                    sums[lane] += weight;
                    leasts[lane] = if leasts[lane] < weight {
                        leasts[lane]
                    } else {
                        weight
                    };
                    terms[lane] = terms[lane].wrapping_add(checksum_term(hashes[lane], weight));
                }
            }
            last.copy_from_slice(weights.1);
            let (mut weight, mut checksum, mut is_plain) = (0.0, 0_u64, true);
            for lane in 0..LANES {
                weight += sums[lane];
                checksum = checksum.wrapping_add(terms[lane]);
                is_plain &= leasts[lane] >= MIN_WEIGHT;
            }
            for (&hash, &term) in hashes.1.iter().zip(&*last) {
                weight += term;
                checksum = checksum.wrapping_add(checksum_term(hash, term));
                is_plain &= term >= MIN_WEIGHT;
            }
            // A NaN or an infinity shows in the sum. Only a block with a zero needs a closer look.
            let mut all_usable = true;
            if !(is_plain && weight.is_finite()) {
                for &weight in &*copy {
                    all_usable &= is_usable(weight);
                }
            }
            Sums {
                weight,
                checksum,
                all_usable,
            }
        },
    )
}
