//! From encoded values to Arrow arrays.

use std::collections::HashMap;

use arrow_array::builder::make_view;
use arrow_buffer::{BooleanBuffer, Buffer, NullBufferBuilder};
use arrow_data::ArrayData;
use arrow_schema::{Field, UnionMode};

use super::field::{EXTENSION, IndexType, Kind, Layout, RowField};
use super::value::{self, NULL_VALUE};
use crate::base::codec::Reader;
use crate::base::error::{Error, Result};
use crate::refuse;

/// A null is one byte in a row, but in Arrow it is as large as a value, which for a type of fixed
/// size can be gigabytes. So that a small file cannot exhaust memory, nulls may take this many
/// bytes, and `PADDING_PER_BYTE` more for each byte of the rows.
const PADDING_BYTES: usize = 1 << 28;
/// Enough for every row to lack an embedding of some thousands of floats.
const PADDING_PER_BYTE: usize = 1 << 12;

/// The array of `values`, which are of the type of `field`.
pub fn array(field: &RowField, values: &[&[u8]]) -> Result<ArrayData> {
    let bytes: usize = values.iter().map(|value| value.len()).sum();
    let mut padding = PADDING_BYTES.saturating_add(bytes.saturating_mul(PADDING_PER_BYTE));
    let mut builder = Builder::new(field, &mut padding)?;
    for value in values {
        builder.push(&mut Reader(value), &mut padding)?;
    }
    Ok(builder.finish()?.1)
}

/// One array under construction. Methods take `padding`, the bytes that nulls may still fill.
struct Builder<'a> {
    field: &'a RowField,
    validity: NullBufferBuilder,
    /// Whether a value was null. Other nulls only fill the slots under a null parent.
    has_null: bool,
    /// The bytes of flat values, or a union's type ids.
    bytes: Vec<u8>,
    /// Where each string, list or run ends, or each value's index in a dictionary or dense union.
    integers: Vec<usize>,
    children: Vec<Builder<'a>>,
    dictionary: HashMap<&'a [u8], usize>,
    last_run: &'a [u8],
}

impl<'a> Builder<'a> {
    fn new(field: &'a RowField, padding: &mut usize) -> Result<Self> {
        let children = field.children.iter().map(|child| Self::new(child, padding));
        let mut builder = Self {
            field,
            validity: NullBufferBuilder::new(0),
            has_null: false,
            bytes: Vec::new(),
            integers: Vec::new(),
            children: children.collect::<Result<_>>()?,
            dictionary: HashMap::new(),
            last_run: &[],
        };
        if let Kind::Dictionary(_, Some(categories)) = &field.kind {
            for category in categories.iter() {
                builder.dictionary_index(category, padding)?;
            }
        }
        Ok(builder)
    }

    fn len(&self) -> usize {
        self.validity.len()
    }

    fn push(&mut self, reader: &mut Reader<'a>, padding: &mut usize) -> Result<()> {
        let field = self.field;
        if let Some(rest) = reader.0.strip_prefix(NULL_VALUE) {
            (reader.0, self.has_null) = (rest, true);
            return self.push_nulls(1, padding);
        }
        if !field.is_encoded() {
            reader.flag()?;
        }
        match &field.kind {
            Kind::Null => refuse!("a column of nulls holds a value"),
            Kind::Boolean => self.push_bytes(reader.raw(1)?)?,
            Kind::Primitive(_, width) => self.push_bytes(reader.raw(*width)?)?,
            Kind::Text(layout) | Kind::Binary(layout) => {
                self.push_bytes(value::bytes(*layout, reader)?)?;
                self.integers.push(self.bytes.len());
            }
            Kind::List(_) | Kind::Map(_) => {
                for _ in 0..reader.count(1)? {
                    self.children[0].push(reader, padding)?;
                }
                self.integers.push(self.children[0].len());
            }
            Kind::Struct => {
                for &index in &field.by_name {
                    self.children[index].push(reader, padding)?;
                }
            }
            Kind::Union(mode, ids) => {
                let variant = value::variant(ids, reader.u8()?)?;
                self.select(variant, *mode, ids, padding)?;
                self.children[variant].push(reader, padding)?;
            }
            Kind::Dictionary(..) => {
                let index = self.dictionary_index(value::read(field, reader)?, padding)?;
                self.integers.push(index);
            }
            Kind::RunEnd(_) => self.extend_run(value::read(field, reader)?, 1, padding)?,
        }
        self.validity.append_non_null();
        Ok(())
    }

    fn push_nulls(&mut self, count: usize, padding: &mut usize) -> Result<()> {
        let field = self.field;
        let width = match field.kind {
            Kind::Boolean => 1,
            Kind::Primitive(_, width) | Kind::Binary(Layout::Fixed(width)) => width,
            _ => 0,
        };
        let cost = count.saturating_mul(width.max(size_of::<usize>()));
        *padding = padding.checked_sub(cost).ok_or(Error::Memory(cost))?;
        self.reserve(count * width)?;
        self.bytes.resize(self.bytes.len() + count * width, 0);
        match &field.kind {
            _ if count == 0 => {}
            Kind::Null | Kind::Boolean | Kind::Primitive(..) | Kind::Binary(Layout::Fixed(_)) => {}
            Kind::List(Layout::Fixed(size)) => {
                self.children[0].push_nulls(count.saturating_mul(*size), padding)?;
            }
            Kind::Text(_)
            | Kind::Binary(_)
            | Kind::List(_)
            | Kind::Map(_)
            | Kind::Dictionary(..) => {
                let last = self.integers.last().copied().unwrap_or(0);
                self.integers.resize(self.integers.len() + count, last);
            }
            Kind::Struct => {
                for child in &mut self.children {
                    child.push_nulls(count, padding)?;
                }
            }
            // A union has no nulls of its own, so its first child holds them.
            Kind::Union(mode, ids) => {
                self.children[0].has_null |= self.has_null;
                for _ in 0..count {
                    self.select(0, *mode, ids, padding)?;
                    self.children[0].push_nulls(1, padding)?;
                }
            }
            Kind::RunEnd(_) => self.extend_run(NULL_VALUE, count, padding)?,
        }
        self.validity.append_n_nulls(count);
        Ok(())
    }

    fn reserve(&mut self, more: usize) -> Result<()> {
        self.bytes.try_reserve(more).or(Err(Error::Memory(more)))
    }

    fn push_bytes(&mut self, bytes: &[u8]) -> Result<()> {
        self.reserve(bytes.len())?;
        self.bytes.extend_from_slice(bytes);
        Ok(())
    }

    /// Makes the next value of child `variant` the next value of this union.
    fn select(
        &mut self,
        variant: usize,
        mode: UnionMode,
        ids: &[i8],
        padding: &mut usize,
    ) -> Result<()> {
        self.bytes.push(ids[variant] as u8);
        self.integers.push(self.children[variant].len());
        let mut others = (0..ids.len()).filter(|&at| mode == UnionMode::Sparse && at != variant);
        others.try_for_each(|at| self.children[at].push_nulls(1, padding))
    }

    fn dictionary_index(&mut self, value: &'a [u8], padding: &mut usize) -> Result<usize> {
        let next = self.dictionary.len();
        let index = *self.dictionary.entry(value).or_insert(next);
        if index == next {
            self.children[0].push(&mut Reader(value), padding)?;
        }
        Ok(index)
    }

    fn extend_run(&mut self, value: &'a [u8], count: usize, padding: &mut usize) -> Result<()> {
        if std::mem::replace(&mut self.last_run, value) == value {
            self.integers.pop();
        } else {
            self.children[0].push(&mut Reader(value), padding)?;
        }
        self.integers.push(self.len() + count);
        Ok(())
    }

    /// The field's kind, with offsets or indices wide enough for the values that were pushed.
    fn widened(&self) -> Result<Kind> {
        let largest = self.integers.iter().copied().max().unwrap_or(0);
        // pandas needs the number of categories to fit as well as the indices.
        let needed = largest.max(self.dictionary.len());
        let widen = |mut index: IndexType| {
            while !index.holds(needed) {
                index.bytes *= 2;
            }
            index
        };
        Ok(match self.field.kind.clone() {
            Kind::Dictionary(index, _) => Kind::Dictionary(widen(index), None),
            Kind::RunEnd(ends) => Kind::RunEnd(widen(ends)),
            kind if IndexType::I32.holds(largest) => kind,
            Kind::Text(Layout::Offsets) => Kind::Text(Layout::LargeOffsets),
            Kind::Binary(Layout::Offsets) => Kind::Binary(Layout::LargeOffsets),
            Kind::List(Layout::Offsets) => Kind::List(Layout::LargeOffsets),
            Kind::List(Layout::Views) => Kind::List(Layout::LargeViews),
            Kind::Map(_) | Kind::Union(..) => {
                refuse!(
                    "'{}' has more entries than Arrow can index",
                    self.field.name
                )
            }
            kind => kind,
        })
    }

    fn finish(mut self) -> Result<(Field, ArrayData)> {
        let (field, kind, len) = (self.field, self.widened()?, self.len());
        let children = self.children.into_iter().map(Self::finish);
        let (fields, mut children): (Vec<_>, Vec<_>) = children.collect::<Result<_>>()?;
        let invalid = |error| Error::Value(format!("the rows are not valid in Arrow: {error}"));
        if let Kind::RunEnd(ends) = kind {
            let buffer = integers(ends, self.integers.iter().copied());
            let data = ArrayData::builder(ends.data_type()).len(self.integers.len());
            let data = data.add_buffer(buffer).align_buffers(true).build();
            children.insert(0, data.map_err(invalid)?);
        }
        let nullable = field.nullable || self.has_null;
        let has_validity = match kind {
            Kind::Null | Kind::Union(..) | Kind::RunEnd(_) => false,
            Kind::Struct | Kind::List(Layout::Fixed(_)) | Kind::Dictionary(..) => true,
            // Parquet writers refuse a null in a required field even under a null parent, so such
            // a slot is left as zero or empty.
            _ => nullable,
        };
        let data = ArrayData::builder(kind.data_type(fields))
            .len(len)
            .nulls(self.validity.finish().filter(|_| has_validity))
            .buffers(buffers(&kind, self.bytes, &self.integers))
            .child_data(children)
            .align_buffers(true);
        let data = data.build().map_err(invalid)?;
        let mut metadata = field.metadata.clone();
        if metadata.contains_key(EXTENSION[0])
            && !data.data_type().equals_datatype(&field.data_type())
        {
            // An extension type is defined on one storage type, which has had to be widened.
            metadata.retain(|key, _| !EXTENSION.contains(&key.as_str()));
        }
        let arrow_field = Field::new(&field.name, data.data_type().clone(), nullable)
            .with_dict_is_ordered(matches!(field.kind, Kind::Dictionary(_, Some(_))))
            .with_metadata(metadata);
        Ok((arrow_field, data))
    }
}

/// The buffers that Arrow gives an array of `kind`, from a builder's `bytes` and `integers`.
fn buffers(kind: &Kind, bytes: Vec<u8>, ends: &[usize]) -> Vec<Buffer> {
    let offsets = || [0].iter().chain(ends).copied();
    match kind {
        Kind::Null | Kind::Struct | Kind::RunEnd(_) | Kind::List(Layout::Fixed(_)) => Vec::new(),
        Kind::Boolean => {
            vec![BooleanBuffer::collect_bool(bytes.len(), |at| bytes[at] == 1).into_inner()]
        }
        Kind::Primitive(..)
        | Kind::Binary(Layout::Fixed(_))
        | Kind::Union(UnionMode::Sparse, _) => {
            vec![bytes.into()]
        }
        Kind::Text(Layout::Views) | Kind::Binary(Layout::Views) => views(bytes.into(), ends),
        Kind::Text(layout) | Kind::Binary(layout) => {
            vec![integers(layout.offsets(), offsets()), bytes.into()]
        }
        Kind::List(layout @ (Layout::Views | Layout::LargeViews)) => {
            let sizes = offsets().zip(ends).map(|(start, end)| end - start);
            let starts = integers(layout.offsets(), offsets().take(ends.len()));
            vec![starts, integers(layout.offsets(), sizes)]
        }
        Kind::List(layout) => vec![integers(layout.offsets(), offsets())],
        Kind::Map(_) => vec![integers(IndexType::I32, offsets())],
        Kind::Union(..) => vec![bytes.into(), integers(IndexType::I32, offsets().skip(1))],
        Kind::Dictionary(index, _) => vec![integers(*index, offsets().skip(1))],
    }
}

fn integers(of: IndexType, values: impl Iterator<Item = usize>) -> Buffer {
    match of.bytes {
        1 => values.map(|value| value as u8).collect(),
        2 => values.map(|value| value as u16).collect(),
        4 => values.map(|value| value as u32).collect(),
        _ => values.map(|value| value as u64).collect(),
    }
}

/// The views of the strings that end at `ends`, and then `bytes` in pieces that views can index.
fn views(bytes: Buffer, ends: &[usize]) -> Vec<Buffer> {
    let (mut views, mut pieces) = (Vec::with_capacity(ends.len()), Vec::new());
    let (mut piece_start, mut start) = (0, 0);
    for &end in ends {
        if !IndexType::I32.holds(end - piece_start) {
            pieces.push(bytes.slice_with_length(piece_start, start - piece_start));
            piece_start = start;
        }
        let (piece, offset) = (pieces.len() as u32, (start - piece_start) as u32);
        views.push(make_view(&bytes[start..end], piece, offset));
        start = end;
    }
    pieces.push(bytes.slice(piece_start));
    pieces.insert(0, views.into());
    pieces
}
