//! What a tokenizer makes of a block.

use std::ops::Range;

use arrow_array::BinaryArray;
use arrow_buffer::{NullBufferBuilder, OffsetBuffer};

use super::count_lines;
use crate::base::error::Result;
use crate::base::memory;
use crate::refuse;

/// The records of a block, up to its first fault.
#[derive(Debug)]
pub struct Tokens {
    /// Each wanted field, with a value for each record.
    pub fields: Vec<BinaryArray>,
    /// The start and the end of each record in the block, by turns.
    pub bounds: Vec<i32>,
    pub fault: Option<Fault>,
}

/// Why a record cannot be read, and where.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Fault {
    pub kind: FaultKind,
    /// The line in the block, from 0.
    pub line: usize,
    /// In CSV, the number of a field in its row. In JSON, that of a byte in its line. Both from 0.
    pub column: usize,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum FaultKind {
    /// The block ends inside this CSV field, which the next block may complete.
    OpenQuote,
    TextAfterQuote,
    /// The same, where the closing quote follows a backslash and was probably meant as an escape.
    TextAfterEscapedQuote,
    /// The row has too few or too many fields: as many as the fault's column says.
    Width,
    /// Quotes join this many lines that each have the fields of a whole row.
    JoinedLines(usize),

    ExpectedValue,
    ExpectedName,
    ExpectedColon,
    ExpectedComma,
    OpenString,
    BadEscape,
    BadUnicodeEscape,
    ExtraData,
    /// The JSON nests too deeply, or has an enormous number.
    TooLarge,
    NotAnObject,
    /// The wanted field with this index holds an array or an object.
    NotScalar(usize),
}

impl Fault {
    /// A fault on the line that holds `data[offset]`.
    pub(super) fn new(kind: FaultKind, data: &[u8], offset: usize, column: usize) -> Self {
        let line = count_lines(&data[..offset]);
        Self { kind, line, column }
    }
}

/// Collects [`Tokens`] record by record.
pub(super) struct TokensBuilder {
    pub fields: Vec<FieldBuilder>,
    bounds: Vec<i32>,
}

impl TokensBuilder {
    pub fn new(data: &[u8], fields: usize) -> Result<Self> {
        // No field is longer than its block, so this makes every offset fit.
        if i32::try_from(data.len()).is_err() {
            refuse!("a block of text must be under 2 GiB");
        }
        Ok(Self {
            fields: (0..fields).map(|_| FieldBuilder::new()).collect(),
            bounds: Vec::new(),
        })
    }

    #[inline(always)]
    pub fn end_record(&mut self, span: Range<usize>) -> Result<()> {
        memory::reserve(&mut self.bounds, 2)?;
        self.bounds.push(span.start as i32);
        self.bounds.push(span.end as i32);
        Ok(())
    }

    pub fn finish(self, fault: Option<Fault>) -> Tokens {
        Tokens {
            fields: self.fields.into_iter().map(FieldBuilder::finish).collect(),
            bounds: self.bounds,
            fault,
        }
    }
}

/// Collects the values of one field. Unlike Arrow's builder, it survives a lack of memory.
pub(super) struct FieldBuilder {
    bytes: Vec<u8>,
    offsets: Vec<i32>,
    nulls: NullBufferBuilder,
}

impl FieldBuilder {
    fn new() -> Self {
        Self {
            bytes: Vec::new(),
            offsets: vec![0],
            nulls: NullBufferBuilder::new(0),
        }
    }

    #[inline(always)]
    pub fn push(&mut self, data: &[u8], span: Range<usize>) -> Result<()> {
        /// Copying this much and dropping the excess avoids `memcpy`'s branches on the length,
        /// which are unpredictable.
        const SHORT: usize = 32;
        let end = self.bytes.len() + span.len();
        memory::reserve(&mut self.bytes, span.len() + SHORT)?;
        match data[span.start..].first_chunk::<SHORT>() {
            Some(chunk) if span.len() <= SHORT => self.bytes.extend_from_slice(chunk),
            _ => return self.push_value(&data[span]),
        }
        self.bytes.truncate(end);
        self.end_value(true)
    }

    /// Not inlined, or the compiler would merge the two copies of `push` into one call of `memcpy`.
    #[inline(never)]
    pub fn push_value(&mut self, value: &[u8]) -> Result<()> {
        memory::reserve(&mut self.bytes, value.len())?;
        self.bytes.extend_from_slice(value);
        self.end_value(true)
    }

    /// Adds the value that `unescape` makes of `text`, which must be no longer than `text`.
    pub fn push_unescaped(
        &mut self,
        text: &[u8],
        unescape: impl FnOnce(&[u8], &mut Vec<u8>),
    ) -> Result<()> {
        memory::reserve(&mut self.bytes, text.len())?;
        unescape(text, &mut self.bytes);
        self.end_value(true)
    }

    pub fn push_null(&mut self) -> Result<()> {
        self.end_value(false)
    }

    #[inline(always)]
    fn end_value(&mut self, is_valid: bool) -> Result<()> {
        memory::reserve(&mut self.offsets, 1)?;
        self.offsets.push(self.bytes.len() as i32);
        self.nulls.append(is_valid);
        Ok(())
    }

    fn finish(mut self) -> BinaryArray {
        let offsets = OffsetBuffer::new(self.offsets.into());
        BinaryArray::new(offsets, self.bytes.into(), self.nulls.finish())
    }
}
