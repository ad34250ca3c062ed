//! The estimators that work on arrays. `levysketch.estimates` wraps them.

use numpy::PyReadonlyArray1;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use super::run::shielded;
use crate::estimate::{self, Estimate, SampledKeys};

type Floats<'py> = PyReadonlyArray1<'py, f64>;
type Marks<'py> = PyReadonlyArray1<'py, bool>;

/// An estimate as Python gets it: (value, low, high).
pub fn to_tuple(estimate: Estimate) -> (f64, f64, f64) {
    (estimate.value, estimate.low, estimate.high)
}

/// Refuses arrays that do not all have one entry for each sampled key.
fn check_lengths(lengths: &[usize]) -> PyResult<()> {
    if lengths.iter().any(|&length| length != lengths[0]) {
        let text = format!("the arrays of an estimate must have one length, not {lengths:?}");
        return Err(PyValueError::new_err(text));
    }
    Ok(())
}

#[pyfunction]
fn estimate_from_draws(
    levels: Floats,
    chosen: Marks,
    confidence: f64,
) -> PyResult<(f64, f64, f64)> {
    let (levels, chosen) = (levels.as_slice()?, chosen.as_slice()?);
    check_lengths(&[levels.len(), chosen.len()])?;
    shielded(|| Ok(estimate::from_draws(levels, Some(chosen), confidence)?)).map(to_tuple)
}

#[pyfunction]
fn estimate_from_inclusions(
    values: Floats,
    inclusion: Floats,
    chosen: Marks,
    every_key: bool,
    never_negative: bool,
    confidence: f64,
) -> PyResult<(f64, f64, f64)> {
    let keys = SampledKeys {
        values: values.as_slice()?,
        inclusion: inclusion.as_slice()?,
        chosen: chosen.as_slice()?,
        every_key,
        never_negative,
    };
    check_lengths(&[keys.values.len(), keys.inclusion.len(), keys.chosen.len()])?;
    shielded(|| Ok(estimate::from_inclusions(keys, confidence)?)).map(to_tuple)
}

#[pyfunction]
fn rests_on_few_keys(values: Floats, inclusion: Floats) -> PyResult<bool> {
    let (values, inclusion) = (values.as_slice()?, inclusion.as_slice()?);
    Ok(estimate::rests_on_few_keys(values, inclusion))
}

/// The x at which the Gamma(shape, 1) distribution function reaches `p`.
#[pyfunction]
fn gamma_quantile(shape: f64, p: f64) -> PyResult<f64> {
    Ok(estimate::quantile::gamma(shape, p)?)
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(estimate_from_draws, module)?)?;
    module.add_function(wrap_pyfunction!(estimate_from_inclusions, module)?)?;
    module.add_function(wrap_pyfunction!(rests_on_few_keys, module)?)?;
    module.add_function(wrap_pyfunction!(gamma_quantile, module)?)
}
