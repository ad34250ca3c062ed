//! What is compared of two sets of updates before they join, to warn of a likely mistake.

use crate::base::codec::Reader;
use crate::key::{Key, Part};
use crate::sampler::config::Scheme;
use crate::sampler::decay::Clock;
use crate::sampler::summary::Summary;

/// The types of this many keys stand for all. Points are in the order of their hashes, so the first
/// ones are a random sample.
const KEYS_LOOKED_AT: usize = 64;

#[derive(Debug, Clone, Copy, Default)]
pub struct Outline {
    clock: Option<Clock>,
    /// Bit i is set if part number i of some key is an integer, and likewise for text.
    integers: u64,
    texts: u64,
}

impl Outline {
    pub fn of(summary: &Summary) -> Self {
        let points = summary
            .groups()
            .values()
            .flat_map(|group| group.state.iter());
        let keys = match summary.config.scheme {
            Scheme::Wires(..) => 0, // A circuit's labels are given, and may be of any types.
            _ => KEYS_LOOKED_AT,
        };
        Self {
            clock: summary.clock,
            ..Self::of_keys(points.take(keys).map(|entry| &entry.payload.key))
        }
    }

    pub fn of_keys<'a>(keys: impl Iterator<Item = &'a Key>) -> Self {
        let mut outline = Self::default();
        for key in keys {
            let mut reader = Reader(key.encoded());
            let mut bit = 1_u64;
            while !reader.0.is_empty() && bit != 0 {
                match Part::read(&mut reader) {
                    Ok(Part::Natural(_) | Part::Negative(_)) => outline.integers |= bit,
                    Ok(Part::Text(_)) => outline.texts |= bit,
                    _ => {}
                }
                bit <<= 1;
            }
        }
        outline
    }

    /// The outline of the updates of both.
    pub fn with(self, other: Self) -> Self {
        Self {
            clock: Clock::merge(self.clock, other.clock).unwrap_or(self.clock),
            integers: self.integers | other.integers,
            texts: self.texts | other.texts,
        }
    }

    fn mixes_types(self) -> bool {
        self.integers & self.texts != 0
    }

    /// What the user should be told before the updates of `other` join these.
    pub fn warning_for(self, other: Self) -> Option<String> {
        let both = self.with(other);
        let leap = both.clock.and_then(|clock| clock.leap_since(self.clock));
        leap.or_else(|| {
            (both.mixes_types() && !self.mixes_types()).then(|| {
                "some keys are integers and some are text, so 7 and '7' count as two keys. If they \
                 are the same IDs, convert them to one type: keys of CSV and JSON are text, unless \
                 they are read with scan(..., key_type='int')"
                    .into()
            })
        })
    }
}
