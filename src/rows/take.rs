//! From Arrow arrays to encoded values.
//!
//! Arrays that come through the C data interface have not been validated, and validating them would
//! take time in proportion to the whole batch. So each offset is checked as it is followed.

use std::collections::HashSet;
use std::ops::Range;

use arrow_data::{ArrayData, ByteView, MAX_INLINE_VIEW_LEN};
use arrow_schema::UnionMode;

use super::field::{IndexType, Kind, Layout, RowField, child_data};
use super::value::{self, NULL, NULL_VALUE, PRESENT};
use crate::base::codec::{Reader, Writer};
use crate::base::error::{Error, Result};
use crate::refuse;

/// The most that one row may hold: 256 MiB, so that any value fits Arrow's 32-bit lengths.
pub const MAX_ROW_BYTES: usize = 1 << 28;
/// The size of a string view: its length, and then the string or where to find it.
const VIEW_BYTES: usize = size_of::<u128>();

/// Appends the value at `index` of `data` to the row in `out`.
pub fn value(field: &RowField, data: &ArrayData, index: usize, out: &mut Writer) -> Result<()> {
    if index >= data.len() {
        return Err(out_of_bounds());
    }
    if field.kind == Kind::Null || data.is_null(index) {
        return append(&[NULL], out);
    }
    let slot = data.offset() + index;
    let child = |which: usize, index: usize, out: &mut Writer| {
        value(&field.children[which], &child_data(data)[which], index, out)
    };
    let list = |layout: Layout, out: &mut Writer| {
        let mut items = range(data, layout, slot)?;
        out.varint(items.len() as u64);
        items.try_for_each(|item| child(0, item, out))
    };
    if !field.is_encoded() {
        append(&[PRESENT], out)?;
    }
    match &field.kind {
        Kind::Null => Ok(()),
        Kind::Boolean => append(
            &[(element(data, 0, 1, slot / 8)?[0] >> (slot % 8)) & 1],
            out,
        ),
        Kind::Primitive(_, width) => append(element(data, 0, *width, slot)?, out),
        Kind::Text(layout) | Kind::Binary(layout) => {
            let bytes = string(data, *layout, slot)?;
            out.varint(bytes.len() as u64);
            append(bytes, out)
        }
        Kind::List(layout) => list(*layout, out),
        Kind::Map(_) => list(Layout::Offsets, out),
        Kind::Struct => (field.by_name.iter()).try_for_each(|&which| child(which, slot, out)),
        Kind::Union(mode, ids) => {
            let id = element(data, 0, 1, slot)?[0];
            out.u8(id);
            let index = match mode {
                UnionMode::Sparse => slot,
                UnionMode::Dense => integer(data, 1, IndexType::I32, slot)?,
            };
            child(value::variant(ids, id)?, index, out)
        }
        Kind::Dictionary(indices, _) => child(0, integer(data, 0, *indices, slot)?, out),
        Kind::RunEnd(ends) => child(0, run(&data.child_data()[0], *ends, slot)?, out),
    }
}

/// Fills in the categories of every ordered dictionary in `field`.
pub fn categories(field: &mut RowField, data: &ArrayData) -> Result<()> {
    for (child, data) in field.children.iter_mut().zip(child_data(data)) {
        categories(child, data)?;
    }
    if let Kind::Dictionary(_, Some(categories)) = &mut field.kind {
        let (values, data) = (&field.children[0], &child_data(data)[0]);
        let mut seen = HashSet::from([NULL_VALUE.to_vec()]);
        let mut found = Vec::new();
        for index in 0..data.len() {
            let mut out = Writer::default();
            value(values, data, index, &mut out)?;
            let category = value::read(values, &mut Reader(&out.0))?.into();
            if seen.insert(out.0) {
                found.push(category);
            }
        }
        *categories = found.into();
    }
    Ok(())
}

fn append(bytes: &[u8], out: &mut Writer) -> Result<()> {
    if out.0.len() + bytes.len() > MAX_ROW_BYTES {
        let limit = MAX_ROW_BYTES >> 20;
        refuse!("it takes the row over the limit of {limit} MiB: leave it out of the columns");
    }
    out.raw(bytes);
    Ok(())
}

#[cold]
fn out_of_bounds() -> Error {
    Error::Value("its Arrow data is invalid, as an offset or index is out of bounds".into())
}

fn slice(data: &ArrayData, buffer: usize, range: Range<usize>) -> Result<&[u8]> {
    let bytes = data.buffers().get(buffer);
    (bytes.and_then(|bytes| bytes.get(range))).ok_or_else(out_of_bounds)
}

/// One element of a buffer whose elements have `width` bytes.
fn element(data: &ArrayData, buffer: usize, width: usize, slot: usize) -> Result<&[u8]> {
    slice(data, buffer, slot * width..(slot + 1) * width)
}

/// One element of a buffer of offsets or indices, which cannot be negative.
fn integer(data: &ArrayData, buffer: usize, of: IndexType, slot: usize) -> Result<usize> {
    let bytes = element(data, buffer, of.bytes, slot)?.iter();
    let integer = bytes.rfold(0, |high, &byte| (high << 8) | usize::from(byte));
    (of.holds(integer).then_some(integer)).ok_or_else(out_of_bounds)
}

/// Where the items of a list, or the bytes of a string that is not a view, lie.
fn range(data: &ArrayData, layout: Layout, slot: usize) -> Result<Range<usize>> {
    let read = |buffer, slot| integer(data, buffer, layout.offsets(), slot);
    let range = match layout {
        Layout::Fixed(size) => slot * size..(slot + 1) * size,
        Layout::Offsets | Layout::LargeOffsets => read(0, slot)?..read(0, slot + 1)?,
        Layout::Views | Layout::LargeViews => read(0, slot)?..read(0, slot)? + read(1, slot)?,
    };
    ((range.start <= range.end).then_some(range)).ok_or_else(out_of_bounds)
}

fn string(data: &ArrayData, layout: Layout, slot: usize) -> Result<&[u8]> {
    match layout {
        Layout::Fixed(size) => element(data, 0, size, slot),
        Layout::Offsets | Layout::LargeOffsets => slice(data, 1, range(data, layout, slot)?),
        Layout::Views | Layout::LargeViews => {
            let bytes = element(data, 0, VIEW_BYTES, slot)?;
            let view = ByteView::from(u128::from_le_bytes(std::array::from_fn(|at| bytes[at])));
            let (start, length) = (view.offset as usize, view.length as usize);
            if view.length <= MAX_INLINE_VIEW_LEN {
                return Ok(&bytes[size_of_val(&view.length)..][..length]);
            }
            slice(data, 1 + view.buffer_index as usize, start..start + length)
        }
    }
}

/// The first run that ends after `slot`, by bisection.
fn run(ends: &ArrayData, of: IndexType, slot: usize) -> Result<usize> {
    let (mut low, mut high) = (0, ends.len());
    while low < high {
        let middle = low.midpoint(high);
        if integer(ends, 0, of, ends.offset() + middle)? <= slot {
            low = middle + 1;
        } else {
            high = middle;
        }
    }
    Ok(low)
}
