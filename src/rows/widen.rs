//! The wider type that holds the values of two numeric or temporal types unchanged.
//!
//! | one type | the other | both become |
//! |---|---|---|
//! | an integer | an integer | the narrowest that holds both, which for uint64 and a signed one is decimal(20, 0) |
//! | a float | a float | the wider |
//! | an integer | a float | float64, if no kept integer is beyond 2⁵³ |
//! | a decimal | a decimal or an integer | a decimal with as many digits on each side of the point as either has |
//! | a timestamp or a duration | the same in another unit | the finer unit, if every kept count still fits |
//!
//! Any order of widening several types gives one result. For the two rules that depend on values, a
//! field records the size of its largest kept integer or count, as `RowField::largest`.

use arrow_buffer::i256;
use arrow_schema::DataType::{self, *};
use arrow_schema::{DECIMAL128_MAX_PRECISION, DECIMAL256_MAX_PRECISION, TimeUnit};
use half::f16;

use super::Row;
use super::field::{IndexType, Kind, RowField};
use super::value::{self, NULL_VALUE};
use crate::base::codec::{Reader, Writer};
use crate::base::error::Result;

/// The digits of 2⁶⁴ − 1. Integers of every width count as this many, so that order cannot matter.
const INTEGER_DIGITS: u8 = 20;

/// `ours`, with a type that also holds the values of `theirs`.
pub fn fields(ours: &RowField, theirs: &RowField) -> Option<RowField> {
    let (Kind::Primitive(a, _), Kind::Primitive(b, _)) = (&ours.kind, &theirs.kind) else {
        return None;
    };
    let wider = types(a, b)?;
    let largest = largest_as(a, ours.largest, &wider)?.max(largest_as(b, theirs.largest, &wider)?);
    Some(RowField {
        kind: Kind::of(&wider),
        largest,
        ..ours.clone()
    })
}

fn types(a: &DataType, b: &DataType) -> Option<DataType> {
    let is_number = |it: &DataType| it.is_integer() || it.is_floating();
    Some(match (a, b) {
        (Timestamp(a, zone), Timestamp(b, other)) if zone == other => {
            Timestamp(*a.max(b), zone.clone())
        }
        (Duration(a), Duration(b)) => Duration(*a.max(b)),
        _ if a.is_integer() && b.is_integer() => integers(IndexType::of(a), IndexType::of(b)),
        _ if a.is_floating() && b.is_floating() => {
            std::cmp::max_by_key(a, b, |it| it.primitive_width()).clone()
        }
        _ if is_number(a) && is_number(b) => Float64,
        _ => decimals(a, b)?,
    })
}

fn integers(a: IndexType, b: IndexType) -> DataType {
    let unsigned = a.unsigned && b.unsigned;
    let needed = |it: IndexType| {
        if it.unsigned == unsigned {
            it.bytes
        } else {
            2 * it.bytes
        }
    };
    match needed(a).max(needed(b)) {
        bytes @ ..=8 => IndexType { bytes, unsigned }.data_type(),
        _ => Decimal128(INTEGER_DIGITS, 0),
    }
}

fn decimals(a: &DataType, b: &DataType) -> Option<DataType> {
    let (ours, theirs) = (Digits::of(a)?, Digits::of(b)?);
    let scale = ours.scale.max(theirs.scale);
    let precision =
        u8::try_from(ours.before_point.max(theirs.before_point) + i32::from(scale)).ok()?;
    let is_wide = matches!((a, b), (Decimal256(..), _) | (_, Decimal256(..)));
    match precision {
        ..=DECIMAL128_MAX_PRECISION if !is_wide => Some(Decimal128(precision, scale)),
        _ => (precision <= DECIMAL256_MAX_PRECISION).then_some(Decimal256(precision, scale)),
    }
}

/// How many digits a decimal or integer type has before its point and after it.
struct Digits {
    before_point: i32,
    scale: i8,
}

impl Digits {
    fn of(data_type: &DataType) -> Option<Self> {
        let (precision, scale) = match *data_type {
            Decimal32(p, s) | Decimal64(p, s) | Decimal128(p, s) | Decimal256(p, s) => (p, s),
            _ if data_type.is_integer() => (INTEGER_DIGITS, 0),
            _ => return None,
        };
        let before_point = i32::from(precision) - i32::from(scale);
        Some(Self {
            before_point,
            scale,
        })
    }
}

/// The decimal places of the integer that a type stores, such as 3 for milliseconds.
fn places(data_type: &DataType) -> i32 {
    match data_type {
        Timestamp(unit, _) | Duration(unit) => match unit {
            TimeUnit::Second => 0,
            TimeUnit::Millisecond => 3,
            TimeUnit::Microsecond => 6,
            TimeUnit::Nanosecond => 9,
        },
        _ => Digits::of(data_type).map_or(0, |digits| digits.scale.into()),
    }
}

/// Whether `RowField::largest` is kept for this type. For others it is 0.
fn is_measured(data_type: &DataType) -> bool {
    matches!(data_type, Int64 | UInt64 | Timestamp(..) | Duration(_))
}

/// What `largest` becomes as a field widens, or `None` if that value would change.
fn largest_as(from: &DataType, largest: u64, to: &DataType) -> Option<u64> {
    match to {
        Float64 => (largest <= 1 << f64::MANTISSA_DIGITS).then_some(0),
        Timestamp(..) | Duration(_) if from != to => {
            let scaled = largest.checked_mul(10u64.pow((places(to) - places(from)) as u32))?;
            i64::try_from(scaled).is_ok().then_some(scaled)
        }
        _ => Some(if is_measured(to) { largest } else { 0 }),
    }
}

/// The integer that a value of any type but a float stores.
fn integer(data_type: &DataType, bytes: &[u8]) -> i256 {
    let is_negative =
        !data_type.is_unsigned_integer() && bytes.last().is_some_and(|&top| top >= 0x80);
    let mut wide = [if is_negative { 0xff } else { 0 }; size_of::<i256>()];
    wide[..bytes.len()].copy_from_slice(bytes);
    i256::from_le_bytes(wide)
}

/// Appends the value `bytes` of the type `from` as a value of the wider type `to`.
pub fn write(from: &DataType, bytes: &[u8], to: &DataType, out: &mut Writer) {
    if from == to {
        return out.raw(bytes);
    }
    let integer = integer(from, bytes);
    let float = match from {
        Float16 => f16::from_bits(integer.as_i128() as u16).to_f64(),
        Float32 => f32::from_bits(integer.as_i128() as u32).into(),
        _ => integer.as_i128() as f64,
    };
    match to {
        Float32 => out.raw(&(float as f32).to_le_bytes()),
        Float64 => out.f64(float),
        _ => {
            let factor = i256::from(10).wrapping_pow((places(to) - places(from)) as u32);
            let width = to.primitive_width().unwrap_or(0);
            out.raw(&integer.wrapping_mul(factor).to_le_bytes()[..width]);
        }
    }
}

/// Raises `largest`, at every depth of `root`, to cover `rows`, which are of its type.
pub fn measure_rows(root: &mut RowField, rows: &[Row]) -> Result<()> {
    rows.iter()
        .try_for_each(|row| measure(root, &mut Reader(&row.bytes)))
}

/// The same for the one value at the front of `reader`.
pub fn measure(field: &mut RowField, reader: &mut Reader<'_>) -> Result<()> {
    if let Some(rest) = reader.0.strip_prefix(NULL_VALUE) {
        reader.0 = rest;
        return Ok(());
    }
    if !field.is_encoded() {
        reader.flag()?;
    }
    match &field.kind {
        Kind::Primitive(data_type, width) if is_measured(data_type) => {
            let size = integer(data_type, reader.raw(*width)?)
                .as_i128()
                .unsigned_abs();
            field.largest = field.largest.max(size as u64);
        }
        Kind::Primitive(_, width) => _ = reader.raw(*width)?,
        Kind::Null | Kind::Boolean => _ = reader.u8()?,
        Kind::Text(layout) | Kind::Binary(layout) => _ = value::bytes(*layout, reader)?,
        Kind::Dictionary(..) | Kind::RunEnd(_) => measure(&mut field.children[0], reader)?,
        Kind::List(_) | Kind::Map(_) => {
            for _ in 0..reader.count(1)? {
                measure(&mut field.children[0], reader)?;
            }
        }
        Kind::Struct => {
            for &index in &field.by_name {
                measure(&mut field.children[index], reader)?;
            }
        }
        Kind::Union(_, ids) => measure(
            &mut field.children[value::variant(ids, reader.u8()?)?],
            reader,
        )?,
    }
    Ok(())
}
