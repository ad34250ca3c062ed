//! Sorts long lists of points or levels, about three times as fast as comparisons alone.
//!
//! Their bits are spread smoothly, so two passes of a most-significant-digit radix sort leave
//! buckets of a few items each.

use std::ops::Range;

use crate::error::Result;
use crate::memory;

/// A list this short is quicker to sort by comparisons.
const SHORT: usize = 96;
/// A pass has at most 2^this buckets, so that the cache lines being written stay in L2.
const MOST_BITS: u32 = 11;

/// Sorts `items` by `key`. The key's high 64 bits should nearly always decide.
pub fn sort_by_key<T: Copy>(items: &mut [T], key: impl Fn(&T) -> u128 + Copy) -> Result<()> {
    let mut scratch = memory::vec_for(if items.len() > SHORT { items.len() } else { 0 })?;
    distribute(items, &mut scratch, key);
    Ok(())
}

fn distribute<T: Copy>(items: &mut [T], scratch: &mut Vec<T>, key: impl Fn(&T) -> u128 + Copy) {
    if items.len() <= SHORT {
        return items.sort_unstable_by_key(key);
    }
    let word = |item: &T| (key(item) >> 64) as u64;
    let (mut least, mut most) = (u64::MAX, 0);
    scratch.clear();
    scratch.extend(items.iter().inspect(|item| {
        (least, most) = (least.min(word(item)), most.max(word(item)));
    }));
    if least == most {
        return items.sort_unstable_by_key(key);
    }
    let bits = MOST_BITS.min(items.len().ilog2());
    let shift = ((most - least).ilog2() + 1).saturating_sub(bits);
    let bucket = |item: &T| ((word(item) - least) >> shift) as usize;
    let ends = scatter(
        scratch.iter().map(bucket),
        scratch.iter().copied(),
        1 << bits,
        items,
    );
    for range in buckets(&ends).filter(|range| range.len() > 1) {
        distribute(&mut items[range], scratch, key);
    }
}

/// A counting sort: puts each item into its bucket of `sorted`, keeping their order within it, and
/// returns where each of the `count` buckets ends.
#[inline]
pub fn scatter<T>(
    mut buckets: impl Iterator<Item = usize> + Clone,
    items: impl Iterator<Item = T>,
    count: usize,
    sorted: &mut [T],
) -> Vec<usize> {
    // Each bucket's size becomes its start, and as it is filled, its end.
    let mut ends = vec![0; count];
    buckets.clone().for_each(|bucket| ends[bucket] += 1);
    let mut start = 0;
    for end in &mut ends {
        start += std::mem::replace(end, start);
    }
    // Driving `items` from within is quicker if they are a chain of slices.
    items.for_each(|item| {
        let end = &mut ends[buckets.next().unwrap_or_default()];
        sorted[*end] = item;
        *end += 1;
    });
    ends
}

/// The buckets with these `ends`.
pub fn buckets(ends: &[usize]) -> impl Iterator<Item = Range<usize>> {
    ends.iter()
        .scan(0, |start, &end| Some(std::mem::replace(start, end)..end))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::hash::derive;

    #[test]
    fn it_agrees_with_the_standard_sort() {
        for (len, shifts) in [(0, 1), (97, 1), (5000, 1), (5000, 64), (40_000, 64)] {
            let item = |n| (derive(len, n) >> (n % shifts), derive(n, len) % 4);
            let mut items: Vec<(u64, u64)> = (0..len).map(item).collect();
            let mut expected = items.clone();
            expected.sort();
            sort_by_key(&mut items, |&(high, low)| {
                u128::from(high) << 64 | u128::from(low)
            })
            .unwrap();
            assert_eq!(items, expected);
        }
    }
}
