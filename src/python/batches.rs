//! Lines the columns of some input up as batches.

use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_schema::DataType;
use pyo3::prelude::*;

use super::key::to_weight;
use super::source::{Described, Source};
use super::{arrow, run};
use crate::column::{Batch, ColumnSlice, Computed, Keys, Tuples, Weights};
use crate::error::{Error, Result};
use crate::hash::Hasher;
use crate::refuse;

/// Some rows of input, as `levysketch.columns` describes them.
#[derive(FromPyObject)]
pub struct Rows<'py> {
    /// An Arrow stream of record batches. If there is one, the columns are names in it.
    table: Option<Bound<'py, PyAny>>,
    keys: Vec<Bound<'py, PyAny>>,
    /// Whether the key columns make tuples. Otherwise there is one.
    tupled: bool,
    weights: Option<Bound<'py, PyAny>>,
    /// The weight of every row, if there is no column of weights.
    constant: Bound<'py, PyAny>,
}

enum Columns<'py> {
    Apart {
        keys: Vec<Source<'py, dyn Keys>>,
        weights: Option<Source<'py, dyn Weights>>,
    },
    Table {
        chunks: arrow::Chunks,
        keys: Vec<usize>,
        weights: Option<usize>,
    },
}

pub struct Batches<'py> {
    columns: Columns<'py>,
    tupled: bool,
    constant: f64,
}

fn find_column(table: &DataType, name: &str) -> Result<usize> {
    let DataType::Struct(fields) = table else {
        return Err(Error::Type(format!("a column of {table} is not a table")));
    };
    let names: Vec<&String> = fields.iter().map(|field| field.name()).collect();
    let mut matches = (0..names.len()).filter(|&index| names[index] == name);
    match (matches.next(), matches.next()) {
        (Some(index), None) => Ok(index),
        (Some(_), Some(_)) => refuse!("the table has more than one column {name:?}"),
        (None, _) => refuse!("the table has no column {name:?}: its columns are {names:?}"),
    }
}

impl<'py> Batches<'py> {
    pub fn open(rows: Rows<'py>, position: usize) -> PyResult<Self> {
        if rows.keys.is_empty() {
            return Err(Error::Value("at least one key column is needed".into()).into());
        }
        let columns = if let Some(table) = &rows.table {
            let chunks = arrow::Chunks::open(table)?;
            let find = |name: &Bound<PyAny>| Ok(find_column(&chunks.data_type, &name.to_string())?);
            Columns::Table {
                keys: rows.keys.iter().map(find).collect::<PyResult<_>>()?,
                weights: rows.weights.as_ref().map(find).transpose()?,
                chunks,
            }
        } else {
            let described = |column: &Bound<'py, PyAny>| column.extract::<Described>();
            let keys = rows
                .keys
                .iter()
                .map(|keys| Source::open(described(keys)?, position));
            let weights = rows
                .weights
                .map(|weights| Source::open(described(&weights)?, position));
            Columns::Apart {
                keys: keys.collect::<PyResult<_>>()?,
                weights: weights.transpose()?,
            }
        };
        Ok(Self {
            columns,
            tupled: rows.tupled,
            constant: to_weight(&rows.constant)?,
        })
    }

    /// How many rows to gather before work starts: enough to be worth threads, if they cost no
    /// memory to hold.
    pub fn rows_to_gather(&self) -> usize {
        match &self.columns {
            Columns::Table { .. } => 1 << 19,
            Columns::Apart { keys, weights } => {
                let copies = keys.iter().any(Source::copies) || weights.iter().any(Source::copies);
                if copies { 1 } else { 1 << 24 }
            }
        }
    }

    pub fn next(
        &mut self,
        py: Python<'py>,
        hasher: &Hasher,
        position: usize,
    ) -> PyResult<Option<Batch>> {
        let (mut keys, weights, len): (Vec<_>, _, _) = match &mut self.columns {
            Columns::Apart { keys, weights } => {
                let mut ready = Vec::new();
                for column in keys.iter_mut() {
                    ready.push(column.ready(py, hasher)?);
                }
                ready.extend(
                    weights
                        .as_mut()
                        .map(|column| column.ready(py, hasher))
                        .transpose()?,
                );
                let len = ready.iter().copied().min().unwrap_or(0);
                if len == 0 && ready.iter().any(|&rows| rows > 0) {
                    let text = format!(
                        "the keys and weights differ in length: one ends after {position} rows"
                    );
                    return Err(Error::Value(text).into());
                } else if len == 0 {
                    return Ok(None);
                }
                let keys = keys.iter_mut().filter_map(|column| column.take(len));
                (
                    keys.collect(),
                    weights.as_mut().and_then(|column| column.take(len)),
                    len,
                )
            }
            Columns::Table {
                chunks,
                keys,
                weights,
            } => {
                let Some(table) = run::detached(py, |_| chunks.next())? else {
                    return Ok(None);
                };
                if table.null_count() > 0 {
                    return Err(Error::Value("a table cannot have null rows".into()).into());
                }
                let columns = table.as_struct().columns();
                let keys = keys
                    .iter()
                    .map(|&index| arrow::keys(&columns[index], hasher).map(ColumnSlice::whole));
                let weights =
                    weights.map(|index| arrow::weights(&columns[index]).map(ColumnSlice::whole));
                (
                    keys.collect::<Result<_>>()?,
                    weights.transpose()?,
                    table.len(),
                )
            }
        };
        let keys = if self.tupled {
            ColumnSlice::<dyn Keys>::whole(Arc::new(Tuples(keys)))
        } else {
            keys.swap_remove(0)
        };
        let constant = self.constant;
        let weights =
            weights.unwrap_or_else(|| ColumnSlice::whole(Arc::new(Computed(move |_| constant))));
        Ok(Some(Batch::new(keys, weights, len)))
    }
}
