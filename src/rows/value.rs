//! The encoding of a value in a row, which is part of the stored form.
//!
//! ```text
//! 0                                 null, of any type
//! 1 | 0 or 1                        a Boolean
//! 1 | little-endian bytes           a number, time or interval, as Arrow holds it
//! 1 | varint length | bytes         a string or a byte string
//! 1 | varint count  | values        a list, or the entries of a map
//! 1 | values, in order of name      a struct, a map's entry, or a whole row
//! 1 | type id | value               a union
//! ```
//!
//! A dictionary or run-end encoded value is written as the value that it stands for.

use super::field::{Kind, Layout, RowField};
use crate::base::codec::Reader;
use crate::base::error::Result;
use crate::refuse;

pub const NULL: u8 = 0;
pub const PRESENT: u8 = 1;
pub const NULL_VALUE: &[u8] = &[NULL];

/// Takes one encoded value off `reader`, and checks that it is of the type of `field`.
pub fn read<'a>(field: &RowField, reader: &mut Reader<'a>) -> Result<&'a [u8]> {
    let start = reader.0;
    match &field.kind {
        Kind::Dictionary(..) | Kind::RunEnd(_) => _ = read(&field.children[0], reader)?,
        _ if reader.flag()? => read_present(field, reader)?,
        _ => {}
    }
    let value = &start[..start.len() - reader.0.len()];
    if field.all_null && value != NULL_VALUE {
        refuse!("a column of nulls holds a value");
    }
    Ok(value)
}

fn read_present(field: &RowField, reader: &mut Reader<'_>) -> Result<()> {
    match &field.kind {
        Kind::Null | Kind::Dictionary(..) | Kind::RunEnd(_) => {
            refuse!("a column of nulls holds a value")
        }
        Kind::Boolean => _ = reader.flag()?,
        Kind::Primitive(_, width) => _ = reader.raw(*width)?,
        Kind::Binary(layout) => _ = bytes(*layout, reader)?,
        Kind::Text(layout) => {
            if std::str::from_utf8(bytes(*layout, reader)?).is_err() {
                refuse!("a string is not valid UTF-8: cast the column to binary");
            }
        }
        Kind::List(layout) => {
            for _ in 0..length(*layout, reader)? {
                read(&field.children[0], reader)?;
            }
        }
        Kind::Map(_) => {
            for _ in 0..reader.count(1)? {
                if let [NULL] | [_, NULL, ..] = read(&field.children[0], reader)? {
                    refuse!("a key of a map is null");
                }
            }
        }
        Kind::Struct => {
            for &index in &field.by_name {
                read(&field.children[index], reader)?;
            }
        }
        Kind::Union(_, ids) => _ = read(&field.children[variant(ids, reader.u8()?)?], reader)?,
    }
    Ok(())
}

/// Reads the length of a string or a list.
pub fn length(layout: Layout, reader: &mut Reader<'_>) -> Result<usize> {
    let length = reader.count(1)?;
    if matches!(layout, Layout::Fixed(size) if size != length) {
        refuse!("a value of fixed size has another size");
    }
    Ok(length)
}

/// Reads a string or a byte string.
pub fn bytes<'a>(layout: Layout, reader: &mut Reader<'a>) -> Result<&'a [u8]> {
    let length = length(layout, reader)?;
    reader.raw(length)
}

/// Which child of a union has the type id `id`.
pub fn variant(ids: &[i8], id: u8) -> Result<usize> {
    match ids.iter().position(|&known| known as u8 == id) {
        Some(index) => Ok(index),
        None => refuse!("a union has no type {id}"),
    }
}
