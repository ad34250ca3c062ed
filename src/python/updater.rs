//! The native base class of sketches and recounts, so that `update`, and `update_many` on plain
//! arrays, run no Python code.

use std::sync::Arc;

use numpy::{PyArrayDescrMethods, PyUntypedArray, PyUntypedArrayMethods};
use pyo3::intern;
use pyo3::prelude::*;

use super::callback;
use super::feed::{commit, feed};
use super::key::{plain_part, to_group, to_key, to_time, to_weight};
use super::recount::PyRecount;
use super::row_cursor::one_batch;
use super::sketch::PySketch;
use super::{ndarray, run};
use crate::base::error::{Error, Result};
use crate::column::{Batch, ColumnSlice, Computed, Repeated, Role, Scalar};
use crate::ingest::tasks::Options;
use crate::ingest::transaction::{Columns, Target};
use crate::ingest::weights::{check_weight, is_usable};
use crate::key::Key;
use crate::rows::BatchRows;

#[pyclass(frozen, subclass, module = "levysketch._core")]
pub struct Updater {
    target: Arc<dyn Target>,
    columns: Columns,
}

/// A weight that may be missing but is not yet checked.
struct Given(f64);

impl FromPyObject<'_, '_> for Given {
    type Error = PyErr;

    #[inline]
    fn extract(object: Borrowed<'_, '_, PyAny>) -> PyResult<Self> {
        Ok(Self(to_weight(&object)?))
    }
}

/// An argument for which None is a value and not the default.
fn given<'py>(argument: &Bound<'py, PyAny>) -> PyResult<Option<Bound<'py, PyAny>>> {
    Ok(Some(argument.clone()))
}

fn repeated(key: Key) -> ColumnSlice {
    ColumnSlice::whole(Arc::new(Repeated(key)))
}

/// One row, by way of the subclass's `_export_row`.
fn row_batch(updater: &Bound<'_, Updater>, row: &Bound<'_, PyAny>) -> PyResult<BatchRows> {
    let export = updater.getattr(intern!(row.py(), "_export_row"))?;
    Ok(BatchRows::of(&one_batch(&callback::call(
        &export,
        (row,),
    )?)?)?)
}

/// The batch of plain NumPy arrays that need no closer look, if that is what these are.
fn plain_batch(keys: &Bound<'_, PyAny>, weights: Option<&Bound<'_, PyAny>>) -> Option<Batch> {
    let keys = keys.cast_exact::<PyUntypedArray>().ok()?;
    // Float keys may call for a warning.
    if keys.dtype().kind() == b'f' {
        return None;
    }
    let weights = match weights.map(|weights| weights.cast_exact::<PyUntypedArray>()) {
        None => Computed::column(|_| Scalar::Weight(1.0)),
        Some(Ok(weights)) if weights.len() == keys.len() => {
            ndarray::decode(weights, false, Role::Weights).ok()?
        }
        Some(_) => return None,
    };
    let (len, keys) = (keys.len(), ndarray::decode(keys, false, Role::Keys).ok()?);
    Some(Batch::new(
        ColumnSlice::whole(keys),
        ColumnSlice::whole(weights),
        len,
    ))
}

/// Applies an update at once if the target can, and says whether it did.
#[inline(always)]
fn try_update(target: &dyn Target, key: &Bound<'_, PyAny>, weight: f64) -> Result<bool> {
    // Most updates lose, and then an int or a str is never encoded.
    if let Some(part) = &plain_part(key) {
        return target.try_update(part.hash(target.hasher()), weight, &|| (*part).into());
    }
    let key = to_key(key)?;
    target.try_update(key.hash(target.hasher()), weight, &|| key.clone())
}

/// Any update whose columns have been checked.
#[inline(never)]
fn update_fully(
    updater: &Bound<'_, Updater>,
    key: &Bound<'_, PyAny>,
    weight: f64,
    [by, time, row]: [Option<&Bound<'_, PyAny>>; 3],
) -> PyResult<()> {
    let (py, target) = (key.py(), &updater.get().target);
    check_weight(weight)?;
    let key = to_key(key)?;
    let one_time = |(time, kind)| {
        ColumnSlice::whole(Computed::with_time_kind(Some(kind), move |_| {
            Scalar::Time(time)
        }))
    };
    let weights = Computed::column(move |_| Scalar::Weight(weight));
    let batches = [Batch {
        groups: by.map(to_group).transpose()?.map(repeated),
        times: time.map(to_time).transpose()?.map(one_time),
        rows: row.map(|row| row_batch(updater, row)).transpose()?,
        ..Batch::new(repeated(key), ColumnSlice::whole(weights), 1)
    }];
    let mut transaction = target.begin(Options::default());
    run::detached(py, |interrupt| {
        match transaction.feed(&batches, 0, interrupt) {
            Err(Error::Row(_, cause)) => Err(*cause),
            outcome => outcome,
        }
    })?;
    commit(py, &mut *transaction)
}

#[pymethods]
impl Updater {
    #[new]
    fn new(native: &Bound<'_, PyAny>) -> PyResult<Self> {
        let target: Arc<dyn Target> = match native.cast::<PySketch>() {
            Ok(sketch) => sketch.get().0.clone(),
            Err(_) => native.cast::<PyRecount>()?.get().0.clone(),
        };
        let columns = target.columns();
        Ok(Self { target, columns })
    }

    /// Add `weight` to the total of `key`. For many updates, `update_many` is far faster.
    ///
    /// Args:
    ///     key: An int, bool, str, bytes, date or timestamp, or a tuple of these.
    ///     weight: A finite number that is not negative. A weight of 0 adds no key.
    ///     by: The group of the update. It is required with groups, and refused without them.
    ///     time: The time of the update. It is required with a half-life, and refused without one.
    ///     row: A dict from column names to values. It is required if the sketch was made with
    ///         `rows=True`, and refused otherwise.
    ///
    /// Raises:
    ///     TypeError: A value has a type that cannot be used.
    ///     ValueError: The key or weight is missing or out of range, or `by`, `time` or `row` does
    ///         not suit the sketch.
    ///
    /// Examples:
    ///     >>> sketch = ls.Sampler(ls.Log(), k=10)
    ///     >>> sketch.update("ada", 3.5)
    ///     >>> sketch.update("ada")
    ///     >>> sketch.count, sketch.total_weight
    ///     (2, 4.5)
    #[pyo3(
        signature = (key, weight=Given(1.0), *, by=None, time=None, row=None),
        text_signature = "($self, key, weight=1.0, *, by=..., time=None, row=None)"
    )]
    fn update(
        this: &Bound<'_, Self>,
        key: &Bound<'_, PyAny>,
        weight: Given,
        #[pyo3(from_py_with = given)] by: Option<Bound<'_, PyAny>>,
        time: Option<&Bound<'_, PyAny>>,
        row: Option<&Bound<'_, PyAny>>,
    ) -> PyResult<()> {
        run::shielded(|| {
            let Self { target, columns } = this.get();
            let given = Columns {
                groups: by.is_some(),
                times: time.is_some(),
                rows: row.is_some(),
            };
            if [*columns, given] == [Columns::default(); 2]
                && is_usable(weight.0)
                && try_update(&**target, key, weight.0)?
            {
                return Ok(());
            }
            columns.check(given)?;
            update_fully(this, key, weight.0, [by.as_ref(), time, row])
        })
    }

    /// Add each weight to the total of its key.
    ///
    /// A column is a list, any other iterable, or a NumPy, pandas, Polars or Arrow column. Columns
    /// are paired by position. On error the sketch does not change, unless the input can be read
    /// only once, as an iterator can: then the updates before the bad one stay, and `count`
    /// includes them.
    ///
    /// Args:
    ///     keys: A column of keys.
    ///     weights: A column of weights, or one number for every key. By default each weighs 1.
    ///     by: A column of groups, a list of such columns, or one group for every key. It is
    ///         required with groups, and refused without them.
    ///     times: A column of times, or one time for every key. It is required with a half-life,
    ///         and refused without one.
    ///     rows: A table with a row for each key. It is required if the sketch was made with
    ///         `rows=True`, and refused otherwise.
    ///     threads: The most threads to use. By default a large batch uses every core. The result
    ///         does not depend on it.
    ///     missing: "skip" drops the updates whose key, weight or time is null or NaN. With "raise"
    ///         they are an error.
    ///
    /// Raises:
    ///     TypeError: A column or a value has a type that cannot be used.
    ///     ValueError: A value is missing or out of range, the columns differ in length, or `by`,
    ///         `times` or `rows` does not suit the sketch.
    ///
    /// Examples:
    ///     >>> sketch = ls.Sampler(ls.Log(), k=10)
    ///     >>> sketch.update_many(["ada", "bob", None], [2, 40, 7], missing="skip")
    ///     >>> sketch.count, sketch.total_weight
    ///     (2, 42.0)
    #[pyo3(
        signature = (keys, weights=None, *, by=None, times=None, rows=None, threads=None, missing=None),
        text_signature = "($self, keys, weights=None, *, by=None, times=None, rows=None, threads=None, missing='raise')"
    )]
    #[expect(clippy::too_many_arguments, reason = "they are Python's keywords")]
    fn update_many<'py>(
        this: &Bound<'py, Self>,
        keys: &Bound<'py, PyAny>,
        weights: Option<&Bound<'py, PyAny>>,
        by: Option<&Bound<'py, PyAny>>,
        times: Option<&Bound<'py, PyAny>>,
        rows: Option<&Bound<'py, PyAny>>,
        threads: Option<&Bound<'py, PyAny>>,
        #[pyo3(from_py_with = given)] missing: Option<Bound<'py, PyAny>>,
    ) -> PyResult<()> {
        let is_plain = [by, times, rows, threads, missing.as_ref()]
            .iter()
            .all(Option::is_none);
        if !(is_plain && this.get()._feed_arrays(keys, weights, None, false)?) {
            let py = this.py();
            let missing = missing.as_ref().unwrap_or(intern!(py, "raise"));
            let arguments = (keys, weights, by, times, rows, threads, missing);
            callback::call(&this.getattr(intern!(py, "_update_many"))?, arguments)?;
        }
        Ok(())
    }

    #[getter]
    fn _keeps_rows(&self) -> bool {
        self.columns.rows
    }

    /// Refuses updates with other columns than this takes, before any input is used up.
    fn _check_columns(&self, groups: bool, times: bool, rows: bool) -> PyResult<()> {
        Ok(self.columns.check(Columns {
            groups,
            times,
            rows,
        })?)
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
        if run::shielded(|| Ok(self.target.try_update_many(&batch)?))? {
            return Ok(true);
        }
        let (options, batches) = (
            Options {
                threads,
                skip_missing,
            },
            [batch],
        );
        let mut transaction = self.target.begin(options);
        run::detached(keys.py(), |interrupt| {
            transaction.feed(&batches, 0, interrupt)
        })?;
        commit(keys.py(), &mut *transaction)?;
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
        run::shielded(|| feed(&*self.target, parts, options, one_shot))
    }
}
