//! Lines the columns of some input up as batches.

use std::sync::Arc;

use pyo3::prelude::*;

use super::arrow::TableReader;
use super::cursor::{Advance, Cursor, Described, ENDLESS, RowCursor};
use super::role::{AsKeys, AsTimes, AsWeights};
use super::run;
use crate::base::error::Error;
use crate::column::{Batch, ColumnSlice, Keys, Tuples};
use crate::key::hash::Hasher;

/// How many rows to gather of input that is in memory already, and so costs nothing to hold.
const GATHER_HELD: usize = 1 << 24;
/// How many rows to gather of a table that is computed as it is read: just enough to be worth
/// threads.
const GATHER_STREAMED: usize = 1 << 19;

/// A `levysketch.columns.Input`.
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
}

/// A `levysketch.columns.TableOfColumns`.
#[derive(FromPyObject)]
struct Table<'py> {
    data: Bound<'py, PyAny>,
    in_memory: bool,
    keeps_rows: bool,
    kept: Option<Vec<String>>,
}

/// The columns that make up keys, or if `GROUP`, groups.
struct KeyColumns<'py, const GROUP: bool> {
    parts: Vec<Cursor<'py, AsKeys<GROUP>>>,
    /// Whether they make tuples. Otherwise there is at most one.
    tupled: bool,
}

impl<'py, const GROUP: bool> KeyColumns<'py, GROUP> {
    fn open(
        parts: Vec<Described<'py>>,
        tupled: bool,
        table: &mut Option<TableReader>,
        position: usize,
    ) -> PyResult<Self> {
        let parts = parts
            .into_iter()
            .map(|part| Cursor::open(part, table.as_mut(), position));
        Ok(Self {
            parts: parts.collect::<PyResult<_>>()?,
            tupled,
        })
    }

    fn take(&mut self, len: usize) -> Option<ColumnSlice<dyn Keys>> {
        let mut parts = self.parts.iter_mut().filter_map(|part| part.take(len));
        if self.tupled {
            Some(ColumnSlice::whole(Arc::new(Tuples(parts.collect()))))
        } else {
            parts.next()
        }
    }
}

pub struct Batches<'py> {
    /// The Arrow table that the columns are in, if they do not come one by one.
    table: Option<TableReader>,
    keys: KeyColumns<'py, false>,
    weights: Cursor<'py, AsWeights>,
    groups: KeyColumns<'py, true>,
    times: Option<Cursor<'py, AsTimes>>,
    rows: Option<RowCursor>,
    gather: usize,
}

impl<'py> Batches<'py> {
    /// Opens input whose first row an error would call `position`.
    pub fn open(input: Input<'py>, position: usize) -> PyResult<Self> {
        let described = input.table.as_ref();
        let mut table = described
            .map(|table| TableReader::open(&table.data))
            .transpose()?;
        let times = input
            .times
            .map(|times| Cursor::open(times, table.as_mut(), position));
        let mut batches = Self {
            keys: KeyColumns::open(input.keys, input.tupled, &mut table, position)?,
            weights: Cursor::open(input.weights, table.as_mut(), position)?,
            groups: KeyColumns::open(input.groups, input.groups_tupled, &mut table, position)?,
            times: times.transpose()?,
            rows: match (described, &mut table) {
                (
                    Some(Table {
                        keeps_rows: true,
                        kept,
                        ..
                    }),
                    Some(table),
                ) => Some(RowCursor::within(table, kept.as_deref())?),
                _ => input
                    .rows
                    .as_ref()
                    .map(RowCursor::of_own_table)
                    .transpose()?,
            },
            table,
            gather: GATHER_HELD,
        };
        if batches.cursors().any(|(_, cursor)| cursor.copies()) {
            batches.gather = 1;
        } else if described.is_some_and(|table| !table.in_memory) {
            batches.gather = GATHER_STREAMED;
        }
        Ok(batches)
    }

    /// Every column, with what a message calls it.
    fn cursors(&mut self) -> impl Iterator<Item = (&'static str, &mut (dyn Advance + 'py))> {
        let keys = self
            .keys
            .parts
            .iter_mut()
            .map(|part| ("keys", part as &mut dyn Advance));
        keys.chain([("weights", &mut self.weights as _)])
            .chain(
                self.groups
                    .parts
                    .iter_mut()
                    .map(|part| ("groups", part as _)),
            )
            .chain(self.times.iter_mut().map(|times| ("times", times as _)))
            .chain(self.rows.iter_mut().map(|rows| ("rows", rows as _)))
    }

    /// How many rows to gather before work starts: enough to be worth threads, if they cost no
    /// memory to hold.
    pub fn rows_to_gather(&self) -> usize {
        self.gather
    }

    /// How many rows every column has ready. It is 0 only at the end.
    fn ready(&mut self, py: Python<'py>, hasher: &Hasher, position: usize) -> PyResult<usize> {
        loop {
            let (mut len, mut ended, mut going) = (ENDLESS, None, None);
            for (name, cursor) in self.cursors() {
                match cursor.ready(py, hasher)? {
                    0 => ended = ended.or(Some(name)),
                    ENDLESS => {}
                    ready => (len, going) = (len.min(ready), going.or(Some(name))),
                }
            }
            match (ended, going) {
                (Some(ended), Some(going)) => {
                    return Err(Error::Value(format!(
                        "the {ended} and {going} differ in length: the {ended} end after {position} rows"
                    ))
                    .into());
                }
                (None, Some(_)) => return Ok(len),
                (_, None) => {}
            }
            let Some(table) = &mut self.table else {
                return Ok(0);
            };
            let Some(chunk) = run::detached(py, |_| table.next())? else {
                self.table = None;
                return Ok(0);
            };
            self.cursors()
                .try_for_each(|(_, cursor)| cursor.load(py, &chunk, hasher))?;
        }
    }

    /// The next batch, whose first row an error would call `position`. Its keys and groups may be
    /// hashed with no other `hasher`.
    pub fn next(
        &mut self,
        py: Python<'py>,
        hasher: &Hasher,
        position: usize,
    ) -> PyResult<Option<Batch>> {
        let len = self.ready(py, hasher, position)?;
        if len == 0 {
            return Ok(None);
        }
        let Some((keys, weights)) = self.keys.take(len).zip(self.weights.take(len)) else {
            return Err(Error::Value("at least one key column is needed".into()).into());
        };
        Ok(Some(Batch {
            keys,
            weights,
            groups: self.groups.take(len),
            times: self.times.as_mut().and_then(|times| times.take(len)),
            rows: self.rows.as_mut().and_then(|rows| rows.take(len)),
            len,
        }))
    }
}
