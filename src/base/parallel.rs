//! Runs numbered tasks on threads that live only for the call. A lasting pool would be left
//! without its threads in a forked child.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicUsize};
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::sync::{Mutex, PoisonError};

use crate::base::error::{Error, Result};
use crate::base::interrupt::{INTERVAL, InterruptCheck};
use crate::base::memory;

/// More threads than this are never started, whatever the caller asks for.
pub const MAX_THREADS: usize = 256;

/// As many threads as there are cores, but only one for each `per_thread` of `work`.
pub fn threads_for(work: usize, per_thread: usize) -> usize {
    match work / per_thread {
        // Counting the cores reads several files, which small calls cannot afford.
        0 | 1 => 1,
        worth => std::thread::available_parallelism()
            .map_or(1, |cores| cores.get().min(worth).min(MAX_THREADS)),
    }
}

/// `range` in consecutive pieces of at most `size`.
pub fn pieces(range: Range<usize>, size: usize) -> impl Iterator<Item = Range<usize>> + Send {
    let end = range.end;
    range.step_by(size).map(move |at| at..end.min(at + size))
}

/// Calls `work` on each task, with one thread for each of the `workers`, the calling thread among
/// them. Tasks start in the order given. The results come in the order of the tasks' numbers, and
/// the error is that of the least number that fails.
pub fn run<W: Send, T, R: Send>(
    workers: &mut [W],
    tasks: impl Iterator<Item = (usize, T)> + Send,
    interrupt: &mut InterruptCheck,
    work: impl Fn(&mut W, T, &mut InterruptCheck) -> Result<R> + Sync,
) -> Result<Vec<R>> {
    let tasks = Mutex::new(tasks);
    let (least_failed, stop) = (AtomicUsize::new(usize::MAX), AtomicBool::new(false));
    let next = || tasks.lock().unwrap_or_else(PoisonError::into_inner).next();
    let drain = |worker: &mut W, interrupt: &mut InterruptCheck| {
        let mut done = Vec::new();
        while !stop.load(Relaxed)
            && let Some((number, task)) = next()
        {
            // After a bad row, the tasks before it still run, as one may hold an earlier bad row.
            if number < least_failed.load(Relaxed) {
                let result = work(worker, task, interrupt);
                if let Err(error) = &result {
                    let is_bad_row = matches!(error, Error::Row(..));
                    least_failed.fetch_min(if is_bad_row { number } else { 0 }, Relaxed);
                    stop.fetch_or(*error == Error::Interrupted, Relaxed);
                }
                done.push((number, result));
            }
        }
        done
    };
    let mut done = match workers {
        [] => Vec::new(),
        [only] => drain(only, interrupt),
        [own, others @ ..] => std::thread::scope(|scope| {
            let (sender, receiver) = channel();
            for worker in others {
                let (sender, drain, stop) = (sender.clone(), &drain, &stop);
                let job = move || {
                    let should_stop = || stop.load(Relaxed);
                    drop(sender.send(drain(worker, &mut InterruptCheck::new(&should_stop))));
                };
                // If the system refuses a thread, the others do its share.
                let _ = std::thread::Builder::new().spawn_scoped(scope, job);
            }
            drop(sender);
            let mut done = drain(own, interrupt);
            loop {
                match receiver.recv_timeout(INTERVAL) {
                    Ok(more) => done.extend(more),
                    Err(RecvTimeoutError::Disconnected) => return done,
                    Err(RecvTimeoutError::Timeout) if stop.load(Relaxed) => {}
                    Err(RecvTimeoutError::Timeout) => stop.store(interrupt.ask().is_err(), Relaxed),
                }
            }
        }),
    };
    if stop.into_inner() {
        return Err(Error::Interrupted);
    }
    done.sort_unstable_by_key(|&(number, _)| number);
    done.into_iter().map(|(_, result)| result).collect()
}

/// [`run`] for tasks that are in order and need no state of their thread's own.
pub fn map<T, R: Send>(
    threads: usize,
    tasks: impl Iterator<Item = T> + Send,
    interrupt: &mut InterruptCheck,
    work: impl Fn(T, &mut InterruptCheck) -> Result<R> + Sync,
) -> Result<Vec<R>> {
    if threads == 1 {
        return tasks.map(|task| work(task, interrupt)).collect();
    }
    let work = |(): &mut (), task, interrupt: &mut InterruptCheck| work(task, interrupt);
    run(&mut vec![(); threads], tasks.enumerate(), interrupt, work)
}

/// [`run`] for tasks that are in order, whose results go to `take` in that order as they come. So
/// only a few exist at a time, and their memory serves again.
pub fn pipe<W: Send, T, R: Send>(
    workers: &mut [W],
    tasks: impl Iterator<Item = T> + Send,
    interrupt: &mut InterruptCheck,
    work: impl Fn(&mut W, T, &mut InterruptCheck) -> Result<R> + Sync,
    take: impl FnMut(R) -> Result<()> + Send,
) -> Result<()> {
    let outlet = Mutex::new((BTreeMap::new(), 0, take));
    let each = |worker: &mut W, (number, task), interrupt: &mut InterruptCheck| {
        let result = work(worker, task, interrupt)?;
        let (waiting, next, take) = &mut *outlet.lock().unwrap_or_else(PoisonError::into_inner);
        waiting.insert(number, result);
        while let Some(result) = waiting.remove(next) {
            *next += 1;
            take(result)?;
        }
        Ok(())
    };
    run(workers, tasks.enumerate().enumerate(), interrupt, each).map(drop)
}

/// The items that `work` makes for each piece of `0..len`, end to end. It makes at most one for each.
pub fn collect<R: Send>(
    threads: usize,
    len: usize,
    piece_len: usize,
    interrupt: &mut InterruptCheck,
    work: impl Fn(Range<usize>, &mut InterruptCheck) -> Result<Vec<R>> + Sync,
) -> Result<Vec<R>> {
    if len <= piece_len {
        return work(0..len, interrupt);
    }
    let mut all = memory::vec_for(len)?;
    let workers = &mut vec![(); threads.min(len.div_ceil(piece_len))];
    let work = |(): &mut (), piece, interrupt: &mut InterruptCheck| work(piece, interrupt);
    let append = |mut items: Vec<R>| {
        all.append(&mut items);
        Ok(())
    };
    pipe(workers, pieces(0..len, piece_len), interrupt, work, append)?;
    Ok(all)
}

/// Calls `work` on each of the `items`, on up to `threads` threads.
pub fn for_each<T: Send>(
    threads: usize,
    items: &mut [T],
    interrupt: &mut InterruptCheck,
    work: impl Fn(&mut T, &mut InterruptCheck) -> Result<()> + Sync,
) -> Result<()> {
    if threads == 1 {
        return items.iter_mut().try_for_each(|item| work(item, interrupt));
    }
    // Eight pieces a thread even out their unequal costs.
    let pieces = items.chunks_mut(items.len().div_ceil(8 * threads).max(1));
    let each = |piece: &mut [T], interrupt: &mut InterruptCheck| {
        piece.iter_mut().try_for_each(|item| work(item, interrupt))
    };
    map(threads, pieces, interrupt, each).map(drop)
}
