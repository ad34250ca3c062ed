//! The tally of a group, while its batch is read.

use crate::base::tally::{CompensatedSum, Tally, WideFloat};

/// What some updates add to a tally, besides the weights that the sampler takes.
#[derive(Clone, Copy, Default)]
pub struct Terms {
    /// The weight as the caller gave it.
    pub given: f64,
    pub checksum: u64,
}

/// A [`Tally`] that is quicker to add to.
#[derive(Clone, Copy, Default)]
pub struct GroupTally {
    count: u64,
    checksum: u64,
    given: CompensatedSum,
    /// The sum of the weights that the sampler takes, which is needed only under decay.
    pub weight: f64,
}

impl GroupTally {
    #[inline(always)]
    pub fn add(&mut self, count: u64, terms: Terms) {
        self.count += count;
        self.checksum = self.checksum.wrapping_add(terms.checksum);
        self.given.add(terms.given);
    }

    /// `landmark` is what the weights are relative to, under decay.
    pub fn finish(&self, landmark: Option<i64>) -> Tally {
        let value = self.weight;
        let decayed = landmark.map(|exponent| WideFloat { value, exponent });
        Tally {
            count: self.count,
            weight: self.given,
            checksum: Some(self.checksum),
            decayed: decayed.unwrap_or_default(),
        }
    }
}
