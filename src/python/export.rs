//! Results as Arrow data, for any library that reads the PyCapsule protocol.

use std::ops::Deref;
use std::sync::OnceLock;

use arrow_array::ffi::to_ffi;
use arrow_array::ffi_stream::FFI_ArrowArrayStream;
use arrow_array::{ArrayRef, RecordBatch, RecordBatchIterator};
use arrow_data::ArrayData;
use arrow_schema::DataType;
use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyCapsule, PyList};

use super::key::{to_group, to_list};
use crate::base::error::{Error, Result};
use crate::key::Key;
use crate::rows::keys_to_arrow;

/// The schema and the array, as `__arrow_c_array__` returns them.
pub type Capsules<'py> = (Bound<'py, PyCapsule>, Bound<'py, PyCapsule>);

pub fn to_capsules<'py>(py: Python<'py>, data: &ArrayData) -> PyResult<Capsules<'py>> {
    let (array, schema) = to_ffi(data).map_err(|error| Error::Value(error.to_string()))?;
    Ok((
        PyCapsule::new_with_value(py, schema, c"arrow_schema")?,
        PyCapsule::new_with_value(py, array, c"arrow_array")?,
    ))
}

/// A `bytes` object, or a `MemoryError` where PyO3's own conversion would panic.
pub fn to_py_bytes<'py>(py: Python<'py>, bytes: &[u8]) -> PyResult<Bound<'py, PyBytes>> {
    PyBytes::new_with(py, bytes.len(), |copy| {
        copy.copy_from_slice(bytes);
        Ok(())
    })
}

/// A table that can be read any number of times, without copying.
#[pyclass(frozen, module = "levysketch._core")]
pub struct ArrowTable(RecordBatch);

impl From<RecordBatch> for ArrowTable {
    fn from(batch: RecordBatch) -> Self {
        Self(batch)
    }
}

#[pymethods]
impl ArrowTable {
    /// The protocol lets a producer ignore the schema that is asked for.
    #[pyo3(signature = (requested_schema=None))]
    fn __arrow_c_stream__<'py>(
        &self,
        py: Python<'py>,
        requested_schema: Option<Bound<'py, PyAny>>,
    ) -> PyResult<Bound<'py, PyCapsule>> {
        drop(requested_schema);
        let batches = RecordBatchIterator::new([Ok(self.0.clone())], self.0.schema());
        let stream = FFI_ArrowArrayStream::new(Box::new(batches));
        PyCapsule::new_with_value(py, stream, c"arrow_array_stream")
    }

    fn __len__(&self) -> usize {
        self.0.num_rows()
    }
}

/// Keys or groups, which leave as an Arrow array where they can, and otherwise as Python objects.
#[pyclass(frozen, module = "levysketch._core")]
pub struct KeyColumn {
    keys: Box<dyn Deref<Target = [Key]> + Send + Sync>,
    array: OnceLock<Result<ArrayRef>>,
}

impl KeyColumn {
    pub fn of(keys: impl Deref<Target = [Key]> + Send + Sync + 'static) -> Self {
        let (keys, array) = (Box::new(keys), OnceLock::new());
        Self { keys, array }
    }

    fn array(&self) -> Result<ArrayRef> {
        self.array.get_or_init(|| keys_to_arrow(&self.keys)).clone()
    }
}

#[pymethods]
impl KeyColumn {
    #[new]
    fn new(keys: &Bound<'_, PyAny>) -> PyResult<Self> {
        let keys = keys.try_iter()?.map(|key| Ok(to_group(&key?)?));
        keys.collect::<PyResult<Vec<_>>>().map(Self::of)
    }

    #[pyo3(signature = (requested_schema=None))]
    fn __arrow_c_array__<'py>(
        &self,
        py: Python<'py>,
        requested_schema: Option<Bound<'py, PyAny>>,
    ) -> PyResult<Capsules<'py>> {
        drop(requested_schema);
        to_capsules(py, &self.array()?.to_data())
    }

    fn __len__(&self) -> usize {
        self.keys.len()
    }

    /// Whether the keys have an Arrow type that data frames hold as it is.
    fn has_one_type(&self) -> bool {
        fn is_plain(data_type: &DataType) -> bool {
            match data_type {
                // A decimal with no places holds integers that neither int64 nor uint64 does.
                DataType::Union(..) | DataType::Decimal128(_, 0) | DataType::Decimal256(..) => {
                    false
                }
                DataType::Struct(parts) => {
                    !parts.is_empty() && parts.iter().all(|part| is_plain(part.data_type()))
                }
                _ => true,
            }
        }
        self.array().is_ok_and(|array| is_plain(array.data_type()))
    }

    fn to_list<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyList>> {
        to_list(py, self.keys.iter())
    }
}
