//! Rewrites a JSON array, or objects that each span several lines, with one record on each line.
//!
//! The text is not parsed here: brackets and quotes are counted, and single bytes replaced. So it
//! may come in pieces of any size, and the tokenizer finds every other fault.

use crate::text::search::Matches;

/// How far the rewriting of one text has come.
#[derive(Debug, Default)]
pub struct Reflow {
    /// Whether the records are in arrays, whose brackets and commas are dropped.
    is_array: bool,
    depth: isize,
    in_string: bool,
    /// Whether the last piece ended with a backslash that escapes the next byte.
    escapes_next: bool,
}

impl Reflow {
    pub fn new(is_array: bool) -> Self {
        Self {
            is_array,
            ..Self::default()
        }
    }

    /// Writes the next `piece` to `output`, which has the same length.
    pub fn rewrite(&mut self, piece: &[u8], output: &mut [u8]) {
        output.copy_from_slice(piece);
        let mut escaped = self.escapes_next.then_some(0);
        for at in Matches::new(piece, 0, *b"\"\\[]{},\n\r") {
            let byte = piece[at];
            match byte {
                b'"' | b'\\' if escaped == Some(at) => continue,
                b'\\' => escaped = Some(at + 1),
                b'"' => self.in_string = !self.in_string,
                _ if self.in_string => continue,
                b'[' | b'{' => self.depth += 1,
                b']' | b'}' => self.depth -= 1,
                _ => {}
            }
            output[at] = match (byte, self.depth) {
                (b'\n' | b'\r', 1..) => b' ',
                (b'[', 1) if self.is_array => b' ',
                (b',', 1) | (b']', 0) if self.is_array => b'\n',
                _ => byte,
            };
        }
        self.escapes_next = escaped == Some(piece.len());
    }

    /// Whether every bracket and quote so far has its partner.
    pub fn is_complete(&self) -> bool {
        self.depth == 0 && !self.in_string && !self.escapes_next
    }
}
