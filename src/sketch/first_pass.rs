//! What a later pass needs to know of the first, and how it checks that it saw the same updates.

use std::ops::Range;

use super::lookup::id_in_group;
use super::sample::{Samples, Section};
use crate::base::error::{Error, Result};
use crate::base::interrupt::InterruptCheck;
use crate::base::memory;
use crate::base::tally::Tally;
use crate::ingest::Block;
use crate::ingest::tasks::Tasks;
use crate::key::Key;
use crate::key::hash::Hasher;
use crate::sampler::decay::{Clock, HalfLife, Moment};
use crate::sampler::draw::Weighting;

/// What the first pass left for the second.
#[derive(Debug, Clone)]
pub struct FirstPass {
    pub hasher: Hasher,
    /// For a circuit, of the sampled outputs alone and in their order.
    pub weighting: Weighting,
    /// The sampled keys, group by group.
    pub sampled: Vec<Key>,
    /// Whether updates have groups. If not, all of them are in the one entry of `groups`.
    pub is_grouped: bool,
    pub groups: Vec<SampledGroup>,
    pub half_life: Option<HalfLife>,
    /// Under decay, a clock whose latest time is that of the sample, unless it had no updates.
    pub clock: Option<Clock>,
}

/// One group's part of a first pass.
#[derive(Debug, Clone)]
pub struct SampledGroup {
    pub group: Key,
    /// Its place among the sampled keys.
    pub keys: Range<usize>,
    /// The next level after its sample's. It is infinite if no key was left out.
    pub threshold: f64,
    pub tally: Tally,
}

impl FirstPass {
    /// The first pass behind some `sections` of `samples`, unless they were drawn with replacement.
    pub fn of(samples: &Samples, sections: &[Section], is_grouped: bool) -> Result<Option<Self>> {
        debug_assert!(is_grouped || sections.len() == 1);
        let query = &samples.query;
        if query.config.options.replace {
            return Ok(None);
        }
        let span = Samples::span(sections);
        let mut sampled = memory::vec_for(span.len())?;
        sampled.extend_from_slice(&samples.keys()[span.clone()]);
        let mut groups = memory::vec_for(sections.len())?;
        for section in sections {
            let next = section.next.map(|level| level.exact(&query.g));
            groups.push(SampledGroup {
                group: section.group.clone(),
                keys: section.draws.start - span.start..section.draws.end - span.start,
                threshold: next.unwrap_or(Ok(f64::INFINITY))?,
                tally: section.tally,
            });
        }
        let weighting = match &query.weighting {
            Weighting::Circuit(circuit) => Weighting::Circuit(circuit.restrict(&sampled)?.into()),
            keys => keys.clone(),
        };
        Ok(Some(Self {
            hasher: query.config.hasher.clone(),
            weighting,
            sampled,
            is_grouped,
            groups,
            half_life: query.config.options.half_life,
            clock: query.moment.map(|moment| moment.clock),
        }))
    }

    /// The first pass of a grouped sample, from those of its groups.
    pub fn of_groups<'a>(parts: impl Iterator<Item = (&'a Key, &'a Self)>) -> Result<Self> {
        let mut whole: Option<Self> = None;
        for (group, part) in parts {
            let whole = whole.get_or_insert_with(|| Self {
                sampled: Vec::new(),
                groups: Vec::new(),
                is_grouped: true,
                ..part.clone()
            });
            let start = whole.sampled.len();
            memory::reserve(&mut whole.sampled, part.sampled.len())?;
            whole.sampled.extend_from_slice(&part.sampled);
            whole
                .groups
                .extend(part.groups.iter().map(|own| SampledGroup {
                    group: group.clone(),
                    keys: start + own.keys.start..start + own.keys.end,
                    ..*own
                }));
        }
        whole.ok_or_else(|| Error::Value("the sample has no groups to recount".into()))
    }

    /// The keys of the input whose totals are needed.
    pub fn counted(&self) -> &[Key] {
        match &self.weighting {
            Weighting::Keys(_) => &self.sampled,
            Weighting::Circuit(circuit) => &circuit.inputs,
        }
    }

    /// The id of each counted key, by which the look-up finds it.
    pub fn ids(&self) -> Result<Vec<u64>> {
        let mut ids = memory::vec_for(self.counted().len())?;
        ids.extend(self.counted().iter().map(|key| key.hash(&self.hasher)));
        if self.is_grouped {
            for SampledGroup { group, keys, .. } in &self.groups {
                let group = group.hash(&self.hasher);
                for id in &mut ids[keys.clone()] {
                    *id = id_in_group(group, *id);
                }
            }
        }
        Ok(ids)
    }

    /// Whether the sample holds every key.
    pub fn has_every_key(&self) -> bool {
        self.groups
            .iter()
            .all(|group| group.threshold.is_infinite())
    }

    /// Under decay, the time of the sample.
    pub fn moment(&self) -> Result<Option<Moment>> {
        self.clock.map(|clock| clock.moment(None)).transpose()
    }

    /// The tally of all groups, as [`FirstPass::scan`] would find it.
    pub fn tally(&self) -> Tally {
        let of_group = |SampledGroup { group, tally, .. }: &SampledGroup| {
            if !self.is_grouped {
                return *tally;
            }
            let group = group.hash(&self.hasher);
            let checksum = tally.checksum.map(|sum| checksum_in_group(group, sum));
            Tally { checksum, ..*tally }
        };
        self.groups.iter().map(of_group).sum()
    }

    /// Hands `take` each block of one task of a later pass, and returns their tally. With groups,
    /// its checksum also covers which group each update is in.
    pub fn scan(
        &self,
        tasks: &Tasks,
        task: usize,
        interrupt: &mut InterruptCheck,
        mut take: impl FnMut(&Block) -> Result<()>,
    ) -> Result<Tally> {
        let mut checksum = 0_u64;
        let mut tally = tasks.scan(task, interrupt, |block, _| {
            for (update, &group) in block.groups.iter().enumerate() {
                let term = checksum_in_group(group, block.checksum_term(update));
                checksum = checksum.wrapping_add(term);
            }
            take(block)
        })?;
        if self.is_grouped {
            tally.checksum = Some(checksum);
        }
        Ok(tally)
    }

    pub fn matches(&self, other: &Self) -> bool {
        let same_weighting = match (&self.weighting, &other.weighting) {
            (Weighting::Keys(g), Weighting::Keys(h)) => g == h,
            (Weighting::Circuit(ours), Weighting::Circuit(theirs)) => {
                ours.fingerprint == theirs.fingerprint && ours.inputs == theirs.inputs
            }
            _ => false,
        };
        let same_group = |(ours, theirs): (&SampledGroup, &SampledGroup)| {
            (ours.group == theirs.group || !self.is_grouped)
                && ours.keys == theirs.keys
                && ours.threshold == theirs.threshold
                && ours.tally.count == theirs.tally.count
        };
        let latest = |first: &Self| first.clock.map(|clock| clock.latest);
        same_weighting
            && self.hasher.seed == other.hasher.seed
            && self.half_life == other.half_life
            && latest(self) == latest(other)
            && self.is_grouped == other.is_grouped
            && self.groups.len() == other.groups.len()
            && self.groups.iter().zip(&other.groups).all(same_group)
            && self.sampled == other.sampled
    }
}

/// A checksum, tied to the hash of its group. It is part of the stored form.
///
/// Multiplication distributes over the sum. So the first pass can tie a group's whole checksum, and
/// a later pass each update's term, without looking its group up.
#[inline(always)]
fn checksum_in_group(group: u64, checksum: u64) -> u64 {
    checksum.wrapping_mul(group | 1)
}

/// How the count or total weight of a `later` pass differs from that of an `earlier` one.
pub fn size_difference(earlier: &Tally, later: &Tally) -> Option<String> {
    let (before, now) = (earlier.weight.value(), later.weight.value());
    // Sums of floats depend on their order.
    let is_close = before == now || (before - now).abs() <= 1e-12 * before.min(now);
    (earlier.count != later.count || !is_close).then(|| {
        format!(
            "it has a count of {} and a total weight of {now:?}, against {} and {before:?}",
            later.count, earlier.count
        )
    })
}

/// The same for their checksums.
pub fn checksum_difference(earlier: &Tally, later: &Tally) -> Option<String> {
    let (before, now) = earlier.checksum.zip(later.checksum)?;
    let found = "it has as many updates and as much weight, but other keys, weights or times";
    (before != now).then(|| found.into())
}
