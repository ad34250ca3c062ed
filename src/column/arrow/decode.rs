//! Arrow arrays as columns.

use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::types::*;
use arrow_array::{Array, ArrayRef, downcast_dictionary_array, downcast_run_array};
use arrow_buffer::{ArrowNativeType, ScalarBuffer, i256};
use arrow_schema::ffi::FFI_ArrowSchema;
use arrow_schema::{DataType, TimeUnit};

use super::extensions;
use crate::base::error::Result;
use crate::column::nested;
use crate::column::numbers::Number;
use crate::column::{
    Column, ColumnSlice, Computed, NullAsGroup, Numbers, Role, Scalar, Strings, TimeKind,
    Timescale, Tuples, Unit, masked,
};
use crate::key::{Compound, Decimal};

const DAYS: Timescale = Timescale::new(Unit::Day, false);
const DAYS_IN_MILLISECONDS: Timescale = Timescale {
    divisor: Unit::Day as i64 / Unit::Millisecond as i64,
    ..DAYS
};

/// `array` as a column. Its `schema` is needed for extension types, which an array does not name.
pub fn decode(array: &ArrayRef, schema: &FFI_ArrowSchema, role: Role) -> Result<Arc<dyn Column>> {
    let column = match extensions::name(schema) {
        Some(name) => extensions::by_value(&name, array, schema, role)?,
        None => by_storage(array, schema, role)?,
    };
    let nulls = array.nulls().filter(|nulls| nulls.null_count() > 0);
    Ok(masked(column, nulls.cloned()))
}

/// `array` as a column of its own type, with no mask.
pub(super) fn by_storage(
    array: &dyn Array,
    schema: &FFI_ArrowSchema,
    role: Role,
) -> Result<Arc<dyn Column>> {
    use DataType::*;
    Ok(match array.data_type() {
        Null => Computed::column(|_| Scalar::Null),
        Boolean if role != Role::Times => {
            let bits = array.as_boolean().values().clone();
            Computed::column(move |row| Scalar::Bool(bits.value(row)))
        }
        Int8 => numbers::<Int8Type>(array, role),
        Int16 => numbers::<Int16Type>(array, role),
        Int32 => numbers::<Int32Type>(array, role),
        Int64 => numbers::<Int64Type>(array, role),
        UInt8 => numbers::<UInt8Type>(array, role),
        UInt16 => numbers::<UInt16Type>(array, role),
        UInt32 => numbers::<UInt32Type>(array, role),
        UInt64 => numbers::<UInt64Type>(array, role),
        Float16 => numbers::<Float16Type>(array, role),
        Float32 => numbers::<Float32Type>(array, role),
        Float64 => numbers::<Float64Type>(array, role),
        Decimal32(..) => decimals::<Decimal32Type>(array, role, Into::into),
        Decimal64(..) => decimals::<Decimal64Type>(array, role, Into::into),
        Decimal128(..) => decimals::<Decimal128Type>(array, role, i256::from_i128),
        Decimal256(..) => decimals::<Decimal256Type>(array, role, |digits| digits),
        Date32 if role != Role::Weights => DAYS.column(counts(array)),
        Date64 if role != Role::Weights => DAYS_IN_MILLISECONDS.column(counts(array)),
        Timestamp(unit, zone) if role != Role::Weights => {
            Timescale::new(time_unit(unit), zone.is_some()).column(counts(array))
        }
        Utf8 if role.is_hashed() => Strings::text(array.as_string::<i32>().clone(), role),
        LargeUtf8 if role.is_hashed() => Strings::text(array.as_string::<i64>().clone(), role),
        Utf8View if role.is_hashed() => Strings::text(array.as_string_view().clone(), role),
        Binary if role.is_hashed() => Strings::bytes(array.as_binary::<i32>().clone(), role),
        LargeBinary if role.is_hashed() => Strings::bytes(array.as_binary::<i64>().clone(), role),
        BinaryView if role.is_hashed() => Strings::bytes(array.as_binary_view().clone(), role),
        FixedSizeBinary(_) if role.is_hashed() => {
            Strings::bytes(array.as_fixed_size_binary().clone(), role)
        }
        Duration(unit) if role.takes_any_value() => {
            Timescale::new(time_unit(unit), false).spans(Compound::Duration, counts(array))
        }
        Time32(unit) | Time64(unit) if role.takes_any_value() => {
            Timescale::new(time_unit(unit), false).spans(Compound::TimeOfDay, counts(array))
        }
        Struct(_) if role.is_hashed() => {
            let mut parts = Vec::new();
            for (part, schema) in array.as_struct().columns().iter().zip(schema.children()) {
                let mut column = decode(part, schema, role)?;
                if role == Role::Groups {
                    column = Arc::new(NullAsGroup { column, name: None });
                }
                parts.push(ColumnSlice::whole(column));
            }
            Tuples::column(parts)
        }
        Dictionary(..) => downcast_dictionary_array!(
            array => {
                let values = decode(array.values(), schema.dictionary().unwrap_or(schema), role)?;
                let codes = array.keys().values().clone();
                let code = move |row: usize| codes[row].as_usize();
                Arc::new(nested::Dictionary::new(code, array.len(), values, array.values().len()))
            }
            other => return Err(role.unusable(other))
        ),
        RunEndEncoded(..) => downcast_run_array!(
            array => {
                // The first child holds the ends of the runs.
                let values = decode(array.values(), schema.child(1), role)?;
                let ends = array.run_ends().clone();
                let code = move |row: usize| ends.get_physical_index(row);
                Arc::new(nested::Dictionary::new(code, array.len(), values, array.values().len()))
            }
            other => return Err(role.unusable(other))
        ),
        other => return Err(role.unusable(other)),
    })
}

fn numbers<T: ArrowPrimitiveType<Native: Number>>(
    array: &dyn Array,
    role: Role,
) -> Arc<dyn Column> {
    Numbers::from(array.as_primitive::<T>().values().clone()).column(role)
}

fn decimals<T: DecimalType>(
    array: &dyn Array,
    role: Role,
    widen: impl Fn(T::Native) -> i256 + Send + Sync + 'static,
) -> Arc<dyn Column> {
    let array = array.as_primitive::<T>();
    let (values, exponent) = (array.values().clone(), -i32::from(array.scale()));
    let decimal = move |row: usize| Decimal {
        digits: widen(values[row]),
        exponent,
    };
    if role.takes_any_value() {
        return Computed::column(move |row| Scalar::Key(decimal(row).group()));
    }
    Computed::with_time_kind(Some(TimeKind::Number), move |row| {
        Scalar::Decimal(decimal(row))
    })
}

fn time_unit(unit: &TimeUnit) -> Unit {
    match unit {
        TimeUnit::Second => Unit::Second,
        TimeUnit::Millisecond => Unit::Millisecond,
        TimeUnit::Microsecond => Unit::Microsecond,
        TimeUnit::Nanosecond => Unit::Nanosecond,
    }
}

/// The counts that a column of a temporal type stores. Those of 32 bits are copied.
fn counts(array: &dyn Array) -> Numbers<i64> {
    let data = array.to_data();
    let buffer = data.buffers()[0].clone();
    if data.data_type().primitive_width() == Some(size_of::<i64>()) {
        return ScalarBuffer::new(buffer, data.offset(), data.len()).into();
    }
    let narrow = ScalarBuffer::<i32>::new(buffer, data.offset(), data.len());
    Vec::from_iter(narrow.iter().map(|&count| i64::from(count))).into()
}
