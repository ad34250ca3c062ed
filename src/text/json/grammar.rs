//! A recursive-descent parser that checks whole records, and notes where the wanted fields are.
//!
//! Each function takes the offset at which its part starts, and gives the offset after it.

use std::ops::Range;

use super::scalars::{self, peek};
use crate::text::FaultKind;

/// A fault, and its offset in the block.
pub struct Stop(pub FaultKind, pub usize);

pub type Parsed<T> = Result<T, Stop>;

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum Kind {
    #[default]
    Null,
    Boolean,
    Number,
    String,
    EscapedString,
    /// An array or an object.
    Nested,
}

/// The value of a wanted field.
#[derive(Clone, Default)]
pub struct Found {
    pub kind: Kind,
    /// For a string, what is between its quotes.
    pub span: Range<usize>,
    route: Route,
}

/// Which members lead to a value: a bit for each offset in its dotted name at which one ends.
type Route = u64;

/// The members that lead to an object which may hold wanted fields.
#[derive(Clone, Copy)]
struct Path<'a> {
    /// Their names, each followed by a dot.
    prefix: &'a [u8],
    route: Route,
}

pub struct Parser<'a> {
    data: &'a [u8],
    names: &'a [Vec<u8>],
    max_depth: usize,
    /// The value for each of the `names` in the last record.
    pub found: Vec<Found>,
    /// The last member's name, if it had escapes.
    unescaped: Vec<u8>,
}

impl<'a> Parser<'a> {
    pub fn new(data: &'a [u8], names: &'a [Vec<u8>], max_depth: usize) -> Self {
        Self {
            data,
            names,
            max_depth,
            found: vec![Found::default(); names.len()],
            unescaped: Vec::new(),
        }
    }

    /// The span of the next record, if there is one.
    #[inline(always)]
    pub fn record(&mut self, mut start: usize) -> Parsed<Option<Range<usize>>> {
        let data = self.data;
        loop {
            start = scalars::skip_margin(data, start);
            match data.get(start) {
                None => return Ok(None),
                Some(b'\n' | b'\r') => start += 1,
                Some(_) => break,
            }
        }
        self.found.fill(Found::default());
        let root = Path {
            prefix: &[],
            route: 0,
        };
        let (kind, end) = self.value(start, Some(root), 0)?;
        let (is_object, next) = (data[start] == b'{', scalars::skip_margin(data, end));
        match peek(data, next) {
            b'\n' | b'\r' if is_object || kind == Kind::Null => Ok(Some(start..end)),
            b'\n' | b'\r' => Err(Stop(FaultKind::NotAnObject, start)),
            b'{' if is_object => Ok(Some(start..end)),
            _ => Err(Stop(FaultKind::ExtraData, self.skip_spaces(end))),
        }
    }

    #[inline(always)]
    fn value(&mut self, at: usize, path: Option<Path<'a>>, depth: usize) -> Parsed<(Kind, usize)> {
        match peek(self.data, at) {
            b'"' => scalars::string(self.data, at),
            b'{' | b'[' if depth == self.max_depth => Err(Stop(FaultKind::TooLarge, at)),
            b'{' => Ok((Kind::Nested, self.object(at, path, depth + 1)?)),
            b'[' => Ok((Kind::Nested, self.array(at, depth + 1)?)),
            _ => scalars::unquoted(self.data, at),
        }
    }

    fn array(&mut self, start: usize, depth: usize) -> Parsed<usize> {
        let mut at = self.skip_spaces(start + 1);
        if peek(self.data, at) == b']' {
            return Ok(at + 1);
        }
        loop {
            let (_, end) = self.value(at, None, depth)?;
            at = self.skip_spaces(end);
            match peek(self.data, at) {
                b',' => at = self.skip_spaces(at + 1),
                b']' => return Ok(at + 1),
                _ => return Err(Stop(FaultKind::ExpectedComma, at)),
            }
        }
    }

    fn object(&mut self, start: usize, path: Option<Path<'a>>, depth: usize) -> Parsed<usize> {
        let mut at = self.skip_spaces(start + 1);
        if peek(self.data, at) == b'}' {
            return Ok(at + 1);
        }
        loop {
            let end = self.member(at, path, depth)?;
            at = self.skip_spaces(end);
            match peek(self.data, at) {
                b',' => at = self.skip_spaces(at + 1),
                b'}' => return Ok(at + 1),
                _ => return Err(Stop(FaultKind::ExpectedComma, at)),
            }
        }
    }

    #[inline(always)]
    fn member(&mut self, at: usize, path: Option<Path<'a>>, depth: usize) -> Parsed<usize> {
        let data = self.data;
        if peek(data, at) != b'"' {
            return Err(Stop(FaultKind::ExpectedName, at));
        }
        let (kind, after_name) = scalars::string(data, at)?;
        let colon = self.skip_spaces(after_name);
        if peek(data, colon) != b':' {
            return Err(Stop(FaultKind::ExpectedColon, colon));
        }
        let start = self.skip_spaces(colon + 1);
        let name = &data[at + 1..after_name - 1];
        match path.and_then(|path| self.extend(path, name, kind)) {
            None => Ok(self.value(start, None, depth)?.1),
            Some((full_name, route)) => self.wanted_value(start, full_name, route, depth),
        }
    }

    /// The dotted name and the route of a member, if it is a wanted field or may hold one.
    #[inline(always)]
    fn extend(&mut self, path: Path<'a>, name: &[u8], kind: Kind) -> Option<(&'a [u8], Route)> {
        let mut name = name;
        if kind == Kind::EscapedString {
            self.unescaped.clear();
            scalars::unescape(name, &mut self.unescaped);
            name = &self.unescaped;
        }
        let length = path.prefix.len() + name.len();
        let wanted = self.names.iter().find(|wanted| {
            has_part_ending(wanted, length)
                && same(&wanted[path.prefix.len()..length], name)
                && same(&wanted[..path.prefix.len()], path.prefix)
        })?;
        Some((&wanted[..length], path.route | 1 << length.min(63)))
    }

    /// Reads the value of the member whose dotted name is `name`.
    #[inline(always)]
    fn wanted_value(
        &mut self,
        at: usize,
        name: &[u8],
        route: Route,
        depth: usize,
    ) -> Parsed<usize> {
        let (mut own, mut inner) = (None, None);
        for (index, wanted) in self.names.iter().enumerate() {
            if !has_part_ending(wanted, name.len()) || !same(&wanted[..name.len()], name) {
                continue;
            }
            // A repeated member replaces the earlier one, with all that was found in it.
            if self.found[index].route & (Route::MAX >> route.leading_zeros()) == route {
                self.found[index] = Found::default();
            }
            match wanted.get(..=name.len()) {
                Some(prefix) => inner = Some(Path { prefix, route }),
                None => own = Some(index),
            }
        }
        let (kind, end) = self.value(at, inner, depth)?;
        if let Some(index) = own.filter(|_| kind != Kind::Null) {
            let quotes = usize::from(matches!(kind, Kind::String | Kind::EscapedString));
            let span = at + quotes..end - quotes;
            self.found[index] = Found { kind, span, route };
        }
        Ok(end)
    }

    #[inline(always)]
    fn skip_spaces(&self, mut at: usize) -> usize {
        while matches!(peek(self.data, at), b' ' | b'\t') {
            at += 1;
        }
        at
    }
}

/// Whether the first `length` bytes of a dotted name are some of its parts, or all.
#[inline(always)]
fn has_part_ending(name: &[u8], length: usize) -> bool {
    name.len() == length || name.get(length) == Some(&b'.')
}

/// Compares names of one length. They are short, so a loop is faster than a call to `memcmp`.
#[inline(always)]
fn same(a: &[u8], b: &[u8]) -> bool {
    a.iter().zip(b).all(|(a, b)| a == b)
}
