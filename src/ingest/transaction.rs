//! The commit stage: batches take effect together or not at all.

use super::tasks::Options;
use crate::base::error::{Error, Result};
use crate::base::interrupt::InterruptCheck;
use crate::column::Batch;
use crate::key::Key;
use crate::key::hash::Hasher;
use crate::refuse;

/// Which of the optional columns some updates have.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Columns {
    pub groups: bool,
    pub times: bool,
    pub rows: bool,
}

impl Columns {
    pub fn of(batch: &Batch) -> Self {
        Self {
            groups: batch.groups.is_some(),
            times: batch.times.is_some(),
            rows: batch.rows.is_some(),
        }
    }

    /// Refuses updates that have other columns than these.
    #[inline]
    pub fn check(self, given: Self) -> Result<()> {
        if self == given {
            return Ok(());
        }
        let fault = match (
            self.groups,
            given.groups,
            self.times,
            given.times,
            self.rows,
        ) {
            (true, false, ..) => "a GroupedSampler needs each update's group: pass by=",
            (false, true, ..) => {
                "by= is for a GroupedSampler: make one with GroupedSampler(sketch)"
            }
            (_, _, true, false, _) => {
                "under a half_life each update needs its time: pass time=, or times= to update_many"
            }
            (_, _, false, true, _) => {
                "times are for a sketch that decays: make one with UniversalSampler(k, half_life=...)"
            }
            (.., true) => {
                "with rows=True each update needs its row: pass row=, or rows= to update_many, or \
                 call update_table"
            }
            _ => "rows and columns are for a sketch that keeps rows: make one with rows=True",
        };
        refuse!("{fault}")
    }
}

/// Something that takes updates: a sketch or a recount.
pub trait Target: Send + Sync {
    fn hasher(&self) -> &Hasher;

    /// The columns that its updates must have.
    fn columns(&self) -> Columns;

    fn begin(&self, options: Options) -> Box<dyn Transaction + '_>;

    /// Applies one update, whose weight has been checked and which has no other columns, if that
    /// takes no waiting and no long work. It says whether it did. The caller must exclude forks.
    fn try_update(&self, hash: u64, weight: f64, key: &dyn Fn() -> Key) -> Result<bool>;

    /// The same for a batch with no bad row. A transaction costs more than a small batch's updates.
    fn try_update_many(&self, _: &Batch) -> Result<bool> {
        Ok(false)
    }
}

/// Updates on their way into a target. They are read with no lock held, and nothing shows until
/// they are committed. Dropping it, as is due after an error, undoes them.
pub trait Transaction: Send {
    /// Takes in `batches`, whose first row an error would call `position`.
    fn feed(
        &mut self,
        batches: &[Batch],
        position: usize,
        interrupt: &mut InterruptCheck,
    ) -> Result<()>;

    /// What the user should be told before a commit.
    fn warning(&self) -> Option<String>;

    /// Makes everything fed so far take effect. More may be fed afterwards.
    fn commit(&mut self) -> Result<()>;

    /// Forgets everything fed since the last commit.
    fn undo(&mut self);

    /// Like `feed`, just after a commit. If a row is at fault, the rows before it are still fed.
    fn feed_up_to_fault(
        &mut self,
        batches: &mut [Batch],
        position: usize,
        interrupt: &mut InterruptCheck,
    ) -> Result<()> {
        let outcome = self.feed(batches, position, interrupt);
        if let Err(error) = &outcome {
            self.undo();
            if let Error::Row(fault, _) = error {
                let mut left = fault - position;
                for batch in batches.iter_mut() {
                    batch.len = batch.len.min(left);
                    left -= batch.len;
                }
                self.feed_up_to_fault(batches, position, interrupt)?;
            }
        }
        outcome
    }
}
