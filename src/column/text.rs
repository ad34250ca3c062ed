//! Strings and byte strings as keys.

use std::ops::Range;
use std::sync::Arc;

use super::{BAD, Column, Role, Strided};
use crate::base::error::Error;
use crate::base::simd::prefetch;
use crate::key::hash::Hasher;
use crate::key::{KeyBuffer, MAX_BYTES, Part, length_fault};

/// A layout of one byte string a row.
pub trait ByteRows: Send + Sync {
    /// The bytes of a row, which may be built in `scratch`.
    fn row<'a>(&'a self, row: usize, scratch: &'a mut Vec<u8>) -> &'a [u8];

    /// Whether one of `len` rows from `start` on may be longer than a key can be.
    fn may_overflow(&self, start: usize, len: usize) -> bool;

    /// Hints that the bytes of a row will be read soon. They may straddle two cache lines.
    #[inline]
    fn prefetch(&self, row: usize) {
        let bytes = self.row(row, &mut Vec::new()).as_ptr_range();
        prefetch(bytes.start);
        prefetch(bytes.end.wrapping_sub(1));
    }

    /// The `len` rows from `start` on, if they are of one length and evenly spaced.
    fn uniform(&self, _start: usize, _len: usize) -> Option<Uniform<'_>> {
        None
    }
}

/// Byte strings of one length, as identifiers often are. Each is the range `within` of a record of
/// `stride` bytes.
pub struct Uniform<'a> {
    pub records: &'a [u8],
    pub stride: usize,
    pub within: Range<usize>,
}

impl Uniform<'_> {
    /// Digests every string. As the length is fixed, the compiler picks XXH3's formula for it, and
    /// checks the bounds, once before the loop.
    fn digest(self, hasher: &Hasher, digests: &mut [u64]) {
        debug_assert_eq!(self.records.len(), digests.len() * self.stride);
        let width = self.within.len();
        for (digest, record) in digests
            .iter_mut()
            .zip(self.records.chunks_exact(self.stride))
        {
            // The same row of the next block.
            prefetch(record.as_ptr().wrapping_add(self.records.len()));
            *digest = hasher.digest(&record[self.within.start..][..width]);
        }
    }
}

/// A column of strings if `text`, or else of byte strings.
pub struct Strings<R> {
    rows: R,
    text: bool,
    role: Role,
}

impl<R: ByteRows + 'static> Strings<R> {
    pub fn text(rows: R, role: Role) -> Arc<dyn Column> {
        Arc::new(Self {
            rows,
            text: true,
            role,
        })
    }

    pub fn bytes(rows: R, role: Role) -> Arc<dyn Column> {
        Arc::new(Self {
            rows,
            text: false,
            role,
        })
    }
}

impl<R: ByteRows> Column for Strings<R> {
    fn hash(&self, hasher: &Hasher, start: usize, hashes: &mut [u64]) {
        if let Some(rows) = self
            .rows
            .uniform(start, hashes.len())
            .filter(|rows| rows.stride > 0)
        {
            rows.digest(hasher, hashes);
        } else {
            let mut scratch = Vec::new();
            for (row, hash) in (start..).zip(hashes.iter_mut()) {
                *hash = hasher.digest(self.rows.row(row, &mut scratch));
            }
        }
        let mixer = if self.text { hasher.text } else { hasher.bytes };
        mixer.mix_all(None, hashes);
    }

    fn mark(&self, start: usize, marks: &mut [u8]) {
        if self.rows.may_overflow(start, marks.len()) {
            for (row, mark) in (start..).zip(marks) {
                *mark |= u8::from(self.fault(row).is_some()) * BAD;
            }
        }
    }

    fn fault(&self, row: usize) -> Option<Error> {
        let len = self.rows.row(row, &mut Vec::new()).len();
        (len > MAX_BYTES).then(|| length_fault(len, self.role.noun()))
    }

    fn write(&self, row: usize, key: &mut KeyBuffer) {
        let mut scratch = Vec::new();
        let bytes = self.rows.row(row, &mut scratch);
        key.push(if self.text {
            Part::Text(bytes)
        } else {
            Part::Bytes(bytes)
        });
    }

    fn prefetch(&self, row: usize) {
        self.rows.prefetch(row);
    }
}

/// Byte strings padded with zeros to one width, as NumPy's `S` type holds them.
pub struct Padded(pub Strided);

impl ByteRows for Padded {
    fn row<'a>(&'a self, row: usize, _: &'a mut Vec<u8>) -> &'a [u8] {
        without_padding(self.0.item(row), 1)
    }

    fn may_overflow(&self, start: usize, _: usize) -> bool {
        self.0.item(start).len() > MAX_BYTES
    }
}

/// Code points of four bytes, padded with zeros to one width, as NumPy's `U` type holds them.
pub struct Wide {
    pub items: Strided,
    pub swapped: bool,
}

impl ByteRows for Wide {
    fn row<'a>(&'a self, row: usize, scratch: &'a mut Vec<u8>) -> &'a [u8] {
        scratch.clear();
        for &bytes in without_padding(self.items.item(row), 4).as_chunks().0 {
            let code = u32::from_ne_bytes(bytes);
            let code = if self.swapped {
                code.swap_bytes()
            } else {
                code
            };
            match char::from_u32(code) {
                Some(letter) if letter.is_ascii() => scratch.push(code as u8),
                Some(letter) => scratch.extend(letter.encode_utf8(&mut [0; 4]).bytes()),
                // A lone surrogate, in the three bytes that Python's `surrogatepass` gives it.
                None if code <= 0xffff => {
                    let tail = |shift: u32| 0x80 | (code >> shift) as u8 & 0x3f;
                    scratch.extend([0xed, tail(6), tail(0)]);
                }
                // Not Unicode: a byte that is not UTF-8 gets the key refused.
                None => scratch.push(0xff),
            }
        }
        scratch
    }

    fn may_overflow(&self, start: usize, _: usize) -> bool {
        self.items.item(start).len() > MAX_BYTES
    }

    fn prefetch(&self, row: usize) {
        prefetch(self.items.item(row).as_ptr());
    }
}

/// `item` without the zeros at its end, as a whole number of `unit` bytes.
#[inline]
fn without_padding(item: &[u8], unit: usize) -> &[u8] {
    let used = item.iter().rposition(|&byte| byte != 0);
    &item[..used.map_or(0, |last| (last + 1).next_multiple_of(unit))]
}
