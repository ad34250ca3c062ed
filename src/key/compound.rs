//! Types of group that are stored as a fixed list of fields, each of which is encoded like a key.
//!
//! `levysketch/compounds.py` converts between their fields and Python objects.

/// The numbers are part of the stored form.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Compound {
    Duration = 0,
    TimeOfDay = 1,
    /// A `pandas.Period`.
    Period = 2,
    /// A `pandas.Interval`, such as a bin of `pandas.cut`.
    Interval = 3,
}

impl Compound {
    pub fn from_number(number: u64) -> Option<Self> {
        let all = [
            Self::Duration,
            Self::TimeOfDay,
            Self::Period,
            Self::Interval,
        ];
        all.into_iter().find(|&compound| compound as u64 == number)
    }

    /// The names of its fields. Values sort by these, in this order.
    pub fn fields(self) -> &'static [&'static str] {
        match self {
            Self::Duration | Self::TimeOfDay => &["nanoseconds"],
            Self::Period => &["freq", "ordinal"],
            Self::Interval => &["left", "right", "closed"],
        }
    }
}
