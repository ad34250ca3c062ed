//! One column of any origin, read chunk by chunk.

use std::fmt::Display;
use std::sync::Arc;

use arrow_array::ArrayRef;
use numpy::{PyUntypedArray, PyUntypedArrayMethods};
use pyo3::prelude::*;
use pyo3::types::PyIterator;

use super::key::{to_weight, write_key};
use super::{arrow, ndarray, run};
use crate::column::{ColumnSlice, Encoded, Keys, Masked, Strided, Weights};
use crate::error::{Error, Result};
use crate::hash::Hasher;

/// How many Python objects are converted before they are handed on.
const OBJECTS: usize = 1 << 15;

pub fn unusable_keys(data_type: impl Display) -> Error {
    Error::Type(format!(
        "a column of {data_type} cannot hold keys: convert it to integers, strings or bytes"
    ))
}

pub fn unusable_weights(data_type: impl Display) -> Error {
    Error::Type(format!(
        "a column of {data_type} cannot hold weights: convert it to floats or integers"
    ))
}

/// A column as `levysketch.columns` describes it.
#[derive(FromPyObject)]
pub struct Described<'py>(
    String,
    Bound<'py, PyAny>,
    Option<Bound<'py, PyUntypedArray>>,
);

/// Python objects, one by one. An exception waits until the objects before it have been used.
pub struct Objects<'py> {
    iterator: Bound<'py, PyIterator>,
    position: usize,
    failure: Option<PyErr>,
}

impl<'py> Objects<'py> {
    /// Hands objects to `take` while it returns true.
    fn pull(&mut self, mut take: impl FnMut(&Bound<'py, PyAny>) -> Result<bool>) {
        for object in self.iterator.by_ref().take(OBJECTS) {
            let taken =
                object.and_then(|object| Ok(take(&object).map_err(|e| e.at(self.position))?));
            self.position += 1;
            match taken {
                Ok(true) => {}
                Ok(false) => return,
                Err(error) => return self.failure = Some(error),
            }
        }
    }
}

/// What a column is for: keys or weights.
pub trait Role {
    fn from_numpy(array: &Bound<'_, PyUntypedArray>) -> Result<Arc<Self>>;
    fn from_arrow(array: &ArrayRef, hasher: &Hasher) -> Result<Arc<Self>>;
    fn from_objects(objects: &mut Objects<'_>) -> (Arc<Self>, usize);
    fn masked(column: Arc<Self>, mask: Strided) -> Arc<Self>;
}

impl Role for dyn Keys {
    fn from_numpy(array: &Bound<'_, PyUntypedArray>) -> Result<Arc<Self>> {
        ndarray::keys(array)
    }

    fn from_arrow(array: &ArrayRef, hasher: &Hasher) -> Result<Arc<Self>> {
        arrow::keys(array, hasher)
    }

    fn from_objects(objects: &mut Objects<'_>) -> (Arc<Self>, usize) {
        let mut keys = Encoded::default();
        objects.pull(|object| {
            keys.push(|key| write_key(object, key));
            Ok(!keys.is_full())
        });
        let len = keys.rows();
        (Arc::new(keys), len)
    }

    fn masked(column: Arc<Self>, mask: Strided) -> Arc<Self> {
        Arc::new(Masked { column, mask })
    }
}

impl Role for dyn Weights {
    fn from_numpy(array: &Bound<'_, PyUntypedArray>) -> Result<Arc<Self>> {
        ndarray::weights(array)
    }

    fn from_arrow(array: &ArrayRef, _: &Hasher) -> Result<Arc<Self>> {
        arrow::weights(array)
    }

    fn from_objects(objects: &mut Objects<'_>) -> (Arc<Self>, usize) {
        let mut weights = Vec::new();
        objects.pull(|object| {
            weights.push(to_weight(object)?);
            Ok(true)
        });
        let len = weights.len();
        (Arc::new(weights), len)
    }

    fn masked(column: Arc<Self>, mask: Strided) -> Arc<Self> {
        Arc::new(Masked { column, mask })
    }
}

enum Origin<'py> {
    Spent,
    Arrow(arrow::Chunks),
    Objects(Objects<'py>),
}

pub struct Source<'py, C: ?Sized> {
    origin: Origin<'py>,
    /// The rows of the current chunk that have not been taken.
    chunk: Option<(ColumnSlice<C>, usize)>,
}

impl<'py, C: Role + ?Sized> Source<'py, C> {
    /// A column whose first row an error would call `position`.
    pub fn open(Described(origin, data, mask): Described<'py>, position: usize) -> PyResult<Self> {
        let (origin, chunk) = match &*origin {
            "numpy" => {
                let array = data.cast::<PyUntypedArray>()?;
                let mut column = C::from_numpy(array)?;
                if let Some(mask) = mask {
                    column = C::masked(column, ndarray::mask(&mask, array.len())?);
                }
                (
                    Origin::Spent,
                    Some((ColumnSlice::whole(column), array.len())),
                )
            }
            "arrow" => (Origin::Arrow(arrow::Chunks::open(&data)?), None),
            _ => {
                let (iterator, failure) = (data.try_iter()?, None);
                (
                    Origin::Objects(Objects {
                        iterator,
                        position,
                        failure,
                    }),
                    None,
                )
            }
        };
        Ok(Self { origin, chunk })
    }

    /// Whether its chunks are copies, of which few should be alive at once.
    pub fn copies(&self) -> bool {
        matches!(self.origin, Origin::Objects(_))
    }

    /// How many rows can be taken now. It is 0 only at the end.
    pub fn ready(&mut self, py: Python<'py>, hasher: &Hasher) -> PyResult<usize> {
        loop {
            if let Some((_, left @ 1..)) = self.chunk {
                return Ok(left);
            }
            self.chunk = None;
            let (column, len) = match &mut self.origin {
                Origin::Spent => return Ok(0),
                Origin::Arrow(chunks) => match run::detached(py, |_| chunks.next())? {
                    Some(array) => (C::from_arrow(&array, hasher)?, array.len()),
                    None => {
                        self.origin = Origin::Spent;
                        continue;
                    }
                },
                Origin::Objects(objects) => {
                    if let Some(error) = objects.failure.take() {
                        return Err(error);
                    }
                    let (column, len) = C::from_objects(objects);
                    if len == 0 && objects.failure.is_none() {
                        self.origin = Origin::Spent;
                    }
                    (column, len)
                }
            };
            self.chunk = Some((ColumnSlice::whole(column), len));
        }
    }

    /// Takes `len` rows, which must be ready.
    pub fn take(&mut self, len: usize) -> Option<ColumnSlice<C>> {
        let (tail, left) = self.chunk.as_mut()?;
        let (column, start) = (tail.column.clone(), tail.start);
        tail.start += len;
        *left -= len;
        Some(ColumnSlice { column, start })
    }
}
