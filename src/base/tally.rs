//! What is known of a set of updates as a whole: how many, their total weight, and a checksum.

/// The most updates that a sketch can count.
pub const MAX_COUNT: u64 = 1 << 62;

/// A sum that carries its rounding error along, so that the order of the terms barely matters.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct CompensatedSum {
    rounded: f64,
    error: f64,
}

impl CompensatedSum {
    #[inline]
    pub fn add(&mut self, term: f64) {
        let next = self.rounded + term;
        let taken = next - self.rounded;
        self.error += (self.rounded - (next - taken)) + (term - taken);
        self.rounded = next;
    }

    #[inline]
    pub fn merge(&mut self, other: Self) {
        self.add(other.rounded);
        self.error += other.error;
    }

    pub fn value(self) -> f64 {
        if self.rounded.is_finite() {
            self.rounded + self.error
        } else {
            self.rounded
        }
    }
}

impl From<f64> for CompensatedSum {
    fn from(rounded: f64) -> Self {
        Self {
            rounded,
            error: 0.0,
        }
    }
}

/// The number `value`·2^`exponent`, which may lie far beyond the range of floats.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct WideFloat {
    pub value: f64,
    pub exponent: i64,
}

impl WideFloat {
    #[inline]
    fn add(&mut self, other: Self) {
        if self.exponent == other.exponent {
            self.value += other.value;
        } else if other.value != 0.0 {
            if self.value == 0.0 || self.exponent < other.exponent {
                (self.value, self.exponent) = (self.over(other.exponent), other.exponent);
            }
            self.value += other.over(self.exponent);
        }
    }

    /// This number divided by 2^`exponent`.
    pub fn over(self, exponent: i64) -> f64 {
        times_power_of_two(self.value, self.exponent.saturating_sub(exponent))
    }
}

/// `x`·2^`exponent`, which is exact unless it overflows or is subnormal.
#[inline]
pub fn times_power_of_two(x: f64, exponent: i64) -> f64 {
    libm::scalbn(x, exponent.clamp(i32::MIN.into(), i32::MAX.into()) as i32)
}

/// An update's term in a checksum, from its key's hash and its weight. It is part of the stored
/// form.
///
/// The weight is rounded to 21 bits of mantissa, so that a second pass may read it with another
/// rounding error. One 32-bit product is all that the vector loops can afford.
#[inline(always)]
pub fn checksum_term(hash: u64, weight: f64) -> u64 {
    let rounded = (weight.to_bits().wrapping_add(1 << 30) >> 31) as u32;
    u64::from(hash as u32) * u64::from(rounded)
}

/// What an update's time adds to its term in a checksum.
#[inline(always)]
pub fn time_checksum_term(hash: u64, time: f64) -> u64 {
    // Adding zero makes −0 equal to 0.
    let bits = (time + 0.0).to_bits();
    (hash >> 32) * u64::from((bits ^ bits >> 32) as u32)
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Tally {
    pub count: u64,
    pub weight: CompensatedSum,
    /// The wrapping sum of the updates' checksum terms, by which a second pass knows that it saw
    /// the same updates. Format version 1 stored none.
    pub checksum: Option<u64>,
    /// Under decay, the sum of weight·2^(time/half-life).
    pub decayed: WideFloat,
}

impl Default for Tally {
    fn default() -> Self {
        Self::new(0, 0.0, 0)
    }
}

impl Tally {
    #[inline]
    pub fn new(count: u64, weight: f64, checksum: u64) -> Self {
        Self {
            count,
            weight: weight.into(),
            checksum: Some(checksum),
            decayed: WideFloat::default(),
        }
    }

    /// Adds one update that does not decay.
    #[inline]
    pub fn add(&mut self, hash: u64, weight: f64) {
        self.count += 1;
        self.weight.add(weight);
        if let Some(checksum) = &mut self.checksum {
            *checksum = checksum.wrapping_add(checksum_term(hash, weight));
        }
    }

    #[inline]
    pub fn merge(&mut self, other: Self) {
        self.count = self.count.saturating_add(other.count);
        self.weight.merge(other.weight);
        let both = self.checksum.zip(other.checksum);
        self.checksum = both.map(|(ours, theirs)| ours.wrapping_add(theirs));
        self.decayed.add(other.decayed);
    }
}

impl std::iter::Sum for Tally {
    fn sum<I: Iterator<Item = Self>>(tallies: I) -> Self {
        let mut all = Self::default();
        tallies.for_each(|tally| all.merge(tally));
        all
    }
}
