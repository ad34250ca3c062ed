//! Keys and groups as an Arrow column.
//!
//! | keys | Arrow type |
//! |---|---|
//! | integers, or no keys | int64; else uint64; else decimal(20, 0) |
//! | strings, byte strings | string, binary; their large forms past 2 GiB |
//! | dates, timestamps | date32; timestamp in µs, or else ns, and in UTC if aware |
//! | tuples of one length | a struct of `field_0`, `field_1`, … |
//! | several of these | a dense union of them |

use std::ops::Range;
use std::sync::Arc;

use arrow_array::{
    ArrayRef, BinaryArray, BooleanArray, Date32Array, Decimal128Array, Int64Array,
    LargeBinaryArray, LargeStringArray, NullArray, StringArray, StructArray,
    TimestampMicrosecondArray, TimestampNanosecondArray, UInt64Array, UnionArray,
};
use arrow_buffer::NullBuffer;
use arrow_schema::{ArrowError, Field};

use crate::base::codec::Reader;
use crate::base::error::{Error, Result};
use crate::base::interrupt::InterruptCheck;
use crate::base::parallel;
use crate::key::timestamp::NOT_A_TIME;
use crate::key::{Key, Part};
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
    Text,
    Bytes,
    Bool,
    Date,
    Timestamp { aware: bool },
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
    let values = parallel::collect(threads, (keys.len(), PIECE), never, integers)?;
    if values.len() == keys.len() {
        return Ok(Arc::new(Int64Array::from(values)));
    }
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
        [Class::Timestamp { aware }] => timestamps(keys, aware.then_some("UTC")),
        [Class::Tuple(len)] => tuples(keys, len),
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

fn timestamps(keys: &[&[u8]], zone: Option<&str>) -> Result<ArrayRef> {
    let counts = |unit: i128| {
        convert(keys, |nanos| {
            let count = i64::try_from(nanos / unit).ok()?;
            (nanos % unit == 0 && count != NOT_A_TIME).then_some(count)
        })
    };
    if let Some(micros) = counts(NANOS_PER_MICRO) {
        let array = TimestampMicrosecondArray::from(micros);
        return Ok(Arc::new(array.with_timezone_opt(zone)));
    }
    let Some(nanos) = counts(1) else {
        refuse!("neither microseconds nor nanoseconds can hold all of these timestamps");
    };
    let array = TimestampNanosecondArray::from(nanos);
    Ok(Arc::new(array.with_timezone_opt(zone)))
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

fn tuples(keys: &[&[u8]], len: usize) -> Result<ArrayRef> {
    let present = NullBuffer::from_iter(keys.iter().map(|key| class(key).is_some()));
    let mut parts = keys.to_vec();
    for part in &mut parts {
        let mut reader = Reader(part);
        let is_tuple = !part.is_empty() && matches!(Part::read(&mut reader)?, Part::Tuple(_));
        *part = if is_tuple { reader.0 } else { &[] };
    }
    let (mut fields, mut columns) = (Vec::new(), Vec::new());
    for index in 0..len {
        let column = column(&parts)?;
        fields.push(field(index, &column));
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
    match Part::read(&mut reader)? {
        Part::Tuple(len) => (0..len).try_fold(reader.0, |rest, _| after_key(rest)),
        _ => Ok(reader.0),
    }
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
    let fields = fields.map(|(id, column)| (id as i8, Arc::new(field(id, column))));
    let array = UnionArray::try_new(fields.collect(), ids.into(), Some(offsets.into()), columns);
    Ok(Arc::new(array.map_err(invalid)?))
}

/// The parts of a struct or union have the names that Polars gives to unnamed ones.
fn field(index: usize, column: &ArrayRef) -> Field {
    Field::new(format!("field_{index}"), column.data_type().clone(), true)
}

fn invalid(error: ArrowError) -> Error {
    Error::Value(format!("the keys do not make an Arrow column: {error}"))
}
