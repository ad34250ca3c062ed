//! JSON's strings, numbers and literals.

use super::grammar::{Kind, Parsed, Stop};
use crate::text::FaultKind;
use crate::text::search::find;

/// Python converts no integer with more digits, and no decimal with a much longer exponent.
const MAX_INTEGER_DIGITS: usize = 4300;
const MAX_EXPONENT_DIGITS: usize = 17;

const LITERALS: [(&[u8], Kind); 6] = [
    (b"null", Kind::Null),
    (b"true", Kind::Boolean),
    (b"false", Kind::Boolean),
    (b"NaN", Kind::Number),
    (b"Infinity", Kind::Number),
    (b"-Infinity", Kind::Number),
];

/// The byte at `at`. The end of the data counts as a line end.
#[inline(always)]
pub fn peek(data: &[u8], at: usize) -> u8 {
    data.get(at).copied().unwrap_or(b'\n')
}

/// Skips what may pad a record on its line: any white space of Unicode, and ASCII's separators.
#[inline(always)]
pub fn skip_margin(data: &[u8], mut at: usize) -> usize {
    while !matches!(peek(data, at), b'{' | b'\n' | b'\r') {
        let window = &data[at..data.len().min(at + 4)];
        let text = window.utf8_chunks().next().map_or("", |run| run.valid());
        match text.chars().next() {
            Some(c) if c.is_whitespace() || ('\x1c'..='\x1f').contains(&c) => at += c.len_utf8(),
            _ => break,
        }
    }
    at
}

/// Reads the string whose opening quote is at `start`.
#[inline(always)]
pub fn string(data: &[u8], start: usize) -> Parsed<(Kind, usize)> {
    let (mut at, mut kind) = (start + 1, Kind::String);
    loop {
        at = find(data, at, *b"\"\\\n\r");
        match peek(data, at) {
            b'"' => return Ok((kind, at + 1)),
            b'\\' => kind = Kind::EscapedString,
            _ => return Err(Stop(FaultKind::OpenString, start)),
        }
        at += match peek(data, at + 1) {
            b'"' | b'\\' | b'/' | b'b' | b'f' | b'n' | b'r' | b't' => 2,
            b'u' if code_unit(&data[at..]).is_some() => 6,
            b'u' => return Err(Stop(FaultKind::BadUnicodeEscape, at + 1)),
            b'\n' | b'\r' => return Err(Stop(FaultKind::OpenString, start)),
            _ => return Err(Stop(FaultKind::BadEscape, at)),
        };
    }
}

/// Reads a number or a literal.
#[inline(always)]
pub fn unquoted(data: &[u8], start: usize) -> Parsed<(Kind, usize)> {
    let digits = start + usize::from(peek(data, start) == b'-');
    let integer_end = match peek(data, digits) {
        b'0' => digits + 1,
        b'1'..=b'9' => skip_digits(data, digits),
        _ => return literal(data, start),
    };
    let mut end = integer_end;
    if peek(data, end) == b'.' && peek(data, end + 1).is_ascii_digit() {
        end = skip_digits(data, end + 1);
    }
    if matches!(peek(data, end), b'e' | b'E') {
        let exponent = end + 1 + usize::from(matches!(peek(data, end + 1), b'+' | b'-'));
        if peek(data, exponent).is_ascii_digit() {
            end = skip_digits(data, exponent);
            let significant = data[exponent..end].iter().skip_while(|&&d| d == b'0');
            if significant.count() > MAX_EXPONENT_DIGITS {
                return Err(Stop(FaultKind::TooLarge, start));
            }
        }
    }
    if end == integer_end && end - digits > MAX_INTEGER_DIGITS {
        return Err(Stop(FaultKind::TooLarge, start));
    }
    Ok((Kind::Number, end))
}

fn literal(data: &[u8], start: usize) -> Parsed<(Kind, usize)> {
    let found = LITERALS
        .iter()
        .find(|(text, _)| data[start..].starts_with(text));
    let (text, kind) = found.ok_or(Stop(FaultKind::ExpectedValue, start))?;
    Ok((*kind, start + text.len()))
}

/// Takes eight bytes at a time without a branch on each, as the lengths of numbers are unpredictable.
#[inline(always)]
fn skip_digits(data: &[u8], mut at: usize) -> usize {
    const EACH_BYTE: u64 = u64::MAX / 255;
    while let Some(chunk) = data[at..].first_chunk() {
        // A digit becomes 0 to 9. Adding 0x76 sets the high bit of a greater byte, and a carry can
        // only spoil the bytes after the first such.
        let values = u64::from_le_bytes(*chunk) ^ (EACH_BYTE * 0x30);
        match (values | values.wrapping_add(EACH_BYTE * 0x76)) & (EACH_BYTE * 0x80) {
            0 => at += 8,
            others => return at + others.trailing_zeros() as usize / 8,
        }
    }
    at + data[at..].iter().take_while(|b| b.is_ascii_digit()).count()
}

/// The UTF-16 code unit, if `text` starts with `\uXXXX`.
#[inline(always)]
fn code_unit(text: &[u8]) -> Option<u32> {
    let digits = text.strip_prefix(b"\\u")?.first_chunk::<4>()?;
    let append = |unit, &digit| Some(unit << 4 | char::from(digit).to_digit(16)?);
    digits.iter().try_fold(0, append)
}

/// Appends the value of a string that [`string`] has accepted, given the text between its quotes.
pub fn unescape(mut text: &[u8], value: &mut Vec<u8>) {
    loop {
        let (plain, rest) = text.split_at(find(text, 0, *b"\\"));
        value.extend(plain);
        let Some(&letter) = rest.get(1) else { return };
        text = match code_unit(rest) {
            None => {
                value.push(match letter {
                    b'b' => 0x08,
                    b'f' => 0x0c,
                    b'n' => b'\n',
                    b'r' => b'\r',
                    b't' => b'\t',
                    itself => itself,
                });
                &rest[2..]
            }
            Some(unit) => match (unit, code_unit(&rest[6..])) {
                (0xd800..0xdc00, Some(low @ 0xdc00..0xe000)) => {
                    push_code_point(0x10000 + ((unit - 0xd800) << 10) + (low - 0xdc00), value);
                    &rest[12..]
                }
                _ => {
                    push_code_point(unit, value);
                    &rest[6..]
                }
            },
        };
    }
}

/// A lone surrogate becomes bytes that are not UTF-8, to be refused if the value must be text.
fn push_code_point(point: u32, value: &mut Vec<u8>) {
    let continuation = |shift: u32| 0x80 | (point >> shift) as u8 & 0x3f;
    match char::from_u32(point) {
        Some(c) => value.extend(c.encode_utf8(&mut [0; 4]).bytes()),
        // This is how Python's `surrogateescape` writes a byte that it could not decode.
        None if (0xdc80..0xdd00).contains(&point) => value.push(point as u8),
        None => value.extend([0xed, continuation(6), continuation(0)]),
    }
}
