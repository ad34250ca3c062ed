//! A column of texts as Arrow lays it out.

use std::ops::Range;

use crate::base::error::Result;
use crate::refuse;

/// Texts end to end, and the offsets that divide them.
#[derive(Debug, Clone, Copy)]
pub struct Texts<'a> {
    pub(super) content: &'a [u8],
    offsets: &'a [i32],
}

impl<'a> Texts<'a> {
    pub fn new(content: &'a [u8], offsets: &'a [i32]) -> Result<Self> {
        let is_inside = |&offset: &i32| usize::try_from(offset).is_ok_and(|at| at <= content.len());
        let ends = [offsets.first(), offsets.last()];
        if !offsets.is_sorted() || !ends.into_iter().all(|end| end.is_some_and(is_inside)) {
            refuse!("the offsets of a column of text are out of order or out of range");
        }
        Ok(Self { content, offsets })
    }

    pub(super) fn len(&self) -> usize {
        self.offsets.len() - 1
    }

    /// Where each text is in `content`.
    pub(super) fn spans(&self) -> impl Iterator<Item = Range<usize>> {
        let pairs = self.offsets.windows(2);
        pairs.map(|pair| pair[0] as usize..pair[1] as usize)
    }
}
