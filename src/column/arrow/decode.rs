//! Arrow arrays as columns.

use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::types::*;
use arrow_array::{Array, ArrayRef, downcast_dictionary_array, downcast_run_array};
use arrow_buffer::{ArrowNativeType, ScalarBuffer, i256};
use arrow_schema::ffi::FFI_ArrowSchema;
use arrow_schema::{DataType, TimeUnit};

use super::Decimal;
use crate::base::error::Result;
use crate::column::nested;
use crate::column::numbers::Number;
use crate::column::{
    Column, ColumnSlice, Computed, Numbers, Role, Scalar, Strings, TimeKind, Timescale, Tuples,
    Unit,
};

const DAYS: Timescale = Timescale::new(Unit::Day, false);
const DAYS_IN_MILLISECONDS: Timescale = Timescale {
    divisor: Unit::Day as i64 / Unit::Millisecond as i64,
    ..DAYS
};

/// The extension type that stores a bool in each byte.
pub const BOOL8: &str = "arrow.bool8";

/// The name of the extension type of `schema`, if it has one.
pub fn extension(schema: &FFI_ArrowSchema) -> Option<String> {
    schema.metadata().ok()?.remove("ARROW:extension:name")
}

/// `array` as a column. Its `schema` is needed for extension types, which an array does not name.
pub fn decode(array: &ArrayRef, schema: &FFI_ArrowSchema, role: Role) -> Result<Arc<dyn Column>> {
    let nulls = array.nulls().filter(|nulls| nulls.null_count() > 0);
    Ok(role.with_nulls(unmasked(array, schema, role)?, nulls.cloned()))
}

fn unmasked(array: &dyn Array, schema: &FFI_ArrowSchema, role: Role) -> Result<Arc<dyn Column>> {
    use DataType::*;
    Ok(match array.data_type() {
        Null => Computed::column(|_| Scalar::Null),
        Boolean if role != Role::Times => {
            let bits = array.as_boolean().values().clone();
            Computed::column(move |row| Scalar::Bool(bits.value(row)))
        }
        Int8 if extension(schema).as_deref() == Some(BOOL8) => {
            if role == Role::Times {
                return Err(role.unusable(Boolean));
            }
            let bytes = array.as_primitive::<Int8Type>().values().clone();
            Computed::column(move |row| Scalar::Bool(bytes[row] != 0))
        }
        Int8 => numbers::<Int8Type>(array),
        Int16 => numbers::<Int16Type>(array),
        Int32 => numbers::<Int32Type>(array),
        Int64 => numbers::<Int64Type>(array),
        UInt8 => numbers::<UInt8Type>(array),
        UInt16 => numbers::<UInt16Type>(array),
        UInt32 => numbers::<UInt32Type>(array),
        UInt64 => numbers::<UInt64Type>(array),
        Float16 => numbers::<Float16Type>(array),
        Float32 => numbers::<Float32Type>(array),
        Float64 => numbers::<Float64Type>(array),
        Decimal32(..) => decimals::<Decimal32Type>(array, Into::into),
        Decimal64(..) => decimals::<Decimal64Type>(array, Into::into),
        Decimal128(..) => decimals::<Decimal128Type>(array, i256::from_i128),
        Decimal256(..) => decimals::<Decimal256Type>(array, |digits| digits),
        Date32 if role != Role::Weights => DAYS.column(counts(array)),
        Date64 if role != Role::Weights => DAYS_IN_MILLISECONDS.column(counts(array)),
        Timestamp(unit, zone) if role != Role::Weights => {
            Timescale::new(time_unit(unit), zone.is_some()).column(counts(array))
        }
        Utf8 if role.is_hashed() => Strings::text(array.as_string::<i32>().clone()),
        LargeUtf8 if role.is_hashed() => Strings::text(array.as_string::<i64>().clone()),
        Utf8View if role.is_hashed() => Strings::text(array.as_string_view().clone()),
        Binary if role.is_hashed() => Strings::bytes(array.as_binary::<i32>().clone()),
        LargeBinary if role.is_hashed() => Strings::bytes(array.as_binary::<i64>().clone()),
        BinaryView if role.is_hashed() => Strings::bytes(array.as_binary_view().clone()),
        FixedSizeBinary(_) if role.is_hashed() => {
            Strings::bytes(array.as_fixed_size_binary().clone())
        }
        Struct(_) if role.is_hashed() => {
            let parts = array.as_struct().columns().iter().zip(schema.children());
            let parts =
                parts.map(|(part, schema)| decode(part, schema, role).map(ColumnSlice::whole));
            Arc::new(Tuples(parts.collect::<Result<_>>()?))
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

fn numbers<T: ArrowPrimitiveType<Native: Number>>(array: &dyn Array) -> Arc<dyn Column> {
    Arc::new(Numbers::from(array.as_primitive::<T>().values().clone()))
}

fn decimals<T: DecimalType>(
    array: &dyn Array,
    widen: impl Fn(T::Native) -> i256 + Send + Sync + 'static,
) -> Arc<dyn Column> {
    let array = array.as_primitive::<T>();
    let (values, scale) = (array.values().clone(), array.scale());
    Computed::with_time_kind(Some(TimeKind::Number), move |row| {
        let digits = widen(values[row]);
        Scalar::Decimal(Decimal { digits, scale })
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

/// The counts that a column of dates or timestamps stores. Those of 32 bits are copied.
fn counts(array: &dyn Array) -> Numbers<i64> {
    let data = array.to_data();
    let buffer = data.buffers()[0].clone();
    if data.data_type().primitive_width() == Some(size_of::<i64>()) {
        return ScalarBuffer::new(buffer, data.offset(), data.len()).into();
    }
    let narrow = ScalarBuffer::<i32>::new(buffer, data.offset(), data.len());
    Vec::from_iter(narrow.iter().map(|&count| i64::from(count))).into()
}
