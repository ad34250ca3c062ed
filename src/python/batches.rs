//! Lines the columns of some input up as batches.
//!
//! Each column comes in chunks of its own lengths, and has a [`Cursor`]. A batch is as long as the
//! shortest rest of a current chunk, so nothing is copied:
//!
//! ```text
//! keys      |---------|---------------|
//! weights   |-----|-----------|-------|
//! batches   |-----|---|-------|-------|
//! ```
//!
//! The columns of an Arrow table share its chunks. When all have used one up, the next is loaded.

use pyo3::prelude::*;

use super::cursor::{Cursor, Described, ENDLESS};
use super::row_cursor::RowCursor;
use super::{arrow, run};
use crate::base::error::Error;
use crate::column::arrow::TableReader;
use crate::column::{Batch, ColumnSlice, Role, Tuples};

/// How many rows to gather of input that is in memory already, and so costs nothing to hold.
const GATHER_HELD: usize = 1 << 24;
/// How many rows to gather of a table that is computed as it is read: just enough to be worth
/// threads.
const GATHER_STREAMED: usize = 1 << 19;

/// The Python package's `Input`.
#[derive(FromPyObject)]
pub struct Input<'py> {
    keys: Vec<Described<'py>>,
    tupled: bool,
    weights: Described<'py>,
    groups: Vec<Described<'py>>,
    groups_tupled: bool,
    times: Option<Described<'py>>,
    rows: Option<Bound<'py, PyAny>>,
    table: Option<Table<'py>>,
    any_keys: bool,
    keys_by_group: bool,
}

impl Input<'_> {
    fn key_role(&self) -> Role {
        if self.any_keys {
            Role::AnyKeys
        } else {
            Role::Keys
        }
    }
}

/// The Python package's `TableOfColumns`.
#[derive(FromPyObject)]
struct Table<'py> {
    data: Bound<'py, PyAny>,
    in_memory: bool,
    keeps_rows: bool,
    kept: Option<Vec<String>>,
}

pub struct Batches<'py> {
    input: Input<'py>,
    /// The Arrow table that the columns are in, if they do not come one by one.
    table: Option<TableReader>,
    cursors: Vec<Cursor<'py>>,
    rows: Option<RowCursor>,
}

impl<'py> Batches<'py> {
    /// Opens input whose first row an error would call `position`.
    pub fn open(input: Input<'py>, position: usize) -> PyResult<Self> {
        let table = input
            .table
            .as_ref()
            .map(|table| arrow::open_table(&table.data));
        let mut table = table.transpose()?;
        let mut cursors = Vec::new();
        for (role, columns) in [
            (input.key_role(), &input.keys[..]),
            (Role::Weights, std::slice::from_ref(&input.weights)),
            (Role::Groups, &input.groups[..]),
            (Role::Times, input.times.as_slice()),
        ] {
            for column in columns {
                cursors.push(Cursor::new(column, role, table.as_mut(), position)?);
            }
        }
        let rows = match (&input.table, &mut table) {
            (Some(described), Some(table)) if described.keeps_rows => {
                Some(RowCursor::within(table, described.kept.as_deref())?)
            }
            _ => input.rows.as_ref().map(RowCursor::new).transpose()?,
        };
        Ok(Self {
            input,
            table,
            cursors,
            rows,
        })
    }

    /// How many rows to gather before work starts: enough to be worth threads, if they cost no
    /// memory to hold.
    pub fn rows_to_gather(&self) -> usize {
        match &self.input.table {
            _ if self.cursors.iter().any(Cursor::copies) => 1,
            Some(table) if !table.in_memory => GATHER_STREAMED,
            _ => GATHER_HELD,
        }
    }

    /// How many rows every column has ready. It is 0 only at the end.
    fn ready(&mut self, py: Python<'py>, position: usize) -> PyResult<usize> {
        loop {
            let (mut len, mut ended, mut going) = (ENDLESS, None, None);
            let columns = self
                .cursors
                .iter_mut()
                .map(|it| (it.role.noun(), it.ready(py)));
            for (name, ready) in columns.chain(self.rows.iter_mut().map(|it| ("row", it.ready(py))))
            {
                match ready? {
                    0 => ended = ended.or(Some(name)),
                    ENDLESS => {}
                    ready => (len, going) = (len.min(ready), going.or(Some(name))),
                }
            }
            match (ended, going) {
                (Some(ended), Some(going)) => {
                    return Err(Error::Value(format!(
                        "the {ended}s and {going}s differ in length: the {ended}s end after {position} rows"
                    ))
                    .into());
                }
                (None, Some(_)) => return Ok(len),
                (_, None) if self.load_table_chunk(py)? => {}
                (_, None) => return Ok(0),
            }
        }
    }

    /// Moves every cursor on to the table's next chunk. Returns false if there is none.
    fn load_table_chunk(&mut self, py: Python<'py>) -> PyResult<bool> {
        let Some(table) = &mut self.table else {
            return Ok(false);
        };
        let Some(chunk) = run::detached(py, |_| table.next_chunk())? else {
            self.table = None;
            return Ok(false);
        };
        for cursor in &mut self.cursors {
            cursor.load(py, table, &chunk)?;
        }
        if let Some(rows) = &mut self.rows {
            rows.load(&chunk)?;
        }
        Ok(true)
    }

    /// The next `len` rows of the column that has `role`, or of the tuples that several make.
    fn advance(&mut self, role: Role, len: usize) -> Option<ColumnSlice> {
        let is_tupled = match role {
            Role::Keys | Role::AnyKeys => self.input.tupled,
            Role::Groups => self.input.groups_tupled,
            Role::Weights | Role::Times => false,
        };
        let cursors = self.cursors.iter_mut().filter(|cursor| cursor.role == role);
        let mut parts = cursors.filter_map(|cursor| cursor.advance(len));
        if is_tupled {
            Some(ColumnSlice::whole(Tuples::column(parts.collect())))
        } else {
            parts.next()
        }
    }

    /// The next batch, whose first row an error would call `position`.
    pub fn next(&mut self, py: Python<'py>, position: usize) -> PyResult<Option<Batch>> {
        let len = self.ready(py, position)?;
        if len == 0 {
            return Ok(None);
        }
        let keys = self.advance(self.input.key_role(), len);
        let Some((mut keys, weights)) = keys.zip(self.advance(Role::Weights, len)) else {
            return Err(Error::Value("at least one key column is needed".into()).into());
        };
        let groups = self.advance(Role::Groups, len);
        if let Some(groups) = groups.as_ref().filter(|_| self.input.keys_by_group) {
            keys = ColumnSlice::whole(Tuples::column(vec![groups.clone(), keys]));
        }
        Ok(Some(Batch {
            keys,
            weights,
            groups,
            times: self.advance(Role::Times, len),
            rows: self
                .rows
                .as_mut()
                .map_or(Ok(None), |rows| rows.advance(len))?,
            len,
        }))
    }
}
