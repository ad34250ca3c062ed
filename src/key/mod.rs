//! Keys and groups, held in their stored encoding.
//!
//! A key is a tag, a varint n, and for some tags more. `zigzag` maps 0, −1, 1, … to 0, 1, 2, …
//! The mixers are those of [`Hasher`].
//!
//! | tag | value | after n | hash |
//! |---|---|---|---|
//! | 0 | the integer n | | `signed(n)`, or from 2⁶³ up `large(n)` |
//! | 1 | the integer −1 − n | | `signed(−1 − n)` |
//! | 2 | a string, in which lone surrogates are allowed as in Python | n bytes of UTF-8 | `text(digest)` |
//! | 3 | a byte string | n bytes | `bytes(digest)` |
//! | 4 | a tuple | n keys | h = `tuple(n)`, then `tuple(h + part)` for each part |
//! | 5 | a date: n = zigzag(days since 1970) | | `date(days)` |
//! | 6 | a naive timestamp: n = zigzag(seconds since 1970) | varint nanoseconds | `naive(naive(seconds) + nanoseconds)` |
//! | 7 | an aware timestamp, likewise, in UTC | varint nanoseconds | `aware(aware(seconds) + nanoseconds)` |
//! | 8 | null, false or true for n = 0, 1 or 2. | | `constant(n)` |
//! | 9 | a float: n is its bits | | `float(n)` |
//! | 10 | a decimal: n = zigzag(exponent) | its digits, in 32 bytes | see [`Decimal`] |
//! | 11 | the [`Compound`] type number n | its fields, as keys | h = `compound(n)`, then as for a tuple |

mod compound;
mod decimal;
mod display;
pub mod hash;
mod order;
mod part;
#[cfg(test)]
mod tests;
pub mod timestamp;

pub use compound::Compound;
pub use decimal::Decimal;
pub use part::{
    MAX_BYTES, MAX_DEPTH, MAX_PARTS, Part, float_fault, fraction_fault, length_fault, range_fault,
};

use ecow::EcoBytes;
use smallvec::SmallVec;

use self::part::zigzag;
use crate::base::codec::{Reader, damaged, short_varint, write_varint};
use crate::base::error::Result;
use crate::key::hash::Hasher;
use crate::refuse;

/// One key or group. It takes 16 bytes, and an encoding of up to 15 needs no allocation.
///
/// `==` compares encodings, so it tells the float 4.5 from the decimal 4.5. Hashes and `cmp` do not.
#[derive(Debug, Clone, Default, PartialEq, Eq, Hash)]
pub struct Key(EcoBytes);

/// The encoding of a key while it is being built, or of several keys end to end. Most keys fit the
/// 64 bytes that need no allocation.
#[derive(Default)]
pub struct KeyBuffer(SmallVec<[u8; 64]>);

impl KeyBuffer {
    #[inline(always)]
    pub fn push(&mut self, part: Part<'_>) {
        let (tag, number, payload): (u8, u64, &[u8]) = match part {
            Part::Natural(value) => (0, value, &[]),
            Part::Negative(value) => (1, !value as u64, &[]),
            Part::Text(text) => (2, text.len() as u64, text),
            Part::Bytes(bytes) => (3, bytes.len() as u64, bytes),
            Part::Tuple(len) => (4, len as u64, &[]),
            Part::Date(days) => (5, zigzag(days), &[]),
            Part::Timestamp(at) => (6 + u8::from(at.aware), zigzag(at.seconds), &[]),
            Part::Null => (8, 0, &[]),
            Part::Bool(value) => (8, 1 + u64::from(value), &[]),
            Part::Float(value) => (9, value.to_bits(), &[]),
            Part::Decimal(it) => (10, zigzag(it.exponent.into()), &it.digits.to_le_bytes()),
            Part::Compound(compound) => (11, compound as u64, &[]),
        };
        self.0.push(tag);
        write_varint(number, |byte| self.0.push(byte));
        if let Part::Timestamp(at) = part {
            write_varint(at.nanos.into(), |byte| self.0.push(byte));
        }
        if !payload.is_empty() {
            self.0.extend_from_slice(payload);
        }
    }

    pub fn append(&mut self, encoded: &[u8]) {
        self.0.extend_from_slice(encoded);
    }

    pub fn truncate(&mut self, len: usize) {
        self.0.truncate(len);
    }

    #[inline]
    pub fn encoded(&self) -> &[u8] {
        &self.0
    }

    /// The key that was built.
    #[inline]
    pub fn finish(&self) -> Key {
        Key(self.encoded().into())
    }
}

impl Key {
    pub fn tuple<'a>(parts: impl ExactSizeIterator<Item = &'a Self>) -> Self {
        let mut buffer = KeyBuffer::default();
        buffer.push(Part::Tuple(parts.len()));
        parts.for_each(|part| buffer.append(part.encoded()));
        buffer.finish()
    }

    #[inline]
    pub fn encoded(&self) -> &[u8] {
        &self.0
    }

    #[inline]
    pub fn hash(&self, hasher: &Hasher) -> u64 {
        hash_next(&mut Reader(&self.0), hasher)
    }

    /// Reads one key or group from bytes that are not trusted.
    pub fn decode(reader: &mut Reader<'_>) -> Result<Self> {
        let start = reader.0;
        skip_checked(reader, 0, &mut 0)?;
        Ok(Self(start[..start.len() - reader.0.len()].into()))
    }

    /// Refuses a key or group, as `noun` says, that would not load again.
    pub fn checked(self, noun: &str) -> Result<Self> {
        if skip_checked(&mut Reader(&self.0), 0, &mut 0).is_err() {
            refuse!(
                "the {noun} {self} is not valid UTF-8, or is too deep or large a tuple: convert it \
                 to bytes"
            );
        }
        Ok(self)
    }
}

impl From<Part<'_>> for Key {
    #[inline(always)]
    fn from(part: Part<'_>) -> Self {
        if let Part::Natural(value @ ..0x100_0000_0000_0000) = part {
            // The commonest keys are made with no branch on their length. Their tag is 0.
            let (varint, len) = short_varint(value);
            let mut key = EcoBytes::inline(&(u128::from(varint) << 8).to_le_bytes()[..9]);
            key.truncate(1 + len);
            return Self(key);
        }
        let mut buffer = KeyBuffer::default();
        buffer.push(part);
        buffer.finish()
    }
}

/// The hash of the well-formed key at the front of `reader`.
pub fn hash_next(reader: &mut Reader<'_>, hasher: &Hasher) -> u64 {
    let Ok(head) = Part::read(reader) else {
        return 0;
    };
    (0..head.children()).fold(head.hash(hasher), |so_far, _| {
        hasher.chain(so_far, hash_next(reader, hasher))
    })
}

/// Passes over one key, refusing what no input can give. `parts` counts tuples' parts.
fn skip_checked(reader: &mut Reader<'_>, depth: usize, parts: &mut usize) -> Result<()> {
    match Part::read(reader)? {
        Part::Text(text) if !is_python_text(text) => Err(damaged("a key is not UTF-8")),
        Part::Timestamp(at) if at.count().is_none() => Err(damaged("a timestamp is out of range")),
        part if !part.is_canonical() => Err(damaged("a number is not in its canonical form")),
        head @ (Part::Tuple(_) | Part::Compound(_)) => {
            let len = head.children();
            *parts += len;
            if depth == MAX_DEPTH || *parts > MAX_PARTS {
                return Err(damaged("a tuple key is too deep or too large"));
            }
            (0..len).try_for_each(|_| skip_checked(reader, depth + 1, parts))
        }
        _ => Ok(()),
    }
}

/// Whether `text` is UTF-8, apart from surrogates spelt like any other code point.
fn is_python_text(mut text: &[u8]) -> bool {
    if text.is_ascii() {
        return true;
    }
    while let Err(error) = std::str::from_utf8(text) {
        match &text[error.valid_up_to()..] {
            [0xed, 0xa0..=0xbf, 0x80..=0xbf, rest @ ..] => text = rest,
            _ => return false,
        }
    }
    true
}
