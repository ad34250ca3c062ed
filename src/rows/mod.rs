//! Table rows that sketches keep with their keys.
//!
//! A sketch keeps a few scattered rows of each batch and drops them one at a time, which Arrow's
//! columns cannot do without pinning or rewriting their neighbours. So [`BatchRows::copy`] writes each
//! row to a byte string of its own, and [`gather`] turns such strings back into Arrow columns.
//!
//! The bytes hold values and no layout (see `value.rs`): a string is the same whether it came from
//! a view or a dictionary. So equal rows have equal bytes however they were batched. Where unifying
//! a [`RowSchema`] adds a column or widens a type, `convert.rs` re-encodes the older rows.

mod batch;
mod build;
mod convert;
mod field;
mod keys;
mod stored;
mod take;
#[cfg(test)]
mod tests;
mod unify;
mod value;
mod widen;

use std::sync::Arc;

use arrow_array::{RecordBatch, RecordBatchOptions, StructArray};
use arrow_schema::Schema;

use crate::base::codec::{Reader, Writer, damaged};
use crate::base::error::{Error, Result};
use crate::base::memory;
use crate::base::repeats::{RepeatReader, RepeatWriter};
use crate::refuse;
use field::RowField;

pub use batch::{BatchRows, Fetch, KnownDictionaries};
pub use keys::keys_to_arrow;
pub use take::MAX_ROW_BYTES;

/// The names and types of the columns of some rows.
#[derive(Debug, Clone, PartialEq)]
pub struct RowSchema(Arc<RowField>);

/// The values of one row. It shares no memory with the batch that it came from.
#[derive(Debug, Clone, PartialEq)]
pub struct Row {
    bytes: Arc<[u8]>,
    /// The types that `bytes` were written in, from [`convert::value_type`].
    value_type: Arc<[u8]>,
}

impl RowSchema {
    /// The schema of the rows of `batch`. It records which columns are all null, and the categories
    /// of ordered dictionaries, so it does not stand for other batches of the same Arrow schema.
    pub fn of(batch: &RecordBatch) -> Result<Self> {
        batch::Table::new(batch)?.schema(&mut KnownDictionaries::default())
    }

    /// The schema that holds the rows of both, with the columns in the order of `self`.
    pub fn unify(&self, other: &Self) -> Result<Self> {
        if Arc::ptr_eq(&self.0, &other.0) || self == other {
            return Ok(self.clone());
        }
        Ok(Self(Arc::new(unify::schemas(&self.0, &other.0)?)))
    }

    /// This schema, unified into an `earlier` one if there is one.
    fn after(self, earlier: Option<&Self>) -> Result<Self> {
        earlier.map_or(Ok(self.clone()), |earlier| earlier.unify(&self))
    }

    /// The names of the columns.
    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.0.children.iter().map(|column| column.name.as_str())
    }
}

/// The rows as Arrow columns. A column has the type in `schema`, unless its offsets or dictionary
/// indices are too narrow for these rows, in which case they are widened.
pub fn gather(schema: &RowSchema, rows: &[&Row]) -> Result<RecordBatch> {
    // The columns take about what the rows do, and twice that while their buffers grow.
    memory::check(3 * rows.iter().map(|row| row.bytes.len()).sum::<usize>())?;
    let converted = convert::rows(&schema.0, rows)?;
    let values: Vec<&[u8]> = converted.iter().map(|row| &**row).collect();
    let (fields, columns, _) = StructArray::from(build::array(&schema.0, &values)?).into_parts();
    let options = RecordBatchOptions::new().with_row_count(Some(rows.len()));
    RecordBatch::try_new_with_options(Arc::new(Schema::new(fields)), columns, &options)
        .or_else(|error| refuse!("the rows do not make a table: {error}"))
}

/// Writes the stored form: the columns (see `stored.rs`), the number of rows, and each row.
pub fn encode(schema: &RowSchema, rows: &[&Row], out: &mut Writer) -> Result<()> {
    stored::write_all(&schema.0.children, out);
    out.varint(rows.len() as u64);
    let rows = convert::rows(&schema.0, rows)?;
    let mut repeats = RepeatWriter::default();
    rows.iter().try_for_each(|row| repeats.write(row, out))
}

/// Reads what [`encode`] wrote, from bytes that are not trusted.
pub fn decode(reader: &mut Reader<'_>) -> Result<(RowSchema, Vec<Row>)> {
    memory::check(reader.0.len())?;
    let mut read = || {
        let mut root = RowField::root(stored::read_all(reader, 0)?)?;
        let value_type = convert::value_type(&root);
        let read_row = |reader: &mut Reader| match value::read(&root, reader)? {
            value::NULL_VALUE => refuse!("a row is null"),
            bytes => Ok(Row {
                bytes: bytes.into(),
                value_type: value_type.clone(),
            }),
        };
        let mut repeats = RepeatReader::default();
        let rows = (0..reader.count(1)?).map(|_| repeats.read(reader, read_row));
        let rows: Vec<Row> = rows.collect::<Result<_>>()?;
        widen::measure_rows(&mut root, &rows)?;
        Ok((RowSchema(Arc::new(root)), rows))
    };
    read().map_err(|error| match error {
        Error::Stored(_) => error,
        other => damaged(format!("in its rows, {other}")),
    })
}
