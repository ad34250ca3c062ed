//! Which updates of a block a filter has let through.

use crate::base::simd::Vector;
use crate::base::tuning::Backend;
use crate::column::BLOCK;

/// One bit for each update.
pub struct Passed {
    bits: Bits,
    count: usize,
}

pub type Bits = [u8; BLOCK / 8];

/// Sets the bits of one vector of updates, from number `start` on, to the low ones of `mask`.
#[inline(always)]
pub fn set_bits<V: Vector>(bits: &mut Bits, start: usize, mask: u8) {
    let byte = &mut bits[start / 8];
    *byte = if V::LANES == 8 {
        mask
    } else {
        *byte | mask << (start % 8)
    };
}

impl Passed {
    #[inline]
    pub fn new(bits: Bits) -> Self {
        let words = bits.as_chunks().0.iter();
        let ones = |&bytes: &[u8; 8]| u64::from_le_bytes(bytes).count_ones() as usize;
        let count = Backend::light().vectorise(
            #[inline(always)]
            || words.map(ones).sum(),
        );
        Self { bits, count }
    }

    /// The first `count` updates.
    pub fn all(count: usize) -> Self {
        let mut bits = [0; BLOCK / 8];
        bits[..count / 8].fill(0xff);
        if let Some(last) = bits.get_mut(count / 8) {
            *last = (1 << (count % 8)) - 1;
        }
        Self { bits, count }
    }

    /// From a byte for each update, which is 1 if it passes and otherwise 0.
    pub fn of(passes: &[u8; BLOCK]) -> Self {
        let mut bits = [0; BLOCK / 8];
        for (bits, &bytes) in bits.iter_mut().zip(passes.as_chunks().0) {
            // The product gathers the low bits of eight bytes in its top byte.
            *bits = (u64::from_le_bytes(bytes).wrapping_mul(0x0102_0408_1020_4080) >> 56) as u8;
        }
        Self::new(bits)
    }

    #[inline]
    pub fn count(&self) -> usize {
        self.count
    }

    /// Drops the updates that are not in `other` too.
    #[inline]
    pub fn intersect(&mut self, other: Self) {
        *self = match self.count {
            BLOCK => other,
            _ => Self::new(std::array::from_fn(|index| {
                self.bits[index] & other.bits[index]
            })),
        };
    }

    /// The index of each update that has passed, in order.
    #[inline(always)]
    pub fn indices(&self) -> impl Iterator<Item = usize> + Clone {
        let mut words = self.bits.as_chunks().0.iter().enumerate();
        let (mut first, mut bits) = (0, 0);
        std::iter::from_fn(move || {
            while bits == 0 {
                let (number, &bytes) = words.next()?;
                (first, bits) = (64 * number, u64::from_le_bytes(bytes));
            }
            let index = first + bits.trailing_zeros() as usize;
            bits &= bits - 1;
            Some(index)
        })
    }
}
