//! Chooses among points or levels with no branch on the choice, which is a coin toss.

use std::hint::select_unpredictable;

/// In a list this short it is quickest to compare all pairs, which is a vector loop.
pub const SHORT: usize = 32;

/// For each of at most [`SHORT`] words, how many are less.
#[inline(always)]
pub fn count_less(words: impl ExactSizeIterator<Item = i32>) -> [i32; SHORT] {
    #[inline(always)]
    fn among<const N: usize>(words: &[i32; SHORT], len: usize, counts: &mut [i32; SHORT]) {
        let mut lanes = [0; N];
        for &other in &words[..len] {
            // Hiding it keeps the compiler from vectorising this loop rather than the inner one.
            let other = std::hint::black_box(other);
            for lane in 0..N {
                lanes[lane] += i32::from(other < words[lane]);
            }
        }
        counts[..N].copy_from_slice(&lanes);
    }
    let (len, mut padded, mut counts) = (words.len(), [0; SHORT], [0; SHORT]);
    padded
        .iter_mut()
        .zip(words)
        .for_each(|(place, word)| *place = word);
    match len {
        ..=8 => among::<8>(&padded, len, &mut counts),
        9..=16 => among::<16>(&padded, len, &mut counts),
        17..=24 => among::<24>(&padded, len, &mut counts),
        _ => among::<SHORT>(&padded, len, &mut counts),
    }
    counts
}

/// The `k`-th least of some numbers that are not negative, or infinity if there are fewer. It may
/// give a later one that is within a millionth of it.
#[inline]
pub fn kth_least(values: impl ExactSizeIterator<Item = f64> + Clone, k: usize) -> f64 {
    let bits = values.map(f64::to_bits);
    let kth = if bits.len() < k {
        return f64::INFINITY;
    } else if bits.len() <= SHORT {
        let counts = count_less(bits.clone().map(|bits| (bits >> 32) as i32));
        let if_within = |(bits, less)| select_unpredictable((less as usize) < k, bits, 0);
        bits.zip(counts).map(if_within).fold(0, u64::max)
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
    use crate::hash::derive;

    #[test]
    fn the_kth_least_is_that_of_the_sorted_list() {
        for len in 0..3 * SHORT {
            let values: Vec<f64> = (0..len as u64)
                .map(|n| (derive(len as u64, n) % 40) as f64)
                .collect();
            let mut expected = [&values[..], &[f64::INFINITY]].concat();
            expected.sort_by(f64::total_cmp);
            for (k, expected) in (1..).zip(expected) {
                assert_eq!(kth_least(values.iter().copied(), k), expected);
            }
        }
    }
}
