//! Table rows that sketches keep with their keys.
//!
//! A sketch keeps a few scattered rows of each batch and drops them one at a time, which Arrow's
//! columns cannot do without pinning or rewriting their neighbours. So [`copy`] writes each row to
//! a byte string of its own, and [`gather`] turns such strings back into Arrow columns.
//!
//! The bytes hold values and no layout (see `value.rs`): a string is the same whether it came from
//! a view or a dictionary. A row therefore stays valid as its [`RowSchema`] is unified with others,
//! and equal rows have equal bytes however they were batched.

mod build;
mod field;
mod keys;
mod stored;
mod take;
#[cfg(test)]
mod tests;
mod unify;
mod value;

use std::sync::Arc;

use arrow_array::{Array, RecordBatch, RecordBatchOptions, StructArray};
use arrow_data::ArrayData;
use arrow_schema::Schema;

use crate::base::codec::{Reader, Writer, damaged};
use crate::base::error::{Error, Result};
use crate::base::memory;
use crate::refuse;
use field::RowField;

pub use keys::keys_to_arrow;
pub use take::MAX_ROW_BYTES;

/// The names and types of the columns of some rows.
#[derive(Debug, Clone, PartialEq)]
pub struct RowSchema(Arc<RowField>);

/// The values of one row. It shares no memory with the batch that it came from.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct Row(Arc<[u8]>);

impl RowSchema {
    /// The schema of the rows of `batch`. It records which columns are all null, and the categories
    /// of ordered dictionaries, so it does not stand for other batches of the same Arrow schema.
    pub fn of(batch: &RecordBatch) -> Result<Self> {
        let (mut root, data) = as_struct(batch)?;
        for (column, data) in root.children.iter_mut().zip(data.child_data()) {
            take::categories(column, data).map_err(|error| column.blame(error))?;
        }
        Ok(Self(Arc::new(root)))
    }

    /// The schema that holds the rows of both, with the columns in the order of `self`.
    pub fn unify(&self, other: &Self) -> Result<Self> {
        if Arc::ptr_eq(&self.0, &other.0) || self == other {
            return Ok(self.clone());
        }
        Ok(Self(Arc::new(unify::schemas(&self.0, &other.0)?)))
    }

    /// The names of the columns.
    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.0.children.iter().map(|column| column.name.as_str())
    }
}

/// The batch as one struct array, whose values are its rows.
fn as_struct(batch: &RecordBatch) -> Result<(RowField, ArrayData)> {
    let data = StructArray::from(batch.clone()).into_data();
    let columns = batch.schema_ref().fields().iter().zip(data.child_data());
    let columns = columns.map(|(field, data)| RowField::column(field, data));
    Ok((RowField::root(columns.collect::<Result<_>>()?)?, data))
}

/// Copies the rows at `positions`. A faulty row gives an [`Error::Row`] with its position in `batch`.
pub fn copy(batch: &RecordBatch, positions: &[usize]) -> Result<Vec<Row>> {
    let (root, data) = as_struct(batch)?;
    let mut out = Writer::default();
    let copy_one = |&position: &usize| {
        out.0.clear();
        out.u8(value::PRESENT);
        for &index in &root.by_name {
            let (column, start) = (&root.children[index], out.0.len());
            take::value(column, &data.child_data()[index], position, &mut out)
                // The check that loading makes, so that whatever is saved can be loaded.
                .and_then(|()| value::read(column, &mut Reader(&out.0[start..])))
                .map_err(|error| column.blame(error).at(position))?;
        }
        memory::check(out.0.len())?;
        Ok(Row(out.0.as_slice().into()))
    };
    positions.iter().map(copy_one).collect()
}

/// The rows as Arrow columns. A column has the type in `schema`, unless its offsets or dictionary
/// indices are too narrow for these rows, in which case they are widened.
pub fn gather(schema: &RowSchema, rows: &[&Row]) -> Result<RecordBatch> {
    // The columns take about what the rows do, and twice that while their buffers grow.
    memory::check(3 * byte_count(rows))?;
    let values: Vec<&[u8]> = rows.iter().map(|row| &*row.0).collect();
    let (fields, columns, _) = StructArray::from(build::array(&schema.0, &values)?).into_parts();
    let options = RecordBatchOptions::new().with_row_count(Some(rows.len()));
    RecordBatch::try_new_with_options(Arc::new(Schema::new(fields)), columns, &options)
        .or_else(|error| refuse!("the rows do not make a table: {error}"))
}

/// Writes the stored form: the columns (see `stored.rs`), the number of rows, and each row.
pub fn encode(schema: &RowSchema, rows: &[&Row], out: &mut Writer) -> Result<()> {
    stored::write_all(&schema.0.children, out);
    out.varint(rows.len() as u64);
    memory::reserve(&mut out.0, byte_count(rows))?;
    rows.iter().for_each(|row| out.raw(&row.0));
    Ok(())
}

fn byte_count(rows: &[&Row]) -> usize {
    rows.iter().map(|row| row.0.len()).sum()
}

/// Reads what [`encode`] wrote, from bytes that are not trusted.
pub fn decode(reader: &mut Reader<'_>) -> Result<(RowSchema, Vec<Row>)> {
    memory::check(reader.0.len())?;
    let mut read = || {
        let root = RowField::root(stored::read_all(reader, 0)?)?;
        let rows = (0..reader.count(1)?).map(|_| match value::read(&root, reader)? {
            value::NULL_VALUE => refuse!("a row is null"),
            bytes => Ok(Row(bytes.into())),
        });
        let rows = rows.collect::<Result<_>>()?;
        Ok((RowSchema(Arc::new(root)), rows))
    };
    read().map_err(|error| match error {
        Error::Stored(_) => error,
        other => damaged(format!("in its rows, {other}")),
    })
}
