//! The staircase that feeds the rejection filter.

/// For each octave of b, an a beyond which no point can matter. It only ever tightens, so a stale
/// copy is safe.
#[derive(Debug, Clone)]
pub struct Stairs([f64; Stairs::STEPS]);

impl Stairs {
    /// Step j covers 2^−(j+1) ≤ b < 2^−j. The last covers all that is left, and stays open.
    pub const STEPS: usize = 48;
    pub const OPEN: Self = Self([f64::INFINITY; Self::STEPS]);
    /// Room for the rounding in the filter's product and in a point's quotient.
    pub const MARGIN: f64 = 1.0 + 1e-12;

    #[inline]
    pub fn step_of(b: f64) -> usize {
        let exponent = (b.to_bits() >> 52) as usize;
        1022_usize.saturating_sub(exponent).min(Self::STEPS - 1)
    }

    /// The least b of a step that is not the last.
    pub fn edge(step: usize) -> f64 {
        f64::from_bits((1022 - step as u64) << 52)
    }

    #[inline]
    pub fn limit(&self, step: usize) -> f64 {
        self.0[step.min(Self::STEPS - 1)]
    }

    /// The limit for points at `b` or above.
    #[inline]
    pub fn limit_at(&self, b: f64) -> f64 {
        self.limit(Self::step_of(b))
    }

    /// Notes that nothing beyond `a` matters from the edge of `step` upwards.
    pub fn tighten(&mut self, step: usize, a: f64) {
        if step < Self::STEPS - 1 {
            for limit in &mut self.0[..=step] {
                *limit = limit.min(a * Self::MARGIN);
            }
        }
    }
}
