//! The native side of every sketch, with or without groups. `levysketch.sketches` wraps it.

use std::sync::Arc;

use numpy::{PyArray1, PyArray2, PyArrayMethods};
use pyo3::exceptions::{PyKeyError, PyRuntimeWarning, PyTypeError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyList};

use super::circuit::PyBuilder;
use super::export::{KeyColumn, to_py_bytes};
use super::groups::Groups;
use super::key::{to_group, to_list, to_time};
use super::run::{detached, warn};
use super::sample::PySample;
use super::weight::PyWeightFunction;
use crate::base::error::Result;
use crate::base::memory;
use crate::column::TimeKind;
use crate::format;
use crate::ingest::transaction::Target;
use crate::key::Key;
use crate::sampler::config::{Config, Kind, Options};
use crate::sampler::decay::HalfLife;
use crate::sampler::draw::Query;
use crate::sketch::estimation::{Evidence, LeastHashes};
use crate::sketch::outline::Outline;
use crate::sketch::sample::Samples;
use crate::sketch::shared::Sketch;
use crate::sketch::snapshot::Snapshot;
use crate::sketch::source::{RandomSource, entropy};

type Array<'py, T> = Bound<'py, PyArray1<T>>;

/// About the size of an empty sketch, with its Python objects.
const EMPTY_SKETCH_BYTES: usize = 1024;

/// The hash seed that goes with `seed`, or a random one.
#[pyfunction]
pub fn default_hash_seed(seed: Option<&[u8]>) -> PyResult<u64> {
    match seed {
        Some(seed) => Ok(RandomSource::from_seed(seed).1),
        None => Ok(entropy()? as u64),
    }
}

/// `levysketch.arguments.Settings`.
#[derive(FromPyObject)]
struct Settings {
    k: u64,
    replace: bool,
    seed: Option<Vec<u8>>,
    hash_seed: u64,
    rows: bool,
    /// Its length, and whether that is a duration in nanoseconds.
    half_life: Option<(f64, bool)>,
}

#[pyclass(frozen, name = "Sketch", module = "levysketch._core")]
pub struct PySketch(pub Arc<Sketch>);

impl From<Sketch> for PySketch {
    fn from(sketch: Sketch) -> Self {
        Self(Arc::new(sketch))
    }
}

impl PySketch {
    fn query(
        &self,
        g: Option<&PyWeightFunction>,
        k: Option<u64>,
        at: Option<&Bound<'_, PyAny>>,
    ) -> Result<(Snapshot, Query)> {
        let (at, snapshot) = (at.map(to_time).transpose()?, self.0.snapshot());
        let query = snapshot.query(g.map(|g| &g.0), k, at)?;
        Ok((snapshot, query))
    }

    /// What `take` makes of the key of each point that the algorithm keeps.
    fn exact_entries<T: Send>(&self, py: Python<'_>, take: fn(&Key) -> T) -> PyResult<Vec<T>> {
        detached(py, |interrupt| {
            let (summary, mut taken) = (self.0.snapshot().summary, Vec::new());
            for group in summary.groups().values() {
                let entries = group
                    .state
                    .exact_entries(&summary.config.retention, interrupt)?;
                memory::reserve(&mut taken, entries.len())?;
                taken.extend(entries.iter().map(|entry| take(&entry.payload.key)));
            }
            Ok(taken)
        })
    }

    /// The hash of a group, if the sketch has it.
    fn find_group(&self, group: &Bound<'_, PyAny>) -> Option<u64> {
        let hash = to_group(group).ok()?.hash(self.0.hasher());
        self.0
            .inspect(|summary| summary.groups().contains_key(&hash))
            .then_some(hash)
    }
}

#[pymethods]
impl PySketch {
    /// `subject` is a weight function, a circuit's builder, or None for a universal sketch.
    #[new]
    fn new(subject: Option<&Bound<'_, PyAny>>, settings: Settings) -> PyResult<Self> {
        let kind = match subject.map(|subject| (subject, subject.cast::<PyWeightFunction>())) {
            None => Kind::Universal,
            Some((_, Ok(g))) => Kind::Sampler(g.get().0.clone()),
            Some((subject, Err(_))) => {
                let builder = subject.cast::<PyBuilder>()?.try_borrow_mut()?.take();
                Kind::Circuit(detached(subject.py(), |_| builder.finish())?.into())
            }
        };
        let half_life = settings
            .half_life
            .map(|(length, is_duration)| HalfLife::new(length, is_duration));
        let config = Config::new(Options {
            hash_seed: match &kind {
                Kind::Circuit(circuit) => circuit.hash_seed,
                _ => settings.hash_seed,
            },
            kind,
            k: settings.k,
            replace: settings.replace,
            rows: settings.rows,
            half_life: half_life.transpose()?,
            grouped: false,
        })?;
        let source = settings.seed.map(|seed| RandomSource::from_seed(&seed).0);
        Ok(Sketch::new(config, source.unwrap_or_default()).into())
    }

    #[getter]
    fn kind(&self) -> &'static str {
        self.0.config().name()
    }

    #[getter]
    fn k(&self) -> usize {
        self.0.config().k()
    }

    #[getter]
    fn replace(&self) -> bool {
        self.0.config().options.replace
    }

    #[getter]
    fn rows(&self) -> bool {
        self.0.columns().rows
    }

    #[getter]
    fn half_life(&self) -> Option<(f64, bool)> {
        let half_life = self.0.config().options.half_life?;
        Some((half_life.length, half_life.is_duration))
    }

    /// The latest time as the sum of two floats, and whether it has a time zone.
    #[getter]
    fn latest(&self) -> Option<(f64, f64, bool)> {
        let clock = self.0.clock()?;
        Some((
            clock.latest.high,
            clock.latest.low,
            clock.kind == TimeKind::Aware,
        ))
    }

    /// About how many half-lives old the earliest update is at the time `at`. It is 0 without decay.
    fn greatest_age(&self, at: Option<&Bound<'_, PyAny>>) -> Result<i64> {
        let Some(clock) = self.0.clock() else {
            return Ok(0);
        };
        Ok(clock.greatest_age(&clock.moment(at.map(to_time).transpose()?)?))
    }

    #[getter]
    fn hash_seed(&self) -> u64 {
        self.0.hasher().seed
    }

    #[getter]
    fn seeded(&self) -> bool {
        self.0.source().seeded().is_some()
    }

    fn g(&self) -> PyResult<PyWeightFunction> {
        match &self.0.config().options.kind {
            Kind::Sampler(g) => Ok(PyWeightFunction(g.clone())),
            _ => Err(PyTypeError::new_err(
                "only a Sampler has one weight function",
            )),
        }
    }

    /// The numbers of a circuit's inputs and outputs.
    #[getter]
    fn size(&self) -> (usize, usize) {
        match &self.0.config().options.kind {
            Kind::Circuit(circuit) => (circuit.inputs.len(), circuit.output_count()),
            _ => (0, 0),
        }
    }

    fn tally(&self) -> (u64, f64) {
        let tally = self.0.tally();
        (tally.count, tally.weight.value())
    }

    fn held_keys<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyList>> {
        to_list(py, &self.exact_entries(py, Key::clone)?)
    }

    fn point_count(&self, py: Python<'_>) -> PyResult<usize> {
        Ok(self.exact_entries(py, |_| ())?.len())
    }

    fn sample(
        &self,
        py: Python<'_>,
        g: Option<&PyWeightFunction>,
        k: Option<u64>,
        at: Option<&Bound<'_, PyAny>>,
    ) -> PyResult<PySample> {
        let (snapshot, query) = self.query(g, k, at)?;
        detached(py, |interrupt| Samples::draw(&snapshot, query, interrupt)).map(PySample::from)
    }

    /// The groups, and a row of (value, low, high) for each. `choose` takes a list of keys, and says
    /// which are in the subset.
    fn estimate<'py>(
        &self,
        py: Python<'py>,
        g: Option<&PyWeightFunction>,
        choose: Option<&Bound<'py, PyAny>>,
        confidence: f64,
        at: Option<&Bound<'py, PyAny>>,
    ) -> PyResult<(Groups, Bound<'py, PyArray2<f64>>)> {
        let ((snapshot, query), subset) = (self.query(g, None, at)?, choose.is_some());
        let evidence = detached(py, move |interrupt| {
            Evidence::gather(&snapshot, query, subset, confidence, interrupt)
        })?;
        let mark = |choose: &Bound<'py, PyAny>| {
            let keys = to_list(py, evidence.keys()?)?;
            let len = keys.len();
            let chosen = choose
                .call1((&keys,))?
                .cast_into::<PyArray1<bool>>()?
                .to_vec()?;
            let is_whole = chosen.len() == len;
            is_whole
                .then_some(chosen)
                .ok_or_else(|| PyValueError::new_err("a mark is missing"))
        };
        let chosen = choose.map(mark).transpose()?;
        let estimates = detached(py, |interrupt| evidence.weigh(chosen.as_deref(), interrupt))?;
        // The table and the groups are no larger than what they are made from.
        memory::check(size_of_val(&*estimates))?;
        let mut cells = Vec::with_capacity(3 * estimates.len());
        for (_, found) in &estimates {
            cells.extend([found.value, found.low, found.high]);
        }
        let table = PyArray1::from_vec(py, cells).reshape([estimates.len(), 3])?;
        Ok((
            estimates.into_iter().map(|(group, _)| group).collect(),
            table,
        ))
    }

    /// The k + 1 keys of least hash, by ascending b: the keys, their hashes and their b.
    fn least_hashes<'py>(
        &self,
        py: Python<'py>,
    ) -> PyResult<(KeyColumn, Array<'py, u64>, Array<'py, f64>)> {
        let LeastHashes { keys, hashes, b } =
            detached(py, |_| LeastHashes::of(&self.0.snapshot()))?;
        let (hashes, b) = (PyArray1::from_vec(py, hashes), PyArray1::from_vec(py, b));
        Ok((KeyColumn::of(keys), hashes, b))
    }

    fn merge(&self, py: Python<'_>, other: &Self) -> PyResult<()> {
        if self.0.config().check_mergeable(&other.0.config()).is_ok() {
            warn::<PyRuntimeWarning>(py, self.0.outline().warning_for(other.0.outline()))?;
        }
        detached(py, |interrupt| self.0.merge(&other.0, interrupt))
    }

    /// A new sketch of this one and all the `others`.
    fn merged(&self, py: Python<'_>, others: &Bound<'_, PyAny>) -> PyResult<Self> {
        let (merged, mut sources) = (self.copy(), vec![self.0.source()]);
        let mut outline = Outline::default();
        for other in super::callback::items(&others.try_iter()?) {
            let other = other?.cast_into::<Self>()?.get().0.clone();
            detached(py, |interrupt| merged.0.merge(&other, interrupt))?;
            sources.push(other.source());
            outline = outline.with(other.outline());
            py.check_signals()?;
        }
        // The parts come in any order, so only a gap that remains at the end means anything.
        warn::<PyRuntimeWarning>(py, self.0.outline().warning_for(outline))?;
        merged.0.set_source(RandomSource::joint(&sources));
        Ok(merged)
    }

    fn spawn(&self, count: u32) -> Result<Vec<Self>> {
        memory::check(count as usize * EMPTY_SKETCH_BYTES)?;
        let workers = self.0.spawn(count.into());
        Ok(workers.into_iter().map(Self::from).collect())
    }

    /// What `spawn` gives as its child with this number, without counting it as given out.
    fn child(&self, number: u64) -> Self {
        Sketch::new(self.0.config(), self.0.source().child(number)).into()
    }

    fn copy(&self) -> Self {
        Sketch::from(self.0.snapshot()).into()
    }

    fn compact(&self) {
        self.0.compact();
    }

    fn to_bytes<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyBytes>> {
        let stored = detached(py, |interrupt| format::store_sketch(&self.0, interrupt))?;
        to_py_bytes(py, &stored)
    }

    /// An empty sketch with this one's options and seed, with or without groups.
    fn emptied(&self, grouped: bool) -> PyResult<Self> {
        Ok(Sketch::new(self.0.config().with_groups(grouped)?, self.0.source()).into())
    }

    fn group_count(&self) -> usize {
        self.0.inspect(|summary| summary.groups().len())
    }

    fn groups(&self, py: Python<'_>) -> PyResult<Groups> {
        let snapshot = self.0.snapshot();
        detached(py, |_| {
            let groups = snapshot.sorted_groups()?;
            memory::check(groups.len() * size_of::<Key>())?;
            Ok(groups.map(|group| group.key.clone()).collect())
        })
    }

    fn has_group(&self, group: &Bound<'_, PyAny>) -> bool {
        self.find_group(group).is_some()
    }

    /// One sketch without groups, of these groups or of all.
    fn rollup(&self, py: Python<'_>, groups: Option<&Bound<'_, PyList>>) -> PyResult<Self> {
        let find_all = |groups: &Bound<'_, PyList>| {
            let mut hashes = memory::vec_for(groups.len())?;
            for group in groups {
                let hash = self.find_group(&group);
                hashes.push(hash.ok_or_else(|| PyKeyError::new_err((group.unbind(),)))?);
            }
            PyResult::Ok(hashes)
        };
        let hashes = groups.map(find_all).transpose()?;
        detached(py, |interrupt| self.0.rollup(hashes.as_deref(), interrupt)).map(Self::from)
    }
}
