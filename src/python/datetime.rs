//! The dates and timestamps of Python, NumPy, pandas and pyarrow, to and from the parts of keys.

use pyo3::intern;
use pyo3::prelude::*;
use pyo3::sync::PyOnceLock;
use pyo3::types::{PyDate, PyDateTime, PyDelta, PyTzInfo};

use crate::base::error::Error;
use crate::column::{Timescale, Unit};
use crate::key::timestamp::{SECONDS_PER_DAY, Timestamp};

/// What `date.toordinal` gives for 1970-01-01.
const EPOCH_ORDINAL: i64 = 719_163;
const NANOS_PER_MICROSECOND: u32 = Unit::Microsecond as u32;

/// The start of 1970, as a `datetime`.
fn epoch(py: Python<'_>, aware: bool) -> PyResult<&Bound<'_, PyDateTime>> {
    static EPOCHS: [PyOnceLock<Py<PyDateTime>>; 2] = [PyOnceLock::new(), PyOnceLock::new()];
    let epoch = EPOCHS[usize::from(aware)].get_or_try_init(py, || {
        let utc = PyTzInfo::utc(py)?;
        PyDateTime::new(py, 1970, 1, 1, 0, 0, 0, 0, aware.then_some(&*utc)).map(Bound::unbind)
    })?;
    Ok(epoch.bind(py))
}

/// The counts in a NumPy `datetime64` or `timedelta64` array or scalar, as int64, and what they mean.
pub fn numpy_counts<'py>(
    values: &Bound<'py, PyAny>,
    aware: bool,
) -> PyResult<(Bound<'py, PyAny>, Timescale)> {
    static DATETIME_DATA: PyOnceLock<Py<PyAny>> = PyOnceLock::new();
    let py = values.py();
    let dtype = values.getattr(intern!(py, "dtype"))?;
    let data = DATETIME_DATA
        .import(py, "numpy", "datetime_data")?
        .call1((&dtype,))?;
    let (code, step): (String, i64) = data.extract()?;
    let is_duration = || dtype.getattr(intern!(py, "kind"))?.eq("m");
    let (unit, multiplier, divisor) = match &*code {
        "Y" | "M" | "generic" | "ps" | "fs" | "as" if is_duration()? => {
            return Err(Error::Type(format!("{dtype} is no whole number of nanoseconds")).into());
        }
        // These differ in length, so NumPy's calendar counts their days.
        "Y" | "M" => return numpy_counts(&values.call_method1("astype", ("M8[D]",))?, aware),
        "W" => (Unit::Day, 7, 1),
        "D" => (Unit::Day, 1, 1),
        "h" => (Unit::Second, 3600, 1),
        "m" => (Unit::Second, 60, 1),
        // The generic unit holds nothing but NaT.
        "s" | "generic" => (Unit::Second, 1, 1),
        "ms" => (Unit::Millisecond, 1, 1),
        "us" => (Unit::Microsecond, 1, 1),
        "ns" => (Unit::Nanosecond, 1, 1),
        "ps" => (Unit::Nanosecond, 1, 1_000),
        "fs" => (Unit::Nanosecond, 1, 1_000_000),
        "as" => (Unit::Nanosecond, 1, 1_000_000_000),
        _ => return Err(Error::Type(format!("the unit of {dtype} is unknown")).into()),
    };
    let int64 = format!("{}i8", dtype.getattr(intern!(py, "byteorder"))?);
    let timescale = Timescale {
        unit,
        multiplier: multiplier * step,
        divisor,
        aware,
    };
    Ok((
        values.call_method1(intern!(py, "view"), (int64,))?,
        timescale,
    ))
}

/// `object` as a count and its timescale, if it is a date or a timestamp. Its type is `type_name`.
pub fn read(object: &Bound<'_, PyAny>, type_name: &str) -> PyResult<Option<(i64, Timescale)>> {
    let py = object.py();
    let from_numpy = |scalar: &Bound<'_, PyAny>, aware| {
        let (count, timescale) = numpy_counts(scalar, aware)?;
        Ok(Some((count.extract()?, timescale)))
    };
    let is_aware = || {
        object
            .call_method0(intern!(py, "utcoffset"))
            .map(|offset| !offset.is_none())
    };
    if type_name == "datetime64" {
        from_numpy(object, false)
    } else if let Some(convert) = object.getattr_opt(intern!(py, "to_datetime64"))? {
        // A pandas timestamp, which may have nanoseconds or be beyond the year 9999.
        from_numpy(
            &convert.call0()?,
            !object.getattr(intern!(py, "tzinfo"))?.is_none(),
        )
    } else if object.is_instance_of::<PyDateTime>() {
        let aware = is_aware()?;
        // The method of `datetime` itself, as a subclass may subtract in a way of its own.
        let subtract = py
            .get_type::<PyDateTime>()
            .getattr(intern!(py, "__sub__"))?;
        let since = subtract.call1((object, epoch(py, aware)?))?;
        let field = |name| since.getattr(name)?.extract::<i64>();
        let seconds =
            field(intern!(py, "days"))? * SECONDS_PER_DAY + field(intern!(py, "seconds"))?;
        let micros = seconds * 1_000_000 + field(intern!(py, "microseconds"))?;
        Ok(Some((micros, Timescale::new(Unit::Microsecond, aware))))
    } else if object.is_instance_of::<PyDate>() {
        let ordinal: i64 = object.call_method0(intern!(py, "toordinal"))?.extract()?;
        Ok(Some((
            ordinal - EPOCH_ORDINAL,
            Timescale::new(Unit::Day, false),
        )))
    } else {
        Ok(None)
    }
}

/// A `date`, or beyond its range a `numpy.datetime64`.
pub fn date_object(py: Python<'_>, days: i64) -> PyResult<Bound<'_, PyAny>> {
    let ordinal = days.saturating_add(EPOCH_ORDINAL);
    let date = py
        .get_type::<PyDate>()
        .call_method1(intern!(py, "fromordinal"), (ordinal,));
    date.or_else(|_| py.import("numpy")?.call_method1("datetime64", (days, "D")))
}

/// A `datetime`, in UTC if aware, or else what `levysketch.timestamps` finds to hold it.
pub fn timestamp_object(py: Python<'_>, at: Timestamp) -> PyResult<Bound<'_, PyAny>> {
    if at.nanos.is_multiple_of(NANOS_PER_MICROSECOND)
        && let Ok(days) = at.seconds.div_euclid(SECONDS_PER_DAY).try_into()
        && let seconds = at.seconds.rem_euclid(SECONDS_PER_DAY) as i32
        && let micros = (at.nanos / NANOS_PER_MICROSECOND) as i32
        && let Ok(since) = PyDelta::new(py, days, seconds, micros, false)
        && let Ok(datetime) = epoch(py, at.aware)?.add(since)
    {
        return Ok(datetime);
    }
    static BEYOND: PyOnceLock<Py<PyAny>> = PyOnceLock::new();
    let (count, unit) = at.count().unwrap_or((at.seconds, "s"));
    BEYOND
        .import(py, "levysketch.timestamps", "beyond_datetime")?
        .call1((count, unit, at.aware))
}
