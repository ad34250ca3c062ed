use super::*;
use crate::key::timestamp::{NOT_A_TIME, Timestamp};

fn timestamp(seconds: i64, nanos: u32, aware: bool) -> Part<'static> {
    Part::Timestamp(Timestamp {
        seconds,
        nanos,
        aware,
    })
}

fn decimal(digits: i64, exponent: i32) -> Part<'static> {
    let digits = digits.into();
    Part::Decimal(Decimal { digits, exponent })
}

#[test]
fn a_key_takes_two_words() {
    assert_eq!(size_of::<Key>(), 16);
}

#[test]
fn new_parts_have_fixed_encodings_and_hashes_of_their_own() {
    let cases: [(Part, &[u8]); 9] = [
        (Part::Natural(1), &[0, 1]),
        (Part::Date(1), &[5, 2]),
        (Part::Date(-1), &[5, 1]),
        (timestamp(1, 0, false), &[6, 2, 0]),
        (timestamp(1, 0, true), &[7, 2, 0]),
        (timestamp(-1, 128, true), &[7, 1, 0x80, 1]),
        (Part::Null, &[8, 0]),
        (Part::Bool(false), &[8, 1]),
        (Part::Bool(true), &[8, 2]),
    ];
    let (hasher, mut hashes) = (Hasher::new(1), std::collections::BTreeSet::new());
    for (part, bytes) in cases {
        assert_eq!(Key::from(part).encoded(), bytes);
        let group = Key::decode(&mut Reader(bytes)).unwrap();
        assert_eq!(group.hash(&hasher), part.hash(&hasher));
        assert!(hashes.insert(part.hash(&hasher)));
    }
}

#[test]
fn values_that_no_input_gives_do_not_load() {
    for part in [
        Part::Float(f64::NAN),
        Part::Float(-0.0),
        Part::Float(4.0),
        decimal(450, -2),
        decimal(4, 1),
        decimal(0, -1),
        Part::Compound(Compound::Interval),
        Part::Date(NOT_A_TIME),
        timestamp(NOT_A_TIME, 0, false),
        timestamp(0, 1_000_000_000, false),
        timestamp(i64::MAX, 1, true),
    ] {
        assert!(Key::decode(&mut Reader(Key::from(part).encoded())).is_err());
    }
}

#[test]
fn keys_are_ordered_by_type_and_then_by_value() {
    let tuple = |parts: &[Key]| Key::tuple(parts.iter());
    let [one, two, null] = [Part::Natural(1), Part::Natural(2), Part::Null].map(Key::from);
    let scalars = [
        Part::Bool(false),
        Part::Bool(true),
        Part::Float(f64::NEG_INFINITY),
        decimal(-1, 400),
        Part::Negative(i64::MIN),
        Part::Negative(-129),
        Part::Negative(-1),
        Part::Float(-0.1),
        decimal(-1, -1),
        decimal(-1, -400),
        Part::Natural(0),
        decimal(1, -400),
        // The float nearest to a tenth is a little more.
        decimal(1, -1),
        Part::Float(0.1),
        Part::Natural(129),
        Part::Natural(256),
        Part::Natural(u64::MAX),
        Part::Float(u64::MAX as f64),
        decimal(1, 400),
        Part::Float(f64::INFINITY),
        Part::Text(b""),
        Part::Text(b"a string that is not held inline"),
        Part::Text(b"b"),
        Part::Bytes(b"a"),
        Part::Date(-2),
        Part::Date(1),
        timestamp(-1, 256, false),
        timestamp(0, 129, false),
        timestamp(0, 256, false),
        timestamp(-5, 0, true),
    ];
    let mut keys = vec![Key::default()];
    keys.extend(scalars.map(Key::from));
    keys.extend([
        tuple(&[]),
        tuple(std::slice::from_ref(&one)),
        tuple(&[one.clone(), two.clone()]),
        tuple(&[one.clone(), null.clone()]),
        tuple(std::slice::from_ref(&two)),
        tuple(&[tuple(std::slice::from_ref(&one)), two.clone()]),
        tuple(&[tuple(&[one.clone(), one.clone()]), one]),
        null,
    ]);
    for (i, left) in keys.iter().enumerate() {
        for (j, right) in keys.iter().enumerate() {
            assert_eq!(left.cmp(right), i.cmp(&j), "{left} and {right}");
            assert!(i > j || left.order_prefix() <= right.order_prefix());
        }
    }
}

#[test]
fn a_natural_number_has_one_encoding_however_it_is_made() {
    for bits in 0..64 {
        for value in [(1 << bits) - 1, 1 << bits, 0xdb97_5319_eca8_6421 >> bits] {
            let mut buffer = KeyBuffer::default();
            buffer.push(Part::Natural(value));
            assert_eq!(Key::from(Part::Natural(value)).encoded(), buffer.encoded());
        }
    }
}
