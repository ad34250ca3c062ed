//! Lets long work be interrupted.

use std::time::{Duration, Instant};

use crate::error::{Error, Result};

/// How often the caller is asked whether to stop.
pub const INTERVAL: Duration = Duration::from_millis(50);
/// The work of one exact level, in the units of [`InterruptCheck::tick`].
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

    pub fn never() -> Self {
        Self::new(&|| false)
    }

    /// Notes that `work` was done, counted in filtered rows.
    #[inline]
    pub fn tick(&mut self, work: usize) -> Result<()> {
        self.work += work;
        if self.work < 1 << 15 {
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
