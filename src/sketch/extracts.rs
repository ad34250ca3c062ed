//! The ledger's record of groups that were taken from grouped sketches.
//!
//! `g[x]` and `rollup(groups)` give an *extract*: some groups of a grouped sketch, as it was at one
//! moment. A group does not know which random sequences its updates drew from, so an extract lists
//! all the sequences of its sketch.
//!
//! A sketch that is loaded and updated every hour gains a sequence every hour, so full lists would
//! make a running total of its extracts grow quadratically. An extract may therefore name an
//! earlier one as its *base*, and list only the sequences that the base lacks.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use super::ledger::Authorship;
use crate::base::tally::Tally;

/// Shared, so that all the extracts of one moment cost one list.
pub type Sequences = Arc<BTreeMap<u128, Authorship>>;

#[derive(Debug, Clone)]
pub struct Extract {
    /// The digest of another extract, all of whose sequences this one has too.
    pub base: Option<u128>,
    /// The sequences of the grouped sketch, apart from those of the base.
    pub sequences: Sequences,
    /// The updates of each group, by its hash.
    pub groups: Arc<BTreeMap<u64, Tally>>,
}

impl Extract {
    fn shares_group_with(&self, other: &Self) -> bool {
        if self.groups.len() > other.groups.len() {
            return other.shares_group_with(self);
        }
        self.groups
            .keys()
            .any(|hash| other.groups.contains_key(hash))
    }
}

#[derive(Debug, Clone, Default)]
pub struct Extracts {
    /// By a digest of the grouped sketch and the moment that they were taken from.
    by_digest: BTreeMap<u128, Extract>,
    /// The union of their sequences.
    sequences: Sequences,
}

impl Extracts {
    pub fn single(digest: u128, extract: Extract) -> Self {
        debug_assert!(extract.base.is_none());
        let mut extracts = Self::default();
        extracts.insert(digest, extract);
        extracts
    }

    /// None if a base is missing, or the bases form a cycle.
    pub fn from_stored(by_digest: BTreeMap<u128, Extract>) -> Option<Self> {
        let mut by_base: BTreeMap<Option<u128>, Vec<(u128, Extract)>> = BTreeMap::new();
        for (digest, extract) in by_digest {
            let siblings = by_base.entry(extract.base).or_default();
            siblings.push((digest, extract));
        }
        let mut extracts = Self::default();
        let mut ready = by_base.remove(&None).unwrap_or_default();
        while let Some((digest, extract)) = ready.pop() {
            ready.extend(by_base.remove(&Some(digest)).unwrap_or_default());
            extracts.insert(digest, extract);
        }
        by_base.is_empty().then_some(extracts)
    }

    fn insert(&mut self, digest: u128, extract: Extract) {
        if self.sequences.is_empty() {
            self.sequences = extract.sequences.clone();
        } else {
            Arc::make_mut(&mut self.sequences).extend(&*extract.sequences);
        }
        self.by_digest.insert(digest, extract);
    }

    pub fn by_digest(&self) -> &BTreeMap<u128, Extract> {
        &self.by_digest
    }

    pub fn is_empty(&self) -> bool {
        self.by_digest.is_empty()
    }

    pub fn has_bases(&self) -> bool {
        self.by_digest
            .values()
            .any(|extract| extract.base.is_some())
    }

    pub fn has_sequence(&self, sequence: u128) -> bool {
        self.sequences.contains_key(&sequence)
    }

    pub fn has_seeded_sequence(&self) -> bool {
        self.sequences.values().any(|authorship| authorship.seeded)
    }

    /// The tally of each group of each extract.
    pub fn tallies(&self) -> impl Iterator<Item = &Tally> {
        (self.by_digest.values()).flat_map(|extract| extract.groups.values())
    }

    /// The sequences that merging these extracts could add to those of `known`.
    pub fn sequences_beyond(&self, known: &Self) -> impl Iterator<Item = u128> {
        (self.by_digest.iter())
            .filter(|(digest, _)| !known.by_digest.contains_key(digest))
            .flat_map(|(_, extract)| extract.sequences.keys().copied())
    }

    /// All the sequences of one of these extracts, with those of its bases.
    fn sequences_of<'a>(
        &'a self,
        extract: &'a Extract,
    ) -> impl Iterator<Item = (&'a u128, &'a Authorship)> {
        let base_of = |extract: &&Extract| self.by_digest.get(&extract.base?);
        std::iter::successors(Some(extract), base_of).flat_map(|extract| &*extract.sequences)
    }

    /// Whether one of these and one of `other` may have an update or a Y in common, other than as
    /// two copies of one unseeded group, which a merge counts once.
    pub fn clashes_with(&self, other: &Self) -> bool {
        if self.by_digest.len() < other.by_digest.len() {
            return other.clashes_with(self);
        }
        (other.by_digest.iter())
            .any(|(&digest, theirs)| self.clashes_with_one(digest, theirs, other))
    }

    /// The same for one extract, `theirs`, which `owner` holds under `digest`.
    fn clashes_with_one(&self, digest: u128, theirs: &Extract, owner: &Self) -> bool {
        let their_sequences = || owner.sequences_of(theirs);
        if let Some(same_moment) = self.by_digest.get(&digest) {
            // Equal seeded updates may have been meant as two.
            if same_moment.shares_group_with(theirs) && their_sequences().any(|(_, by)| by.seeded) {
                return true;
            }
        } else {
            let shared = their_sequences().filter(|&(&sequence, _)| self.has_sequence(sequence));
            let shared: BTreeMap<_, _> = shared.collect();
            if shared.is_empty() {
                return false;
            }
            let mut listed = self.by_digest.values().flat_map(|ours| &*ours.sequences);
            let has_forked = |(sequence, ours): (_, &Authorship)| {
                (shared.get(sequence)).is_some_and(|&&theirs| !ours.is_one_history(theirs))
            };
            if listed.any(has_forked) {
                return true;
            }
        }
        // One group, taken from one sketch at two moments, would count its early updates twice.
        let same_group = (self.by_digest.iter())
            .filter(|&(&other, ours)| other != digest && ours.shares_group_with(theirs));
        let their_set = std::cell::LazyCell::new(|| their_sequences().collect::<BTreeMap<_, _>>());
        same_group
            .flat_map(|(_, ours)| self.sequences_of(ours))
            .any(|(sequence, _)| their_set.contains_key(sequence))
    }

    /// Takes in extracts that do not clash with these.
    pub fn merge(&mut self, other: &Self) {
        // The side with fewer extracts is the one that gets bases, whichever was merged into which.
        if self.by_digest.len() < other.by_digest.len() {
            let ours = std::mem::replace(self, other.clone());
            return self.merge(&ours);
        }
        let mut new = Vec::new();
        for (&digest, theirs) in &other.by_digest {
            match self.by_digest.get_mut(&digest) {
                Some(ours) => Arc::make_mut(&mut ours.groups).extend(&*theirs.groups),
                None => new.push((digest, self.rebased(theirs))),
            }
        }
        // Only now, as a base that was chosen among the new extracts could close a cycle.
        for (digest, extract) in new {
            self.insert(digest, extract);
        }
    }

    /// A copy of `extract`, which is given a base among these if that makes it shorter.
    fn rebased(&self, extract: &Extract) -> Extract {
        let mut extract = extract.clone();
        if extract.base.is_none()
            && let Some((&digest, base)) = self.best_base(&extract.sequences)
        {
            let sequences = Arc::make_mut(&mut extract.sequences);
            for (sequence, _) in self.sequences_of(base) {
                sequences.remove(sequence);
            }
            extract.base = Some(digest);
        }
        extract
    }

    /// Of the extracts that are not yet a base, the longest whose sequences are all in `sequences`.
    fn best_base(&self, sequences: &Sequences) -> Option<(&u128, &Extract)> {
        // Naming a base takes as much room as listing one sequence.
        let shared = sequences
            .keys()
            .filter(|&&sequence| self.has_sequence(sequence));
        if shared.count() < 2 {
            return None;
        }
        let bases: BTreeSet<u128> = self.by_digest.values().filter_map(|one| one.base).collect();
        let is_listed = |(sequence, authorship)| sequences.get(sequence) == Some(authorship);
        (self.by_digest.iter())
            .filter(|(digest, _)| !bases.contains(digest))
            .filter(|(_, candidate)| self.sequences_of(candidate).all(is_listed))
            .max_by_key(|(_, candidate)| self.sequences_of(candidate).count())
    }
}
