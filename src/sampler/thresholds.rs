//! What a sampler knows about the points that can no longer matter to it.

use std::sync::Arc;

use crate::base::tally::times_power_of_two;

/// An octave of b is cut into 2^this steps, which are read off the top bits of b's mantissa.
const STEP_BITS: u32 = 2;
const SHIFT: u32 = 52 - STEP_BITS;

/// Thresholds only ever tighten, so a stale copy is safe to filter by. Copies share their memory.
#[derive(Debug, Clone)]
pub struct Thresholds {
    /// Under a fixed G, a level above which no point can matter.
    pub level: f64,
    /// For each step of b, from b = 1 down, an a beyond which no point can matter. The steps past
    /// the end have no limit. With replacement, a circuit has a step for each of its copies instead.
    limits: Option<Arc<[f64]>>,
}

impl Default for Thresholds {
    fn default() -> Self {
        Self::UNBOUNDED
    }
}

impl Thresholds {
    /// Thresholds that let every point through.
    pub const UNBOUNDED: Self = Self {
        level: f64::INFINITY,
        limits: None,
    };
    /// Room for the rounding in the filter's product and in a point's quotient.
    pub const MARGIN: f64 = 1.0 + 1e-12;

    /// `limits` has an a for each step, to which the margin is added.
    pub fn new(level: f64, limits: &[f64]) -> Self {
        let widened = || limits.iter().map(|limit| limit * Self::MARGIN).collect();
        let limits = (!limits.is_empty()).then(widened);
        Self { level, limits }
    }

    #[inline]
    pub fn step_of(b: f64) -> usize {
        let top = 1f64.next_down().to_bits() >> SHIFT;
        top.saturating_sub(b.to_bits() >> SHIFT) as usize
    }

    /// The least b of a step.
    pub fn least_b(step: usize) -> f64 {
        f64::from_bits(1f64.to_bits() - ((step as u64 + 1) << SHIFT))
    }

    /// The least b that a hash with this many leading zeros stands for.
    #[inline]
    pub fn octave(zeros: usize) -> f64 {
        f64::from_bits(0.5f64.to_bits() - ((zeros as u64) << 52))
    }

    #[inline]
    fn limits(&self) -> &[f64] {
        self.limits.as_deref().unwrap_or_default()
    }

    #[inline]
    pub fn at_step(&self, step: usize) -> f64 {
        self.limits().get(step).copied().unwrap_or(f64::INFINITY)
    }

    /// The limit for points at `b` or above.
    #[inline]
    pub fn limit(&self, b: f64) -> f64 {
        self.at_step(Self::step_of(b))
    }

    pub fn are_unbounded(&self) -> bool {
        self.level == f64::INFINITY && self.limits.is_none()
    }

    /// Whether the limits of both are copies of the same ones.
    fn shares_limits_with(&self, other: &Self) -> bool {
        let address = |thresholds: &Self| thresholds.limits.as_ref().map(|limits| limits.as_ptr());
        address(self) == address(other)
    }

    fn limits_are_within(&self, other: &Self) -> bool {
        let (ours, theirs) = (self.limits(), other.limits());
        self.shares_limits_with(other)
            || ours.len() >= theirs.len() && ours.iter().zip(theirs).all(|(x, y)| x <= y)
    }

    /// Whether these exclude every point that `other` does.
    pub fn are_within(&self, other: &Self) -> bool {
        self.level <= other.level && self.limits_are_within(other)
    }

    /// Takes the tighter of each pair of thresholds.
    pub fn tighten(&mut self, other: &Self) {
        self.level = self.level.min(other.level);
        if self.limits_are_within(other) {
            return;
        }
        self.limits = if other.limits_are_within(self) {
            other.limits.clone()
        } else {
            let tighter = |step| self.at_step(step).min(other.at_step(step));
            let steps = self.limits().len().max(other.limits().len());
            Some((0..steps).map(tighter).collect())
        };
    }

    /// A frontier's thresholds after every a has been multiplied by 2^`exponent`.
    pub fn scaled(&self, exponent: i64) -> Self {
        match exponent {
            0 => self.clone(),
            _ => self.map(|limit| times_power_of_two(limit, exponent)),
        }
    }

    /// The same level, and what `change` makes of each limit on a.
    pub fn map(&self, change: impl Fn(f64) -> f64) -> Self {
        let change = |limits: &Arc<[f64]>| limits.iter().map(|&limit| change(limit)).collect();
        let (level, limits) = (self.level, self.limits.as_ref().map(change));
        Self { level, limits }
    }
}
