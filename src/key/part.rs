//! The parts that keys are made of, and why a value may be none.

use std::fmt;

use arrow_buffer::i256;

use super::{Compound, Decimal};
use crate::base::codec::{Reader, damaged};
use crate::base::error::{Error, Result};
use crate::key::hash::Hasher;
use crate::key::timestamp::{NOT_A_TIME, Timestamp};

/// The longest string or byte string in a key.
pub const MAX_BYTES: usize = 1 << 24;
/// How deep tuples may nest.
pub const MAX_DEPTH: usize = 32;
/// How many parts the tuples of one key may have in all.
pub const MAX_PARTS: usize = 1 << 16;

/// The head of an encoded key. A tuple's parts follow it, and so do a compound's fields.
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
    /// Not NaN, and equal to no integer part. [`Part::float`] makes one.
    Float(f64),
    /// Normalised, and equal to no integer part. [`Decimal::group`] makes one.
    Decimal(Decimal),
    Compound(Compound),
}

pub(super) fn zigzag(value: i64) -> u64 {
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

    /// An integer of any size, if it is in the range of keys.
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

    /// Any float as a group, unless it is NaN. A whole one is that integer, so −0.0 is 0.
    #[inline]
    pub fn float(value: f64) -> Option<Self> {
        // These casts saturate, and the greatest integer of each type is no float.
        let (signed, unsigned) = (value as i64, value as u64);
        if signed as f64 == value && signed != i64::MAX {
            Some(Self::integer(signed))
        } else if unsigned as f64 == value && unsigned != u64::MAX {
            Some(Self::Natural(unsigned))
        } else {
            (!value.is_nan()).then_some(Self::Float(value))
        }
    }

    /// How many keys follow this part as its own.
    #[inline(always)]
    pub fn children(self) -> usize {
        match self {
            Self::Tuple(len) => len,
            Self::Compound(compound) => compound.fields().len(),
            _ => 0,
        }
    }

    /// Whether it is the one encoding of its value that input gives.
    pub(super) fn is_canonical(self) -> bool {
        match self {
            Self::Float(value) => matches!(Self::float(value), Some(Self::Float(_))),
            Self::Decimal(it) => matches!(it.group(), Self::Decimal(normal) if normal == it),
            _ => true,
        }
    }

    #[inline(always)]
    pub fn read(reader: &mut Reader<'a>) -> Result<Self> {
        let unknown = || damaged("a key is of an unknown type or too large");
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
            9 => Self::Float(f64::from_bits(number)),
            10 => Self::Decimal(Decimal {
                exponent: unzigzag(number).try_into().map_err(|_| unknown())?,
                digits: i256::from_le_bytes(reader.raw(32)?.try_into().map_err(|_| unknown())?),
            }),
            11 => Self::Compound(Compound::from_number(number).ok_or_else(unknown)?),
            _ => return Err(unknown()),
        })
    }

    /// The hash of this part, or for one with children, the start of it.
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
            Self::Float(value) => hasher.float.mix(value.to_bits()),
            Self::Decimal(decimal) => decimal.hash(hasher),
            Self::Compound(compound) => hasher.compound.mix(compound as u64),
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

/// Why a string of `len` bytes is no key, or no group, as `noun` says.
pub fn length_fault(len: usize, noun: &str) -> Error {
    let problem = format!("a {noun} of {len} bytes is over the limit of {MAX_BYTES}");
    Error::advised(problem, "key", "convert it to a digest")
}
