//! Keys, held in their stored encoding.
//!
//! ```text
//! 0 | varint n                an integer n ≥ 0
//! 1 | varint n                the integer −1 − n
//! 2 | varint length | UTF-8   a string (lone surrogates allowed, as Python's are)
//! 3 | varint length | bytes   a byte string
//! 4 | varint count  | keys    a tuple
//! ```

use std::fmt;

use smallvec::SmallVec;

use crate::codec::{Reader, damaged, write_varint};
use crate::error::{Error, Result};
use crate::hash::Hasher;

/// The longest string or byte string in a key.
pub const MAX_BYTES: usize = 1 << 24;
/// How deep tuples may nest.
pub const MAX_DEPTH: usize = 32;
/// How many parts the tuples of one key may have in all.
pub const MAX_PARTS: usize = 1 << 16;

/// One key, or while it is being built, the start of one.
#[derive(Debug, Clone, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Key(SmallVec<[u8; 24]>);

/// The head of an encoded key. A tuple's parts follow it.
#[derive(Debug, Clone, Copy)]
pub enum Part<'a> {
    Natural(u64),
    Negative(i64),
    Text(&'a [u8]),
    Bytes(&'a [u8]),
    Tuple(usize),
}

impl<'a> Part<'a> {
    #[inline]
    pub fn integer(value: i64) -> Self {
        u64::try_from(value).map_or(Self::Negative(value), Self::Natural)
    }

    /// The integer that a float stands for, if it is whole and no rounding can have made it.
    #[inline]
    pub fn whole(value: f64) -> Option<i64> {
        (value.abs() <= (1u64 << 53) as f64 && value as i64 as f64 == value).then_some(value as i64)
    }

    #[inline(always)]
    pub fn read(reader: &mut Reader<'a>) -> Result<Self> {
        let (tag, number) = (reader.u8()?, reader.varint()?);
        Ok(match tag {
            0 => Self::Natural(number),
            1 if number >> 63 == 0 => Self::Negative(!number as i64),
            2 if number <= MAX_BYTES as u64 => Self::Text(reader.raw(number as usize)?),
            3 if number <= MAX_BYTES as u64 => Self::Bytes(reader.raw(number as usize)?),
            4 if number <= MAX_PARTS as u64 => Self::Tuple(number as usize),
            _ => return Err(damaged("a key is of an unknown type or too large")),
        })
    }

    /// The hash of this part, or for a tuple, the start of it.
    #[inline]
    pub fn hash(self, hasher: &Hasher) -> u64 {
        match self {
            Self::Natural(value) => hasher.unsigned(value),
            Self::Negative(value) => hasher.signed.mix(value as u64),
            Self::Text(text) => hasher.text.mix(hasher.digest(text)),
            Self::Bytes(bytes) => hasher.bytes.mix(hasher.digest(bytes)),
            Self::Tuple(len) => hasher.tuple.mix(len as u64),
        }
    }
}

/// Why a float that [`Part::whole`] turns down is no key.
pub fn float_fault(value: f64) -> Error {
    Error::Value(if value.is_finite() && value.fract() == 0.0 {
        format!(
            "the float key {value:?} is beyond 2**53, where different integers round to one \
             float: keep the keys as int64 (in pandas, the nullable Int64) or convert them to str"
        )
    } else {
        format!("the key {value:?} is not a whole number: convert the keys to int or str")
    })
}

/// Why a string of `len` bytes is no key.
pub fn length_fault(len: usize) -> Error {
    Error::Value(format!(
        "a key of {len} bytes is over the limit of {MAX_BYTES}: convert it to a digest"
    ))
}

impl Key {
    #[inline(always)]
    pub fn push(&mut self, part: Part<'_>) {
        let (tag, number, payload): (u8, u64, &[u8]) = match part {
            Part::Natural(value) => (0, value, &[]),
            Part::Negative(value) => (1, !value as u64, &[]),
            Part::Text(text) => (2, text.len() as u64, text),
            Part::Bytes(bytes) => (3, bytes.len() as u64, bytes),
            Part::Tuple(len) => (4, len as u64, &[]),
        };
        self.0.push(tag);
        write_varint(number, |byte| self.0.push(byte));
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

    #[inline]
    pub fn hash(&self, hasher: &Hasher) -> u64 {
        hash_next(&mut Reader(&self.0), hasher)
    }

    /// Reads one key from bytes that are not trusted.
    pub fn decode(reader: &mut Reader<'_>) -> Result<Self> {
        let start = reader.0;
        skip_checked(reader, 0, &mut 0)?;
        Ok(Self(SmallVec::from_slice(
            &start[..start.len() - reader.0.len()],
        )))
    }

    /// Refuses a key that [`Key::decode`] would not take back.
    pub fn checked(self) -> Result<Self> {
        match skip_checked(&mut Reader(&self.0), 0, &mut 0) {
            Ok(()) => Ok(self),
            Err(_) => Err(Error::Value(format!(
                "the key {self} is not valid UTF-8, or is too deep or large a tuple: convert it \
                 to bytes"
            ))),
        }
    }
}

impl From<Part<'_>> for Key {
    fn from(part: Part<'_>) -> Self {
        let mut key = Self::default();
        key.push(part);
        key
    }
}

/// The hash of the well-formed key at the front of `reader`.
pub fn hash_next(reader: &mut Reader<'_>, hasher: &Hasher) -> u64 {
    match Part::read(reader) {
        Ok(head @ Part::Tuple(len)) => (0..len).fold(head.hash(hasher), |so_far, _| {
            hasher.chain(so_far, hash_next(reader, hasher))
        }),
        Ok(part) => part.hash(hasher),
        Err(_) => 0,
    }
}

fn skip_checked(reader: &mut Reader<'_>, depth: usize, parts: &mut usize) -> Result<()> {
    match Part::read(reader)? {
        Part::Text(text) if !is_python_text(text) => Err(damaged("a key is not UTF-8")),
        Part::Tuple(len) => {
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
    while let Err(error) = std::str::from_utf8(text) {
        match &text[error.valid_up_to()..] {
            [0xed, 0xa0..=0xbf, 0x80..=0xbf, rest @ ..] => text = rest,
            _ => return false,
        }
    }
    true
}

/// Shows a key in an error message, with long strings cut short.
impl fmt::Display for Key {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        fn show(reader: &mut Reader<'_>, out: &mut fmt::Formatter<'_>) -> fmt::Result {
            let head = |bytes: &[u8]| -> String {
                let text = String::from_utf8_lossy(&bytes[..bytes.len().min(80)]);
                text.escape_debug().collect()
            };
            match Part::read(reader) {
                Ok(Part::Natural(value)) => write!(out, "{value}"),
                Ok(Part::Negative(value)) => write!(out, "{value}"),
                Ok(Part::Text(text)) => write!(out, "'{}'", head(text)),
                Ok(Part::Bytes(bytes)) => write!(out, "b'{}'", head(bytes)),
                Ok(Part::Tuple(len)) => {
                    out.write_str("(")?;
                    for index in 0..len {
                        out.write_str(if index == 0 { "" } else { ", " })?;
                        show(reader, out)?;
                    }
                    out.write_str(")")
                }
                Err(_) => out.write_str("?"),
            }
        }
        show(&mut Reader(&self.0), out)
    }
}
