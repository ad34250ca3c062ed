//! Where a point came from. That is all its payload until its batch is read, as most points lose.

/// The bits of a row's offset within its task.
pub const OFFSET_BITS: u32 = 15;
/// The bits of a task's number.
pub const TASK_BITS: u32 = 12;
/// A replica's slot needs up to 34 bits.
const SLOT_BITS: u32 = 64 - TASK_BITS - OFFSET_BITS;

/// One row of one task.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Origin(u32);

impl Origin {
    #[inline]
    pub(super) fn new(task: usize, offset: usize) -> Self {
        debug_assert!(task >> TASK_BITS == 0 && offset >> OFFSET_BITS == 0);
        Self((task << OFFSET_BITS | offset) as u32)
    }

    /// The row this many after this one, in the same task.
    #[inline]
    pub(super) fn skip(self, rows: u16) -> Self {
        Self(self.0 + u32::from(rows))
    }

    #[inline]
    pub(super) fn task(self) -> usize {
        self.0 as usize >> OFFSET_BITS
    }

    #[inline]
    pub fn offset(self) -> usize {
        self.0 as usize & ((1 << OFFSET_BITS) - 1)
    }
}

/// The row that made a point, and which of that row's points it is: a replica's slot, a circuit's
/// output, or 0.
///
/// ```text
/// | task: 12 bits | offset: 15 bits | slot: 37 bits |
/// ```
#[derive(Debug, Clone, Copy)]
pub struct OriginAndSlot(u64);

impl OriginAndSlot {
    #[inline]
    pub fn new(origin: Origin, slot: u64) -> Self {
        debug_assert!(slot >> SLOT_BITS == 0);
        Self(u64::from(origin.0) << SLOT_BITS | slot)
    }

    #[inline]
    pub fn origin(self) -> Origin {
        Origin((self.0 >> SLOT_BITS) as u32)
    }

    #[inline]
    pub fn slot(self) -> u64 {
        self.0 & ((1 << SLOT_BITS) - 1)
    }
}
