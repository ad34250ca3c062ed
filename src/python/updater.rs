//! The native base class of sketches and recounts, so that `update` runs no Python code.

use std::sync::Arc;

use numpy::{PyUntypedArray, PyUntypedArrayMethods};
use pyo3::prelude::*;

use super::feed::feed;
use super::key::{plain_part, to_key, to_weight};
use super::recount::PyRecount;
use super::sketch::PySketch;
use super::{ndarray, run};
use crate::column::{ColumnSlice, Computed, Encoded, Weights};
use crate::error::{Error, Result};
use crate::ingest::{Batch, Options, Target, Transaction, check_weight};
use crate::interrupt::InterruptCheck;
use crate::key::Key;
use crate::recount::Recount;
use crate::sketch::Sketch;

enum Either {
    Sketch(Arc<Sketch>),
    Recount(Arc<Recount>),
}

#[pyclass(frozen, subclass, module = "levysketch._core")]
pub struct Updater(Either);

/// A weight that may be missing but is not yet checked.
struct Given(f64);

impl FromPyObject<'_, '_> for Given {
    type Error = PyErr;

    #[inline]
    fn extract(object: Borrowed<'_, '_, PyAny>) -> PyResult<Self> {
        Ok(Self(to_weight(&object)?))
    }
}

#[inline]
fn update(target: &impl Target, object: &Bound<'_, PyAny>, weight: f64) -> PyResult<()> {
    check_weight(weight)?;
    // Most updates lose, and then a plain key is never encoded.
    if let Some(part) = plain_part(object)
        && target.try_update(part.hash(target.hasher()), weight, || Ok(part.into()))?
    {
        return Ok(());
    }
    update_any(object.py(), target, &to_key(object)?, weight)
}

#[inline(never)]
fn update_any(py: Python<'_>, target: &impl Target, key: &Key, weight: f64) -> PyResult<()> {
    if target.try_update(key.hash(target.hasher()), weight, || Ok(key.clone()))? {
        return Ok(());
    }
    let mut keys = Encoded::default();
    keys.push(|row| {
        row.append(key.encoded());
        Ok(true)
    });
    let batch = Batch::new(
        ColumnSlice::whole(Arc::new(keys)),
        ColumnSlice::whole(Arc::new(vec![weight])),
        1,
    );
    run::detached(py, |interrupt| {
        match apply(target, batch, Options::default(), interrupt) {
            Err(Error::Row(_, cause)) => Err(*cause),
            outcome => outcome,
        }
    })
}

fn apply(
    target: &impl Target,
    batch: Batch,
    options: Options,
    interrupt: &mut InterruptCheck,
) -> Result<()> {
    let mut transaction = Transaction::new(target, options);
    transaction.feed(&[batch], 0, interrupt)?;
    transaction.commit();
    Ok(())
}

/// The batch of plain NumPy arrays that need no closer look, if that is what these are.
fn plain_batch(keys: &Bound<'_, PyAny>, weights: Option<&Bound<'_, PyAny>>) -> Option<Batch> {
    let keys = keys.cast_exact::<PyUntypedArray>().ok()?;
    let weights: Arc<dyn Weights> =
        match weights.map(|weights| weights.cast_exact::<PyUntypedArray>()) {
            None => Arc::new(Computed(|_| 1.0)),
            Some(Ok(weights)) if weights.len() == keys.len() => ndarray::weights(weights).ok()?,
            Some(_) => return None,
        };
    Some(Batch::new(
        ColumnSlice::whole(ndarray::keys(keys).ok()?),
        ColumnSlice::whole(weights),
        keys.len(),
    ))
}

#[pymethods]
impl Updater {
    #[new]
    fn new(native: &Bound<'_, PyAny>) -> PyResult<Self> {
        Ok(Self(match native.cast::<PySketch>() {
            Ok(sketch) => Either::Sketch(sketch.get().0.clone()),
            Err(_) => Either::Recount(native.cast::<PyRecount>()?.get().0.clone()),
        }))
    }

    /// Add `weight` to the total of `key`.
    #[pyo3(signature = (key, weight=Given(1.0)), text_signature = "($self, key, weight=1.0)")]
    fn update(&self, key: &Bound<'_, PyAny>, weight: Given) -> PyResult<()> {
        run::shielded(|| match &self.0 {
            Either::Sketch(sketch) => update(sketch.as_ref(), key, weight.0),
            Either::Recount(recount) => update(recount.as_ref(), key, weight.0),
        })
    }

    /// A short cut for small batches of plain arrays. It returns false, having done nothing, for
    /// any other input.
    fn _feed_arrays(
        &self,
        keys: &Bound<'_, PyAny>,
        weights: Option<&Bound<'_, PyAny>>,
        threads: Option<usize>,
        skip_missing: bool,
    ) -> PyResult<bool> {
        let Some(batch) = plain_batch(keys, weights) else {
            return Ok(false);
        };
        let options = Options {
            threads,
            skip_missing,
        };
        run::detached(keys.py(), |interrupt| match &self.0 {
            Either::Sketch(sketch) => apply(sketch.as_ref(), batch, options, interrupt),
            Either::Recount(recount) => apply(recount.as_ref(), batch, options, interrupt),
        })?;
        Ok(true)
    }

    fn _feed(
        &self,
        parts: &Bound<'_, PyAny>,
        threads: Option<usize>,
        skip_missing: bool,
        one_shot: bool,
    ) -> PyResult<()> {
        let options = Options {
            threads,
            skip_missing,
        };
        run::shielded(|| match &self.0 {
            Either::Sketch(sketch) => feed(sketch.as_ref(), parts, options, one_shot),
            Either::Recount(recount) => feed(recount.as_ref(), parts, options, one_shot),
        })
    }
}
