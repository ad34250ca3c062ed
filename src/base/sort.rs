//! Sorts long lists of points or levels, about three times as fast as comparisons alone.
//!
//! Their bits are spread smoothly, so two passes of a most-significant-digit radix sort leave
//! buckets of a few items each. Serves the benchmark rows `k-1e4` and `k-1e5`.

use std::ops::Range;

use smallvec::SmallVec;

use crate::base::error::Result;
use crate::base::interrupt::InterruptCheck;
use crate::base::select::{SHORT, Words};
use crate::base::{memory, parallel};

/// A list this short is quickest to sort by insertion.
const TINY: usize = 6;
/// A pass has at most 2^this buckets, so that the cache lines being written stay in L2.
const MOST_BITS: u32 = 12;
/// A list of up to this many items fits L2. A longer one is first split into buckets that do.
const CACHED: usize = 1 << 13;
/// Those have 2^this items on average, as some are many times as full as others.
const BUCKET_BITS: u32 = 9;

/// The leading bits in which the keys of some items differ.
#[derive(Clone, Copy)]
struct Digit {
    least: u64,
    shift: u32,
    bits: u32,
}

impl Digit {
    /// One of at most `bits`, unless the high words of the keys are all equal.
    fn of<T>(items: &[T], bits: u32, key: impl Fn(&T) -> u128) -> Option<Self> {
        let words = items.iter().map(|item| (key(item) >> 64) as u64);
        let (least, most) = words.fold((u64::MAX, 0), |(x, y), word| (word.min(x), word.max(y)));
        let bits = bits.min(MOST_BITS);
        let shift = (most.checked_sub(least)?.checked_ilog2()? + 1).saturating_sub(bits);
        Some(Self { least, shift, bits })
    }

    fn scatter<T: Copy>(
        self,
        items: &[T],
        to: &mut [T],
        key: impl Fn(&T) -> u128 + Copy,
    ) -> Vec<usize> {
        let bucket = |item: &T| (((key(item) >> 64) as u64 - self.least) >> self.shift) as usize;
        scatter(
            items.iter().map(bucket),
            items.iter().copied(),
            1 << self.bits,
            to,
        )
    }
}

/// Sorts `items` by `key`, on up to `threads` threads. The key's high 64 bits should nearly always
/// decide.
#[inline]
pub fn sort_by_key<T: Copy + Send + Sync>(
    items: &mut [T],
    threads: usize,
    key: impl Fn(&T) -> u128 + Copy + Sync,
) -> Result<()> {
    match items.len() {
        len if len <= TINY => insertion_sort(items, key),
        len if len <= SHORT => sort_short(items, key),
        len if len <= CACHED => sort_into(&mut items.to_vec(), items, key),
        _ => sort_long(items, threads, key)?,
    }
    Ok(())
}

fn sort_short<T: Copy>(items: &mut [T], key: impl Fn(&T) -> u128 + Copy) {
    // The leading bits of a key are followed by its index, so that no two are equal.
    let word = |(index, item)| (key(item) >> 97) as i32 & -(SHORT as i32) | index as i32;
    let places = Words::of(items.iter().enumerate().map(word)).count_less();
    for (item, place) in SmallVec::<[T; SHORT]>::from_slice(items).iter().zip(places) {
        items[place as usize] = *item;
    }
    insertion_sort(items, key);
}

/// Each thread scatters a part of the items, and then gathers and sorts whole buckets.
fn sort_long<T: Copy + Send + Sync>(
    mut items: &mut [T],
    threads: usize,
    key: impl Fn(&T) -> u128 + Copy + Sync,
) -> Result<()> {
    let Some(digit) = Digit::of(items, items.len().ilog2() - BUCKET_BITS, key) else {
        items.sort_unstable_by_key(key);
        return Ok(());
    };
    let never = &mut InterruptCheck::never();
    let parts = items.chunks(items.len().div_ceil(threads));
    let parts = parallel::map(threads, parts, never, |part, _| {
        let mut copy = memory::vec_for(part.len())?;
        copy.resize(part.len(), part[0]);
        let ends = digit.scatter(part, &mut copy, key);
        Ok((copy, buckets(&ends).collect::<Vec<_>>()))
    })?;
    let pieces = |bucket: usize| {
        parts
            .iter()
            .map(move |(copy, ranges)| &copy[ranges[bucket].clone()])
    };
    let tasks = (0..1 << digit.bits).filter_map(|bucket| {
        let len = pieces(bucket).map(<[T]>::len).sum();
        Some((
            bucket,
            (bucket, items.split_off_mut(..len).filter(|_| len > 0)?),
        ))
    });
    let sort = |scratch: &mut Vec<T>, (bucket, sorted): (_, &mut [T]), _: &mut InterruptCheck| {
        scratch.clear();
        memory::reserve(scratch, sorted.len())?;
        pieces(bucket).for_each(|piece| scratch.extend_from_slice(piece));
        sort_into(scratch, sorted, key);
        Ok(())
    };
    parallel::run(&mut vec![Vec::new(); threads], tasks, never, sort).map(drop)
}

/// Leaves `items` in order in `sorted`, and in any state themselves.
fn sort_into<T: Copy>(items: &mut [T], sorted: &mut [T], key: impl Fn(&T) -> u128 + Copy) {
    let Some(digit) = Digit::of(items, items.len().ilog2() + 1, key) else {
        sorted.copy_from_slice(items);
        return sorted.sort_unstable_by_key(key);
    };
    let ends = digit.scatter(items, sorted, key);
    for range in buckets(&ends).filter(|range| range.len() > SHORT) {
        let (bucket, scratch) = (&mut sorted[range.clone()], &mut items[range]);
        scratch.copy_from_slice(bucket);
        sort_into(scratch, bucket, key);
    }
    insertion_sort(sorted, key);
}

/// It is quick if no item is far from its place.
#[inline]
fn insertion_sort<T: Copy>(items: &mut [T], key: impl Fn(&T) -> u128) {
    for index in 1..items.len() {
        let (item, mut place) = (items[index], index);
        while place > 0 && key(&item) < key(&items[place - 1]) {
            items[place] = items[place - 1];
            place -= 1;
        }
        items[place] = item;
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
    use crate::key::hash::derive;

    #[test]
    fn it_agrees_with_the_standard_sort() {
        for (len, shifts) in [
            (0, 1),
            (5, 1),
            (7, 64),
            (32, 1),
            (97, 1),
            (5000, 1),
            (5000, 64),
            (40_000, 64),
        ] {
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
