//! Arrow arrays as columns of keys, groups, weights and times.

use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::types::*;
use arrow_array::{Array, ArrayRef, downcast_dictionary_array, downcast_run_array};
use arrow_buffer::{ArrowNativeType, NullBuffer, ScalarBuffer};
use arrow_schema::{DataType, TimeUnit};

use super::decimals::decimals;
use crate::base::error::Result;
use crate::column::{
    ByteRows, ColumnSlice, Computed, ComputedKeys, ComputedTimes, Dictionary, Keys, Masked,
    NullAsGroup, Number, Numbers, Strided, Strings, Time, TimeKind, Times, Timescale, Tuples, Unit,
    Weights,
};
use crate::key::Part;
use crate::key::hash::Hasher;
use crate::python::unusable;

fn numbers<T: ArrowPrimitiveType<Native: Number>>(array: &dyn Array) -> Arc<Numbers<T::Native>> {
    Arc::new(in_place(array.as_primitive::<T>().values().clone()))
}

fn in_place<T: Number + ArrowNativeType>(values: ScalarBuffer<T>) -> Numbers<T> {
    let (first, size, len) = (values.as_ptr().cast(), size_of::<T>(), values.len());
    // SAFETY: the buffer owns these items, and moving it does not move them.
    let items = unsafe { Strided::new(first, size as isize, size, len, values) };
    Numbers::new(items, false)
}

/// Returns the column from the enclosing function if its type is a number's.
macro_rules! return_numbers {
    ($array:ident) => {
        match $array.data_type() {
            DataType::Int8 => return Ok(numbers::<Int8Type>($array)),
            DataType::Int16 => return Ok(numbers::<Int16Type>($array)),
            DataType::Int32 => return Ok(numbers::<Int32Type>($array)),
            DataType::Int64 => return Ok(numbers::<Int64Type>($array)),
            DataType::UInt8 => return Ok(numbers::<UInt8Type>($array)),
            DataType::UInt16 => return Ok(numbers::<UInt16Type>($array)),
            DataType::UInt32 => return Ok(numbers::<UInt32Type>($array)),
            DataType::UInt64 => return Ok(numbers::<UInt64Type>($array)),
            DataType::Float16 => return Ok(numbers::<Float16Type>($array)),
            DataType::Float32 => return Ok(numbers::<Float32Type>($array)),
            DataType::Float64 => return Ok(numbers::<Float64Type>($array)),
            _ => {}
        }
    };
}

/// Returns `$column` from the enclosing function if the array is dictionary- or run-end-encoded.
/// Then `$code` maps a row to its place in `$values`, or for a null row, to anything.
macro_rules! return_encoded {
    ($array:ident, |$code:ident, $values:ident| $column:expr) => {
        downcast_dictionary_array!(
            $array => {
                let (codes, $values) = ($array.keys().values().clone(), $array.values());
                let $code = move |row: usize| codes[row].as_usize();
                return Ok($column);
            }
            _ => {}
        );
        downcast_run_array!(
            $array => {
                let (ends, $values) = ($array.run_ends().clone(), $array.values());
                let $code = move |row: usize| ends.get_physical_index(row);
                return Ok($column);
            }
            _ => {}
        );
    };
}

/// The count in each row of a column of dates or timestamps, and what it means.
fn counts(array: &dyn Array) -> Option<(Numbers<i64>, Timescale)> {
    let days = Timescale::new(Unit::Day, false);
    let timescale = match array.data_type() {
        DataType::Date32 => days,
        DataType::Date64 => Timescale {
            divisor: Unit::Day as i64 / Unit::Millisecond as i64,
            ..days
        },
        DataType::Timestamp(arrow_unit, zone) => {
            let unit = match arrow_unit {
                TimeUnit::Second => Unit::Second,
                TimeUnit::Millisecond => Unit::Millisecond,
                TimeUnit::Microsecond => Unit::Microsecond,
                TimeUnit::Nanosecond => Unit::Nanosecond,
            };
            Timescale::new(unit, zone.is_some())
        }
        _ => return None,
    };
    // Date32 has counts of 32 bits, and the others of 64.
    let counts = match array.as_primitive_opt::<Date32Type>() {
        Some(dates) => dates.values().iter().map(|&days| i64::from(days)).collect(),
        None => {
            let data = array.to_data();
            ScalarBuffer::new(data.buffers()[0].clone(), data.offset(), data.len())
        }
    };
    Some((in_place(counts), timescale))
}

fn strings(rows: &(impl ByteRows + Clone + 'static), text: bool) -> Arc<dyn Keys> {
    let rows = rows.clone();
    Arc::new(Strings { rows, text })
}

fn unmasked_keys(array: &dyn Array, hasher: &Hasher, group: bool) -> Result<Arc<dyn Keys>> {
    return_numbers!(array);
    let rows = array.len();
    return_encoded!(array, |code, values| {
        Arc::new(Dictionary::new(
            code,
            rows,
            keys(values, hasher, group)?,
            values.len(),
            hasher,
        ))
    });
    if let Some((count, timescale)) = counts(array) {
        return Ok(timescale.keys(count));
    } else if let Some(decimal) = decimals(array) {
        return Ok(Arc::new(ComputedKeys(move |row| {
            decimal(row).key().map(Some)
        })));
    }
    Ok(match array.data_type() {
        DataType::Null => Arc::new(ComputedKeys(|_| Ok(None))),
        DataType::Boolean if group => {
            let bits = array.as_boolean().values().clone();
            Arc::new(ComputedKeys(move |row| {
                Ok(Some(Part::Bool(bits.value(row))))
            }))
        }
        DataType::Utf8 => strings(array.as_string::<i32>(), true),
        DataType::LargeUtf8 => strings(array.as_string::<i64>(), true),
        DataType::Utf8View => strings(array.as_string_view(), true),
        DataType::Binary => strings(array.as_binary::<i32>(), false),
        DataType::LargeBinary => strings(array.as_binary::<i64>(), false),
        DataType::BinaryView => strings(array.as_binary_view(), false),
        DataType::FixedSizeBinary(_) => strings(array.as_fixed_size_binary(), false),
        DataType::Struct(_) => {
            let parts = array.as_struct().columns().iter();
            let parts = parts.map(|part| keys(part, hasher, group).map(ColumnSlice::whole));
            Arc::new(Tuples(parts.collect::<Result<_>>()?))
        }
        other => return Err(unusable::keys(other, group)),
    })
}

fn unmasked_weights(array: &dyn Array) -> Result<Arc<dyn Weights>> {
    return_numbers!(array);
    return_encoded!(array, |code, values| {
        let (len, values) = (values.len(), weights(values)?);
        Arc::new(Computed(move |row| match code(row) {
            code if code < len => values.read(code, &mut [0.0])[0],
            _ => f64::NAN,
        }))
    });
    if let Some(decimal) = decimals(array) {
        return Ok(Arc::new(Computed(move |row| decimal(row).float())));
    }
    Ok(match array.data_type() {
        DataType::Null => Arc::new(Computed(|_| f64::NAN)),
        DataType::Boolean => {
            let bits = array.as_boolean().values().clone();
            Arc::new(Computed(move |row| f64::from(bits.value(row))))
        }
        other => return Err(unusable::weights(other)),
    })
}

fn unmasked_times(array: &dyn Array) -> Result<Arc<dyn Times>> {
    return_numbers!(array);
    return_encoded!(array, |code, values| {
        let (len, values) = (values.len(), times(values)?);
        Arc::new(ComputedTimes(values.kind(), move |row| {
            let mut time = [Time::MISSING];
            if code(row) < len {
                values.read(code(row), &mut time);
            }
            time[0]
        }))
    });
    if let Some((count, timescale)) = counts(array) {
        Ok(timescale.times(count))
    } else if let Some(decimal) = decimals(array) {
        let time = move |row| Time::from_float(decimal(row).float());
        Ok(Arc::new(ComputedTimes(Some(TimeKind::Number), time)))
    } else if array.data_type().is_null() {
        Ok(Arc::new(ComputedTimes(None, |_| Time::MISSING)))
    } else {
        Err(unusable::times(array.data_type()))
    }
}

fn nulls(array: &ArrayRef) -> Option<NullBuffer> {
    array
        .nulls()
        .filter(|nulls| nulls.null_count() > 0)
        .cloned()
}

/// Keys, or groups if `group`. The column may be hashed with no other `hasher`.
pub fn keys(array: &ArrayRef, hasher: &Hasher, group: bool) -> Result<Arc<dyn Keys>> {
    let mut column = unmasked_keys(array, hasher, group)?;
    if let Some(mask) = nulls(array) {
        column = Arc::new(Masked { column, mask });
    }
    Ok(if group {
        Arc::new(NullAsGroup(column))
    } else {
        column
    })
}

pub fn weights(array: &ArrayRef) -> Result<Arc<dyn Weights>> {
    let column = unmasked_weights(array)?;
    Ok(match nulls(array) {
        Some(mask) => Arc::new(Masked { column, mask }),
        None => column,
    })
}

pub fn times(array: &ArrayRef) -> Result<Arc<dyn Times>> {
    let column = unmasked_times(array)?;
    Ok(match nulls(array) {
        Some(mask) => Arc::new(Masked { column, mask }),
        None => column,
    })
}
