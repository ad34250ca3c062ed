//! Arrow data from any library, through the C data interface and its PyCapsule protocol.

mod columns;

pub use columns::{keys, weights};

use std::ffi::CStr;

use arrow_array::ffi::{FFI_ArrowArray, from_ffi_and_data_type};
use arrow_array::ffi_stream::FFI_ArrowArrayStream;
use arrow_array::{ArrayRef, make_array};
use arrow_schema::DataType;
use arrow_schema::ffi::FFI_ArrowSchema;
use pyo3::prelude::*;
use pyo3::types::PyCapsule;

use crate::error::{Error, Result};
use crate::refuse;

/// The arrays that an object exports, one after another.
pub struct Chunks {
    pub data_type: DataType,
    source: Exported,
}

enum Exported {
    Array(Option<FFI_ArrowArray>),
    Stream(FFI_ArrowArrayStream),
}

fn pointer<T>(capsule: &Bound<'_, PyAny>, name: &CStr) -> PyResult<*mut T> {
    let pointer = capsule.cast::<PyCapsule>()?.pointer_checked(Some(name))?;
    Ok(pointer.as_ptr().cast())
}

fn data_type(schema: &FFI_ArrowSchema) -> Result<DataType> {
    DataType::try_from(schema).map_err(|error| {
        Error::Type(format!(
            "this Arrow type cannot be read ({error}): cast it to an integer, float or string type"
        ))
    })
}

/// Turns the status of a call on `stream` into a result.
fn check(stream: &mut FFI_ArrowArrayStream, status: Option<i32>) -> Result<()> {
    if status == Some(0) {
        return Ok(());
    }
    let last_error = stream.get_last_error().filter(|_| status.is_some());
    // SAFETY: the callback is the stream's own, and gives null or a string that lasts until the
    // next call.
    let text = unsafe {
        let text = last_error
            .map(|call| call(stream))
            .filter(|text| !text.is_null());
        text.map(|text| CStr::from_ptr(text).to_string_lossy().into_owned())
    };
    refuse!(
        "the Arrow stream failed: {}",
        text.as_deref().unwrap_or("it is closed")
    )
}

impl Chunks {
    pub fn open(object: &Bound<'_, PyAny>) -> PyResult<Self> {
        if !object.hasattr("__arrow_c_stream__")? {
            let capsules = object.call_method0("__arrow_c_array__")?;
            let (schema, array): (Bound<PyAny>, Bound<PyAny>) = capsules.extract()?;
            let (schema, array) = (
                pointer(&schema, c"arrow_schema")?,
                pointer(&array, c"arrow_array")?,
            );
            // SAFETY: by the protocol, capsules of these names hold these structures, and
            // `capsules` keeps them alive. Moving the array out leaves its capsule a released one.
            let (schema, array) = unsafe { (&*schema, FFI_ArrowArray::from_raw(array)) };
            return Ok(Self {
                data_type: data_type(schema)?,
                source: Exported::Array(Some(array)),
            });
        }
        let capsule = object.call_method0("__arrow_c_stream__")?;
        let stream = pointer(&capsule, c"arrow_array_stream")?;
        // SAFETY: as above.
        let mut stream = unsafe { FFI_ArrowArrayStream::from_raw(stream) };
        let mut schema = FFI_ArrowSchema::empty();
        let get_schema = stream.release().and(stream.get_schema());
        // SAFETY: the stream is not released, and the callback is its own.
        let status = get_schema.map(|call| unsafe { call(&mut stream, &mut schema) });
        check(&mut stream, status)?;
        Ok(Self {
            data_type: data_type(&schema)?,
            source: Exported::Stream(stream),
        })
    }

    /// The next array. A producer may compute it now, and may need the GIL on another thread.
    pub fn next(&mut self) -> Result<Option<ArrayRef>> {
        let array = match &mut self.source {
            Exported::Array(array) => array.take(),
            Exported::Stream(stream) => {
                let mut array = FFI_ArrowArray::empty();
                // SAFETY: `open` saw that the stream is not released, and the callback is its own.
                let status = stream
                    .get_next()
                    .map(|call| unsafe { call(stream, &mut array) });
                check(stream, status)?;
                Some(array)
            }
        };
        let Some(array) = array.filter(|array| !array.is_released()) else {
            return Ok(None);
        };
        if self.data_type == DataType::Null {
            // Producers disagree on how many buffers this type has, and none holds anything.
            return Ok(Some(arrow_array::new_null_array(
                &DataType::Null,
                array.len(),
            )));
        }
        // SAFETY: the producer promises that the array is of the type of its schema.
        match unsafe { from_ffi_and_data_type(array, self.data_type.clone()) } {
            Ok(data) => Ok(Some(make_array(data))),
            Err(error) => refuse!("the Arrow data cannot be read: {error}"),
        }
    }
}
