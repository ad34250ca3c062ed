//! CSV, TSV and their kin. `grammar` divides the text, and this module tells data from other rows.

mod grammar;
mod header;

use std::ops::Range;

pub use grammar::{Dialect, Quoting};
pub use header::Header;

use self::grammar::{Cell, Scanner, is_line_end};
use self::header::Likeness;
use super::tokens::{FieldBuilder, TokensBuilder};
use super::{Fault, FaultKind, Tokens, count_lines};
use crate::base::error::Result;

/// What the rows of one file look like.
#[derive(Debug)]
pub struct Table {
    pub dialect: Dialect,
    /// The number of fields in a row.
    pub width: usize,
    pub header: Header,
    /// Whether a row may have another number of fields. Absent ones are null.
    pub ragged: bool,
    /// Whether white space is a value, so that a full row of it is not blank.
    pub keeps_spaces: bool,
    /// Whether the file may know no quoting, like many TSV files. Then it is a fault if quotes join
    /// lines that would each be a row.
    pub doubts_quotes: bool,
}

/// What [`Table::tokenize`] saw apart from the wanted fields.
#[derive(Debug, Default, PartialEq, Eq)]
pub struct Survey {
    /// The offset of the row at fault, or else the length of the block.
    pub end: usize,
    /// How many rows repeated the header, and were left out.
    pub repeats: usize,
    /// The line of the first row of data that has all the header's names.
    pub reordered: Option<usize>,
    /// The greatest width of a row of data, less the blank fields at its end.
    pub widest: usize,
}

impl Table {
    /// The fields at `positions` of each row of data, with null for an empty one. A row's bounds
    /// include its line end.
    pub fn tokenize(&self, data: &[u8], positions: &[usize]) -> Result<(Tokens, Survey)> {
        self.scan(data, positions.len(), |fields, cells| {
            for (field, &position) in fields.iter_mut().zip(positions) {
                self.push(field, data, cells.get(position))?;
            }
            Ok(())
        })
    }

    /// Each row of data as `width` fields. So that nothing is lost, the last of them also has any
    /// further fields of its row, after their delimiters.
    pub fn whole_rows(&self, data: &[u8], width: usize) -> Result<Tokens> {
        let push_row = |fields: &mut [FieldBuilder], cells: &[Cell]| {
            let filled = filled_width(data, cells);
            for (position, field) in fields.iter_mut().enumerate() {
                match position + 1 == width && filled > width {
                    true => field.push_value(&self.joined(data, &cells[position..filled]))?,
                    false => self.push(field, data, cells.get(position))?,
                }
            }
            Ok(())
        };
        Ok(self.scan(data, width, push_row)?.0)
    }

    /// Has `push_row` add a value to each of the `fields` for each row of data.
    fn scan(
        &self,
        data: &[u8],
        fields: usize,
        push_row: impl Fn(&mut [FieldBuilder], &[Cell]) -> Result<()>,
    ) -> Result<(Tokens, Survey)> {
        let mut tokens = TokensBuilder::new(data, fields)?;
        let (mut scanner, mut survey) = (Scanner::new(data, 0, self.dialect), Survey::default());
        let mut cells = Vec::new();
        while scanner.offset < data.len() {
            let start = scanner.offset;
            let is_data = scanner.row(&mut cells).and_then(|()| {
                let span = start..scanner.offset;
                self.is_data(data, span, &mut cells, scanner.spans_lines, &mut survey)
            });
            match is_data {
                Ok(true) => {
                    push_row(&mut tokens.fields, &cells)?;
                    tokens.end_record(start..scanner.offset)?;
                }
                Ok(false) => {}
                Err(fault) => {
                    survey.end = start;
                    return Ok((tokens.finish(Some(fault)), survey));
                }
            }
        }
        survey.end = data.len();
        Ok((tokens.finish(None), survey))
    }

    #[inline(always)]
    fn push(&self, field: &mut FieldBuilder, data: &[u8], cell: Option<&Cell>) -> Result<()> {
        match cell.filter(|cell| !cell.span.is_empty()) {
            None => field.push_null(),
            Some(cell) if cell.has_escapes => {
                let unescape = |text: &_, value: &mut _| self.dialect.unescape(text, value);
                field.push_unescaped(&data[cell.span.clone()], unescape)
            }
            Some(cell) => field.push(data, cell.span.clone()),
        }
    }

    /// The values of some cells, with delimiters between them.
    fn joined(&self, data: &[u8], cells: &[Cell]) -> Vec<u8> {
        let values: Vec<_> = cells.iter().map(|c| self.dialect.value(data, c)).collect();
        values.join(self.dialect.delimiter.as_slice())
    }

    /// Whether the row at `span` is data, and not blank or a header.
    #[inline(always)]
    fn is_data(
        &self,
        data: &[u8],
        span: Range<usize>,
        cells: &mut Vec<Cell>,
        spans_lines: bool,
        survey: &mut Survey,
    ) -> std::result::Result<bool, Fault> {
        let text = |cell: &Cell| trim(&data[cell.span.clone()]);
        let is_filled = |cell: &&Cell| !text(cell).is_empty();
        let is_full = cells.len() == self.width;
        let Some(first) = cells.iter().find(is_filled) else {
            let has_spaces = cells.iter().any(|cell| !cell.span.is_empty());
            return Ok(self.keeps_spaces && is_full && has_spaces);
        };
        // A header starts with a name, unless it is another file's and has other columns too.
        let may_be_name = |cell: &Cell| cell.has_escapes || self.header.may_have(text(cell));
        if (!is_full || may_be_name(first)) && self.header.may_be(cells.iter().map(may_be_name)) {
            let values = cells.iter().map(|cell| self.dialect.value(data, cell));
            match self.header.likeness(&values.collect::<Vec<_>>()) {
                Likeness::Same => {
                    survey.repeats += 1;
                    return Ok(false);
                }
                Likeness::Reordered if survey.reordered.is_none() => {
                    survey.reordered = Some(count_lines(&data[..span.start]));
                }
                _ => {}
            }
        }
        if !is_full && self.dialect.delimiter == Some(b' ') {
            // The row may be aligned by runs of spaces, though the file's first rows are not.
            if cells.iter().filter(is_filled).count() == self.width {
                cells.retain(|cell| !cell.span.is_empty());
            }
        }
        if cells.len() != self.width && !self.ragged {
            return Err(Fault::new(FaultKind::Width, data, span.start, cells.len()));
        }
        if spans_lines && self.doubts_quotes && self.has_complete_lines(data, cells) {
            let lines = count_lines(data[span.clone()].trim_ascii_end()) + 1;
            let kind = FaultKind::JoinedLines(lines);
            return Err(Fault::new(kind, data, span.start, 0));
        }
        if cells.len() > survey.widest {
            survey.widest = survey.widest.max(filled_width(data, cells));
        }
        Ok(true)
    }

    /// Whether a row, with its quotes removed, is several lines that each have a whole row's width.
    fn has_complete_lines(&self, data: &[u8], cells: &[Cell]) -> bool {
        let width = |line: &[u8]| line.split(|&b| Some(b) == self.dialect.delimiter).count();
        let joined = self.joined(data, cells);
        let lines = joined.split(|&byte| is_line_end(byte));
        let widths: Vec<_> = lines.filter(|line| !line.is_empty()).map(width).collect();
        self.width > 1 && widths.len() > 1 && widths.iter().all(|&found| found == self.width)
    }
}

/// The number of cells, less the blank ones at the end.
fn filled_width(data: &[u8], cells: &[Cell]) -> usize {
    let is_filled = |cell: &Cell| !trim(&data[cell.span.clone()]).is_empty();
    cells.iter().rposition(is_filled).map_or(0, |last| last + 1)
}

/// One row in full.
#[derive(Debug, PartialEq, Eq)]
pub struct Row {
    /// The lines of the block that it starts and ends on, from 0.
    pub first_line: usize,
    pub last_line: usize,
    pub cells: Vec<Vec<u8>>,
}

/// The first `count` rows that are not blank, from which to guess a file's layout. A line with
/// faulty quotes, such as a title, is split as if they were ordinary characters.
pub fn first_rows(data: &[u8], dialect: Dialect, count: usize) -> Vec<Row> {
    let (mut rows, mut cells) = (Vec::new(), Vec::new());
    let (mut offset, mut line) = (0, 0);
    while offset < data.len() && rows.len() < count {
        let mut scanner = Scanner::new(data, offset, dialect);
        if scanner.row(&mut cells).is_err() {
            let quoting = Quoting::None;
            scanner = Scanner::new(data, offset, Dialect { quoting, ..dialect });
            scanner.row(&mut cells).expect("only quotes can be faulty");
        }
        let end = cells.last().map_or(offset, |cell| cell.span.end);
        let row = Row {
            first_line: line,
            last_line: line + count_lines(&data[offset..end]),
            cells: cells.iter().map(|cell| dialect.value(data, cell)).collect(),
        };
        (offset, line) = (scanner.offset, row.last_line + 1);
        if row.cells.iter().any(|cell| !trim(cell).is_empty()) {
            rows.push(row);
        }
    }
    rows
}

/// `text` as Python's `bytes.strip` leaves it. Rust's `trim_ascii` would keep a vertical tab.
#[inline(always)]
fn trim(mut text: &[u8]) -> &[u8] {
    while let [b' ' | b'\t'..=b'\r', rest @ ..] | [rest @ .., b' ' | b'\t'..=b'\r'] = text {
        text = rest;
    }
    text
}
