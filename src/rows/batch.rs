//! The rows that come with one batch of updates, of which a sketch copies a few.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use arrow_array::{Array, RecordBatch, StructArray};
use arrow_data::ArrayData;

use super::field::{Kind, RowField};
use super::{Row, RowSchema, convert, take, value, widen};
use crate::base::codec::{Reader, Writer};
use crate::base::error::{Error, Result};
use crate::base::memory;
use crate::refuse;

/// Makes the rows at some ascending positions. It may be called from any thread.
pub type Fetch = Arc<dyn Fn(&[usize]) -> Result<RecordBatch> + Send + Sync>;

pub enum BatchRows {
    Table(Box<Table>),
    /// Rows that are made only if they are kept, which spares a file reader parsing the others.
    Deferred {
        fetch: Fetch,
        /// The position that `fetch` has for the batch's first row.
        start: usize,
        /// The schema of the rows that have been fetched.
        schema: Mutex<Option<RowSchema>>,
    },
}

impl BatchRows {
    pub fn of(batch: &RecordBatch) -> Result<Self> {
        Ok(Self::Table(Box::new(Table::new(batch)?)))
    }

    pub fn deferred(fetch: Fetch, start: usize) -> Self {
        let schema = Mutex::default();
        Self::Deferred {
            fetch,
            start,
            schema,
        }
    }

    /// Copies the rows at `positions`. A faulty row gives an [`Error::Row`] with its position.
    pub fn copy(&self, positions: &[usize]) -> Result<Vec<Row>> {
        let (fetch, start, schema) = match self {
            Self::Table(table) => return table.copy(positions),
            Self::Deferred {
                fetch,
                start,
                schema,
            } => (fetch, start, schema),
        };
        let wanted = Vec::from_iter(positions.iter().map(|position| start + position));
        let table = Table::new(&fetch(&wanted)?)?;
        if table.data.len() != positions.len() {
            refuse!(
                "{} rows came where {} were asked for",
                table.data.len(),
                positions.len()
            );
        }
        let rows = table.copy(&Vec::from_iter(0..positions.len()));
        let rows = rows.map_err(|error| match error {
            Error::Row(index, cause) => Error::Row(positions[index], cause),
            error => error,
        })?;
        let mut schema = lock(schema);
        *schema = Some(
            table
                .schema(&mut Default::default())?
                .after(schema.as_ref())?,
        );
        Ok(rows)
    }

    /// `so_far`, unified with what is known of `batches` before any row is copied.
    pub fn schema_before<'a>(
        batches: impl Iterator<Item = &'a Self>,
        mut so_far: Option<RowSchema>,
        known: &mut KnownDictionaries,
    ) -> Result<Option<RowSchema>> {
        for batch in batches {
            if let Self::Table(table) = batch {
                so_far = Some(table.schema(known)?.after(so_far.as_ref())?);
            }
        }
        Ok(so_far)
    }

    /// What [`Self::schema_before`] gave, unified with what copying rows has shown since: the
    /// types of deferred rows, and the sizes of the kept integers.
    pub fn schema_after<'a>(
        batches: impl Iterator<Item = &'a Self>,
        mut so_far: Option<RowSchema>,
    ) -> Result<Option<RowSchema>> {
        for batch in batches {
            let schema = match batch {
                Self::Table(table) => RowSchema(Arc::new(lock(&table.measured).clone())),
                Self::Deferred { fetch, schema, .. } => match lock(schema).clone() {
                    Some(schema) => schema,
                    // Which columns a sample has must not depend on which rows won.
                    None => RowSchema::of(&fetch(&[])?)?,
                },
            };
            so_far = Some(schema.after(so_far.as_ref())?);
        }
        Ok(so_far)
    }
}

/// These locks live for one call, so no fork and no panic can leave one held for a later one.
fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// The latest dictionary of each column. The chunks of a column usually share one, whose categories
/// then need to be read only once.
#[derive(Default)]
pub struct KnownDictionaries(HashMap<String, ArrayData>);

impl KnownDictionaries {
    /// Takes note of a column, and says whether it may have categories that are not known.
    fn is_new(&mut self, column: &RowField, data: &ArrayData) -> bool {
        let (Kind::Dictionary(_, Some(_)), [values]) = (&column.kind, data.child_data()) else {
            return true;
        };
        let latest = self.0.insert(column.name.clone(), values.clone());
        !latest.is_some_and(|latest| latest.ptr_eq(values))
    }
}

/// Rows in Arrow memory.
pub struct Table {
    /// A struct whose values are the rows. Its ordered dictionaries have no categories.
    root: RowField,
    data: ArrayData,
    value_type: Arc<[u8]>,
    /// `root`, with the sizes of the integers that have been copied.
    measured: Mutex<RowField>,
}

impl Table {
    pub(super) fn new(batch: &RecordBatch) -> Result<Self> {
        let data = StructArray::from(batch.clone()).into_data();
        let columns = batch.schema_ref().fields().iter().zip(data.child_data());
        let columns = columns.map(|(field, data)| RowField::column(field, data));
        let root = RowField::root(columns.collect::<Result<_>>()?)?;
        Ok(Self {
            value_type: convert::value_type(&root),
            measured: Mutex::new(root.clone()),
            root,
            data,
        })
    }

    /// Its schema, less the categories that are `known`. Its own are known from now on.
    pub(super) fn schema(&self, known: &mut KnownDictionaries) -> Result<RowSchema> {
        let mut root = lock(&self.measured).clone();
        for (column, data) in root.children.iter_mut().zip(self.data.child_data()) {
            if known.is_new(column, data) {
                take::categories(column, data).map_err(|error| column.blame(error))?;
            }
        }
        Ok(RowSchema(Arc::new(root)))
    }

    fn copy(&self, positions: &[usize]) -> Result<Vec<Row>> {
        let mut out = Writer::default();
        let copy_one = |&position: &usize| {
            out.0.clear();
            out.u8(value::PRESENT);
            for &index in &self.root.by_name {
                let (column, start) = (&self.root.children[index], out.0.len());
                take::value(column, &self.data.child_data()[index], position, &mut out)
                    // The check that loading makes, so that whatever is saved can be loaded.
                    .and_then(|()| value::read(column, &mut Reader(&out.0[start..])))
                    .map_err(|error| column.blame(error).at(position))?;
            }
            memory::check(out.0.len())?;
            Ok(Row {
                bytes: out.0.as_slice().into(),
                value_type: self.value_type.clone(),
            })
        };
        let rows: Vec<Row> = positions.iter().map(copy_one).collect::<Result<_>>()?;
        widen::measure_rows(&mut lock(&self.measured), &rows)?;
        Ok(rows)
    }
}
