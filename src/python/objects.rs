//! Python objects as columns: those of an iterator, converted chunk by chunk, or one constant.

use std::sync::Arc;

use pyo3::prelude::*;
use pyo3::types::PyIterator;

use super::callback;
use super::key::{encode_key, to_optional_time, to_weight, write_key};
use crate::base::error::Result;
use crate::column::{Column, Computed, Encoded, Numbers, Repeated, Role, Scalar, Time, TimeKind};

/// How many objects are converted before they are handed on: enough to spread the cost of a batch,
/// in a megabyte or so.
const CHUNK_OBJECTS: usize = 1 << 15;

/// A column of any length with `object` in every row.
pub fn constant(object: &Bound<'_, PyAny>, role: Role) -> Result<Arc<dyn Column>> {
    Ok(match role {
        Role::Weights => {
            let weight = to_weight(object)?;
            Computed::column(move |_| Scalar::Weight(weight))
        }
        Role::Times => {
            let (time, kind) = to_optional_time(object)?.unzip();
            Computed::with_time_kind(kind, move |_| Scalar::Time(time.unwrap_or(Time::MISSING)))
        }
        _ => Arc::new(Repeated(encode_key(object, role)?)),
    })
}

pub struct Objects<'py> {
    iterator: Bound<'py, PyIterator>,
    /// What an error calls the next object.
    position: usize,
    /// An exception, which waits until the objects before it have been used.
    failure: Option<PyErr>,
    /// The kind of the times read so far.
    time_kind: Option<TimeKind>,
}

impl<'py> Objects<'py> {
    pub fn new(iterable: &Bound<'py, PyAny>, position: usize) -> PyResult<Self> {
        Ok(Self {
            iterator: iterable.try_iter()?,
            position,
            failure: None,
            time_kind: None,
        })
    }

    /// The next chunk and its length, or `None` at the end.
    pub fn next(&mut self, role: Role) -> PyResult<Option<(Arc<dyn Column>, usize)>> {
        if let Some(error) = self.failure.take() {
            return Err(error);
        }
        let start = self.position;
        let column: Arc<dyn Column> = match role {
            Role::Weights => {
                let mut weights = Vec::new();
                self.convert(|object| {
                    weights.push(to_weight(object)?);
                    Ok(true)
                });
                Arc::new(Numbers::from(weights))
            }
            Role::Times => {
                let (mut times, mut seen) = (Vec::new(), self.time_kind);
                self.convert(|object| {
                    times.push(match to_optional_time(object)? {
                        Some((time, kind)) => kind.join(&mut seen).map(|()| time)?,
                        None => Time::MISSING,
                    });
                    Ok(true)
                });
                self.time_kind = seen;
                Computed::with_time_kind(seen, move |row| Scalar::Time(times[row]))
            }
            _ => {
                let mut keys = Encoded::default();
                self.convert(|object| {
                    keys.push(|key| write_key(object, key, role));
                    Ok(!keys.is_full())
                });
                Arc::new(keys)
            }
        };
        let len = self.position - start;
        Ok((len > 0 || self.failure.is_some()).then_some((column, len)))
    }

    /// Hands one chunk of objects to `push`, which returns whether it has room for more.
    fn convert(&mut self, mut push: impl FnMut(&Bound<'py, PyAny>) -> Result<bool>) {
        for object in callback::items(&self.iterator).take(CHUNK_OBJECTS) {
            let pushed = object.and_then(|it| Ok(push(&it).map_err(|e| e.at(self.position))?));
            self.position += usize::from(pushed.is_ok());
            if !matches!(pushed, Ok(true)) {
                return self.failure = pushed.err();
            }
        }
    }
}
