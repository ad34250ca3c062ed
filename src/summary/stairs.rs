//! The staircase that feeds the rejection filter.

/// Steps to an octave of b, as a number of mantissa bits.
const FINE: u32 = 2;
const SHIFT: u32 = 52 - FINE;
const STEPS: usize = Stairs::OCTAVES << FINE;

/// For each narrow range of b, an a beyond which no point can matter. It only ever tightens, so a
/// stale copy is safe.
#[derive(Debug, Clone)]
pub struct Stairs([f64; STEPS]);

impl Stairs {
    /// The steps run down from b = 1. The last covers all that is left, and stays open.
    pub const OCTAVES: usize = 48;
    pub const OPEN: Self = Self([f64::INFINITY; STEPS]);
    /// Room for the rounding in the filter's product and in a point's quotient.
    pub const MARGIN: f64 = 1.0 + 1e-12;

    #[inline]
    pub fn step_of(b: f64) -> usize {
        let top = 1f64.next_down().to_bits() >> SHIFT;
        (top.saturating_sub(b.to_bits() >> SHIFT) as usize).min(STEPS - 1)
    }

    /// The least b that a hash with this many leading zeros stands for.
    #[inline]
    pub fn octave(zeros: usize) -> f64 {
        f64::from_bits((1022 - zeros as u64) << 52)
    }

    /// The limit for points at `b` or above.
    #[inline]
    pub fn limit(&self, b: f64) -> f64 {
        self.0[Self::step_of(b)]
    }

    /// Notes that nothing beyond `a` matters on the first `steps` steps.
    pub fn tighten(&mut self, steps: usize, a: f64) {
        let a = a * Self::MARGIN;
        for limit in &mut self.0[..steps.min(STEPS - 1)] {
            *limit = if a < *limit { a } else { *limit };
        }
    }
}
