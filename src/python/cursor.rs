//! A position in one column, which is read chunk by chunk.

use std::sync::Arc;

use arrow_array::RecordBatch;
use numpy::{PyUntypedArray, PyUntypedArrayMethods};
use pyo3::prelude::*;

use super::key::warn_rounded;
use super::objects::{self, Objects};
use super::{arrow, ndarray, run};
use crate::base::error::Error;
use crate::column::arrow::{ColumnReader, TableReader};
use crate::column::{Column, ColumnSlice, NullAsGroup, Role, in_group_column, masked};

/// How many rows a constant column has ready: it ends when the others do.
pub const ENDLESS: usize = usize::MAX;

/// A column as the Python package describes it.
#[derive(FromPyObject)]
pub struct Described<'py> {
    origin: String,
    data: Bound<'py, PyAny>,
    mask: Option<Bound<'py, PyUntypedArray>>,
    aware: bool,
    name: Option<String>,
}

/// Where the chunks after the current one come from.
enum Upcoming<'py> {
    Nothing,
    Arrow(ColumnReader),
    Objects(Objects<'py>),
    /// The column of this index in each chunk of a table, which is handed to [`Cursor::load`].
    Table(usize),
}

pub struct Cursor<'py> {
    pub role: Role,
    /// What errors call a column of groups.
    name: Option<String>,
    upcoming: Upcoming<'py>,
    /// The current chunk from its first unread row, and how many rows are left in it.
    chunk: Option<ColumnSlice>,
    left: usize,
    has_warned: bool,
}

impl<'py> Cursor<'py> {
    /// A column whose first row an error would call `position`. It may be one of `table`.
    pub fn new(
        column: &Described<'py>,
        role: Role,
        table: Option<&mut TableReader>,
        position: usize,
    ) -> PyResult<Self> {
        let data = &column.data;
        let mut cursor = Self {
            role,
            name: column.name.clone(),
            upcoming: Upcoming::Nothing,
            chunk: None,
            left: 0,
            has_warned: false,
        };
        match (&*column.origin, table) {
            ("constant", _) => cursor.start(data.py(), objects::constant(data, role)?, ENDLESS)?,
            ("numpy", _) => {
                let array = data.cast::<PyUntypedArray>()?;
                let mask = column
                    .mask
                    .as_ref()
                    .map(|mask| ndarray::mask(mask, array.len()));
                let values = ndarray::decode(array, column.aware, role);
                let values =
                    values.map_err(|error| in_group_column(column.name.as_deref(), error))?;
                cursor.start(data.py(), masked(values, mask.transpose()?), array.len())?;
            }
            ("arrow", _) => {
                cursor.upcoming = Upcoming::Arrow(ColumnReader::new(arrow::import(data)?, role)?)
            }
            ("objects", _) => cursor.upcoming = Upcoming::Objects(Objects::new(data, position)?),
            ("table", Some(table)) => {
                cursor.upcoming = Upcoming::Table(table.select_values(&data.to_string(), role)?);
            }
            (other, _) => {
                return Err(Error::Value(format!("no column comes from {other:?}")).into());
            }
        }
        Ok(cursor)
    }

    /// Makes `chunk` the current one, after warning of floats that may be rounded integers.
    fn start(&mut self, py: Python<'_>, mut chunk: Arc<dyn Column>, len: usize) -> PyResult<()> {
        if self.role.is_hashed()
            && !self.has_warned
            && let Some((_, rounded)) = chunk.first_rounded(0..len)
        {
            self.has_warned = true;
            warn_rounded(py, rounded)?;
        }
        if self.role == Role::Groups {
            let name = self.name.clone();
            chunk = Arc::new(NullAsGroup {
                column: chunk,
                name,
            });
        }
        self.chunk = Some(ColumnSlice::whole(chunk));
        self.left = len;
        Ok(())
    }

    /// Whether its chunks are copies, of which few should be alive at once.
    pub fn copies(&self) -> bool {
        matches!(self.upcoming, Upcoming::Objects(_))
    }

    /// Moves on to the next `chunk` of `table`, if this is one of its columns.
    pub fn load(
        &mut self,
        py: Python<'_>,
        table: &TableReader,
        chunk: &RecordBatch,
    ) -> PyResult<()> {
        if let Upcoming::Table(index) = self.upcoming {
            let column = table.decode(chunk, index, self.role);
            let column = column.map_err(|error| in_group_column(self.name.as_deref(), error))?;
            self.start(py, column, chunk.num_rows())?;
        }
        Ok(())
    }

    /// How many rows can be read now. It is 0 only at the end of the column or the table's chunk.
    pub fn ready(&mut self, py: Python<'_>) -> PyResult<usize> {
        while self.left == 0 {
            self.chunk = None;
            let next = match &mut self.upcoming {
                Upcoming::Nothing | Upcoming::Table(_) => break,
                Upcoming::Arrow(reader) => run::detached(py, |_| {
                    reader
                        .next(self.role)
                        .map_err(|error| in_group_column(self.name.as_deref(), error))
                })?,
                Upcoming::Objects(objects) => objects.next(self.role)?,
            };
            match next {
                Some((chunk, len)) => self.start(py, chunk, len)?,
                None => self.upcoming = Upcoming::Nothing,
            }
        }
        Ok(self.left)
    }

    /// The next `len` rows, which must be ready.
    pub fn advance(&mut self, len: usize) -> Option<ColumnSlice> {
        debug_assert!(len <= self.left);
        let rest = self.chunk.as_mut()?;
        let rows = rest.clone();
        if self.left != ENDLESS {
            rest.start += len;
            self.left -= len;
        }
        Some(rows)
    }
}
