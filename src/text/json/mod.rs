//! JSON objects, one or more on each line.
//!
//! The grammar is that of Python's `json` with `strict=False`, which decodes the records that win:
//! RFC 8259, and also `NaN`, `Infinity`, `-Infinity`, lone surrogates, and control characters in
//! strings. A record may be `null`, which has no fields, and must end on the line where it starts.

mod grammar;
mod reflow;
mod scalars;

use arrow_array::BooleanArray;
use arrow_buffer::BooleanBufferBuilder;

use self::grammar::{Kind, Parser, Stop};
pub use self::reflow::Reflow;
use super::tokens::TokensBuilder;
use super::{Fault, FaultKind, Tokens};
use crate::base::error::Result;

/// The fields with these `names` in each record, and for each field which of its values are numbers.
///
/// A string is unescaped, any other value is given as it is written, and `null` or an absent field
/// is null. A dot in a name may stand for nesting or for itself, so `a.b` is found in both
/// `{"a": {"b": 1}}` and `{"a.b": 1}`. Of repeated names in an object, the last counts.
/// A record may nest `max_depth` levels, each of which takes a frame of the stack.
pub fn tokenize(
    data: &[u8],
    names: &[Vec<u8>],
    max_depth: usize,
) -> Result<(Tokens, Vec<BooleanArray>)> {
    let mut tokens = TokensBuilder::new(data, names.len())?;
    let mut numbers: Vec<_> = names.iter().map(|_| BooleanBufferBuilder::new(0)).collect();
    let (mut parser, mut offset) = (Parser::new(data, names, max_depth), 0);
    let fault = loop {
        let span = match parser.record(offset) {
            Ok(Some(span)) => span,
            Ok(None) => break None,
            Err(stop) => break Some(fault_at(stop, data)),
        };
        let mut found = parser.found.iter().enumerate();
        if let Some((index, value)) = found.find(|(_, value)| value.kind == Kind::Nested) {
            let stop = Stop(FaultKind::NotScalar(index), value.span.start);
            break Some(fault_at(stop, data));
        }
        for (index, value) in parser.found.iter().enumerate() {
            let (field, text) = (&mut tokens.fields[index], value.span.clone());
            match value.kind {
                Kind::Null => field.push_null()?,
                Kind::EscapedString => field.push_unescaped(&data[text], scalars::unescape)?,
                _ => field.push(data, text)?,
            }
            numbers[index].append(value.kind == Kind::Number);
        }
        offset = span.end;
        tokens.end_record(span)?;
    };
    let numbers = numbers.iter_mut().map(|bits| bits.finish().into());
    Ok((tokens.finish(fault), numbers.collect()))
}

fn fault_at(Stop(kind, offset): Stop, data: &[u8]) -> Fault {
    let before = data[..offset].iter().rev();
    let column = before
        .take_while(|byte| !matches!(byte, b'\n' | b'\r'))
        .count();
    Fault::new(kind, data, offset, column)
}
