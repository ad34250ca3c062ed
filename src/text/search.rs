//! Finds the few bytes that matter to a grammar, comparing 16 bytes at a time.

const LANES: usize = 16;

/// A bit for each byte of `chunk`, set if it is one of the `needles`.
#[cfg(any(test, not(target_arch = "x86_64")))]
#[inline(always)]
pub fn portable_matches<const N: usize>(chunk: &[u8; LANES], needles: [u8; N]) -> u16 {
    let is_needle = |byte: u8| needles.iter().fold(false, |any, &n| any | (n == byte));
    (0..LANES).fold(0, |bits, at| bits | u16::from(is_needle(chunk[at])) << at)
}

#[cfg(not(target_arch = "x86_64"))]
pub use portable_matches as matches;

/// A bit for each byte of `chunk`, set if it is one of the `needles`.
#[cfg(target_arch = "x86_64")]
#[inline(always)]
pub fn matches<const N: usize>(chunk: &[u8; LANES], needles: [u8; N]) -> u16 {
    use std::arch::x86_64::*;
    // SAFETY: every x86-64 processor has SSE2, and the load reads the 16 bytes of `chunk`.
    unsafe {
        let bytes = _mm_loadu_si128(chunk.as_ptr().cast());
        let mut found = _mm_setzero_si128();
        for needle in needles {
            found = _mm_or_si128(found, _mm_cmpeq_epi8(bytes, _mm_set1_epi8(needle as i8)));
        }
        _mm_movemask_epi8(found) as u16
    }
}

/// The offset of the first of the `needles` at or after `from`, or else the length of `data`.
#[inline(always)]
pub fn find<const N: usize>(data: &[u8], mut from: usize, needles: [u8; N]) -> usize {
    while let Some(chunk) = data[from..].first_chunk() {
        match matches(chunk, needles) {
            0 => from += LANES,
            bits => return from + bits.trailing_zeros() as usize,
        }
    }
    let tail = data[from..].iter().position(|byte| needles.contains(byte));
    tail.map_or(data.len(), |at| from + at)
}

/// The offsets of all the needles in some bytes, in order.
///
/// Where needles are a few bytes apart this is faster than [`find`], as one bit mask serves 64
/// bytes and no load waits for the previous offset.
pub struct Matches<'a, const N: usize> {
    data: &'a [u8],
    needles: [u8; N],
    /// The offset of the current 64 bytes, and a bit for each of their needles yet to be given.
    base: usize,
    bits: u64,
}

impl<'a, const N: usize> Matches<'a, N> {
    #[inline(always)]
    pub fn new(data: &'a [u8], from: usize, needles: [u8; N]) -> Self {
        Self {
            data,
            needles,
            base: from,
            bits: mask(&data[from..], needles),
        }
    }
}

impl<const N: usize> Iterator for Matches<'_, N> {
    type Item = usize;

    #[inline(always)]
    fn next(&mut self) -> Option<usize> {
        while self.bits == 0 {
            self.base += 64;
            self.bits = mask(self.data.get(self.base..)?, self.needles);
        }
        let at = self.base + self.bits.trailing_zeros() as usize;
        self.bits &= self.bits - 1;
        Some(at)
    }
}

/// A bit for each of the first 64 bytes, set if it is one of the `needles`.
#[inline(always)]
fn mask<const N: usize>(data: &[u8], needles: [u8; N]) -> u64 {
    let Some(window) = data.first_chunk::<64>() else {
        return short_mask(data, needles);
    };
    let chunks = window.as_chunks().0.iter().rev();
    chunks.fold(0, |bits, chunk| {
        bits << LANES | u64::from(matches(chunk, needles))
    })
}

#[cold]
fn short_mask<const N: usize>(data: &[u8], needles: [u8; N]) -> u64 {
    let found = data.iter().rev().map(|byte| needles.contains(byte));
    found.fold(0, |bits, found| bits << 1 | u64::from(found))
}

/// How many line ends there are.
pub fn count_lines(data: &[u8]) -> usize {
    /// The count for this many bytes fits in a byte, so the compiler adds whole vectors.
    const RUN: usize = 192;
    let ends_line = |byte, next| u8::from((byte == b'\n') | (byte == b'\r') & (next != b'\n'));
    let (mut rest, mut count) = (data, 0);
    while let Some(run) = rest.first_chunk::<{ RUN + 1 }>() {
        let ends = (0..RUN).map(|at| ends_line(run[at], run[at + 1]));
        count += usize::from(ends.sum::<u8>());
        rest = &rest[RUN..];
    }
    let ends = (0..rest.len()).map(|at| ends_line(rest[at], *rest.get(at + 1).unwrap_or(&0)));
    count + usize::from(ends.sum::<u8>())
}
