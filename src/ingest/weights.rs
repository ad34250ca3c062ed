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
            let mut checksum = 0_u64;
            for ((&hash, &weight), copy) in hashes.iter().zip(weights).zip(copy.iter_mut()) {
                *copy = weight;
                checksum = checksum.wrapping_add(checksum_term(hash, weight));
            }
            let (mut sums, mut leasts) = ([0.0; LANES], [f64::INFINITY; LANES]);
            let (groups, rest) = copy.as_chunks::<LANES>();
            for group in groups {
                for ((sum, least), &weight) in sums.iter_mut().zip(&mut leasts).zip(group) {
                    *sum += weight;
                    *least = if *least < weight { *least } else { weight };
                }
            }
            let weight: f64 = sums.iter().chain(rest).sum();
            // A NaN or an infinity shows in the sum. Only a block with a zero needs a closer look.
            let is_plain =
                weight.is_finite() && leasts.iter().chain(rest).all(|&w| w >= MIN_WEIGHT);
            let all_usable = is_plain || copy.iter().fold(true, |all, &w| all & is_usable(w));
            Sums {
                weight,
                checksum,
                all_usable,
            }
        },
    )
}
