//! Which updates a sketch holds, by the random sequences that they drew from.
//!
//! Two different updates must never get the same Y, and one update must never count twice. So each
//! sketch draws from a sequence of its own, and lists every sequence that it has merged. A clash is
//! then found before it does harm.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use super::extracts::{Extract, Extracts, Sequences};
use super::source::{RandomSource, derive_id};
use crate::base::error::{Error, Result};
use crate::base::tally::{MAX_COUNT, Tally};
use crate::refuse;
use crate::sampler::summary::Overlap;

/// Who can have drawn from a sequence.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Authorship {
    /// An unseeded sequence has one author ever. A seeded one can have any number.
    pub seeded: bool,
    /// The sketch in this process that last drew from a seeded sequence. It is not stored.
    pub author: Option<u64>,
}

impl Authorship {
    /// Whether, of two views of one sequence, the longer must contain the shorter.
    pub(super) fn is_one_history(self, other: Self) -> bool {
        !(self.seeded || other.seeded) || self.author.is_some() && self.author == other.author
    }
}

/// The updates that drew from one sequence.
#[derive(Debug, Clone, Copy, Default)]
pub struct Part {
    pub authorship: Authorship,
    /// The first position not given out. Failed batches can leave it above the count.
    pub next: u64,
    pub tally: Tally,
}

/// What all the extracts of a grouped sketch at one moment have in common.
#[derive(Debug, Clone)]
pub struct Provenance {
    digest: u128,
    sequences: Sequences,
}

/// Positions of a sequence that a batch has set aside, and the updates that used them.
#[derive(Debug, Clone)]
pub struct Claim {
    pub sequence: u128,
    pub positions: Range<u64>,
    pub tally: Tally,
}

/// A number that no other ledger in this process has, not even a copy.
#[derive(Debug)]
struct Author(u64);

impl Default for Author {
    fn default() -> Self {
        static NEXT: AtomicU64 = AtomicU64::new(0);
        Self(NEXT.fetch_add(1, Relaxed))
    }
}

impl Clone for Author {
    fn clone(&self) -> Self {
        Self::default()
    }
}

#[derive(Debug, Clone, Default)]
pub struct Ledger {
    pub source: RandomSource,
    pub parts: BTreeMap<u128, Part>,
    pub extracts: Extracts,
    author: Author,
    /// At least the count of [`Ledger::tally`], so that a merge need not add up every part.
    count_bound: u64,
    /// Kept until the parts change, so that taking each group in turn reads them only once.
    provenance: Option<Provenance>,
}

const SHARED_RANDOMNESS: &str = "both sketches drew the same fresh randomness, which \
    would bias the sample. Either they were given one seed (or are copies of one seeded sketch), or \
    one part is being merged twice. Make workers with spawn(n), or give them one hash_seed and \
    either no seed or a different seed each";
const SHARED_GROUPS: &str = "cannot merge: the two may have updates in common, as they come from one \
    GroupedSampler, or from two with one seed. Take all the groups that you want in one \
    rollup(groups)";

impl Ledger {
    pub fn new(source: RandomSource) -> Self {
        Self {
            source,
            ..Self::default()
        }
    }

    pub fn of_contents(
        source: RandomSource,
        parts: BTreeMap<u128, Part>,
        extracts: Extracts,
    ) -> Self {
        let mut ledger = Self {
            parts,
            extracts,
            ..Self::new(source)
        };
        ledger.count_bound = ledger.tally().count;
        ledger
    }

    /// This sketch's own sequence, and its part, with room for `count` more updates.
    #[inline(always)]
    pub fn own(&mut self, count: u64) -> Result<(u128, &mut Part)> {
        let sequence = self.source.sequence()?;
        let part = self.parts.entry(sequence).or_default();
        let seeded = self.source.seeded().is_some();
        let author = seeded.then_some(self.author.0);
        part.authorship = Authorship { seeded, author };
        if count > MAX_COUNT - part.next {
            refuse!("a sketch can count at most {MAX_COUNT} updates");
        }
        self.count_bound = self.count_bound.saturating_add(count);
        self.provenance = None;
        Ok((sequence, part))
    }

    pub fn claim(&mut self, count: u64) -> Result<Claim> {
        let (sequence, part) = self.own(count)?;
        part.next += count;
        Ok(Claim {
            sequence,
            positions: part.next - count..part.next,
            tally: Tally::default(),
        })
    }

    /// Gives positions back, unless later ones have been claimed since.
    pub fn release(&mut self, claim: &Claim) {
        if let Some(part) = self.parts.get_mut(&claim.sequence)
            && part.next == claim.positions.end
        {
            part.next = claim.positions.start;
            self.provenance = None;
        }
    }

    pub fn record(&mut self, claim: &Claim) {
        // The part is gone if another thread has compacted the ledger meanwhile.
        let part = self.parts.entry(claim.sequence).or_default();
        part.next = part.next.max(claim.positions.end);
        part.tally.merge(claim.tally);
        self.provenance = None;
    }

    /// The parts that have been used, in order.
    pub fn used(&self) -> impl Iterator<Item = (u128, &Part)> {
        let parts = self.parts.iter().map(|(&sequence, part)| (sequence, part));
        parts.filter(|(_, part)| part.next > 0)
    }

    pub fn tally(&self) -> Tally {
        let parts = self.used().map(|(_, part)| &part.tally);
        parts.chain(self.extracts.tallies()).copied().sum()
    }

    fn has_part(&self, sequence: u128) -> bool {
        self.parts.get(&sequence).is_some_and(|part| part.next > 0)
    }

    /// The source of a new worker. It skips any whose updates a merge has brought here already.
    pub fn spawn(&mut self) -> RandomSource {
        loop {
            let child = self.source.spawn();
            let is_used =
                |sequence| self.has_part(sequence) || self.extracts.has_sequence(sequence);
            if !child.seeded().is_some_and(is_used) {
                return child;
            }
        }
    }

    /// Draws from `source` from now on, or from one derived from it if an extract has used it. A
    /// part says where to go on in its sequence, but an extract does not.
    pub fn set_source(&mut self, source: RandomSource) {
        self.source = source;
        self.avoid_extracts();
    }

    fn avoid_extracts(&mut self) {
        while self
            .source
            .seeded()
            .is_some_and(|own| self.extracts.has_sequence(own))
        {
            self.source = self.source.derived(b"extract", 0);
        }
    }

    /// Where an extract that is taken now comes from. `grouping` is the summary's checksum.
    pub fn provenance(&mut self, grouping: u64) -> Provenance {
        let provenance = self.provenance.take().unwrap_or_else(|| {
            let sequences = self
                .used()
                .map(|(sequence, part)| (sequence, part.authorship));
            Provenance {
                digest: self.digest(grouping),
                sequences: Sequences::new(sequences.collect()),
            }
        });
        self.provenance.insert(provenance).clone()
    }

    /// The ledger of just these `groups` of a grouped sketch, which draws from `source`.
    pub fn of_groups(
        source: &RandomSource,
        Provenance { digest, sequences }: Provenance,
        groups: BTreeMap<u64, Tally>,
    ) -> Self {
        let chosen = derive_id(b"groups", groups.keys().map(|&hash| hash.into()));
        let source = source.derived(b"extract", chosen);
        if groups.is_empty() {
            return Self::new(source);
        }
        let extract = Extract {
            base: None,
            sequences,
            groups: groups.into(),
        };
        Self::of_contents(source, BTreeMap::new(), Extracts::single(digest, extract))
    }

    /// Equal for ledgers of the same updates and the same `salt`.
    fn digest(&self, salt: u64) -> u128 {
        let of_tally =
            |tally: &Tally| u128::from(tally.count) << 64 | u128::from(tally.checksum.unwrap_or(0));
        let parts = self
            .used()
            .flat_map(|(sequence, part)| [sequence, of_tally(&part.tally)]);
        let extracts = self
            .extracts
            .by_digest()
            .iter()
            .flat_map(|(&digest, extract)| {
                extract
                    .groups
                    .keys()
                    .map(|&hash| hash.into())
                    .chain([digest])
            });
        derive_id(b"ledger", parts.chain(extracts).chain([salt.into()]))
    }

    /// Folds everything into one part, but for a seeded sketch's own, which says where it goes on.
    pub fn compact(&mut self) {
        let own = self
            .source
            .seeded()
            .and_then(|own| self.parts.remove_entry(&own));
        if self.used().count() > 1 || !self.extracts.is_empty() {
            let seeded = self.extracts.has_seeded_sequence()
                || self.parts.values().any(|part| part.authorship.seeded);
            let author = None;
            let tally = self.tally();
            let folded = Part {
                authorship: Authorship { seeded, author },
                next: tally.count,
                tally,
            };
            self.parts = [(self.digest(0), folded)].into();
            self.extracts = Extracts::default();
            self.provenance = None;
            // An unseeded sketch has lost its position, so it needs a new sequence.
            self.source = self.source.clone();
        }
        self.parts.extend(own);
    }

    /// Refuses a ledger whose updates cannot be joined with ours, or says how the two overlap.
    ///
    /// Of two views of an unseeded sequence, the longer contains the shorter. Two views of a seeded
    /// one are refused, as even equal updates may have been meant as two.
    pub fn check_merge(&self, other: &Self, grouped: bool) -> Result<Overlap> {
        let mut is_disjoint = true;
        for (sequence, theirs) in other.used() {
            if let Some(ours) = self.parts.get(&sequence) {
                let seeded = [ours, theirs].map(|part| part.authorship.seeded);
                if seeded != [false; 2] && (ours.next > 0 || !seeded[1]) {
                    return Err(Error::advised("cannot merge", "seed", SHARED_RANDOMNESS));
                }
                is_disjoint &= ours.tally.count == 0 || theirs.tally.count == 0;
            }
        }
        self.check_extracts(other)?;
        if self.count_bound.saturating_add(other.count_bound) > MAX_COUNT
            && self.tally().count.saturating_add(other.tally().count) > MAX_COUNT
        {
            refuse!("a sketch can count at most {MAX_COUNT} updates");
        }
        if is_disjoint {
            return Ok(Overlap::Disjoint);
        }
        // A group has one tally for all sequences, so it cannot give up part of it.
        if grouped && !self.contains(other) && !other.contains(self) {
            refuse!(
                "cannot merge grouped sketches that share only some of their updates, as the \
                 groups' counts would be wrong: feed empty workers from spawn(n), and merge each \
                 of them once"
            );
        }
        Ok(Overlap::Nested)
    }

    fn contains(&self, other: &Self) -> bool {
        let count = |sequence| self.parts.get(&sequence).map_or(0, |part| part.tally.count);
        other
            .used()
            .all(|(sequence, part)| part.tally.count <= count(sequence))
    }

    /// Refuses extracts that may share an update or a Y with something on the other side.
    fn check_extracts(&self, other: &Self) -> Result<()> {
        // No ledger has both a part and an extract of one sequence, so an extract that is already
        // here cannot clash with our parts.
        let mut new_sequences = other.extracts.sequences_beyond(&self.extracts);
        if new_sequences.any(|sequence| self.has_part(sequence))
            || other
                .used()
                .any(|(sequence, _)| self.extracts.has_sequence(sequence))
            || self.extracts.clashes_with(&other.extracts)
        {
            refuse!("{SHARED_GROUPS}");
        }
        Ok(())
    }

    /// Takes in a ledger that has passed [`Ledger::check_merge`].
    pub fn merge(&mut self, other: &Self) {
        for (sequence, theirs) in other.used() {
            let ours = self.parts.entry(sequence).or_insert(*theirs);
            ours.next = ours.next.max(theirs.next);
            if theirs.tally.count > ours.tally.count {
                (ours.tally, ours.authorship) = (theirs.tally, theirs.authorship);
            }
        }
        self.extracts.merge(&other.extracts);
        self.count_bound = self.count_bound.saturating_add(other.tally().count);
        self.provenance = None;
        self.avoid_extracts();
    }
}
