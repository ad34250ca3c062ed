//! Runs numbered tasks on threads that live only for the call. A lasting pool would be left
//! without its threads in a forked child.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicUsize};
use std::sync::mpsc::{RecvTimeoutError, channel};

use crate::error::{Error, Result};
use crate::interrupt::{INTERVAL, InterruptCheck};

/// Calls `task` for each index below `tasks`, on one thread for each of the `states`, the
/// calling thread among them. Returns the results in order, or the earliest task's error.
pub fn run<S: Send, R: Send>(
    tasks: usize,
    states: &mut [S],
    interrupt: &mut InterruptCheck,
    task: impl Fn(&mut S, usize, &mut InterruptCheck) -> Result<R> + Sync,
) -> Result<Vec<R>> {
    let [own, others @ ..] = states else {
        return Ok(Vec::new());
    };
    if others.is_empty() {
        return (0..tasks)
            .map(|index| task(own, index, interrupt))
            .collect();
    }
    let (next, stop) = (AtomicUsize::new(0), AtomicBool::new(false));
    let work = |state: &mut S, interrupt: &mut InterruptCheck| {
        let mut done = Vec::new();
        while let index = next.fetch_add(1, Relaxed)
            && index < tasks
        {
            let result = task(state, index, interrupt);
            if let Err(error) = &result {
                // Tasks under way run to their end, as one of them may hold an earlier error.
                next.store(tasks, Relaxed);
                stop.fetch_or(*error == Error::Interrupted, Relaxed);
            }
            done.push((index, result));
        }
        done
    };
    let mut done = std::thread::scope(|scope| {
        let (sender, receiver) = channel();
        for state in others {
            let (sender, work, stop) = (sender.clone(), &work, &stop);
            let mut helper = move || {
                sender.send(work(
                    state,
                    &mut InterruptCheck::new(&|| stop.load(Relaxed)),
                ))
            };
            // If the system refuses a thread, the others do its share.
            let _ = std::thread::Builder::new().spawn_scoped(scope, move || drop(helper()));
        }
        drop(sender);
        let mut done = work(own, interrupt);
        loop {
            match receiver.recv_timeout(INTERVAL) {
                Ok(more) => done.extend(more),
                Err(RecvTimeoutError::Disconnected) => return done,
                Err(RecvTimeoutError::Timeout) if stop.load(Relaxed) => {}
                Err(RecvTimeoutError::Timeout) => stop.store(interrupt.ask().is_err(), Relaxed),
            }
        }
    });
    if stop.into_inner() {
        return Err(Error::Interrupted);
    }
    done.sort_unstable_by_key(|&(index, _)| index);
    done.into_iter().map(|(_, result)| result).collect()
}
