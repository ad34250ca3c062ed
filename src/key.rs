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
//! | 8 | null, false or true for n = 0, 1 or 2. Only a group may hold these | | `constant(n)` |

use std::fmt;

use arrow_array::temporal_conversions::timestamp_s_to_datetime;
use ecow::EcoBytes;
use smallvec::SmallVec;

use crate::codec::{Reader, damaged, write_varint};
use crate::error::{Error, Result};
use crate::hash::Hasher;
use crate::refuse;
use crate::timestamp::{NOT_A_TIME, SECONDS_PER_DAY, Timestamp};

/// The longest string or byte string in a key.
pub const MAX_BYTES: usize = 1 << 24;
/// How deep tuples may nest.
pub const MAX_DEPTH: usize = 32;
/// How many parts the tuples of one key may have in all.
pub const MAX_PARTS: usize = 1 << 16;

/// How much of a string an error message shows.
const SHOWN_BYTES: usize = 80;

/// One key or group. It takes 16 bytes, and an encoding of up to 15 needs no allocation.
#[derive(Debug, Clone, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Key(EcoBytes);

/// The encoding of a key while it is being built, or of several keys end to end. Most keys fit the
/// 64 bytes that need no allocation.
#[derive(Default)]
pub struct KeyBuffer(SmallVec<[u8; 64]>);

/// The head of an encoded key. A tuple's parts follow it.
#[derive(Debug, Clone, Copy)]
pub enum Part<'a> {
    Natural(u64),
    Negative(i64),
    Text(&'a [u8]),
    Bytes(&'a [u8]),
    Tuple(usize),
    /// Days since 1970.
    Date(i64),
    Timestamp(Timestamp),
    Null,
    Bool(bool),
}

fn zigzag(value: i64) -> u64 {
    ((value << 1) ^ (value >> 63)) as u64
}

fn unzigzag(number: u64) -> i64 {
    (number >> 1) as i64 ^ -((number & 1) as i64)
}

impl<'a> Part<'a> {
    #[inline]
    pub fn integer(value: i64) -> Self {
        u64::try_from(value).map_or(Self::Negative(value), Self::Natural)
    }

    /// An integer of any size, if keys reach that far.
    #[inline]
    pub fn wide_integer(value: i128) -> Result<Self> {
        let signed = i64::try_from(value).map(Self::integer);
        let part = signed.or_else(|_| u64::try_from(value).map(Self::Natural));
        part.map_err(|_| range_fault())
    }

    /// The integer that a float stands for, if it is whole and at most 2⁵³ in size.
    #[inline]
    pub fn whole(value: f64) -> Option<i64> {
        let limit = (1u64 << f64::MANTISSA_DIGITS) as f64;
        (value.abs() <= limit && value as i64 as f64 == value).then_some(value as i64)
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
            5 if unzigzag(number) != NOT_A_TIME => Self::Date(unzigzag(number)),
            6 | 7 => Self::Timestamp(Timestamp {
                seconds: unzigzag(number),
                // Too large a number stays too large, for `skip_checked` to refuse.
                nanos: reader.varint()?.try_into().unwrap_or(u32::MAX),
                aware: tag == 7,
            }),
            8 if number == 0 => Self::Null,
            8 if number <= 2 => Self::Bool(number == 2),
            _ => return Err(damaged("a key is of an unknown type or too large")),
        })
    }

    /// The hash of this part, or for a tuple, the start of it.
    #[inline(always)]
    pub fn hash(self, hasher: &Hasher) -> u64 {
        match self {
            Self::Natural(value) => hasher.unsigned(value),
            Self::Negative(value) => hasher.signed.mix(value as u64),
            Self::Text(text) => hasher.text.mix(hasher.digest(text)),
            Self::Bytes(bytes) => hasher.bytes.mix(hasher.digest(bytes)),
            Self::Tuple(len) => hasher.tuple.mix(len as u64),
            Self::Date(days) => hasher.date.mix(days as u64),
            Self::Timestamp(at) => {
                let mixer = if at.aware { hasher.aware } else { hasher.naive };
                mixer.mix(mixer.mix(at.seconds as u64).wrapping_add(at.nanos.into()))
            }
            Self::Null => hasher.constant.mix(0),
            Self::Bool(value) => hasher.constant.mix(1 + u64::from(value)),
        }
    }
}

/// Why a float that [`Part::whole`] turns down is no key.
pub fn float_fault(value: f64) -> Error {
    if !value.is_finite() || value.fract() != 0.0 {
        return fraction_fault(format_args!("{value:?}"));
    }
    Error::Value(format!(
        "the float key {value:?} is beyond 2**53, where different integers round to one float: \
         keep the keys as int64 (in pandas, the nullable Int64) or convert them to str"
    ))
}

/// Why a number with a fraction is no key.
pub fn fraction_fault(number: impl fmt::Display) -> Error {
    Error::Value(format!(
        "the key {number} is not a whole number: convert the keys to int or str"
    ))
}

/// Why a very large integer is no key.
pub fn range_fault() -> Error {
    Error::Value("an int key must be from -2**63 to 2**64 - 1: convert it to str or bytes".into())
}

/// Why a string of `len` bytes is no key.
pub fn length_fault(len: usize) -> Error {
    Error::Value(format!(
        "a key of {len} bytes is over the limit of {MAX_BYTES}: convert it to a digest"
    ))
}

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

    /// Reads one key from bytes that are not trusted.
    pub fn decode(reader: &mut Reader<'_>) -> Result<Self> {
        Self::decode_as(reader, false)
    }

    /// Like [`Key::decode`], but null and bool are allowed.
    pub fn decode_group(reader: &mut Reader<'_>) -> Result<Self> {
        Self::decode_as(reader, true)
    }

    fn decode_as(reader: &mut Reader<'_>, group: bool) -> Result<Self> {
        let start = reader.0;
        skip_checked(reader, group, 0, &mut 0)?;
        Ok(Self(start[..start.len() - reader.0.len()].into()))
    }

    /// Refuses a key or group that would not load again. Null and bool pass, as only columns of
    /// groups yield them.
    pub fn checked(self) -> Result<Self> {
        if skip_checked(&mut Reader(&self.0), true, 0, &mut 0).is_err() {
            refuse!(
                "the key {self} is not valid UTF-8, or is too deep or large a tuple: convert it \
                 to bytes"
            );
        }
        Ok(self)
    }
}

impl From<Part<'_>> for Key {
    #[inline]
    fn from(part: Part<'_>) -> Self {
        let mut buffer = KeyBuffer::default();
        buffer.push(part);
        buffer.finish()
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

/// Passes over one key, or `group`, refusing what no input can give. `parts` counts tuples' parts.
fn skip_checked(
    reader: &mut Reader<'_>,
    group: bool,
    depth: usize,
    parts: &mut usize,
) -> Result<()> {
    match Part::read(reader)? {
        Part::Text(text) if !is_python_text(text) => Err(damaged("a key is not UTF-8")),
        Part::Timestamp(at) if at.count().is_none() => Err(damaged("a timestamp is out of range")),
        Part::Null | Part::Bool(_) if !group => Err(damaged("a key is null or a bool")),
        Part::Tuple(len) => {
            *parts += len;
            if depth == MAX_DEPTH || *parts > MAX_PARTS {
                return Err(damaged("a tuple key is too deep or too large"));
            }
            (0..len).try_for_each(|_| skip_checked(reader, group, depth + 1, parts))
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

/// Shows a key in an error message, with long strings cut short.
impl fmt::Display for Key {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        fn show(reader: &mut Reader<'_>, out: &mut fmt::Formatter<'_>) -> fmt::Result {
            let head = |bytes: &[u8]| -> String {
                let text = String::from_utf8_lossy(&bytes[..bytes.len().min(SHOWN_BYTES)]);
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
                Ok(Part::Date(days)) => {
                    match timestamp_s_to_datetime(days.saturating_mul(SECONDS_PER_DAY)) {
                        Some(midnight) => write!(out, "{}", midnight.date()),
                        None => write!(out, "1970-01-01 + {days} days"),
                    }
                }
                Ok(Part::Timestamp(at)) => write!(out, "{at}"),
                Ok(Part::Null) => out.write_str("None"),
                Ok(Part::Bool(value)) => out.write_str(if value { "True" } else { "False" }),
                Err(_) => out.write_str("?"),
            }
        }
        show(&mut Reader(&self.0), out)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn timestamp(seconds: i64, nanos: u32, aware: bool) -> Part<'static> {
        Part::Timestamp(Timestamp {
            seconds,
            nanos,
            aware,
        })
    }

    #[test]
    fn a_key_takes_two_words() {
        assert_eq!(size_of::<Key>(), 16);
    }

    #[test]
    fn new_parts_have_fixed_encodings_and_hashes_of_their_own() {
        let cases: [(Part, &[u8]); 9] = [
            (Part::Natural(1), &[0, 1]),
            (Part::Date(1), &[5, 2]),
            (Part::Date(-1), &[5, 1]),
            (timestamp(1, 0, false), &[6, 2, 0]),
            (timestamp(1, 0, true), &[7, 2, 0]),
            (timestamp(-1, 128, true), &[7, 1, 0x80, 1]),
            (Part::Null, &[8, 0]),
            (Part::Bool(false), &[8, 1]),
            (Part::Bool(true), &[8, 2]),
        ];
        let (hasher, mut hashes) = (Hasher::new(1), std::collections::BTreeSet::new());
        for (part, bytes) in cases {
            assert_eq!(Key::from(part).encoded(), bytes);
            let group = Key::decode_group(&mut Reader(bytes)).unwrap();
            assert_eq!(group.hash(&hasher), part.hash(&hasher));
            assert!(hashes.insert(part.hash(&hasher)));
            let tuple = Key::tuple([group].iter());
            assert_eq!(
                Key::decode(&mut Reader(tuple.encoded())).is_err(),
                bytes[0] == 8
            );
        }
    }

    #[test]
    fn times_that_no_column_can_hold_do_not_load() {
        for part in [
            Part::Date(NOT_A_TIME),
            timestamp(NOT_A_TIME, 0, false),
            timestamp(0, 1_000_000_000, false),
            timestamp(i64::MAX, 1, true),
        ] {
            assert!(Key::decode_group(&mut Reader(Key::from(part).encoded())).is_err());
        }
    }
}
