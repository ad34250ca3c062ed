//! The template of a log line: its text with the variable words masked.
//!
//! docs/logs.md states the rule, and so does `naive_template` in the Python tests. Templates are keys
//! of stored sketches, so the rule can never change.
//!
//! A text is read in windows of 64 bytes, as one bit mask for each class of byte. An addition then
//! finds the words that have a byte of some class, as its carry runs to the end of the word:
//!
//! ```text
//! text              took 15ms for id7x
//! word bytes        1111011110111011110     (the lowest bit is on the left)
//! digits            0000011000000000100
//! sum & !word bytes 0000000001000000001     the ends of `15ms` and `id7x`
//! ```
//!
//! So most constant words are never looked at one by one, and are copied in runs.

use std::ops::Range;

use super::byte_class::{ByteClass, WINDOW};
use super::texts::Texts;
use crate::base::error::Result;
use crate::base::memory;
use crate::base::tuning::Backend;
use crate::refuse;

const MASK: &[u8] = b"<*>";
/// No English word has this many letters that are all among a to f.
const LONG_HEX: usize = 8;

/// Control characters, the space, and `" ' ( ) , : ; < = > [ ] { | }`.
const SEPARATORS: ByteClass<8> = ByteClass([
    0..=b' ',
    b'"'..=b'"',
    b'\''..=b')',
    b','..=b',',
    b':'..=b'>',
    b'['..=b'[',
    b']'..=b']',
    b'{'..=b'}',
]);
/// What makes a word variable: a digit, or the `/`, `\` and `@` of paths and addresses.
const MARKS: ByteClass<3> = ByteClass([b'/'..=b'9', b'\\'..=b'\\', b'@'..=b'@']);
const CAPITALS: ByteClass<1> = ByteClass([b'A'..=b'Z']);
const HEX_LETTERS: ByteClass<2> = ByteClass([b'A'..=b'F', b'a'..=b'f']);
const NON_ASCII: ByteClass<1> = ByteClass([0x80..=0xff]);

/// The templates of `texts`, end to end, and the offsets that divide them.
pub fn templates(texts: Texts) -> Result<(Vec<u8>, Vec<i32>)> {
    // The newer instruction sets count the zeros of a mask several times as fast.
    Backend::current().vectorise(
        #[inline(always)]
        || templates_of(texts),
    )
}

#[inline(always)]
fn templates_of(texts: Texts) -> Result<(Vec<u8>, Vec<i32>)> {
    let mut content = memory::vec_for(texts.content.len())?;
    let mut offsets = memory::vec_for(texts.len() + 1)?;
    offsets.push(0);
    for span in texts.spans() {
        memory::reserve(&mut content, MASK.len() * span.len())?;
        let text = &texts.content[span.clone()];
        let start = span.end - text.trim_ascii_start().len();
        push_template(
            &texts.content[start..],
            text.trim_ascii().len(),
            &mut content,
        );
        let Ok(end) = i32::try_from(content.len()) else {
            refuse!("the templates of one batch must be under 2 GiB");
        };
        offsets.push(end);
    }
    Ok((content, offsets))
}

/// Appends the template of `data[..len]`. The bytes after those only spare the last window a copy.
#[inline(always)]
fn push_template(data: &[u8], len: usize, output: &mut Vec<u8>) {
    let text = &data[..len];
    let mut writer = Writer {
        text,
        output,
        done: 0,
    };
    let [mut any, mut marked, mut capitalized, mut not_hex] = [WordEnds::default(); 4];
    let (mut last_gap, mut last_content) = (LastBit::default(), LastBit::default());
    // A word may end with the text, so there is a window for the offset `len` too.
    for base in (0..=len).step_by(WINDOW) {
        let classes = Classes::of(&data[base..], len - base);
        let words = classes.words;
        let first_letters = words & !(words << 1 | u64::from(any.carry));
        let ends = any.of_words_with(words, words);
        let variable = marked.of_words_with(classes.marks, words);
        let maybe_names = capitalized.of_words_with(classes.capitals & first_letters, words);
        let maybe_hex = ends & !not_hex.of_words_with(words & !classes.hex_letters, words);
        last_gap.advance(base, !words);
        last_content.advance(base, words | classes.non_ascii);

        let mut candidates = variable | maybe_names | maybe_hex;
        while candidates != 0 {
            let bit = candidates.trailing_zeros();
            candidates &= candidates - 1;
            let end = base + bit as usize;
            let word = last_gap.end_before(end)..end;
            if variable >> bit & 1 == 1
                || is_day_or_month(&text[word.clone()])
                || maybe_hex >> bit & 1 == 1 && is_hex_number(text, word.clone())
            {
                // Of a word that began in an earlier window, only that window knows what preceded.
                let follows_mask = match word.start.checked_sub(base) {
                    Some(_) => last_content.end_before(word.start) == writer.done,
                    None => text[writer.done..word.start]
                        .iter()
                        .all(|&b| SEPARATORS.contains(b)),
                };
                writer.mask(word, follows_mask);
            }
        }
    }
    writer.copy_until(len);
}

/// Copies a text, with masks in the place of some of its words.
struct Writer<'a> {
    text: &'a [u8],
    output: &'a mut Vec<u8>,
    /// The end of the latest masked word, or 0 before the first.
    done: usize,
}

impl Writer<'_> {
    /// A word that only separators divide from the previous mask becomes part of that.
    #[inline(always)]
    fn mask(&mut self, word: Range<usize>, follows_mask: bool) {
        if !follows_mask || self.done == 0 {
            self.copy_until(word.start);
            self.output.extend_from_slice(MASK);
        }
        self.done = word.end;
    }

    /// Copies the text between two masks. Spaces that pad a number shrink to one.
    #[inline(always)]
    fn copy_until(&mut self, end: usize) {
        let mut constant = &self.text[self.done..end];
        while constant.starts_with(b"  ") {
            constant = &constant[1..];
        }
        while constant.ends_with(b"  ") {
            constant = &constant[..constant.len() - 1];
        }
        self.output.extend_from_slice(constant);
    }
}

/// Finds the ends of words, window after window.
#[derive(Clone, Copy, Default)]
struct WordEnds {
    /// Whether the previous window ended inside a word that was being sought.
    carry: bool,
}

impl WordEnds {
    /// The bit just after each word that has one of the `bytes`, which are among those of `words`.
    #[inline(always)]
    fn of_words_with(&mut self, bytes: u64, words: u64) -> u64 {
        let sum = u128::from(words) + u128::from(bytes) + u128::from(self.carry);
        self.carry = sum >> WINDOW != 0;
        sum as u64 & !words
    }
}

/// Finds the latest byte of some class, window after window.
#[derive(Default)]
struct LastBit {
    base: usize,
    bits: u64,
    /// The offset just after the last such byte of the earlier windows.
    earlier: usize,
}

impl LastBit {
    #[inline(always)]
    fn advance(&mut self, base: usize, bits: u64) {
        let earlier = self.end_of(self.bits);
        *self = Self {
            base,
            bits,
            earlier,
        };
    }

    /// The offset just after the last such byte before `offset`, which is in the current window.
    #[inline(always)]
    fn end_before(&self, offset: usize) -> usize {
        self.end_of(self.bits & ((1 << (offset - self.base)) - 1))
    }

    #[inline(always)]
    fn end_of(&self, bits: u64) -> usize {
        match bits {
            0 => self.earlier,
            _ => self.base + WINDOW - bits.leading_zeros() as usize,
        }
    }
}

/// For each class, a bit for each byte of a window.
struct Classes {
    words: u64,
    marks: u64,
    capitals: u64,
    hex_letters: u64,
    non_ascii: u64,
}

impl Classes {
    /// The classes of the first `len` bytes of `data`, or of the first 64.
    #[inline(always)]
    fn of(data: &[u8], len: usize) -> Self {
        let mut padded = [0; WINDOW];
        let window = data.first_chunk().unwrap_or_else(|| {
            padded[..data.len()].copy_from_slice(data);
            &padded
        });
        let in_text = if len < WINDOW { (1 << len) - 1 } else { !0 };
        let non_ascii = NON_ASCII.bits(window) & in_text;
        let words = !SEPARATORS.bits(window) & !non_ascii & in_text;
        Self {
            words,
            marks: MARKS.bits(window) & words,
            capitals: CAPITALS.bits(window),
            hex_letters: HEX_LETTERS.bits(window),
            non_ascii,
        }
    }
}

#[inline(always)]
fn is_day_or_month(word: &[u8]) -> bool {
    let Some((short, rest)) = word.split_first_chunk() else {
        return false;
    };
    let ending: &[u8] = match short {
        b"Mon" | b"Fri" | b"Sun" => b"day",
        b"Tue" => b"sday",
        b"Wed" => b"nesday",
        b"Thu" => b"rsday",
        b"Sat" => b"urday",
        b"Jan" => b"uary",
        b"Feb" => b"ruary",
        b"Mar" => b"ch",
        b"Apr" => b"il",
        b"May" => b"",
        b"Jun" => b"e",
        b"Jul" => b"y",
        b"Aug" => b"ust",
        b"Sep" => b"tember",
        b"Oct" => b"ober",
        b"Nov" | b"Dec" => b"ember",
        _ => return false,
    };
    rest.is_empty() || rest == ending
}

/// Whether a word of the letters a to f is long, or is a group of a MAC or IPv6 address.
fn is_hex_number(text: &[u8], word: Range<usize>) -> bool {
    let is_of_address = |byte: &u8| byte.is_ascii_hexdigit() || *byte == b':';
    word.len() >= LONG_HEX
        || matches!(&text[..word.start], [.., before, b':'] if is_of_address(before))
        || matches!(&text[word.end..], [b':', after, ..] if is_of_address(after))
}
