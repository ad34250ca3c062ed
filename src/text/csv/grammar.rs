//! Where the fields and rows of delimited text begin and end.
//!
//! ```text
//! row    = field (delimiter field)* line-end
//! field  = pad '"' inside '"' pad | bare
//! pad    = spaces, unless the delimiter is a space
//! inside = ('""' | any byte but '"')*, where under backslash quoting '\' takes the next byte along
//! bare   = any bytes but a delimiter or a line end, unless they start with pad '"'
//! ```
//!
//! So a quote in the middle of a field, as in `5" disk`, is an ordinary character.

use std::ops::Range;

use crate::text::search::Matches;
use crate::text::{Fault, FaultKind};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Quoting {
    /// Quotes are ordinary characters.
    None,
    /// `""` inside quotes is a quote, as in RFC 4180.
    Double,
    /// So is `\"`, and `\\` is a backslash.
    Backslash,
}

#[derive(Debug, Clone, Copy)]
pub struct Dialect {
    /// Without one, each line is one field.
    pub delimiter: Option<u8>,
    pub quoting: Quoting,
}

/// The content of a field, without its quotes.
#[derive(Debug, Clone)]
pub struct Cell {
    pub span: Range<usize>,
    pub has_escapes: bool,
}

impl Cell {
    #[inline(always)]
    fn bare(span: Range<usize>) -> Self {
        Self {
            span,
            has_escapes: false,
        }
    }
}

impl Dialect {
    /// Appends the value of a cell that has escapes.
    pub fn unescape(self, text: &[u8], value: &mut Vec<u8>) {
        let mut bytes = text.iter().peekable();
        while let Some(&byte) = bytes.next() {
            let is_escape = byte == b'"' || byte == b'\\' && self.quoting == Quoting::Backslash;
            let escaped = bytes.next_if(|next| is_escape && matches!(next, b'"' | b'\\'));
            value.push(*escaped.unwrap_or(&byte));
        }
    }

    pub fn value(self, data: &[u8], cell: &Cell) -> Vec<u8> {
        let (text, mut value) = (&data[cell.span.clone()], Vec::new());
        match cell.has_escapes {
            true => self.unescape(text, &mut value),
            false => value.extend(text),
        }
        value
    }
}

/// Reads rows one after another.
pub struct Scanner<'a> {
    data: &'a [u8],
    dialect: Dialect,
    /// The delimiters, line ends, quotes and backslashes that are still ahead.
    marks: Matches<'a, 5>,
    /// Where the next row starts.
    pub offset: usize,
    /// Whether the last row had a line end inside quotes.
    pub spans_lines: bool,
}

impl<'a> Scanner<'a> {
    #[inline(always)]
    pub fn new(data: &'a [u8], offset: usize, dialect: Dialect) -> Self {
        let (quote, backslash) = match dialect.quoting {
            Quoting::None => (b'\n', b'\n'),
            Quoting::Double => (b'"', b'\n'),
            Quoting::Backslash => (b'"', b'\\'),
        };
        let needles = [
            dialect.delimiter.unwrap_or(b'\n'),
            b'\n',
            b'\r',
            quote,
            backslash,
        ];
        Self {
            data,
            dialect,
            marks: Matches::new(data, offset, needles),
            offset,
            spans_lines: false,
        }
    }

    /// Replaces `cells` with those of the next row. The end of the data ends a row too.
    #[inline(always)]
    pub fn row(&mut self, cells: &mut Vec<Cell>) -> Result<(), Fault> {
        let (data, delimiter) = (self.data, self.dialect.delimiter);
        cells.clear();
        self.spans_lines = false;
        let mut start = self.offset;
        loop {
            let (mut end, mut byte) = self.next_mark();
            if Some(byte) == delimiter {
                cells.push(Cell::bare(start..end));
                start = end + 1;
                continue;
            }
            if is_line_end(byte) {
                cells.push(Cell::bare(start..end));
            } else if byte == b'"' && is_padding(&data[start..end]) {
                let fault = |kind| Fault::new(kind, data, start, cells.len());
                let cell = self
                    .quoted(end)
                    .ok_or_else(|| fault(FaultKind::OpenQuote))?;
                (end, byte) = self.next_mark();
                let ends_field = Some(byte) == delimiter || is_line_end(byte);
                if !ends_field || !is_padding(&data[cell.span.end + 1..end]) {
                    return Err(fault(match data[cell.span.end - 1] {
                        b'\\' => FaultKind::TextAfterEscapedQuote,
                        _ => FaultKind::TextAfterQuote,
                    }));
                }
                cells.push(cell);
            } else {
                continue;
            }
            start = end + 1;
            if is_line_end(byte) {
                if byte == b'\r' && data.get(start) == Some(&b'\n') {
                    self.marks.next();
                    start += 1;
                }
                self.offset = start.min(data.len());
                return Ok(());
            }
        }
    }

    /// The next mark's offset and byte. Past the last, that is a line feed at the end of the data.
    #[inline(always)]
    fn next_mark(&mut self) -> (usize, u8) {
        match self.marks.next() {
            Some(at) => (at, self.data[at]),
            None => (self.data.len(), b'\n'),
        }
    }

    /// The cell whose opening quote is at `opening`, if it closes.
    #[inline(always)]
    fn quoted(&mut self, opening: usize) -> Option<Cell> {
        let mut has_escapes = false;
        loop {
            let at = self.marks.next()?;
            match (self.data[at], self.data.get(at + 1)) {
                (b'"', Some(b'"')) => {}
                (b'\\', Some(b'"' | b'\\')) if self.dialect.quoting == Quoting::Backslash => {}
                (b'"', _) => {
                    let span = opening + 1..at;
                    return Some(Cell { span, has_escapes });
                }
                (byte, _) => {
                    self.spans_lines |= is_line_end(byte);
                    continue;
                }
            }
            // The escaped byte is a mark too.
            self.marks.next();
            has_escapes = true;
        }
    }
}

#[inline(always)]
pub fn is_line_end(byte: u8) -> bool {
    matches!(byte, b'\n' | b'\r')
}

/// Looks backwards, so that a field with many quotes is not searched many times.
#[inline(always)]
fn is_padding(text: &[u8]) -> bool {
    text.iter().rev().all(|&byte| byte == b' ')
}
