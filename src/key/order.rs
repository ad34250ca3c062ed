//! The order in which keys and groups are listed: by type, and then by value. All numbers are of
//! one type here.

use std::cmp::Ordering;

use super::{Key, Part};
use crate::base::codec::Reader;

const NUMBER: u8 = 1;

/// The place of a part's type. Null comes last, as in SQL's ascending order.
fn rank(part: Part<'_>) -> u8 {
    match part {
        Part::Bool(_) => 0,
        Part::Negative(_) | Part::Natural(_) | Part::Float(_) | Part::Decimal(_) => NUMBER,
        Part::Text(_) => 2,
        Part::Bytes(_) => 3,
        Part::Date(_) => 4,
        Part::Timestamp(at) => 5 + u8::from(at.aware),
        Part::Compound(_) => 7,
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
        (Part::Compound(a), Part::Compound(b)) => a
            .cmp(&b)
            .then_with(|| compare_parts(left, right, a.fields().len())),
        (Part::Float(a), Part::Float(b)) => a.total_cmp(&b),
        (Part::Decimal(a), Part::Decimal(b)) if a == b => Ordering::Equal,
        _ if rank(a) == NUMBER && rank(b) == NUMBER => compare_numbers(a, b),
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

/// The float nearest to a number.
fn nearest_float(number: Part<'_>) -> f64 {
    match number {
        Part::Natural(value) => value as f64,
        Part::Negative(value) => value as f64,
        Part::Float(value) => value,
        Part::Decimal(decimal) => decimal.float(),
        _ => f64::NAN,
    }
}

/// Compares numbers of any types exactly: by their nearest floats, and if those tie, by all digits.
#[inline(never)]
fn compare_numbers(a: Part<'_>, b: Part<'_>) -> Ordering {
    let (near_a, near_b) = (nearest_float(a), nearest_float(b));
    near_a.total_cmp(&near_b).then_with(|| {
        let order = magnitude(a).cmp(&magnitude(b));
        if near_a.is_sign_negative() {
            order.reverse()
        } else {
            order
        }
    })
}

/// A number's size as 0.`digits` · 10^`exponent`, in the pair (exponent, digits), which sorts by size.
fn magnitude(number: Part<'_>) -> (i64, String) {
    /// No float has more significant decimal digits than this.
    const FLOAT_DIGITS: usize = 767;
    let scientific = match number {
        Part::Natural(0) => return (i64::MIN, String::new()),
        Part::Natural(value) => format!("{value}e0"),
        Part::Negative(value) => format!("{value}e0"),
        Part::Float(value) if value.is_finite() => format!("{value:.FLOAT_DIGITS$e}"),
        Part::Decimal(decimal) => decimal.to_string(),
        _ => return (i64::MAX, String::new()),
    };
    let (mantissa, exponent) = scientific
        .trim_start_matches('-')
        .split_once('e')
        .unwrap_or_default();
    let before_point = mantissa.find('.').unwrap_or(mantissa.len()) as i64;
    let digits = mantissa.replace('.', "").trim_end_matches('0').into();
    (exponent.parse().unwrap_or(0) + before_point, digits)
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
            _ if rank(part) == NUMBER => {
                // Flipping these bits puts floats in the order of unsigned integers.
                let bits = nearest_float(part).to_bits();
                let ordered = if bits >> 63 == 1 {
                    !bits
                } else {
                    bits | 1 << 63
                };
                bytes[1..9].copy_from_slice(&ordered.to_be_bytes());
            }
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
