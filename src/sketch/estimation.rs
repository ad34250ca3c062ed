//! One-pass estimates of Σ G from a sketch, for the whole or for each group.
//!
//! It takes two steps, as only Python can say which keys are in a subset: first the evidence is
//! gathered, and then it is weighed.

use super::sample::Samples;
use super::snapshot::{Member, Snapshot};
use crate::base::error::Result;
use crate::base::interrupt::InterruptCheck;
use crate::base::{memory, parallel};
use crate::estimate::{self, Estimate, FrontierEstimator};
use crate::key::Key;
use crate::refuse;
use crate::sampler::config::Kind;
use crate::sampler::decay::Moment;
use crate::sampler::draw::Query;

/// The frontiers of a run of groups.
#[derive(Default)]
struct Frontiers {
    /// Each group, how many points it has, and its total weight.
    groups: Vec<(Key, usize, f64)>,
    points: Vec<(f64, f64)>,
    /// The points' keys, if a subset will be chosen.
    keys: Vec<Key>,
}

enum Source {
    /// Independent draws, and the confidence.
    Draws(Box<Samples>, f64),
    Frontiers(Vec<Frontiers>, Box<FrontierEstimator>),
}

pub struct Evidence(Source);

impl Evidence {
    pub fn gather(
        snapshot: &Snapshot,
        query: Query,
        subset: bool,
        confidence: f64,
        interrupt: &mut InterruptCheck,
    ) -> Result<Self> {
        let options = &query.config.options;
        if options.replace {
            estimate::check_draws(query.k, confidence)?;
            let samples = Samples::draw(snapshot, query, interrupt)?;
            return Ok(Self(Source::Draws(samples.into(), confidence)));
        }
        if !matches!(options.kind, Kind::Universal) {
            refuse!(
                "a one-pass estimate needs independent draws or a frontier: make the sketch with \
                 replace=True or as a UniversalSampler, or make a second pass with \
                 sample.recount() and call estimate() on that"
            );
        }
        let estimator = FrontierEstimator::new(&query.g, query.k, subset, confidence)?;
        let gather = |members: &[Member], _, interrupt: &mut InterruptCheck| {
            let mut run = Frontiers::default();
            for member in members {
                run.add(member, &query, subset, interrupt)?;
            }
            Ok(run)
        };
        let mut runs = Vec::new();
        snapshot.map_members(interrupt, gather, |run| {
            runs.push(run);
            Ok(())
        })?;
        Ok(Self(Source::Frontiers(runs, estimator.into())))
    }

    /// The keys that a subset is chosen among.
    pub fn keys(&self) -> Result<Vec<&Key>> {
        let lists: Vec<&[Key]> = match &self.0 {
            Source::Draws(samples, _) => vec![samples.keys()],
            Source::Frontiers(runs, _) => runs.iter().map(|run| &run.keys[..]).collect(),
        };
        let mut keys = memory::vec_for(lists.iter().map(|list| list.len()).sum())?;
        keys.extend(lists.into_iter().flatten());
        Ok(keys)
    }

    /// Each group and its estimate. `chosen` says which of [`Evidence::keys`] are in the subset.
    pub fn weigh(
        &self,
        chosen: Option<&[bool]>,
        interrupt: &mut InterruptCheck,
    ) -> Result<Vec<(Key, Estimate)>> {
        match &self.0 {
            Source::Draws(samples, confidence) => {
                let levels = samples.levels(samples.sections(), interrupt)?;
                let mut estimates = memory::vec_for(samples.sections().len())?;
                for section in samples.sections() {
                    interrupt.tick(crate::base::interrupt::LEVEL_WORK)?;
                    let chosen = chosen.map(|chosen| &chosen[section.draws.clone()]);
                    let estimate =
                        estimate::from_draws(&levels[section.draws.clone()], chosen, *confidence)?;
                    estimates.push((section.group.clone(), estimate));
                }
                Ok(estimates)
            }
            Source::Frontiers(runs, estimator) => {
                let mut rest = chosen;
                let tasks = runs.iter().map(|run| {
                    (
                        run,
                        rest.as_mut()
                            .and_then(|rest| rest.split_off(..run.keys.len())),
                    )
                });
                let threads = parallel::threads_for(runs.len(), 8);
                let runs = parallel::map(threads, tasks, interrupt, |(run, chosen), interrupt| {
                    run.weigh(estimator, chosen, interrupt)
                })?;
                let mut estimates = memory::vec_for(runs.iter().map(Vec::len).sum())?;
                estimates.extend(runs.into_iter().flatten());
                Ok(estimates)
            }
        }
    }
}

impl Frontiers {
    fn add(
        &mut self,
        member: &Member,
        query: &Query,
        subset: bool,
        interrupt: &mut InterruptCheck,
    ) -> Result<()> {
        let before = self.points.len();
        let entries = member
            .state
            .exact_entries(&query.config.retention, interrupt)?;
        memory::reserve(&mut self.points, entries.len())?;
        memory::reserve(&mut self.keys, if subset { entries.len() } else { 0 })?;
        // The runs of small groups are small, but there may be many of them.
        memory::check(size_of::<(Key, usize, f64)>() + entries.len() * size_of::<(f64, f64)>())?;
        for entry in query.at_moment(entries.into_iter()) {
            self.points.push((entry.point.a, entry.point.b));
            self.keys.extend(subset.then(|| entry.payload.key.clone()));
        }
        let total = Moment::weight_of(query.moment, member.tally);
        self.groups
            .push((member.group.clone(), self.points.len() - before, total));
        Ok(())
    }

    fn weigh(
        &self,
        estimator: &FrontierEstimator,
        chosen: Option<&[bool]>,
        interrupt: &mut InterruptCheck,
    ) -> Result<Vec<(Key, Estimate)>> {
        memory::check(self.groups.len() * size_of::<(Key, Estimate)>())?;
        let mut end = 0;
        let estimates = self.groups.iter().map(|(group, len, total)| {
            let span = end..end + len;
            end = span.end;
            let chosen = chosen.map(|chosen| &chosen[span.clone()]);
            let estimate = estimator.estimate(&self.points[span], chosen, *total, interrupt)?;
            Ok((group.clone(), estimate))
        });
        estimates.collect()
    }
}

/// The k + 1 keys of least b, in that order, or all keys if there are fewer. They are what a Theta
/// sketch holds.
pub struct LeastHashes {
    pub keys: Vec<Key>,
    pub hashes: Vec<u64>,
    pub b: Vec<f64>,
}

impl LeastHashes {
    /// The sketch must be universal or sample by `Distinct`, without replacement, groups or decay.
    pub fn of(snapshot: &Snapshot) -> Result<Self> {
        let (config, state) = (&snapshot.summary.config, snapshot.summary.whole());
        // Fewer than k + 1 points have a lesser b than these, so none of them can have lost.
        let least = || state.iter().take(config.k() + 1);
        let len = state.len().min(config.k() + 1);
        memory::check(len * size_of::<(Key, u64, f64)>())?;
        Ok(Self {
            keys: least().map(|entry| entry.payload.key.clone()).collect(),
            hashes: least().map(|entry| entry.point.id).collect(),
            b: least().map(|entry| entry.point.b).collect(),
        })
    }
}
