//! Selection among points or levels. Branchless, because the comparisons are unpredictable.

use crate::base::tuning::Backend;

/// In a list this short it is quickest to compare all pairs, which is a vector loop. Serves
/// the benchmark rows `groups-1e4` and `groups-1e5`.
pub const SHORT: usize = 32;

/// Some words, in a list that vector loops can read whole.
pub struct Words {
    list: [i32; SHORT],
    len: usize,
}

impl Words {
    /// There must be at most [`SHORT`].
    #[inline(always)]
    pub fn of(words: impl ExactSizeIterator<Item = i32>) -> Self {
        let (len, mut list) = (words.len(), [0; SHORT]);
        list.iter_mut()
            .zip(words)
            .for_each(|(place, word)| *place = word);
        Self { list, len }
    }

    /// For each word, how many are less.
    pub fn count_less(&self) -> [i32; SHORT] {
        Backend::light().vectorise(
            #[inline(always)]
            || self.count(),
        )
    }

    #[inline(always)]
    fn count(&self) -> [i32; SHORT] {
        let mut counts = [0; SHORT];
        for other in &self.list[..self.len] {
            // Hiding it keeps the compiler from vectorising this loop rather than the inner one.
            let other = *std::hint::black_box(other);
            for (count, &word) in counts.iter_mut().zip(&self.list) {
                *count += i32::from(other < word);
            }
        }
        counts
    }

    /// The `k`-th least, if none is negative.
    fn kth_least(&self, k: usize) -> i32 {
        Backend::light().vectorise(
            #[inline(always)]
            || {
                let (mut kth, counts) = (0, self.count());
                for (&word, less) in self.list.iter().zip(counts) {
                    kth = kth.max(word & -i32::from(less < k as i32));
                }
                kth
            },
        )
    }
}

/// The `k`-th least of some numbers that are not negative, or infinity if there are fewer. It may
/// be too great by a millionth.
#[inline]
pub fn kth_least(values: impl ExactSizeIterator<Item = f64>, k: usize) -> f64 {
    let bits = values.map(f64::to_bits);
    let kth = if bits.len() < k {
        return f64::INFINITY;
    } else if bits.len() <= SHORT {
        let high = Words::of(bits.map(|bits| (bits >> 32) as i32)).kth_least(k);
        ((high as u64) << 32 | u64::from(u32::MAX)).min(f64::INFINITY.to_bits())
    } else {
        *bits.collect::<Vec<_>>().select_nth_unstable(k - 1).1
    };
    f64::from_bits(kth)
}

/// Moves the items that stay to the front, in order, and returns how many they are.
#[inline]
pub fn compact<T: Copy>(items: &mut [T], mut stays: impl FnMut(&T) -> bool) -> usize {
    let mut len = 0;
    for index in 0..items.len() {
        let item = items[index];
        items[len] = item;
        len += usize::from(stays(&item));
    }
    len
}

/// The same, but it keeps the other items too, in any order.
#[inline]
pub fn partition<T>(items: &mut [T], is_first: impl Fn(&T) -> bool) -> usize {
    let mut len = 0;
    for index in 0..items.len() {
        let is_first = is_first(&items[index]);
        items.swap(len, index);
        len += usize::from(is_first);
    }
    len
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::key::hash::derive;

    #[test]
    fn the_kth_least_is_that_of_the_sorted_list() {
        for len in 0..3 * SHORT {
            let values: Vec<f64> = (0..len as u64)
                .map(|n| (derive(len as u64, n) % 40) as f64)
                .collect();
            let mut expected = [&values[..], &[f64::INFINITY]].concat();
            expected.sort_by(f64::total_cmp);
            for (k, expected) in (1..).zip(expected) {
                // A short list gives the greatest number with the same high half.
                let low_half = if k <= len && len <= SHORT {
                    u32::MAX
                } else {
                    0
                };
                let expected = f64::from_bits(expected.to_bits() | u64::from(low_half));
                assert_eq!(kth_least(values.iter().copied(), k), expected);
            }
        }
    }
}
