//! Which of 64 bytes belong to a class, as a bit mask.

use std::ops::RangeInclusive;

pub const WINDOW: usize = u64::BITS as usize;

/// The bytes in any of some ranges, none of which holds all 256.
pub struct ByteClass<const N: usize>(pub [RangeInclusive<u8>; N]);

impl<const N: usize> ByteClass<N> {
    #[inline(always)]
    pub fn contains(&self, byte: u8) -> bool {
        self.0.iter().any(|range| range.contains(&byte))
    }

    /// A bit for each byte of `window`, set if it is of this class.
    #[cfg(not(target_arch = "x86_64"))]
    #[inline(always)]
    pub fn bits(&self, window: &[u8; WINDOW]) -> u64 {
        let found = window.iter().rev().map(|&byte| self.contains(byte));
        found.fold(0, |bits, found| bits << 1 | u64::from(found))
    }

    /// A bit for each byte of `window`, set if it is of this class.
    #[cfg(target_arch = "x86_64")]
    #[inline(always)]
    pub fn bits(&self, window: &[u8; WINDOW]) -> u64 {
        use std::arch::x86_64::*;
        let mut bits = 0;
        for (number, chunk) in window.as_chunks::<16>().0.iter().enumerate() {
            // SAFETY: every x86-64 processor has SSE2, and the load reads the 16 bytes of `chunk`.
            let found = unsafe {
                let bytes = _mm_loadu_si128(chunk.as_ptr().cast());
                let mut found = _mm_setzero_si128();
                for range in &self.0 {
                    let (start, end) = (*range.start() as i8, *range.end() as i8);
                    let inside = if start == end {
                        _mm_cmpeq_epi8(bytes, _mm_set1_epi8(start))
                    } else {
                        // Moves the range to the top of the signed bytes, so one test suffices.
                        let shift = i8::MAX.wrapping_sub(end);
                        let below = start.wrapping_add(shift).wrapping_sub(1);
                        let moved = _mm_add_epi8(bytes, _mm_set1_epi8(shift));
                        _mm_cmpgt_epi8(moved, _mm_set1_epi8(below))
                    };
                    found = _mm_or_si128(found, inside);
                }
                _mm_movemask_epi8(found)
            };
            bits |= (found as u64) << (number * chunk.len());
        }
        bits
    }
}
