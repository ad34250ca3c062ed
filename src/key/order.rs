//! The order in which keys and groups are listed: by type, and then by value.

use std::cmp::Ordering;

use super::{Key, Part};
use crate::base::codec::Reader;

/// The place of a part's type. Null comes last, as in SQL's ascending order.
fn rank(part: Part<'_>) -> u8 {
    match part {
        Part::Bool(_) => 0,
        Part::Negative(_) => 1,
        Part::Natural(_) => 2,
        Part::Text(_) => 3,
        Part::Bytes(_) => 4,
        Part::Date(_) => 5,
        Part::Timestamp(at) => 6 + u8::from(at.aware),
        Part::Tuple(_) => 8,
        Part::Null => 9,
    }
}

/// Compares the keys at the front of two readers. If they are equal, both are passed over.
#[inline(always)]
fn compare(left: &mut Reader<'_>, right: &mut Reader<'_>) -> Ordering {
    let (a, b) = match (Part::read(left), Part::read(right)) {
        (Ok(a), Ok(b)) => (a, b),
        // Only the empty default key has no part.
        (a, b) => return a.is_ok().cmp(&b.is_ok()),
    };
    match (a, b) {
        (Part::Natural(a), Part::Natural(b)) => a.cmp(&b),
        (Part::Text(a), Part::Text(b)) | (Part::Bytes(a), Part::Bytes(b)) => a.cmp(b),
        (Part::Negative(a), Part::Negative(b)) | (Part::Date(a), Part::Date(b)) => a.cmp(&b),
        (Part::Bool(a), Part::Bool(b)) => a.cmp(&b),
        (Part::Timestamp(a), Part::Timestamp(b)) if a.aware == b.aware => {
            a.total_nanos().cmp(&b.total_nanos())
        }
        (Part::Tuple(a), Part::Tuple(b)) => compare_parts(left, right, a.min(b)).then(a.cmp(&b)),
        _ => rank(a).cmp(&rank(b)),
    }
}

/// Compares the next `count` keys of two readers, pair by pair.
fn compare_parts(left: &mut Reader<'_>, right: &mut Reader<'_>, count: usize) -> Ordering {
    let mut orders = (0..count).map(|_| compare(left, right));
    orders
        .find(|order| order.is_ne())
        .unwrap_or(Ordering::Equal)
}

impl Key {
    /// A number that rises with the key, and tells apart all but keys with a long common start.
    /// Comparing it is several times quicker than decoding both keys.
    pub fn order_prefix(&self) -> u128 {
        let Ok(part) = Part::read(&mut Reader(self.encoded())) else {
            return 0;
        };
        let mut bytes = [0; 16];
        match part {
            Part::Natural(value) => bytes[1..9].copy_from_slice(&value.to_be_bytes()),
            Part::Negative(value) => bytes[1..9].copy_from_slice(&value.to_be_bytes()),
            Part::Text(text) | Part::Bytes(text) => {
                let start = &text[..text.len().min(15)];
                bytes[1..=start.len()].copy_from_slice(start);
            }
            _ => {}
        }
        bytes[0] = rank(part);
        u128::from_be_bytes(bytes)
    }
}

impl Ord for Key {
    #[inline]
    fn cmp(&self, other: &Self) -> Ordering {
        compare(&mut Reader(self.encoded()), &mut Reader(other.encoded()))
    }
}

impl PartialOrd for Key {
    #[inline]
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}
