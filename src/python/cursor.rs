//! A place in one column of any origin, which is read chunk by chunk.

use arrow_array::RecordBatch;
use numpy::{PyUntypedArray, PyUntypedArrayMethods};
use pyo3::prelude::*;

use super::arrow::{ColumnReader, TableReader, by_logical_type};
use super::role::{Ndarray, Objects, Role};
use super::{ndarray, run};
use crate::base::error::Error;
use crate::column::ColumnSlice;
use crate::key::hash::Hasher;

/// How many rows a constant column has ready: it ends when the others do.
pub const ENDLESS: usize = usize::MAX;

/// A `levysketch.columns.Column`.
#[derive(FromPyObject)]
pub struct Described<'py> {
    origin: String,
    data: Bound<'py, PyAny>,
    mask: Option<Bound<'py, PyUntypedArray>>,
    aware: bool,
}

/// Where the next chunk comes from.
enum Origin<'py> {
    Spent,
    Arrow(ColumnReader),
    Objects(Objects<'py>),
    /// This place in each chunk of a table, which is handed to [`Cursor::load`].
    Table(usize),
}

pub struct Cursor<'py, R: Role> {
    role: R,
    origin: Origin<'py>,
    /// The current chunk from its first row not yet taken, and how many rows are left.
    chunk: Option<(ColumnSlice<R::Column>, usize)>,
}

impl<'py, R: Role> Cursor<'py, R> {
    /// A column whose first row an error would call `position`. It may be one of `table`.
    pub fn open(
        column: Described<'py>,
        table: Option<&mut TableReader>,
        position: usize,
    ) -> PyResult<Self> {
        let Described {
            origin,
            data,
            mask,
            aware,
        } = column;
        let mut role = R::default();
        let (origin, chunk) = match (&*origin, table) {
            ("constant", _) => (Origin::Spent, Some((role.constant(&data)?, ENDLESS))),
            ("numpy", _) => {
                let array = data.cast::<PyUntypedArray>()?;
                let mask = mask
                    .map(|mask| ndarray::mask(&mask, array.len()))
                    .transpose()?;
                let chunk = role.numpy(Ndarray { array, mask, aware })?;
                role.check(data.py(), &chunk, array.len())?;
                (Origin::Spent, Some((chunk, array.len())))
            }
            ("arrow", _) => (Origin::Arrow(ColumnReader::open(&data)?), None),
            ("objects", _) => {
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
            ("table", Some(table)) => {
                (Origin::Table(table.select_values(&data.to_string())?), None)
            }
            _ => return Err(Error::Value(format!("no column comes from {origin:?}")).into()),
        };
        let chunk = chunk.map(|(chunk, len)| (ColumnSlice::whole(chunk), len));
        Ok(Self {
            role,
            origin,
            chunk,
        })
    }

    /// Takes `len` rows, which must be ready.
    pub fn take(&mut self, len: usize) -> Option<ColumnSlice<R::Column>> {
        let (rest, left) = self.chunk.as_mut()?;
        let (column, start) = (rest.column.clone(), rest.start);
        if *left != ENDLESS {
            rest.start += len;
            *left -= len;
        }
        Some(ColumnSlice { column, start })
    }
}

/// What can be asked of a cursor whatever its role.
pub trait Advance {
    /// Whether its chunks are copies, of which few should be alive at once.
    fn copies(&self) -> bool;

    /// Moves on to the next `chunk` of the table, if this is one of its columns.
    fn load(&mut self, py: Python<'_>, chunk: &RecordBatch, hasher: &Hasher) -> PyResult<()>;

    /// How many rows can be taken now. It is 0 only at the end of the column or the table's chunk.
    fn ready(&mut self, py: Python<'_>, hasher: &Hasher) -> PyResult<usize>;
}

impl<R: Role> Advance for Cursor<'_, R> {
    fn copies(&self) -> bool {
        matches!(self.origin, Origin::Objects(_))
    }

    fn load(&mut self, py: Python<'_>, chunk: &RecordBatch, hasher: &Hasher) -> PyResult<()> {
        if let Origin::Table(place) = self.origin {
            let array = by_logical_type(chunk.column(place), chunk.schema_ref().field(place));
            let column = self.role.arrow(&array, hasher)?;
            self.role.check(py, &column, array.len())?;
            self.chunk = Some((ColumnSlice::whole(column), array.len()));
        }
        Ok(())
    }

    fn ready(&mut self, py: Python<'_>, hasher: &Hasher) -> PyResult<usize> {
        loop {
            if let Some((_, left @ 1..)) = self.chunk {
                return Ok(left);
            }
            self.chunk = None;
            let (column, len) = match &mut self.origin {
                Origin::Spent | Origin::Table(_) => return Ok(0),
                Origin::Arrow(reader) => match run::detached(py, |_| reader.next())? {
                    Some(array) => (self.role.arrow(&array, hasher)?, array.len()),
                    None => {
                        self.origin = Origin::Spent;
                        continue;
                    }
                },
                Origin::Objects(objects) => {
                    if let Some(error) = objects.failure.take() {
                        return Err(error);
                    }
                    let (column, len) = self.role.objects(objects);
                    if len == 0 && objects.failure.is_none() {
                        self.origin = Origin::Spent;
                    }
                    (column, len)
                }
            };
            self.role.check(py, &column, len)?;
            self.chunk = Some((ColumnSlice::whole(column), len));
        }
    }
}

/// A place in the rows that a sketch may keep.
pub struct RowCursor {
    /// Their own table, unless they are columns of the one that is handed to [`Advance::load`].
    reader: Option<TableReader>,
    /// The places of the kept columns in each chunk.
    places: Vec<usize>,
    /// The current chunk, and how many of its rows have been taken.
    chunk: Option<(RecordBatch, usize)>,
}

impl RowCursor {
    /// Every column of a table that holds nothing else.
    pub fn of_own_table(table: &Bound<'_, PyAny>) -> PyResult<Self> {
        let mut reader = TableReader::open(table)?;
        Ok(Self {
            places: reader.select_kept(None)?,
            reader: Some(reader),
            chunk: None,
        })
    }

    /// The columns `kept`, by default all, of the table that also holds the keys.
    pub fn within(table: &mut TableReader, kept: Option<&[String]>) -> PyResult<Self> {
        Ok(Self {
            places: table.select_kept(kept)?,
            reader: None,
            chunk: None,
        })
    }

    /// Takes `len` rows, which must be ready.
    pub fn take(&mut self, len: usize) -> Option<RecordBatch> {
        let (chunk, taken) = self.chunk.as_mut()?;
        let start = std::mem::replace(taken, *taken + len);
        // A slice counts its nulls again, which the whole chunk can be spared.
        Some(if len == chunk.num_rows() {
            chunk.clone()
        } else {
            chunk.slice(start, len)
        })
    }
}

impl Advance for RowCursor {
    fn copies(&self) -> bool {
        false
    }

    fn load(&mut self, _: Python<'_>, chunk: &RecordBatch, _: &Hasher) -> PyResult<()> {
        let kept = chunk
            .project(&self.places)
            .map_err(|error| Error::Value(error.to_string()))?;
        self.chunk = Some((kept, 0));
        Ok(())
    }

    fn ready(&mut self, py: Python<'_>, _: &Hasher) -> PyResult<usize> {
        loop {
            let left = self
                .chunk
                .as_ref()
                .map_or(0, |(chunk, taken)| chunk.num_rows() - taken);
            let (0, Some(reader)) = (left, &mut self.reader) else {
                return Ok(left);
            };
            self.chunk = run::detached(py, |_| reader.next())?.map(|chunk| (chunk, 0));
            if self.chunk.is_none() {
                self.reader = None;
            }
        }
    }
}
