//! Memory that NumPy or Arrow owns, as items of one size.
//!
//! Slices of that memory are held while the GIL is released, so docs/api.md forbids writing to a
//! column during a call. As a second line of defence, no `unsafe` code may rely on a value that was
//! read from a column: offsets, dictionary indices and counts are checked where they are used.

use std::any::Any;
use std::ops::Range;

/// Items of equal size at equal distances in memory that something else owns.
pub struct Strided {
    first: *const u8,
    stride: isize,
    size: usize,
    len: usize,
    _owner: Box<dyn Any + Send + Sync>,
}

// SAFETY: the memory is only read, and its owner may be shared between threads.
unsafe impl Send for Strided {}
// SAFETY: as above.
unsafe impl Sync for Strided {}

impl Strided {
    /// # Safety
    /// While `owner` lives, `size` bytes at `first + row * stride` must be readable for every
    /// `row < len`.
    pub unsafe fn new(
        first: *const u8,
        stride: isize,
        size: usize,
        len: usize,
        owner: impl Any + Send + Sync,
    ) -> Self {
        Self {
            first,
            stride,
            size,
            len,
            _owner: Box::new(owner),
        }
    }

    #[inline(always)]
    pub fn item(&self, row: usize) -> &[u8] {
        assert!(row < self.len);
        // SAFETY: the row exists, so `new`'s contract covers its bytes.
        unsafe {
            std::slice::from_raw_parts(self.first.offset(row as isize * self.stride), self.size)
        }
    }

    /// The rows as a slice, if they are adjacent and aligned.
    ///
    /// # Safety
    /// Every bit pattern must be a valid `T`.
    #[inline(always)]
    pub unsafe fn slice<T>(&self, rows: Range<usize>) -> Option<&[T]> {
        assert!(rows.start <= rows.end && rows.end <= self.len);
        let first = self.first.cast::<T>();
        let plain = self.size == size_of::<T>() && self.stride == self.size as isize;
        // SAFETY: the rows exist, are adjacent and aligned, and the caller vouches for `T`.
        (plain && first.is_aligned() && !rows.is_empty())
            .then(|| unsafe { std::slice::from_raw_parts(first.add(rows.start), rows.len()) })
    }
}
