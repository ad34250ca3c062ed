//! What every method is asked for and what it answers: a probability with a bound on its error.

/// How long a method goes on before another is tried.
#[derive(Clone, Copy, PartialEq)]
pub enum Effort {
    Brief,
    Quick,
    Thorough,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Side {
    /// P(X ≥ a).
    Above,
    /// P(X < a).
    Below,
}

/// An atom within this relative distance under a equals it but for rounding, and has reached it.
pub const TIE: f64 = 4.0 * f64::EPSILON;

/// Two answers contradict each other if they differ by this many times their errors.
const CONTRADICTION: f64 = 30.0;

/// A probability to compute, and an error that is small enough by either of two measures.
#[derive(Debug, Clone, Copy)]
pub struct TailQuery {
    pub t: f64,
    pub a: f64,
    pub side: Side,
    pub absolute: f64,
    pub relative: f64,
}

impl TailQuery {
    /// The least sum of atoms that reaches a.
    pub fn threshold(&self) -> f64 {
        self.a * (1.0 - TIE)
    }

    pub fn tolerance(&self, value: f64) -> f64 {
        self.absolute.max(self.relative * value.abs().min(1.0))
    }

    pub fn accepts(&self, estimate: &Approx) -> bool {
        estimate.error <= self.tolerance(estimate.value)
    }

    /// The query for one of several parts, which may use only a share of the error.
    pub fn share(&self, share: f64) -> Self {
        Self {
            absolute: self.absolute * share,
            relative: self.relative * share,
            ..*self
        }
    }

    /// The answer when it is certain whether X ≥ a.
    pub fn certain(&self, reached: bool) -> Approx {
        Approx::new(f64::from(reached == (self.side == Side::Above)), 0.0)
    }
}

/// A number, and a bound on its error.
#[derive(Debug, Clone, Copy)]
pub struct Approx {
    pub value: f64,
    pub error: f64,
}

impl Approx {
    pub const UNKNOWN: Self = Self {
        value: 0.5,
        error: f64::INFINITY,
    };

    pub fn new(value: f64, error: f64) -> Self {
        if value.is_finite() && error >= 0.0 {
            Self { value, error }
        } else {
            Self::UNKNOWN
        }
    }

    pub fn complement(self) -> Self {
        Self::new(
            1.0 - self.value,
            self.error + f64::EPSILON * self.value.abs(),
        )
    }

    pub fn plus(self, other: Self) -> Self {
        Self::new(self.value + other.value, self.error + other.error)
    }

    /// Becomes `other` if that is sharper, and says whether the query is now answered. Two
    /// estimates that flatly contradict each other are no better than the gap between them.
    pub fn improve(&mut self, other: Self, query: &TailQuery) -> bool {
        let gap = (self.value - other.value).abs();
        let contradicts = gap > CONTRADICTION * (self.error + other.error);
        if other.error < self.error {
            *self = other;
        }
        if contradicts {
            self.error = gap;
        }
        query.accepts(self)
    }
}
