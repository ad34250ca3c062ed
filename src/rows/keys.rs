//! Keys and groups as an Arrow column.
//!
//! | keys | Arrow type |
//! |---|---|
//! | integers, or no keys | int64; else uint64; else decimal(20, 0) |
//! | floats, also with integers that are exact as floats | float64 |
//! | decimals, also with integers | decimal128, or else decimal256, with as many places as any has |
//! | strings, byte strings | string, binary; their large forms past 2 GiB |
//! | dates, timestamps | date32; timestamp in µs, or else ns, and in UTC if aware |
//! | durations, times of day | duration, time64; in µs, or else ns |
//! | periods, intervals | a struct of their fields |
//! | tuples of one length | a struct of `field_0`, `field_1`, … |
//! | several of these | a dense union of them |

use std::ops::Range;
use std::sync::Arc;

use arrow_array::{
    Array, ArrayRef, BinaryArray, BooleanArray, Date32Array, Decimal128Array, Decimal256Array,
    Float64Array, Int64Array, LargeBinaryArray, LargeStringArray, NullArray, StringArray,
    StructArray, UInt64Array, UnionArray, make_array,
};
use arrow_buffer::{NullBuffer, i256};
use arrow_schema::{
    ArrowError, DECIMAL128_MAX_PRECISION, DECIMAL256_MAX_PRECISION, DataType, Field, TimeUnit,
};

use crate::base::codec::Reader;
use crate::base::error::{Error, Result};
use crate::base::interrupt::InterruptCheck;
use crate::base::{memory, parallel};
use crate::key::timestamp::NOT_A_TIME;
use crate::key::{Compound, Decimal, Key, Part};
use crate::refuse;

/// The digits of 2⁶⁴ − 1, the largest integer key.
const INTEGER_DIGITS: u8 = 20;
/// A thread decodes this many integers at a time.
const PIECE: usize = 8192;
const NANOS_PER_MICRO: i128 = 1000;

/// Keys of one class share an Arrow type.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Class {
    Integer,
    Float,
    Decimal,
    Text,
    Bytes,
    Bool,
    Date,
    Timestamp { aware: bool },
    Compound(Compound),
    Tuple(usize),
}

/// The column of `keys`, in which a null group is null.
pub fn keys_to_arrow(keys: &[Key]) -> Result<ArrayRef> {
    // Most columns are of int64 with no nulls, which takes one pass and no list of byte strings.
    let integers = |piece: Range<usize>, _: &mut InterruptCheck| {
        let mut values = Vec::with_capacity(piece.len());
        values.extend(
            keys[piece]
                .iter()
                .map_while(|key| match head(key.encoded()) {
                    Part::Natural(value) => i64::try_from(value).ok(),
                    Part::Negative(value) => Some(value),
                    _ => None,
                }),
        );
        Ok(values)
    };
    let (threads, never) = (
        parallel::threads_for(keys.len(), 4 * PIECE),
        &mut InterruptCheck::never(),
    );
    let values = parallel::collect(threads, keys.len(), PIECE, never, integers)?;
    if values.len() == keys.len() {
        return Ok(Arc::new(Int64Array::from(values)));
    }
    // Arrow's builders grow by doubling, beside a few words for each key.
    memory::check(keys.iter().map(|key| 64 + 3 * key.encoded().len()).sum())?;
    column(&keys.iter().map(Key::encoded).collect::<Vec<_>>())
}

/// The head of the encoded key that `key` starts with. No bytes stand for a part of a null tuple.
#[inline(always)]
fn head(key: &[u8]) -> Part<'_> {
    match key {
        [] => Part::Null,
        _ => Part::read(&mut Reader(key)).unwrap_or(Part::Null),
    }
}

fn class(key: &[u8]) -> Option<Class> {
    Some(match head(key) {
        Part::Null => return None,
        Part::Natural(_) | Part::Negative(_) => Class::Integer,
        Part::Float(_) => Class::Float,
        Part::Decimal(_) => Class::Decimal,
        Part::Compound(compound) => Class::Compound(compound),
        Part::Text(_) => Class::Text,
        Part::Bytes(_) => Class::Bytes,
        Part::Bool(_) => Class::Bool,
        Part::Date(_) => Class::Date,
        Part::Timestamp(at) => Class::Timestamp { aware: at.aware },
        Part::Tuple(len) => Class::Tuple(len),
    })
}

/// The column of the keys that these byte strings start with.
fn column(keys: &[&[u8]]) -> Result<ArrayRef> {
    let mut classes = Vec::new();
    for class in keys.iter().filter_map(|key| class(key)) {
        if let Err(place) = classes.binary_search(&class) {
            classes.insert(place, class);
        }
    }
    match classes[..] {
        [] if !keys.is_empty() => Ok(Arc::new(NullArray::new(keys.len()))),
        [] | [Class::Integer] => integers(keys),
        [Class::Float] | [Class::Integer, Class::Float] => {
            floats(keys).map_or_else(|| union(keys, &classes), Ok)
        }
        [Class::Decimal] | [Class::Integer, Class::Decimal] => decimals(keys),
        [Class::Text] => strings(keys, true),
        [Class::Bytes] => strings(keys, false),
        [Class::Bool] => {
            let bools = numbers(keys).map(|number| number.map(|number| number == 1));
            Ok(Arc::new(BooleanArray::from_iter(bools)))
        }
        [Class::Date] => match convert(keys, |days| i32::try_from(days).ok()) {
            Some(days) => Ok(Arc::new(Date32Array::from(days))),
            None => refuse!("a date is beyond the range of Arrow's dates"),
        },
        [Class::Timestamp { aware }] => temporal(keys, |unit| {
            DataType::Timestamp(unit, aware.then(|| "UTC".into()))
        }),
        [Class::Compound(Compound::Duration)] => temporal(&after_heads(keys)?, DataType::Duration),
        [Class::Compound(Compound::TimeOfDay)] => temporal(&after_heads(keys)?, DataType::Time64),
        [Class::Compound(compound)] => {
            structs(keys, compound.fields().iter().map(ToString::to_string))
        }
        [Class::Tuple(len)] => structs(keys, (0..len).map(unnamed)),
        _ => union(keys, &classes),
    }
}

/// Each key as a number: an integer, 0 or 1, days, or nanoseconds.
fn numbers(keys: &[&[u8]]) -> impl Iterator<Item = Option<i128>> {
    keys.iter().map(|key| match head(key) {
        Part::Natural(value) => Some(value.into()),
        Part::Negative(value) | Part::Date(value) => Some(value.into()),
        Part::Bool(value) => Some(value.into()),
        Part::Timestamp(at) => Some(at.total_nanos()),
        // A duration too long for an integer part. One that is beyond i128 is too long for Arrow.
        Part::Decimal(decimal) => Some(
            scaled(decimal, 0)
                .and_then(i256::to_i128)
                .unwrap_or(i128::MAX),
        ),
        _ => None,
    })
}

/// The keys' numbers in a narrower type, if `narrow` takes them all.
fn convert<T>(keys: &[&[u8]], narrow: impl Fn(i128) -> Option<T>) -> Option<Vec<Option<T>>> {
    let narrowed = |number: Option<i128>| number.map_or(Some(None), |it| narrow(it).map(Some));
    numbers(keys).map(narrowed).collect()
}

fn integers(keys: &[&[u8]]) -> Result<ArrayRef> {
    if let Some(values) = convert(keys, |value| i64::try_from(value).ok()) {
        return Ok(Arc::new(Int64Array::from(values)));
    }
    if let Some(values) = convert(keys, |value| u64::try_from(value).ok()) {
        return Ok(Arc::new(UInt64Array::from(values)));
    }
    let decimals = Decimal128Array::from_iter(numbers(keys));
    let whole = decimals.with_precision_and_scale(INTEGER_DIGITS, 0);
    Ok(Arc::new(whole.map_err(invalid)?))
}

/// `None` if an integer among the keys would be rounded.
fn floats(keys: &[&[u8]]) -> Option<ArrayRef> {
    let float = |(key, integer): (&&[u8], Option<i128>)| match (head(key), integer) {
        (Part::Float(value), _) => Some(Some(value)),
        (_, Some(integer)) => (integer as f64 as i128 == integer).then_some(Some(integer as f64)),
        (_, None) => Some(None),
    };
    let array: Option<Float64Array> = keys.iter().zip(numbers(keys)).map(float).collect();
    Some(Arc::new(array?))
}

/// The digits of a decimal with this many places, which must be no fewer than it has.
fn scaled(decimal: Decimal, places: i8) -> Option<i256> {
    let zeros = u32::try_from(i64::from(decimal.exponent) + i64::from(places)).ok()?;
    i256::from(10)
        .checked_pow(zeros)?
        .checked_mul(decimal.digits)
}

fn decimals(keys: &[&[u8]]) -> Result<ArrayRef> {
    let too_wide = || Error::Value("no decimal type of Arrow holds all of these decimals".into());
    let values = keys
        .iter()
        .zip(numbers(keys))
        .map(|(key, integer)| match head(key) {
            Part::Decimal(decimal) => Some(decimal),
            _ => integer.map(|integer| Decimal {
                digits: i256::from_i128(integer),
                exponent: 0,
            }),
        });
    let values = Vec::from_iter(values);
    let places = values
        .iter()
        .flatten()
        .map(|it| it.exponent.min(0).unsigned_abs())
        .max();
    let places = i8::try_from(places.unwrap_or(0)).map_err(|_| too_wide())?;
    let digits = |value: &Option<Decimal>| {
        value
            .map(|it| scaled(it, places).ok_or_else(too_wide))
            .transpose()
    };
    let wide: Decimal256Array = values.iter().map(digits).collect::<Result<_>>()?;
    let fits = |precision: u8| {
        places as u8 <= precision && wide.validate_decimal_precision(precision).is_ok()
    };
    if fits(DECIMAL128_MAX_PRECISION) {
        let narrow: Decimal128Array = wide.unary(i256::as_i128);
        Ok(Arc::new(narrow.with_data_type(DataType::Decimal128(
            DECIMAL128_MAX_PRECISION,
            places,
        ))))
    } else if fits(DECIMAL256_MAX_PRECISION) {
        Ok(Arc::new(wide.with_data_type(DataType::Decimal256(
            DECIMAL256_MAX_PRECISION,
            places,
        ))))
    } else {
        Err(too_wide())
    }
}

/// Keys that count nanoseconds, as an array of the type that `data_type` gives for a unit.
fn temporal(keys: &[&[u8]], data_type: impl Fn(TimeUnit) -> DataType) -> Result<ArrayRef> {
    let counts = |unit: i128| {
        convert(keys, |nanos| {
            let count = i64::try_from(nanos / unit).ok()?;
            (nanos % unit == 0 && count != NOT_A_TIME).then_some(count)
        })
    };
    let micros = counts(NANOS_PER_MICRO).map(|counts| (counts, TimeUnit::Microsecond));
    let Some((counts, unit)) = micros.or_else(|| Some((counts(1)?, TimeUnit::Nanosecond))) else {
        refuse!(
            "neither microseconds nor nanoseconds can hold all of these timestamps or durations"
        );
    };
    let data = Int64Array::from(counts)
        .into_data()
        .into_builder()
        .data_type(data_type(unit));
    Ok(make_array(data.build().map_err(invalid)?))
}

fn strings(keys: &[&[u8]], text: bool) -> Result<ArrayRef> {
    let values = keys.iter().map(|key| match head(key) {
        Part::Text(bytes) | Part::Bytes(bytes) => Some(bytes),
        _ => None,
    });
    let size: usize = values.clone().flatten().map(<[u8]>::len).sum();
    let not_utf8 = |_| Error::Value("a key has a lone surrogate, which Arrow cannot hold".into());
    Ok(match (text, i32::try_from(size).is_ok()) {
        (false, true) => Arc::new(BinaryArray::from_iter(values)),
        (false, false) => Arc::new(LargeBinaryArray::from_iter(values)),
        (true, true) => Arc::new(StringArray::try_from_binary(values.collect()).map_err(not_utf8)?),
        (true, false) => {
            Arc::new(LargeStringArray::try_from_binary(values.collect()).map_err(not_utf8)?)
        }
    })
}

/// What follows the head of each tuple or compound value: its first part. A null gives no bytes.
fn after_heads<'a>(keys: &[&'a [u8]]) -> Result<Vec<&'a [u8]>> {
    let after_head = |&key: &&'a [u8]| {
        let mut reader = Reader(key);
        let has_parts = !key.is_empty() && Part::read(&mut reader)?.children() > 0;
        Ok(if has_parts { reader.0 } else { &[][..] })
    };
    keys.iter().map(after_head).collect()
}

/// Tuples or compound values whose parts have these `names`.
fn structs(keys: &[&[u8]], names: impl Iterator<Item = String>) -> Result<ArrayRef> {
    let present = NullBuffer::from_iter(keys.iter().map(|key| class(key).is_some()));
    let mut parts = after_heads(keys)?;
    let (mut fields, mut columns) = (Vec::new(), Vec::new());
    for name in names {
        let column = column(&parts)?;
        fields.push(field(name, &column));
        columns.push(column);
        for part in parts.iter_mut().filter(|part| !part.is_empty()) {
            *part = after_key(part)?;
        }
    }
    let array = StructArray::try_new_with_length(fields.into(), columns, Some(present), keys.len());
    Ok(Arc::new(array.map_err(invalid)?))
}

/// What follows the encoded key that `bytes` starts with.
fn after_key(bytes: &[u8]) -> Result<&[u8]> {
    let mut reader = Reader(bytes);
    let children = Part::read(&mut reader)?.children();
    (0..children).try_fold(reader.0, |rest, _| after_key(rest))
}

fn union(keys: &[&[u8]], classes: &[Class]) -> Result<ArrayRef> {
    if i8::try_from(classes.len()).is_err() {
        refuse!("the keys are of more types than an Arrow union holds");
    }
    let mut members = vec![Vec::new(); classes.len()];
    let (mut ids, mut offsets) = (Vec::new(), Vec::new());
    for &key in keys {
        // A union has no nulls of its own, so its first child holds them.
        let id = class(key).map_or(0, |class| classes.partition_point(|&other| other < class));
        ids.push(id as i8);
        offsets.push(members[id].len() as i32);
        members[id].push(key);
    }
    let columns = members.iter().map(|keys| column(keys));
    let columns = columns.collect::<Result<Vec<_>>>()?;
    let fields = columns.iter().enumerate();
    let fields = fields.map(|(id, column)| (id as i8, Arc::new(field(unnamed(id), column))));
    let array = UnionArray::try_new(fields.collect(), ids.into(), Some(offsets.into()), columns);
    Ok(Arc::new(array.map_err(invalid)?))
}

/// The parts of a struct or union have the names that Polars gives to unnamed ones.
fn unnamed(index: usize) -> String {
    format!("field_{index}")
}

fn field(name: String, column: &ArrayRef) -> Field {
    Field::new(name, column.data_type().clone(), true)
}

fn invalid(error: ArrowError) -> Error {
    Error::Value(format!("the keys do not make an Arrow column: {error}"))
}
