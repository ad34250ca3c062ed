//! Surviving `fork`: a lock that no child inherits while held, and a count of forks.

use std::sync::atomic::Ordering::{Relaxed, SeqCst};
use std::sync::atomic::{AtomicU64, AtomicUsize};
use std::sync::{Mutex, PoisonError};
use std::time::Duration;

/// Threads inside [`ForkSafeMutex::with`].
static INSIDE: AtomicUsize = AtomicUsize::new(0);
/// Threads that are forking, and waiting for `INSIDE` to drain.
static FORKING: AtomicUsize = AtomicUsize::new(0);
static GENERATION: AtomicU64 = AtomicU64::new(0);

/// How long a waiting thread sleeps between looks. The lock is seldom held for longer.
const PAUSE: Duration = Duration::from_micros(50);

/// A number that differs between a process and each of its forked descendants.
#[inline]
pub fn generation() -> u64 {
    GENERATION.load(Relaxed)
}

/// Registers the fork handlers, once.
pub fn install() {
    #[cfg(unix)]
    {
        extern "C" fn before() {
            FORKING.fetch_add(1, SeqCst);
            while INSIDE.load(SeqCst) != 0 {
                std::thread::sleep(PAUSE);
            }
        }
        extern "C" fn in_parent() {
            FORKING.fetch_sub(1, SeqCst);
        }
        extern "C" fn in_child() {
            FORKING.store(0, SeqCst);
            INSIDE.store(0, SeqCst);
            GENERATION.fetch_add(1, SeqCst);
        }
        static ONCE: std::sync::Once = std::sync::Once::new();
        // SAFETY: the handlers only touch atomics and sleep, and this library is never unloaded.
        ONCE.call_once(|| unsafe {
            libc::pthread_atfork(Some(before), Some(in_parent), Some(in_child));
        });
    }
}

/// A mutex that makes `fork` wait until it is free.
///
/// Work done under it must not take another such lock, nor need the Python interpreter.
#[derive(Debug)]
pub struct ForkSafeMutex<T>(Mutex<T>);

impl<T> ForkSafeMutex<T> {
    pub fn new(value: T) -> Self {
        install();
        Self(Mutex::new(value))
    }

    pub fn with<R>(&self, work: impl FnOnce(&mut T) -> R) -> R {
        let _barrier = ForkBarrier::take();
        work(&mut self.0.lock().unwrap_or_else(PoisonError::into_inner))
    }

    /// Like `with`, but gives up if the lock is held, and does not hold off a fork. It is for
    /// callers that exclude forks by other means, as holding the GIL does.
    #[inline]
    pub fn try_with<R>(&self, work: impl FnOnce(&mut T) -> R) -> Option<R> {
        self.0.try_lock().ok().map(|mut value| work(&mut value))
    }
}

/// Keeps a fork waiting for as long as it lives.
struct ForkBarrier;

impl ForkBarrier {
    fn take() -> Self {
        loop {
            INSIDE.fetch_add(1, SeqCst);
            let barrier = Self;
            if FORKING.load(SeqCst) == 0 {
                return barrier;
            }
            drop(barrier);
            std::thread::sleep(PAUSE);
        }
    }
}

impl Drop for ForkBarrier {
    fn drop(&mut self) {
        INSIDE.fetch_sub(1, SeqCst);
    }
}
