use arrow_array::builder::{Int32Builder, MapBuilder, StringBuilder};
use arrow_array::types::{Int8Type, Int16Type, Int32Type};
use arrow_array::{
    ArrayRef, BooleanArray, Decimal128Array, DictionaryArray, FixedSizeListArray, ListArray,
    NullArray, RunArray, StringArray, StringViewArray,
};
use arrow_buffer::Buffer;
use arrow_schema::{DataType, Field};

use arrow_data::ArrayData;

use super::*;

fn copy(batch: &RecordBatch, positions: &[usize]) -> Result<Vec<Row>> {
    BatchRows::of(batch)?.copy(positions)
}

fn batch(columns: Vec<ArrayRef>) -> RecordBatch {
    let names = ('a'..='z').map(String::from);
    let nullable = names
        .zip(columns)
        .map(|(name, column)| (name, column, true));
    RecordBatch::try_from_iter_with_nullable(nullable).unwrap()
}

/// Three rows of many types.
fn varied() -> RecordBatch {
    let texts = [Some("more than twelve bytes"), None, Some("é")];
    let lists = [Some([Some(1), None]), None, Some([Some(3), Some(4)])];
    let mut map = MapBuilder::new(None, StringBuilder::new(), Int32Builder::new());
    for present in [true, true, false] {
        if present {
            map.keys().append_value("k");
            map.values().append_value(7);
        }
        map.append(present).unwrap();
    }
    batch(vec![
        Arc::new(StringViewArray::from_iter(texts)),
        Arc::new(DictionaryArray::<Int8Type>::from_iter(texts)),
        Arc::new(RunArray::<Int16Type>::from_iter(texts)),
        Arc::new(BooleanArray::from(vec![true, false, true])),
        Arc::new(Decimal128Array::from(vec![1, -2, 3])),
        Arc::new(NullArray::new(3)),
        Arc::new(ListArray::from_iter_primitive::<Int32Type, _, _>(lists)),
        Arc::new(FixedSizeListArray::from_iter_primitive::<Int32Type, _, _>(
            lists, 2,
        )),
        Arc::new(map.finish()),
    ])
}

fn stored(batch: &RecordBatch) -> Vec<u8> {
    let rows = copy(batch, &Vec::from_iter(0..batch.num_rows())).unwrap();
    let (schema, mut out) = (RowSchema::of(batch).unwrap(), Writer::default());
    encode(&schema, &Vec::from_iter(&rows), &mut out).unwrap();
    out.0
}

#[test]
fn stored_rows_gather_to_rows_with_the_same_stored_form() {
    let bytes = stored(&varied());
    let (schema, rows) = decode(&mut Reader(&bytes)).unwrap();
    let gathered = gather(&schema, &Vec::from_iter(&rows)).unwrap();
    assert_eq!(gathered.columns()[..8], varied().columns()[..8]);
    assert_eq!(stored(&gathered), bytes);
}

#[test]
fn the_stored_form_is_fixed() {
    let bytes = stored(&batch(vec![Arc::new(StringArray::from(vec![
        Some("hi"),
        None,
    ]))]));
    let schema = [1, 1, b'a', 1, 0, 0, 0, 0, 1, b'u'];
    let rows = [2, 1, 1, 2, b'h', b'i', 1, 0];
    assert_eq!(bytes, [&schema[..], &rows].concat());
}

#[test]
fn damaged_bytes_are_refused_or_make_a_valid_table() {
    let bytes = stored(&varied());
    let (mut refused, mut loaded) = (0, 0);
    for at in 0..bytes.len() {
        assert!(decode(&mut Reader(&bytes[..at])).is_err());
        for byte in (0..12).chain([b'+', b'9', b'w', 0x7f, 0x80, 0xff]) {
            let mut damaged = bytes.clone();
            damaged[at] = byte;
            match decode(&mut Reader(&damaged)) {
                Ok((schema, rows)) => {
                    gather(&schema, &Vec::from_iter(&rows)).unwrap();
                    loaded += 1;
                }
                Err(Error::Stored(_)) => refused += 1,
                Err(other) => panic!("{other}"),
            }
        }
    }
    assert!(refused > loaded && loaded > 0);
}

#[test]
fn endless_nesting_is_refused() {
    let struct_of_one = [1, 0, 0, 0, 0];
    let error = decode(&mut Reader(&struct_of_one.repeat(100_000))).unwrap_err();
    assert!(error.to_string().contains("nested"), "{error}");
}

#[test]
fn nulls_of_a_huge_type_do_not_exhaust_memory() {
    let field = Field::new("a", DataType::FixedSizeBinary(i32::MAX), true);
    let empty = RecordBatch::new_empty(Arc::new(Schema::new(vec![field])));
    let rows = copy(&batch(vec![Arc::new(NullArray::new(1))]), &[0]).unwrap();
    let gathered = gather(&RowSchema::of(&empty).unwrap(), &[&rows[0]; 100]);
    assert!(matches!(gathered, Err(Error::Memory(_))));
}

#[test]
fn an_offset_out_of_bounds_is_refused_with_its_row() {
    let buffers = vec![Buffer::from_iter([0, 1, 99, 2]), Buffer::from(b"ab")];
    let data = ArrayData::builder(DataType::Utf8).len(3).buffers(buffers);
    // SAFETY: only `copy` reads the strings, and it checks each offset.
    let strings = StringArray::from(unsafe { data.build_unchecked() });
    let error = copy(&batch(vec![Arc::new(strings)]), &[0, 1]).unwrap_err();
    assert!(matches!(error, Error::Row(1, _)), "{error}");
}
