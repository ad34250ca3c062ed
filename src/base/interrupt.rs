//! Lets long work be interrupted.

use std::time::{Duration, Instant};

use crate::base::error::{Error, Result};

/// How often the caller is asked whether to stop.
pub const INTERVAL: Duration = Duration::from_millis(50);
/// How much work is done between two readings of the clock. The unit of work is one update that
/// the filter rejects, a few nanoseconds.
pub const CLOCK_WORK: usize = 1 << 15;
/// The work of one step on one point, such as sorting it, trimming it or bounding its level.
pub const POINT_WORK: usize = 16;
/// The work of one exact level of a basic weight function, at most.
pub const LEVEL_WORK: usize = 1024;

/// Asks a callback whether to stop, now and then.
pub struct InterruptCheck<'a> {
    should_stop: &'a dyn Fn() -> bool,
    work: usize,
    asked: Option<Instant>,
}

impl<'a> InterruptCheck<'a> {
    pub fn new(should_stop: &'a dyn Fn() -> bool) -> Self {
        Self {
            should_stop,
            work: 0,
            asked: None,
        }
    }

    /// For tests, and for work that takes no longer than reading its input did.
    pub fn never() -> Self {
        Self::new(&|| false)
    }

    /// Notes that `work` was done, and fails if it is time to ask and the answer is to stop.
    #[inline]
    pub fn tick(&mut self, work: usize) -> Result<()> {
        self.work += work;
        if self.work < CLOCK_WORK {
            return Ok(());
        }
        self.work = 0;
        if self.asked.get_or_insert_with(Instant::now).elapsed() < INTERVAL {
            return Ok(());
        }
        self.ask()
    }

    pub fn ask(&mut self) -> Result<()> {
        let stop = (self.should_stop)();
        self.asked = Some(Instant::now());
        if stop {
            Err(Error::Interrupted)
        } else {
            Ok(())
        }
    }
}
