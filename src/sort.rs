//! Sorts long lists of points or levels, about three times as fast as comparisons alone.
//!
//! Their bits are spread smoothly, so two passes of a most-significant-digit radix sort leave
//! buckets of a few items each.

use std::ops::Range;

use crate::error::Result;
use crate::interrupt::InterruptCheck;
use crate::{memory, parallel};

/// A list this short is quicker to sort by comparisons.
const SHORT: usize = 96;
/// A pass has at most 2^this buckets, so that the cache lines being written stay in L2.
const MOST_BITS: u32 = 11;

/// Sorts `items` by `key`, on up to `threads` threads. The key's high 64 bits should nearly always
/// decide.
pub fn sort_by_key<T: Copy + Send>(
    items: &mut [T],
    threads: usize,
    key: impl Fn(&T) -> u128 + Copy + Sync,
) -> Result<()> {
    let mut scratch = memory::vec_for(if items.len() > SHORT { items.len() } else { 0 })?;
    if threads == 1 {
        sort_with(items, &mut scratch, key);
        return Ok(());
    }
    let (ends, mut rest) = (distribute(items, &mut scratch, key), items);
    let tasks = buckets(&ends).filter_map(|range| rest.split_off_mut(..range.len()));
    let (scratch, never) = (&mut vec![Vec::new(); threads], &mut InterruptCheck::never());
    let sorted = parallel::run(scratch, tasks.enumerate(), never, |scratch, bucket, _| {
        sort_with(bucket, scratch, key);
        Ok(())
    });
    sorted.map(drop)
}

fn sort_with<T: Copy>(items: &mut [T], scratch: &mut Vec<T>, key: impl Fn(&T) -> u128 + Copy) {
    let ends = distribute(items, scratch, key);
    for range in buckets(&ends).filter(|range| range.len() > 1) {
        sort_with(&mut items[range], scratch, key);
    }
}

/// Puts `items` into buckets that are in order, and returns their ends. Or else it sorts them.
fn distribute<T: Copy>(
    items: &mut [T],
    scratch: &mut Vec<T>,
    key: impl Fn(&T) -> u128 + Copy,
) -> Vec<usize> {
    let word = |item: &T| (key(item) >> 64) as u64;
    let (mut least, mut most) = (u64::MAX, 0);
    if items.len() > SHORT {
        scratch.clear();
        scratch.extend(items.iter().inspect(|item| {
            (least, most) = (least.min(word(item)), most.max(word(item)));
        }));
    }
    if least >= most {
        items.sort_unstable_by_key(key);
        return Vec::new();
    }
    let bits = MOST_BITS.min(items.len().ilog2());
    let shift = ((most - least).ilog2() + 1).saturating_sub(bits);
    let bucket = |item: &T| ((word(item) - least) >> shift) as usize;
    scatter(
        scratch.iter().map(bucket),
        scratch.iter().copied(),
        1 << bits,
        items,
    )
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

/// Moves the items that stay to the front, in order, and returns how many they are. Unlike `retain`
/// it has no branch, as whether a point stays is a coin toss.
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
            sort_by_key(&mut items, 1 + len as usize % 3, |&(high, low)| {
                u128::from(high) << 64 | u128::from(low)
            })
            .unwrap();
            assert_eq!(items, expected);
        }
    }
}
