//! The payload of a point while its batch is in hand.

/// The bits of a row's offset within its task.
pub const OFFSET_BITS: u32 = 15;
/// The bits of a task's number.
pub const TASK_BITS: u32 = 12;
/// A replica's slot has up to 34 bits.
const SLOT_BITS: u32 = 64 - TASK_BITS - OFFSET_BITS;

/// Which row of which task made a point, and in which slot.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Origin(u64);

impl Origin {
    #[inline]
    pub fn new(task: usize, offset: usize) -> Self {
        Self(((task << OFFSET_BITS | offset) as u64) << SLOT_BITS)
    }

    /// The row this many after this one, in the same task.
    #[inline]
    pub fn skip(self, rows: usize) -> Self {
        Self(self.0 + ((rows as u64) << SLOT_BITS))
    }

    #[inline]
    pub fn with_slot(self, slot: u64) -> Self {
        Self(self.0 >> SLOT_BITS << SLOT_BITS | slot)
    }

    #[inline]
    pub fn task(self) -> usize {
        (self.0 >> (SLOT_BITS + OFFSET_BITS)) as usize
    }

    #[inline]
    pub fn offset(self) -> usize {
        (self.0 >> SLOT_BITS) as usize & ((1 << OFFSET_BITS) - 1)
    }

    #[inline]
    pub fn slot(self) -> u64 {
        self.0 & ((1 << SLOT_BITS) - 1)
    }
}
