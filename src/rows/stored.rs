//! The stored form of the columns' types.
//!
//! ```text
//! fields  varint count | field...
//! field   name | nullable | all null | varint count | (key | value)... | fields | kind
//! kind    0 | format                    a type with no children, as the C data interface spells it
//!         1 to 4                        a list, large list, list view, large list view
//!         5 | varint size               a list of fixed size
//!         6 | sorted                    a map
//!         7                             a struct
//!         8 | dense | type ids          a union, with one byte for each child
//!         9 | index | ordered           a dictionary; if ordered, varint count | values follow
//!         10 | index                    run-end encoding
//! index   size in bytes | unsigned
//! ```
//!
//! Text is a varint length and UTF-8, and each yes or no is a byte.

use arrow_schema::ffi::FFI_ArrowSchema;
use arrow_schema::{DataType, UnionMode};

use super::field::{Categories, IndexType, Kind, Layout, MAX_DEPTH, RowField};
use super::value::{self, NULL_VALUE};
use crate::base::codec::{Reader, Writer};
use crate::base::error::Result;
use crate::refuse;

pub fn write_all(fields: &[RowField], out: &mut Writer) {
    out.varint(fields.len() as u64);
    for field in fields {
        write_text(&field.name, out);
        out.raw(&[field.nullable.into(), field.all_null.into()]);
        out.varint(field.metadata.len() as u64);
        for (key, value) in &field.metadata {
            write_text(key, out);
            write_text(value, out);
        }
        write_all(&field.children, out);
        write_kind(&field.kind, out);
    }
}

fn write_kind(kind: &Kind, out: &mut Writer) {
    match kind {
        Kind::Null | Kind::Boolean | Kind::Primitive(..) | Kind::Text(_) | Kind::Binary(_) => {
            out.u8(0);
            write_text(&format_of(&kind.data_type(Vec::new())), out);
        }
        Kind::List(Layout::Offsets) => out.u8(1),
        Kind::List(Layout::LargeOffsets) => out.u8(2),
        Kind::List(Layout::Views) => out.u8(3),
        Kind::List(Layout::LargeViews) => out.u8(4),
        Kind::List(Layout::Fixed(size)) => {
            out.u8(5);
            out.varint(*size as u64);
        }
        Kind::Map(sorted) => out.raw(&[6, (*sorted).into()]),
        Kind::Struct => out.u8(7),
        Kind::Union(mode, ids) => {
            out.raw(&[8, (*mode == UnionMode::Dense).into()]);
            ids.iter().for_each(|&id| out.u8(id as u8));
        }
        Kind::Dictionary(index, categories) => {
            out.raw(&[9, index.bytes as u8, index.unsigned.into()]);
            out.u8(categories.is_some().into());
            if let Some(categories) = categories {
                out.varint(categories.len() as u64);
                categories.iter().for_each(|category| out.raw(category));
            }
        }
        Kind::RunEnd(ends) => out.raw(&[10, ends.bytes as u8, ends.unsigned.into()]),
    }
}

fn write_text(text: &str, out: &mut Writer) {
    out.varint(text.len() as u64);
    out.raw(text.as_bytes());
}

/// Every type that came in through the C data interface has a format there.
fn format_of(data_type: &DataType) -> String {
    FFI_ArrowSchema::try_from(data_type).map_or(String::new(), |schema| schema.format().into())
}

/// Reads fields that lie `depth` levels inside a column.
pub fn read_all(reader: &mut Reader<'_>, depth: usize) -> Result<Vec<RowField>> {
    (0..reader.count(1)?).map(|_| read(reader, depth)).collect()
}

fn read(reader: &mut Reader<'_>, depth: usize) -> Result<RowField> {
    if depth > MAX_DEPTH {
        refuse!("a type is nested more than {MAX_DEPTH} deep");
    }
    let (name, nullable, all_null) = (read_text(reader)?, reader.flag()?, reader.flag()?);
    let metadata = (0..reader.count(2)?).map(|_| Ok((read_text(reader)?, read_text(reader)?)));
    let metadata: Vec<_> = metadata.collect::<Result<_>>()?;
    if !metadata.is_sorted_by(|(a, _), (b, _)| a < b) {
        refuse!("the metadata of a column is out of order");
    }
    let children = read_all(reader, depth + 1)?;
    RowField {
        name,
        nullable,
        all_null,
        largest: 0,
        metadata: metadata.into_iter().collect(),
        kind: read_kind(reader, &children)?,
        children,
        by_name: Vec::new(),
    }
    .checked()
}

fn read_kind(reader: &mut Reader<'_>, children: &[RowField]) -> Result<Kind> {
    Ok(match (reader.u8()?, children) {
        (0, []) => Kind::of(&parse_format(&read_text(reader)?)?),
        (1, _) => Kind::List(Layout::Offsets),
        (2, _) => Kind::List(Layout::LargeOffsets),
        (3, _) => Kind::List(Layout::Views),
        (4, _) => Kind::List(Layout::LargeViews),
        (5, _) => Kind::List(Layout::Fixed(reader.varint()? as usize)),
        (6, _) => Kind::Map(reader.flag()?),
        (7, _) => Kind::Struct,
        (8, _) => {
            let mode = [UnionMode::Sparse, UnionMode::Dense][usize::from(reader.flag()?)];
            let ids = reader.raw(children.len())?.iter().map(|&id| id as i8);
            Kind::Union(mode, ids.collect())
        }
        (9, [values]) => Kind::Dictionary(read_index(reader)?, read_categories(reader, values)?),
        (10, _) => Kind::RunEnd(read_index(reader)?),
        _ => refuse!("a type is unknown"),
    })
}

fn read_index(reader: &mut Reader<'_>) -> Result<IndexType> {
    let (bytes, unsigned) = (reader.u8()?.into(), reader.flag()?);
    Ok(IndexType { bytes, unsigned })
}

fn read_categories(reader: &mut Reader<'_>, values: &RowField) -> Result<Option<Categories>> {
    if !reader.flag()? {
        return Ok(None);
    }
    let categories = (0..reader.count(1)?).map(|_| match value::read(values, reader)? {
        NULL_VALUE => refuse!("a category is null"),
        category => Ok(category.into()),
    });
    categories.collect::<Result<_>>().map(Some)
}

fn read_text(reader: &mut Reader<'_>) -> Result<String> {
    let bytes = value::bytes(Layout::Offsets, reader)?.to_vec();
    String::from_utf8(bytes).or_else(|_| refuse!("a name is not UTF-8"))
}

fn parse_format(format: &str) -> Result<DataType> {
    // Arrow's parser panics on a NUL, and on a nested type ('+') that has no children.
    let schema = (!format.starts_with('+') && !format.contains('\0'))
        .then(|| FFI_ArrowSchema::try_new(format, Vec::new(), None));
    match schema.map(|schema| DataType::try_from(&schema?)) {
        Some(Ok(data_type)) if format_of(&data_type) == format => Ok(data_type),
        _ => refuse!("a type is unknown"),
    }
}
