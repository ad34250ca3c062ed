//! Arrow's layouts of null masks and byte strings.

use arrow_array::types::{ByteArrayType, ByteViewType};
use arrow_array::{FixedSizeBinaryArray, GenericByteArray, GenericByteViewArray};
use arrow_buffer::{ArrowNativeType, NullBuffer};

use crate::column::{ByteRows, Mask};
use crate::key::MAX_BYTES;

/// The most bytes that a view holds in itself.
const INLINE_BYTES: usize = 12;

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
}

impl<T: ByteViewType> ByteRows for GenericByteViewArray<T> {
    /// The view of a null row may point anywhere, so nothing in it is trusted.
    #[inline(always)]
    fn row<'a>(&'a self, row: usize, _: &'a mut Vec<u8>) -> &'a [u8] {
        let view: &[u8; 16] = &self.views().inner().as_slice().as_chunks().0[row];
        let field = |index: usize| u32::from_ne_bytes(view.as_chunks().0[index]) as usize;
        let len = field(0);
        if len <= INLINE_BYTES {
            return &view[4..4 + len];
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
}

impl ByteRows for FixedSizeBinaryArray {
    fn row<'a>(&'a self, row: usize, _: &'a mut Vec<u8>) -> &'a [u8] {
        self.value(row)
    }

    fn may_overflow(&self, start: usize, _: usize) -> bool {
        self.value(start).len() > MAX_BYTES
    }
}
