//! Which fresh randomness a sketch draws, and which has gone into it.
//!
//! Two different updates must never get the same Y. Each sketch draws from a stream of its own,
//! and lists every stream that it has merged, so that a clash is found before it does harm.

use std::collections::BTreeMap;

use xxhash_rust::xxh3::xxh3_128;

use crate::error::{Error, Result};
use crate::fork;
use crate::ingest::Claim;
use crate::refuse;
use crate::tally::{MAX_COUNT, Tally};

/// Sixteen bytes from the operating system.
pub fn entropy() -> Result<u128> {
    let mut bytes = [0; 16];
    getrandom::fill(&mut bytes)
        .map_err(|error| Error::Value(format!("the system gave no randomness: {error}")))?;
    Ok(u128::from_le_bytes(bytes))
}

fn derive_stream(purpose: &[u8], words: &[u128]) -> u128 {
    let words = words.iter().flat_map(|word| word.to_le_bytes());
    xxh3_128(&purpose.iter().copied().chain(words).collect::<Vec<u8>>())
}

/// The stream that a sketch draws from.
#[derive(Debug, Default)]
pub enum Source {
    /// It gets a random stream at its next update.
    #[default]
    Unseeded,
    /// A random stream, good only in the process that drew it.
    Drawn {
        stream: u128,
        generation: u64,
    },
    Seeded {
        stream: u128,
        spawned: u64,
    },
}

/// A copy never shares a random stream with its original.
impl Clone for Source {
    fn clone(&self) -> Self {
        match *self {
            Self::Seeded { stream, spawned } => Self::Seeded { stream, spawned },
            _ => Self::Unseeded,
        }
    }
}

impl Source {
    fn starting(stream: u128) -> Self {
        Self::Seeded { stream, spawned: 0 }
    }

    /// The source, and the default hash seed, for a seed given as its little-endian bytes.
    pub fn from_seed(seed: &[u8]) -> (Self, u64) {
        let seed = [xxh3_128(seed)];
        let hash_seed = derive_stream(b"hash", &seed) as u64;
        (Self::starting(derive_stream(b"fresh", &seed)), hash_seed)
    }

    pub fn is_seeded(&self) -> bool {
        matches!(self, Self::Seeded { .. })
    }

    /// The source of the child with this number.
    pub fn child(&self, number: u64) -> Self {
        match *self {
            Self::Seeded { stream, .. } => {
                Self::starting(derive_stream(b"child", &[stream, number.into()]))
            }
            _ => Self::Unseeded,
        }
    }

    /// The sources of `count` children, none of which was given out before.
    pub fn spawn(&mut self, count: u64) -> Vec<Self> {
        let first = match self {
            Self::Seeded { spawned, .. } => std::mem::replace(spawned, spawned.wrapping_add(count)),
            _ => 0,
        };
        (0..count)
            .map(|n| self.child(first.wrapping_add(n)))
            .collect()
    }

    /// The source for a new sketch merged from others: seeded if they all are, in any order.
    pub fn joint(sources: &[Self]) -> Self {
        let mut sum = 0_u128;
        for source in sources {
            match *source {
                Self::Seeded { stream, .. } => sum = sum.wrapping_add(stream),
                _ => return Self::Unseeded,
            }
        }
        Self::starting(derive_stream(b"merge", &[sum]))
    }
}

/// What one stream has contributed.
#[derive(Debug, Clone, Copy, Default)]
pub struct Part {
    pub seeded: bool,
    /// The first position not given out. Failed batches can leave it above the count.
    pub next: u64,
    pub tally: Tally,
}

#[derive(Debug, Clone, Default)]
pub struct Ledger {
    pub source: Source,
    pub parts: BTreeMap<u128, Part>,
}

impl Ledger {
    pub fn new(source: Source) -> Self {
        let parts = BTreeMap::new();
        Self { source, parts }
    }

    /// This sketch's own stream, and its part, with room for `count` more updates.
    #[inline(always)]
    pub fn own(&mut self, count: u64) -> Result<(u128, &mut Part)> {
        let generation = fork::generation();
        let stream = match self.source {
            Source::Seeded { stream, .. } => stream,
            Source::Drawn {
                stream,
                generation: drawn,
            } if drawn == generation => stream,
            _ => {
                let stream = entropy()?;
                self.source = Source::Drawn { stream, generation };
                stream
            }
        };
        let part = self.parts.entry(stream).or_default();
        part.seeded = self.source.is_seeded();
        if count > MAX_COUNT - part.next {
            refuse!("a sketch can count at most {MAX_COUNT} updates");
        }
        Ok((stream, part))
    }

    pub fn claim(&mut self, count: u64) -> Result<Claim> {
        let (stream, part) = self.own(count)?;
        part.next += count;
        Ok(Claim {
            stream,
            positions: part.next - count..part.next,
            tally: Tally::default(),
        })
    }

    /// Gives positions back, unless later ones have been claimed since.
    pub fn release(&mut self, claim: &Claim) {
        if let Some(part) = self.parts.get_mut(&claim.stream)
            && part.next == claim.positions.end
        {
            part.next = claim.positions.start;
        }
    }

    pub fn record(&mut self, claim: &Claim) {
        if let Some(part) = self.parts.get_mut(&claim.stream) {
            part.tally.merge(claim.tally);
        }
    }

    /// The parts that have been used, in order.
    pub fn used(&self) -> impl Iterator<Item = (u128, &Part)> {
        let parts = self.parts.iter().map(|(&stream, part)| (stream, part));
        parts.filter(|(_, part)| part.next > 0)
    }

    pub fn tally(&self) -> Tally {
        let mut all = Tally::default();
        self.used().for_each(|(_, part)| all.merge(part.tally));
        all
    }

    /// Takes in the parts of another ledger, or changes nothing.
    ///
    /// A random stream has one writer ever, so of two views of it the longer contains the shorter.
    /// A seeded stream can have any number, and even equal updates may have been meant as two.
    pub fn merge(&mut self, other: &Self) -> Result<()> {
        for (stream, theirs) in other.used() {
            let ours = self.parts.get(&stream);
            if ours.is_some_and(|ours| {
                (ours.seeded || theirs.seeded) && (ours.next > 0 || !theirs.seeded)
            }) {
                refuse!(
                    "cannot merge: both sketches drew the same fresh randomness, which would bias \
                     the sample. Either they were given one seed (or are copies of one seeded \
                     sketch), or one part is being merged twice. Make workers with spawn(n), or \
                     give them one hash_seed and either no seed or a different seed each"
                );
            }
        }
        for (stream, theirs) in other.used() {
            let ours = self.parts.entry(stream).or_insert(*theirs);
            ours.next = ours.next.max(theirs.next);
            if theirs.tally.count > ours.tally.count {
                ours.tally = theirs.tally;
            }
        }
        Ok(())
    }
}
