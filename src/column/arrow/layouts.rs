//! Arrow's layouts of null masks and byte strings.

use arrow_array::types::{ByteArrayType, ByteViewType};
use arrow_array::{FixedSizeBinaryArray, GenericByteArray, GenericByteViewArray};
use arrow_buffer::{ArrowNativeType, NullBuffer};

use crate::base::simd::{LINE, prefetch};
use crate::base::tuning::Backend;
use crate::column::Mask;
use crate::column::text::{ByteRows, Uniform};
use crate::key::MAX_BYTES;

/// A view has 16 bytes. The first 4 are its string's length. The other 12 are the string if it
/// fits, and otherwise its first 4 bytes, the number of a buffer and an offset in that.
const VIEW_BYTES: usize = 16;
const LENGTH_BYTES: usize = 4;
const INLINE_BYTES: usize = VIEW_BYTES - LENGTH_BYTES;

impl Mask for NullBuffer {
    #[inline]
    fn is_null(&self, row: usize) -> bool {
        !self.is_valid(row)
    }
}

impl<T: ByteArrayType> ByteRows for GenericByteArray<T> {
    #[inline(always)]
    fn row<'a>(&'a self, row: usize, _: &'a mut Vec<u8>) -> &'a [u8] {
        let offsets = self.value_offsets();
        let bytes = offsets[row].as_usize()..offsets[row + 1].as_usize();
        self.value_data().get(bytes).unwrap_or_default()
    }

    fn may_overflow(&self, start: usize, len: usize) -> bool {
        let offsets = self.value_offsets();
        (offsets[start + len] - offsets[start]).as_usize() > MAX_BYTES
    }

    fn uniform(&self, start: usize, len: usize) -> Option<Uniform<'_>> {
        let offsets = &self.value_offsets()[start..=start + len];
        let bytes = offsets[0].as_usize()..offsets[len].as_usize();
        let width = *offsets.get(1)? - offsets[0];
        if bytes.len() != width.as_usize().checked_mul(len)? {
            return None;
        }
        // The offsets of the next block, a cache line at a time.
        for line in offsets.chunks(LINE / size_of::<T::Offset>()) {
            prefetch(line.as_ptr().wrapping_add(len));
        }
        let even = Backend::current().vectorise(
            #[inline(always)]
            || {
                // A `fold` would not be inlined here, and so would miss the wider instructions.
                let mut even = true;
                for (&from, &to) in offsets.iter().zip(&offsets[1..]) {
                    even &= to - from == width;
                }
                even
            },
        );
        let (records, stride) = (self.value_data().get(bytes)?, width.as_usize());
        even.then_some(Uniform {
            records,
            stride,
            within: 0..stride,
        })
    }
}

impl<T: ByteViewType> ByteRows for GenericByteViewArray<T> {
    /// The view of a null row may point anywhere, so nothing in it is trusted.
    #[inline(always)]
    fn row<'a>(&'a self, row: usize, _: &'a mut Vec<u8>) -> &'a [u8] {
        let view: &[u8; VIEW_BYTES] = &self.views().inner().as_slice().as_chunks().0[row];
        let field = |index: usize| u32::from_ne_bytes(view.as_chunks().0[index]) as usize;
        let len = field(0);
        if len <= INLINE_BYTES {
            return &view[LENGTH_BYTES..][..len];
        }
        let buffer = self.data_buffers().get(field(2));
        buffer
            .and_then(|data| data.get(field(3)..)?.get(..len))
            .unwrap_or_default()
    }

    fn may_overflow(&self, start: usize, len: usize) -> bool {
        let lengths = self.views()[start..start + len]
            .iter()
            .map(|&view| view as u32);
        lengths.fold(0, |all, len| all | len) as usize > MAX_BYTES
    }

    fn uniform(&self, start: usize, len: usize) -> Option<Uniform<'_>> {
        let views = &self.views()[start..start + len];
        let width = *views.first()? as u32;
        let differences = views.iter().map(|&view| view as u32 ^ width);
        let even =
            width as usize <= INLINE_BYTES && differences.fold(0, |all, bits| all | bits) == 0;
        even.then(|| Uniform {
            records: &self.views().inner()[start * VIEW_BYTES..][..len * VIEW_BYTES],
            stride: VIEW_BYTES,
            within: LENGTH_BYTES..LENGTH_BYTES + width as usize,
        })
    }
}

impl ByteRows for FixedSizeBinaryArray {
    fn row<'a>(&'a self, row: usize, _: &'a mut Vec<u8>) -> &'a [u8] {
        self.value(row)
    }

    fn may_overflow(&self, start: usize, _: usize) -> bool {
        self.value(start).len() > MAX_BYTES
    }
}
