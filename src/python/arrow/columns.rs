//! Arrow arrays as columns, in place.

use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::types::*;
use arrow_array::{
    Array, ArrayRef, FixedSizeBinaryArray, GenericByteArray, GenericByteViewArray,
    downcast_dictionary_array,
};
use arrow_buffer::{ArrowNativeType, NullBuffer};
use arrow_schema::DataType;

use crate::column::{
    ByteRows, ColumnSlice, Computed, Dictionary, Keys, Mask, Masked, Number, Numbers, Strided,
    Strings, Tuples, Weights,
};
use crate::error::Result;
use crate::hash::Hasher;
use crate::key::MAX_BYTES;
use crate::python::source::{unusable_keys, unusable_weights};

impl Mask for NullBuffer {
    #[inline]
    fn is_null(&self, row: usize) -> bool {
        !self.is_valid(row)
    }
}

impl<T: ByteArrayType> ByteRows for GenericByteArray<T> {
    #[inline(always)]
    fn row<'a>(&'a self, row: usize, _: &'a mut Vec<u8>) -> &'a [u8] {
        let offsets = self.value_offsets();
        let bytes = offsets[row].as_usize()..offsets[row + 1].as_usize();
        self.value_data().get(bytes).unwrap_or_default()
    }

    fn may_overflow(&self, start: usize, len: usize) -> bool {
        let offsets = self.value_offsets();
        (offsets[start + len] - offsets[start]).as_usize() > MAX_BYTES
    }
}

impl<T: ByteViewType> ByteRows for GenericByteViewArray<T> {
    /// The view of a null row may point anywhere, so nothing in it is trusted.
    #[inline(always)]
    fn row<'a>(&'a self, row: usize, _: &'a mut Vec<u8>) -> &'a [u8] {
        let view: &[u8; 16] = &self.views().inner().as_slice().as_chunks().0[row];
        let field = |index: usize| u32::from_ne_bytes(view.as_chunks().0[index]) as usize;
        let len = field(0);
        if len <= 12 {
            return &view[4..4 + len];
        }
        let buffer = self.data_buffers().get(field(2));
        buffer
            .and_then(|data| data.get(field(3)..)?.get(..len))
            .unwrap_or_default()
    }

    fn may_overflow(&self, start: usize, len: usize) -> bool {
        let lengths = self.views()[start..start + len]
            .iter()
            .map(|&view| view as u32);
        lengths.fold(0, |all, len| all | len) as usize > MAX_BYTES
    }
}

impl ByteRows for FixedSizeBinaryArray {
    fn row<'a>(&'a self, row: usize, _: &'a mut Vec<u8>) -> &'a [u8] {
        self.value(row)
    }

    fn may_overflow(&self, start: usize, _: usize) -> bool {
        self.value(start).len() > MAX_BYTES
    }
}

fn numbers<T: ArrowPrimitiveType<Native: Number>>(array: &ArrayRef) -> Arc<Numbers<T::Native>> {
    let values = array.as_primitive::<T>().values().clone();
    let (first, size, len) = (values.as_ptr().cast(), size_of::<T::Native>(), values.len());
    // SAFETY: the buffer owns these items, and moving it does not move them.
    let items = unsafe { Strided::new(first, size as isize, size, len, values) };
    Arc::new(Numbers::new(items, false))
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
            DataType::Float32 => return Ok(numbers::<Float32Type>($array)),
            DataType::Float64 => return Ok(numbers::<Float64Type>($array)),
            DataType::Float16 => {
                let halves = $array.as_primitive::<Float16Type>().values().iter();
                let floats: Vec<f32> = halves.map(|half| half.to_f32()).collect();
                return Ok(Arc::new(Numbers::from(floats)));
            }
            DataType::Null => return Ok(Arc::new(Numbers::from(vec![f32::NAN; $array.len()]))),
            _ => {}
        }
    };
}

fn strings(rows: &(impl ByteRows + Clone + 'static), text: bool) -> Arc<dyn Keys> {
    let rows = rows.clone();
    Arc::new(Strings { rows, text })
}

fn unmasked_keys(array: &ArrayRef, hasher: &Hasher) -> Result<Arc<dyn Keys>> {
    return_numbers!(array);
    let array = array.as_ref();
    Ok(downcast_dictionary_array!(
        array => {
            let (codes, values) = (array.keys().values().clone(), array.values());
            let code = move |row: usize| codes[row].as_usize();
            Arc::new(Dictionary::new(code, array.len(), keys(values, hasher)?, values.len(), hasher))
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
            let parts = parts.map(|part| keys(part, hasher).map(ColumnSlice::whole));
            Arc::new(Tuples(parts.collect::<Result<_>>()?))
        }
        other => return Err(unusable_keys(other)),
    ))
}

fn decimals<T: DecimalType>(
    array: &dyn Array,
    float: impl Fn(T::Native) -> f64 + Send + Sync + 'static,
) -> Arc<dyn Weights> {
    let array = array.as_primitive::<T>();
    let (values, unit) = (array.values().clone(), libm::exp10(array.scale().into()));
    Arc::new(Computed(move |row: usize| float(values[row]) / unit))
}

fn unmasked_weights(array: &ArrayRef) -> Result<Arc<dyn Weights>> {
    return_numbers!(array);
    let array = array.as_ref();
    Ok(downcast_dictionary_array!(
        array => {
            let (codes, len) = (array.keys().values().clone(), array.values().len());
            let values = weights(array.values())?;
            Arc::new(Computed(move |row: usize| match codes[row].as_usize() {
                code if code < len => values.read(code, &mut [0.0])[0],
                _ => f64::NAN,
            }))
        }
        DataType::Boolean => {
            let bits = array.as_boolean().values().clone();
            Arc::new(Computed(move |row| f64::from(bits.value(row))))
        }
        DataType::Decimal32(..) => decimals::<Decimal32Type>(array, f64::from),
        DataType::Decimal64(..) => decimals::<Decimal64Type>(array, |value| value as f64),
        DataType::Decimal128(..) => decimals::<Decimal128Type>(array, |value| value as f64),
        other => return Err(unusable_weights(other)),
    ))
}

fn nulls(array: &ArrayRef) -> Option<NullBuffer> {
    array
        .nulls()
        .filter(|nulls| nulls.null_count() > 0)
        .cloned()
}

pub fn keys(array: &ArrayRef, hasher: &Hasher) -> Result<Arc<dyn Keys>> {
    let column = unmasked_keys(array, hasher)?;
    Ok(match nulls(array) {
        Some(mask) => Arc::new(Masked { column, mask }),
        None => column,
    })
}

pub fn weights(array: &ArrayRef) -> Result<Arc<dyn Weights>> {
    let column = unmasked_weights(array)?;
    Ok(match nulls(array) {
        Some(mask) => Arc::new(Masked { column, mask }),
        None => column,
    })
}
