//! Feeds input to a sketch or a recount, batch by batch.

use pyo3::prelude::*;

use super::batches::Batches;
use super::run;
use crate::ingest::{Options, Target, Transaction};

/// Feeds every one of `parts` to `target`.
///
/// After an error, the target is as it was. But input that cannot be read again is `one_shot`:
/// then the target keeps the rows before the one at fault.
pub fn feed<'py, T: Target>(
    target: &T,
    parts: &Bound<'py, PyAny>,
    options: Options,
    one_shot: bool,
) -> PyResult<()> {
    let py = parts.py();
    let mut transaction = Transaction::new(target, options);
    let mut position = 0;
    for rows in parts.try_iter()? {
        let mut batches = Batches::open(rows?.extract()?, position)?;
        let gather = if one_shot {
            1
        } else {
            batches.rows_to_gather()
        };
        loop {
            let (mut gathered, mut len) = (Vec::new(), 0);
            while len < gather
                && gathered.len() < 4096
                && let Some(batch) = batches.next(py, target.hasher(), position + len)?
            {
                len += batch.len;
                gathered.push(batch);
            }
            if gathered.is_empty() {
                break;
            }
            run::detached(py, |interrupt| {
                if one_shot {
                    transaction.commit_up_to_fault(&mut gathered, position, interrupt)
                } else {
                    transaction.feed(&gathered, position, interrupt)
                }
            })?;
            position += len;
            py.check_signals()?;
        }
    }
    run::detached(py, |_| {
        transaction.commit();
        Ok(())
    })
}
