//! An exported column or table, chunk by chunk.

use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::{RecordBatch, RecordBatchOptions};
use arrow_schema::ffi::FFI_ArrowSchema;
use arrow_schema::{DataType, Field, Schema};

use super::decode::decode;
use super::extensions;
use super::ffi::Exported;
use crate::base::error::{Error, Result};
use crate::column::{Column, Role};
use crate::refuse;

/// What a message calls the column of `schema`.
fn subject(schema: &FFI_ArrowSchema) -> String {
    match schema.name() {
        None | Some("") => "the column".into(),
        Some(name) => format!("the column {name:?}"),
    }
}

fn field(schema: &FFI_ArrowSchema) -> Result<Field> {
    Field::try_from(schema).map_err(|error| {
        let cause = match error.to_string() {
            text if text.contains("_pli128") => "Polars' Int128 is no Arrow type".into(),
            text if text.contains("_plu128") => "Polars' UInt128 is no Arrow type".into(),
            text => text,
        };
        Error::Type(format!(
            "the type of {} cannot be read ({cause}): cast it to a 64-bit integer, decimal, float \
             or string type",
            subject(schema)
        ))
    })
}

/// Refuses a column whose values would be read as their storage, such as a month as its number.
fn check_logical_type(schema: &FFI_ArrowSchema, role: Role) -> Result<()> {
    match extensions::unreadable(schema, role) {
        None => Ok(()),
        Some(name) => Err(Error::Type(format!(
            "{} has the extension type {name}, which cannot be read as {}s: convert it to \
             numbers, strings or timestamps",
            subject(schema),
            role.noun()
        ))),
    }
}

/// One column whose values are to be read.
pub struct ColumnReader {
    exported: Exported,
    field: Field,
}

impl ColumnReader {
    pub fn new(exported: Exported, role: Role) -> Result<Self> {
        check_logical_type(&exported.schema, role)?;
        Ok(Self {
            field: field(&exported.schema)?,
            exported,
        })
    }

    /// The next chunk and its length. Call it without the GIL.
    pub fn next(&mut self, role: Role) -> Result<Option<(Arc<dyn Column>, usize)>> {
        let Some(array) = self.exported.next(self.field.data_type(), None)? else {
            return Ok(None);
        };
        Ok(Some((
            decode(&array, &self.exported.schema, role)?,
            array.len(),
        )))
    }
}

/// The selected columns of a table. The others are never looked at, so they may have any type.
pub struct TableReader {
    exported: Exported,
    /// The place in the table of each selected column, and its field.
    selected: Vec<usize>,
    fields: Vec<Field>,
}

impl TableReader {
    pub fn new(exported: Exported) -> Result<Self> {
        if exported.schema.format() != "+s" {
            let data_type = field(&exported.schema)?.data_type().clone();
            return Err(Error::Type(format!(
                "a column of {data_type} is not a table"
            )));
        }
        Ok(Self {
            exported,
            selected: Vec::new(),
            fields: Vec::new(),
        })
    }

    fn names(&self) -> Vec<String> {
        let columns = self.exported.schema.children();
        columns
            .map(|column| column.name().unwrap_or_default().into())
            .collect()
    }

    /// Selects the column `name` from among the table's `names`. Returns its place in each chunk.
    fn select(&mut self, name: &str, names: &[String]) -> Result<usize> {
        let mut matches = (0..names.len()).filter(|&index| names[index] == name);
        let index = match (matches.next(), matches.next()) {
            (Some(index), None) => index,
            (Some(_), Some(_)) => refuse!("the table has more than one column {name:?}"),
            (None, _) => refuse!("the table has no column {name:?}: its columns are {names:?}"),
        };
        // Some producers put nulls in a column that they declare to have none.
        self.fields
            .push(field(self.exported.schema.child(index))?.with_nullable(true));
        self.selected.push(index);
        Ok(self.selected.len() - 1)
    }

    /// Selects a column whose values are to be read. Returns its place in each chunk.
    pub fn select_values(&mut self, name: &str, role: Role) -> Result<usize> {
        let place = self.select(name, &self.names())?;
        check_logical_type(self.exported.schema.child(self.selected[place]), role)?;
        Ok(place)
    }

    /// Selects columns that are to be kept as they are, by default all. Returns their places.
    pub fn select_kept(&mut self, kept: Option<&[String]>) -> Result<Vec<usize>> {
        let names = self.names();
        let select = |name: &String| {
            let place = self.select(name, &names)?;
            match extensions::in_dictionary(self.exported.schema.child(self.selected[place])) {
                None => Ok(place),
                Some(extension) => Err(Error::Type(format!(
                    "the column {name:?} is a dictionary of {extension}, which cannot be kept: \
                     decode it with dictionary_decode(), or leave it out"
                ))),
            }
        };
        kept.unwrap_or(&names).iter().map(select).collect()
    }

    /// The column of one of this table's chunks that [`Self::select_values`] put at `place`.
    pub fn decode(&self, chunk: &RecordBatch, place: usize, role: Role) -> Result<Arc<dyn Column>> {
        decode(
            chunk.column(place),
            self.exported.schema.child(self.selected[place]),
            role,
        )
    }

    /// The schema of each chunk.
    pub fn schema(&self) -> Arc<Schema> {
        Arc::new(Schema::new(self.fields.clone()))
    }

    /// The next chunk. Call it without the GIL.
    pub fn next_chunk(&mut self) -> Result<Option<RecordBatch>> {
        let schema = self.schema();
        let data_type = DataType::Struct(schema.fields().clone());
        let Some(table) = self.exported.next(&data_type, Some(&self.selected))? else {
            return Ok(None);
        };
        if table.null_count() > 0 {
            refuse!("a table cannot have null rows");
        }
        let options = RecordBatchOptions::new().with_row_count(Some(table.len()));
        match RecordBatch::try_new_with_options(
            schema,
            table.as_struct().columns().to_vec(),
            &options,
        ) {
            Ok(chunk) => Ok(Some(chunk)),
            Err(error) => refuse!("the Arrow data cannot be read: {error}"),
        }
    }
}
