//! Process-wide switches for the fast paths. They change speed and never a sample, which is what
//! the tests and benchmarks use them to show.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU8, AtomicUsize};

use crate::base::error::Result;
use crate::refuse;

/// An instruction set that this processor has: only [`Backend::available`] makes the others.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Backend(Isa);

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Isa {
    Portable = 0,
    #[cfg(target_arch = "x86_64")]
    Avx2 = 1,
    #[cfg(target_arch = "x86_64")]
    Avx512 = 2,
}

/// The number of the [`Isa`] in use, once one has been chosen.
static CHOSEN: AtomicU8 = AtomicU8::new(u8::MAX);
static FILTER: AtomicBool = AtomicBool::new(true);
static TABLES: AtomicBool = AtomicBool::new(true);
/// How many tasks make a round of a batch with groups, or 0 to leave that to the driver.
static ROUND_TASKS: AtomicUsize = AtomicUsize::new(0);
/// A bit for each [`FastPath`] that has run since the switches were last set.
static PATHS_RUN: AtomicU8 = AtomicU8::new(0);

/// A path that a test of it must be able to see running, as retuning could otherwise silence the test.
#[derive(Debug, Clone, Copy)]
pub enum FastPath {
    /// These three have run when they have dropped an update.
    Filter,
    Cache,
    GroupFilter,
    Guess,
    Forecast,
    /// The second reading of a batch, after a guess or a forecast that was too tight.
    Retry,
    /// These two skip the transaction.
    SingleUpdate,
    SmallBatch,
}

impl FastPath {
    const ALL: [Self; 8] = [
        Self::Filter,
        Self::Cache,
        Self::GroupFilter,
        Self::Guess,
        Self::Forecast,
        Self::Retry,
        Self::SingleUpdate,
        Self::SmallBatch,
    ];

    /// Only the first run writes, so threads do not contend for the flags.
    #[inline]
    pub fn note_if(self, has_run: bool) {
        if !self.has_run() && has_run {
            PATHS_RUN.fetch_or(1 << self as u8, Relaxed);
        }
    }

    #[inline]
    fn has_run(self) -> bool {
        PATHS_RUN.load(Relaxed) >> self as u8 & 1 == 1
    }

    /// The paths that have run since the switches were last set.
    pub fn all_run() -> impl Iterator<Item = Self> {
        Self::ALL.into_iter().filter(|path| path.has_run())
    }
}

impl Backend {
    /// The back ends that can run here, fastest first.
    pub fn available() -> impl Iterator<Item = Self> {
        #[cfg(target_arch = "x86_64")]
        let vector = {
            use std::arch::is_x86_feature_detected as has;
            let bit_counts = has!("popcnt") && has!("lzcnt") && has!("bmi1");
            let avx2 = has!("avx2") && has!("fma") && bit_counts;
            let avx512 = avx2 && has!("avx512f") && has!("avx512dq") && has!("avx512cd");
            [avx512.then_some(Isa::Avx512), avx2.then_some(Isa::Avx2)]
        };
        #[cfg(not(target_arch = "x86_64"))]
        let vector: [Option<Isa>; 0] = [];
        let all = vector.into_iter().flatten().chain([Isa::Portable]);
        all.map(Self)
    }

    #[inline]
    pub fn current() -> Self {
        Self(match CHOSEN.load(Relaxed) {
            0 => Isa::Portable,
            #[cfg(target_arch = "x86_64")]
            1 => Isa::Avx2,
            #[cfg(target_arch = "x86_64")]
            2 => Isa::Avx512,
            _ => Self::choose_fastest(),
        })
    }

    #[cold]
    fn choose_fastest() -> Isa {
        let fastest = Self::available().next().map_or(Isa::Portable, Self::isa);
        CHOSEN.store(fastest as u8, Relaxed);
        fastest
    }

    /// The back end for short loops amid scalar work. AVX-512 lowers the clock for a while after it.
    #[inline]
    pub fn light() -> Self {
        match Self::current() {
            #[cfg(target_arch = "x86_64")]
            Self(Isa::Avx512) => Self(Isa::Avx2),
            backend => backend,
        }
    }

    #[inline]
    pub fn isa(self) -> Isa {
        self.0
    }

    pub fn name(self) -> &'static str {
        match self.0 {
            Isa::Portable => "portable",
            #[cfg(target_arch = "x86_64")]
            Isa::Avx2 => "avx2",
            #[cfg(target_arch = "x86_64")]
            Isa::Avx512 => "avx512",
        }
    }
}

/// Whether updates may be rejected before their point is computed.
#[inline]
pub fn filter() -> bool {
    FILTER.load(Relaxed)
}

/// Whether level tables may stand in for exact levels.
#[inline]
pub fn tables() -> bool {
    TABLES.load(Relaxed)
}

/// How many tasks make a round of a batch with groups, if a test has fixed that.
pub fn round_tasks() -> Option<usize> {
    Some(ROUND_TASKS.load(Relaxed)).filter(|&tasks| tasks > 0)
}

/// Sets all the switches. Without a `backend`, the fastest is used.
pub fn set(
    backend: Option<&str>,
    filter: bool,
    tables: bool,
    round_tasks: Option<usize>,
) -> Result<()> {
    let wanted = |candidate: &Backend| backend.is_none_or(|name| name == candidate.name());
    let Some(found) = Backend::available().find(wanted) else {
        refuse!("this processor has no back end {backend:?}");
    };
    CHOSEN.store(found.0 as u8, Relaxed);
    FILTER.store(filter, Relaxed);
    TABLES.store(tables, Relaxed);
    ROUND_TASKS.store(round_tasks.unwrap_or(0), Relaxed);
    PATHS_RUN.store(0, Relaxed);
    Ok(())
}
