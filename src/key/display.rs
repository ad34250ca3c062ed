//! Keys in error messages.

use std::fmt;

use arrow_array::temporal_conversions::timestamp_s_to_datetime;

use super::{Key, Part};
use crate::base::codec::Reader;
use crate::key::timestamp::SECONDS_PER_DAY;

/// How much of a string an error message shows.
const SHOWN_BYTES: usize = 80;

/// Shows a key in an error message, with long strings cut short.
impl fmt::Display for Key {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        fn show(reader: &mut Reader<'_>, out: &mut fmt::Formatter<'_>) -> fmt::Result {
            let head = |bytes: &[u8]| -> String {
                let text = String::from_utf8_lossy(&bytes[..bytes.len().min(SHOWN_BYTES)]);
                text.escape_debug().collect()
            };
            match Part::read(reader) {
                Ok(Part::Natural(value)) => write!(out, "{value}"),
                Ok(Part::Negative(value)) => write!(out, "{value}"),
                Ok(Part::Text(text)) => write!(out, "'{}'", head(text)),
                Ok(Part::Bytes(bytes)) => write!(out, "b'{}'", head(bytes)),
                Ok(Part::Float(value)) => write!(out, "{value:?}"),
                Ok(Part::Decimal(decimal)) => write!(out, "{decimal}"),
                Ok(head @ (Part::Tuple(_) | Part::Compound(_))) => {
                    if let Part::Compound(compound) = head {
                        write!(out, "{compound:?}")?;
                    }
                    out.write_str("(")?;
                    for index in 0..head.children() {
                        out.write_str(if index == 0 { "" } else { ", " })?;
                        show(reader, out)?;
                    }
                    out.write_str(")")
                }
                Ok(Part::Date(days)) => {
                    match timestamp_s_to_datetime(days.saturating_mul(SECONDS_PER_DAY)) {
                        Some(midnight) => write!(out, "{}", midnight.date()),
                        None => write!(out, "1970-01-01 + {days} days"),
                    }
                }
                Ok(Part::Timestamp(at)) => write!(out, "{at}"),
                Ok(Part::Null) => out.write_str("None"),
                Ok(Part::Bool(value)) => out.write_str(if value { "True" } else { "False" }),
                Err(_) => out.write_str("?"),
            }
        }
        show(&mut Reader(&self.0), out)
    }
}
