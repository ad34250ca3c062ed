//! Feeds input to a sketch or a recount, batch by batch.

use pyo3::exceptions::PyRuntimeWarning;
use pyo3::prelude::*;

use super::batches::Batches;
use super::run::{detached, warn};
use crate::column::Batch;
use crate::ingest::tasks::Options;
use crate::ingest::transaction::{Target, Transaction};

/// The most batches that are gathered before work starts, however small they are.
const MOST_GATHERED: usize = 4096;

/// Commits, unless the user has made the transaction's warning an error.
pub fn commit(py: Python<'_>, transaction: &mut dyn Transaction) -> PyResult<()> {
    warn::<PyRuntimeWarning>(py, transaction.warning())?;
    detached(py, |_| transaction.commit())
}

/// Feeds every one of `parts` to `target`.
///
/// After an error, the target is as it was. But input that cannot be read again is `one_shot`:
/// then the target keeps the rows before the one at fault.
pub fn feed(
    target: &dyn Target,
    parts: &Bound<'_, PyAny>,
    options: Options,
    one_shot: bool,
) -> PyResult<()> {
    let py = parts.py();
    let mut transaction = target.begin(options);
    for_each_gathered(parts, 0, one_shot, |batches, position| {
        if !one_shot {
            return detached(py, |interrupt| {
                transaction.feed(batches, position, interrupt)
            });
        }
        let fed = detached(py, |interrupt| {
            transaction.feed_up_to_fault(batches, position, interrupt)
        });
        commit(py, &mut *transaction).and(fed)
    })?;
    commit(py, &mut *transaction)
}

/// Hands `take` the batches of `parts`, several at a time unless `one_by_one`, with the position of
/// their first row. It counts from `position`, and returns the position after the last row.
pub fn for_each_gathered(
    parts: &Bound<'_, PyAny>,
    mut position: usize,
    one_by_one: bool,
    mut take: impl FnMut(&mut [Batch], usize) -> PyResult<()>,
) -> PyResult<usize> {
    let py = parts.py();
    for part in super::callback::items(&parts.try_iter()?) {
        let mut batches = Batches::open(part?.extract()?, position)?;
        let gather = if one_by_one {
            1
        } else {
            batches.rows_to_gather()
        };
        loop {
            let (mut gathered, mut len) = (Vec::new(), 0);
            while len < gather
                && gathered.len() < MOST_GATHERED
                && let Some(batch) = batches.next(py, position + len)?
            {
                len += batch.len;
                gathered.push(batch);
            }
            if gathered.is_empty() {
                break;
            }
            take(&mut gathered, position)?;
            position += len;
            py.check_signals()?;
        }
    }
    Ok(position)
}
