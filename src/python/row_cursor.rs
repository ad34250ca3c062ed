//! A position in the rows that a sketch may keep, which are read chunk by chunk.

use std::sync::Arc;

use arrow_array::RecordBatch;
use numpy::PyArray1;
use pyo3::prelude::*;

use super::{arrow, callback, run};
use crate::base::error::{CallbackError, Error, Result};
use crate::column::arrow::TableReader;
use crate::rows::{BatchRows, Fetch};

/// The Python package's `DeferredRows`.
#[derive(FromPyObject)]
struct Deferred {
    length: usize,
    take: Py<PyAny>,
}

enum Chunk {
    Table(RecordBatch),
    Deferred(Fetch),
}

#[derive(Default)]
pub struct RowCursor {
    /// Their own table, unless they are columns of the one whose chunks [`RowCursor::load`] gets.
    reader: Option<TableReader>,
    /// The indices of the kept columns in each chunk.
    columns: Vec<usize>,
    /// The current chunk, its first unread row, and its length.
    chunk: Option<Chunk>,
    start: usize,
    len: usize,
}

impl RowCursor {
    /// Deferred rows, or every column of a table that holds nothing else.
    pub fn new(rows: &Bound<'_, PyAny>) -> PyResult<Self> {
        if rows.get_type().name()? == "DeferredRows" {
            let Deferred { length, take } = rows.extract()?;
            return Ok(Self {
                chunk: Some(Chunk::Deferred(Arc::new(move |positions| {
                    fetch(&take, positions)
                }))),
                len: length,
                ..Self::default()
            });
        }
        let mut reader = arrow::open_table(rows)?;
        let mut cursor = Self::within(&mut reader, None)?;
        cursor.reader = Some(reader);
        Ok(cursor)
    }

    /// The columns `kept`, by default all, of the table that also holds the keys.
    pub fn within(table: &mut TableReader, kept: Option<&[String]>) -> Result<Self> {
        Ok(Self {
            columns: table.select_kept(kept)?,
            ..Self::default()
        })
    }

    pub fn load(&mut self, chunk: &RecordBatch) -> Result<()> {
        let kept = chunk.project(&self.columns);
        let kept = kept.map_err(|error| Error::Value(error.to_string()))?;
        self.start = 0;
        self.len = kept.num_rows();
        self.chunk = Some(Chunk::Table(kept));
        Ok(())
    }

    /// How many rows can be read now. It is 0 only at the end of the rows or the table's chunk.
    pub fn ready(&mut self, py: Python<'_>) -> PyResult<usize> {
        while self.start == self.len
            && let Some(reader) = &mut self.reader
        {
            match run::detached(py, |_| reader.next_chunk())? {
                Some(chunk) => self.load(&chunk)?,
                None => self.reader = None,
            }
        }
        Ok(self.len - self.start)
    }

    /// The next `len` rows, which must be ready.
    pub fn advance(&mut self, len: usize) -> Result<Option<BatchRows>> {
        let start = self.start;
        self.start += len;
        debug_assert!(self.start <= self.len);
        let rows = self.chunk.as_ref().map(|chunk| match chunk {
            // A slice counts its nulls again, which the whole chunk can be spared.
            Chunk::Table(table) if len == self.len => BatchRows::of(table),
            Chunk::Table(table) => BatchRows::of(&table.slice(start, len)),
            Chunk::Deferred(fetch) => Ok(BatchRows::deferred(fetch.clone(), start)),
        });
        rows.transpose()
    }
}

/// Every column of the first chunk of a table, with no rows if it has no chunk.
pub fn one_batch(table: &Bound<'_, PyAny>) -> PyResult<RecordBatch> {
    let mut reader = arrow::open_table(table)?;
    reader.select_kept(None)?;
    let batch = reader.next_chunk()?;
    Ok(batch.unwrap_or_else(|| RecordBatch::new_empty(reader.schema())))
}

fn fetch(take: &Py<PyAny>, positions: &[usize]) -> Result<RecordBatch> {
    let fetched = Python::try_attach(|py| {
        let positions = PyArray1::from_iter(py, positions.iter().map(|&row| row as i64));
        one_batch(&callback::call(take.bind(py), (positions,))?)
    });
    let fetched = fetched.ok_or(Error::Interrupted)?;
    fetched.map_err(|exception| Error::Callback(CallbackError(Arc::new(exception))))
}
