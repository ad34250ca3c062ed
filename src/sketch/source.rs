//! Which random sequence a sketch draws its updates' Y from. The derivations are part of the
//! stored form.

use xxhash_rust::xxh3::{Xxh3Default, xxh3_128};

use crate::base::error::{Error, Result};
use crate::base::fork;

/// Sixteen bytes from the operating system.
pub fn entropy() -> Result<u128> {
    let mut bytes = [0; 16];
    getrandom::fill(&mut bytes)
        .map_err(|error| Error::Value(format!("the system gave no randomness: {error}")))?;
    Ok(u128::from_le_bytes(bytes))
}

/// An id that depends on all the `words`, and differs from those made for another `purpose`.
pub fn derive_id(purpose: &[u8], words: impl IntoIterator<Item = u128>) -> u128 {
    let mut hasher = Xxh3Default::new();
    hasher.update(purpose);
    for word in words {
        hasher.update(&word.to_le_bytes());
    }
    hasher.digest128()
}

#[derive(Debug, Default)]
pub enum RandomSource {
    /// It gets a random sequence at its next update.
    #[default]
    Unseeded,
    /// A random sequence, good only in the process that drew it.
    Drawn {
        sequence: u128,
        generation: u64,
    },
    Seeded {
        sequence: u128,
        spawned: u64,
    },
}

/// A copy never shares a random sequence with its original, unless a seed says so.
impl Clone for RandomSource {
    fn clone(&self) -> Self {
        match *self {
            Self::Seeded { sequence, spawned } => Self::Seeded { sequence, spawned },
            _ => Self::Unseeded,
        }
    }
}

impl RandomSource {
    fn starting(sequence: u128) -> Self {
        let spawned = 0;
        Self::Seeded { sequence, spawned }
    }

    /// The source, and the default hash seed, for a seed given as its little-endian bytes.
    pub fn from_seed(seed: &[u8]) -> (Self, u64) {
        let seed = [xxh3_128(seed)];
        let hash_seed = derive_id(b"hash", seed) as u64;
        (Self::starting(derive_id(b"fresh", seed)), hash_seed)
    }

    /// The sequence, if a seed fixes it.
    #[inline]
    pub fn seeded(&self) -> Option<u128> {
        match *self {
            Self::Seeded { sequence, .. } => Some(sequence),
            _ => None,
        }
    }

    /// The sequence, which is drawn now if this process has none.
    #[inline(always)]
    pub fn sequence(&mut self) -> Result<u128> {
        let now = fork::generation();
        match *self {
            Self::Seeded { sequence, .. } => Ok(sequence),
            Self::Drawn {
                sequence,
                generation,
            } if generation == now => Ok(sequence),
            _ => {
                let (sequence, generation) = (entropy()?, now);
                *self = Self::Drawn {
                    sequence,
                    generation,
                };
                Ok(sequence)
            }
        }
    }

    /// An independent source, which is seeded if this one is.
    pub fn derived(&self, purpose: &[u8], word: u128) -> Self {
        let derive = |sequence| Self::starting(derive_id(purpose, [sequence, word]));
        self.seeded().map_or(Self::Unseeded, derive)
    }

    /// The source of the child with this number.
    pub fn child(&self, number: u64) -> Self {
        self.derived(b"child", number.into())
    }

    /// The source of the next child.
    pub fn spawn(&mut self) -> Self {
        let number = match self {
            Self::Seeded { spawned, .. } => std::mem::replace(spawned, spawned.wrapping_add(1)),
            _ => 0,
        };
        self.child(number)
    }

    /// The source for a new sketch merged from others: seeded if they all are, in any order.
    pub fn joint(sources: &[Self]) -> Self {
        let add = |sum: u128, source: &Self| Some(sum.wrapping_add(source.seeded()?));
        let sum = sources.iter().try_fold(0, add);
        sum.map_or(Self::Unseeded, |sum| {
            Self::starting(derive_id(b"merge", [sum]))
        })
    }
}
