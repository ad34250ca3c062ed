//! Re-encodes rows whose schema has since gained columns or wider types.
//!
//! A row remembers the types that it was written in, and is converted only as it leaves the sketch.
//! So unifying two schemas touches no row, however many the sketch holds.

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::sync::Arc;

use super::field::{Kind, RowField};
use super::value::{self, NULL, NULL_VALUE, PRESENT};
use super::{Row, stored, unify, widen};
use crate::base::codec::{Reader, Writer};
use crate::base::error::Result;
use crate::base::memory;

/// The stored form of as much of `root` as is needed to read its rows. It is about as small as one
/// row, which matters when each row comes in a batch of its own.
pub fn value_type(root: &RowField) -> Arc<[u8]> {
    fn bare(field: &RowField) -> RowField {
        let values = field.values();
        RowField {
            name: field.name.clone(),
            nullable: false,
            all_null: false,
            largest: 0,
            metadata: BTreeMap::new(),
            kind: values.kind.clone(),
            children: values.children.iter().map(bare).collect(),
            by_name: Vec::new(),
        }
    }
    let mut out = Writer::default();
    stored::write_all(&bare(root).children, &mut out);
    out.0.into()
}

/// The bytes of `rows` in the types of `root`, with which their own have been unified.
pub fn rows<'a>(root: &RowField, rows: &[&'a Row]) -> Result<Vec<Cow<'a, [u8]>>> {
    let current = value_type(root);
    let mut earlier: BTreeMap<&[u8], RowField> = BTreeMap::new();
    let mut converted = memory::vec_for(rows.len())?;
    for row in rows {
        if row.value_type == current {
            converted.push(Cow::Borrowed(&*row.bytes));
            continue;
        }
        if !earlier.contains_key(&*row.value_type) {
            let columns = stored::read_all(&mut Reader(&row.value_type), 0)?;
            earlier.insert(&row.value_type, RowField::root(columns)?);
        }
        memory::check(row.bytes.len())?;
        converted.push(value(&earlier[&*row.value_type], &row.bytes, root)?.into());
    }
    Ok(converted)
}

/// The value `bytes` of the type `from`, in the type `to` that `from` has been unified to.
pub fn value(from: &RowField, bytes: &[u8], to: &RowField) -> Result<Vec<u8>> {
    let mut out = Writer::default();
    write(from, &mut Reader(bytes), to, &mut out)?;
    Ok(out.0)
}

fn write(from: &RowField, reader: &mut Reader<'_>, to: &RowField, out: &mut Writer) -> Result<()> {
    let (from, to) = (from.values(), to.values());
    if from.children.is_empty() && from.kind != Kind::Struct || reader.0.starts_with(NULL_VALUE) {
        match (value::read(from, reader)?, &from.kind, &to.kind) {
            ([PRESENT, bytes @ ..], Kind::Primitive(narrow, _), Kind::Primitive(wide, _)) => {
                out.u8(PRESENT);
                widen::write(narrow, bytes, wide, out);
            }
            (unchanged, ..) => out.raw(unchanged),
        }
        return Ok(());
    }
    out.u8(reader.u8()?);
    match &from.kind {
        Kind::Struct => {
            for pair in unify::namesakes(from, to) {
                match pair {
                    [Some(old), Some(new)] => {
                        write(&from.children[old], reader, &to.children[new], out)?
                    }
                    _ => out.u8(NULL),
                }
            }
        }
        Kind::Union(_, ids) => {
            let id = reader.u8()?;
            out.u8(id);
            let variant = value::variant(ids, id)?;
            write(&from.children[variant], reader, &to.children[variant], out)?;
        }
        _ => {
            let count = reader.count(1)?;
            out.varint(count as u64);
            for _ in 0..count {
                write(&from.children[0], reader, &to.children[0], out)?;
            }
        }
    }
    Ok(())
}
