//! What a column is for (keys, groups, weights or times), and how each reads every kind of container.

use std::sync::Arc;

use arrow_array::ArrayRef;
use numpy::PyUntypedArray;
use pyo3::prelude::*;
use pyo3::types::PyIterator;

use super::key::{to_group, to_key, to_optional_time, to_weight, warn_rounded, write_key};
use super::{arrow, ndarray};
use crate::base::error::Result;
use crate::column::{
    Computed, ComputedTimes, Encoded, Keys, Masked, NullAsGroup, Repeated, Strided, Time, TimeKind,
    Times, Weights,
};
use crate::key::hash::Hasher;

/// How many Python objects are converted before they are handed on: enough to spread the cost of a
/// batch, in a megabyte or so.
const OBJECTS: usize = 1 << 15;

/// Python objects, one by one. An exception waits until the objects before it have been used.
pub struct Objects<'py> {
    pub iterator: Bound<'py, PyIterator>,
    /// What an error calls the next object.
    pub position: usize,
    pub failure: Option<PyErr>,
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

/// A NumPy array with what its dtype cannot say.
pub struct Ndarray<'a, 'py> {
    pub array: &'a Bound<'py, PyUntypedArray>,
    /// Which rows are null.
    pub mask: Option<Strided>,
    /// Whether timestamps are in UTC.
    pub aware: bool,
}

/// Reads the chunks of one column.
pub trait Role: Default {
    type Column: ?Sized;

    fn numpy(&self, array: Ndarray) -> Result<Arc<Self::Column>>;
    fn arrow(&self, array: &ArrayRef, hasher: &Hasher) -> Result<Arc<Self::Column>>;
    /// Some of `objects`, and how many.
    fn objects(&mut self, objects: &mut Objects) -> (Arc<Self::Column>, usize);
    /// A column of any length with `object` in every row.
    fn constant(&self, object: &Bound<'_, PyAny>) -> Result<Arc<Self::Column>>;

    /// Warns of, or refuses, a chunk of `len` rows before any of it is used.
    fn check(&mut self, _py: Python<'_>, _chunk: &Self::Column, _len: usize) -> PyResult<()> {
        Ok(())
    }
}

/// Keys, or if `GROUP`, groups.
#[derive(Default)]
pub struct AsKeys<const GROUP: bool> {
    warned: bool,
}

impl<const GROUP: bool> Role for AsKeys<GROUP> {
    type Column = dyn Keys;

    fn numpy(&self, Ndarray { array, mask, aware }: Ndarray) -> Result<Arc<dyn Keys>> {
        let mut column = ndarray::keys_or_groups(array, aware, GROUP)?;
        if let Some(mask) = mask {
            column = Arc::new(Masked { column, mask });
        }
        Ok(if GROUP {
            Arc::new(NullAsGroup(column))
        } else {
            column
        })
    }

    fn arrow(&self, array: &ArrayRef, hasher: &Hasher) -> Result<Arc<dyn Keys>> {
        arrow::keys(array, hasher, GROUP)
    }

    fn objects(&mut self, objects: &mut Objects) -> (Arc<dyn Keys>, usize) {
        let mut keys = Encoded::default();
        objects.pull(|object| {
            keys.push(|key| write_key(object, key, GROUP));
            Ok(!keys.is_full())
        });
        let len = keys.rows();
        (Arc::new(keys), len)
    }

    fn constant(&self, object: &Bound<'_, PyAny>) -> Result<Arc<dyn Keys>> {
        let key = if GROUP {
            to_group(object)
        } else {
            to_key(object)
        };
        Ok(Arc::new(Repeated(key?)))
    }

    fn check(&mut self, py: Python<'_>, chunk: &Self::Column, len: usize) -> PyResult<()> {
        if !self.warned
            && let Some((_, rounded)) = chunk.first_rounded(0..len)
        {
            self.warned = true;
            warn_rounded(py, rounded)?;
        }
        Ok(())
    }
}

#[derive(Default)]
pub struct AsWeights;

impl Role for AsWeights {
    type Column = dyn Weights;

    fn numpy(&self, Ndarray { array, mask, .. }: Ndarray) -> Result<Arc<dyn Weights>> {
        let column = ndarray::weights(array)?;
        Ok(match mask {
            Some(mask) => Arc::new(Masked { column, mask }),
            None => column,
        })
    }

    fn arrow(&self, array: &ArrayRef, _: &Hasher) -> Result<Arc<dyn Weights>> {
        arrow::weights(array)
    }

    fn objects(&mut self, objects: &mut Objects) -> (Arc<dyn Weights>, usize) {
        let mut weights = Vec::new();
        objects.pull(|object| {
            weights.push(to_weight(object)?);
            Ok(true)
        });
        let len = weights.len();
        (Arc::new(weights), len)
    }

    fn constant(&self, object: &Bound<'_, PyAny>) -> Result<Arc<dyn Weights>> {
        let weight = to_weight(object)?;
        Ok(Arc::new(Computed(move |_| weight)))
    }
}

#[derive(Default)]
pub struct AsTimes {
    /// The kind of the objects read so far. An array's type fixes its kind.
    kind: Option<TimeKind>,
}

impl Role for AsTimes {
    type Column = dyn Times;

    fn numpy(&self, Ndarray { array, mask, aware }: Ndarray) -> Result<Arc<dyn Times>> {
        let column = ndarray::times(array, aware)?;
        Ok(match mask {
            Some(mask) => Arc::new(Masked { column, mask }),
            None => column,
        })
    }

    fn arrow(&self, array: &ArrayRef, _: &Hasher) -> Result<Arc<dyn Times>> {
        arrow::times(array)
    }

    fn objects(&mut self, objects: &mut Objects) -> (Arc<dyn Times>, usize) {
        let mut times = Vec::new();
        objects.pull(|object| {
            times.push(match to_optional_time(object)? {
                Some((time, kind)) => kind.join(&mut self.kind).map(|()| time)?,
                None => Time::MISSING,
            });
            Ok(true)
        });
        let len = times.len();
        (
            Arc::new(ComputedTimes(self.kind, move |row: usize| times[row])),
            len,
        )
    }

    fn constant(&self, object: &Bound<'_, PyAny>) -> Result<Arc<dyn Times>> {
        let (time, kind) = to_optional_time(object)?.unzip();
        Ok(Arc::new(ComputedTimes(kind, move |_| {
            time.unwrap_or(Time::MISSING)
        })))
    }
}
