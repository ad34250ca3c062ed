//! The groups of a result, which Python looks up with no object for each.

use numpy::PyReadonlyArray1;
use pyo3::prelude::*;

use super::export::KeyColumn;
use super::key::to_group;
use crate::base::memory;
use crate::key::Key;

/// Groups, in the order of their keys.
#[pyclass(frozen, module = "levysketch._core")]
pub struct Groups(Vec<Key>);

impl FromIterator<Key> for Groups {
    fn from_iter<I: IntoIterator<Item = Key>>(groups: I) -> Self {
        Self(groups.into_iter().collect())
    }
}

impl Groups {
    pub fn keys(&self) -> &[Key] {
        &self.0
    }
}

#[pymethods]
impl Groups {
    /// `groups` must be in order.
    #[new]
    fn new(groups: &Bound<'_, PyAny>) -> PyResult<Self> {
        groups
            .try_iter()?
            .map(|group| Ok(to_group(&group?)?))
            .collect()
    }

    /// The place of `group`, if it is one of these.
    fn find(&self, group: &Bound<'_, PyAny>) -> Option<usize> {
        self.0.binary_search(&to_group(group).ok()?).ok()
    }

    /// The groups, each once or as many times as `counts` says.
    #[pyo3(signature = (counts=None))]
    fn column(&self, counts: Option<PyReadonlyArray1<usize>>) -> PyResult<KeyColumn> {
        let Some(counts) = counts else {
            memory::check(size_of_val(self.keys()))?;
            return Ok(KeyColumn::of(self.0.clone()));
        };
        let counts = counts.as_slice()?;
        let mut repeated = memory::vec_for(counts.iter().sum())?;
        for (group, &count) in self.0.iter().zip(counts) {
            repeated.extend(std::iter::repeat_n(group, count).cloned());
        }
        Ok(KeyColumn::of(repeated))
    }

    fn __len__(&self) -> usize {
        self.0.len()
    }
}
