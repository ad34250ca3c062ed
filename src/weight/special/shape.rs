//! The shape t at which Q(t, x) = 1 − e^(−h), where x and t are small, as they are for most winners.
//!
//! There P = 1 − Q = xᵗ·A(t)·B(t), with A = 1/Γ(1 + t) and B = 1 + Σ cₙ·t/(t + n) for cₙ = (−x)ⁿ/n!.
//! The logarithm of P is nearly linear in t and its derivatives cost little, so from a guess by its
//! Taylor series, Halley's method usually needs just one value of it.

use std::f64::consts::PI;
use std::hint::select_unpredictable;

use super::gamma::EULER;
use crate::base::logarithm::ln_1p;
use crate::base::tuning::Backend;

/// Beyond this x the alternating series loses three digits.
const MOST_X: f64 = 3.0;
const MOST_SHAPE: f64 = 1.5;
const MOST_STEPS: usize = 6;
/// A step leaves an error of about its cube, which is to be this share of t at most.
const RESIDUAL: f64 = 1e-12;

/// The most shapes that are sought at once.
pub const PIECE: usize = 256;
/// Vector loops run on to a multiple of this, which is quicker than doing the last few one by one.
const LANES: usize = 8;

/// (A(t) − 1)/t to within 1e-16 up to [`MOST_SHAPE`], from the lowest power up. They are
/// `mpmath.chebyfit(lambda t: (rgamma(1 + t) - 1) / t, [0, 1.5], 16)`.
const COEFFICIENTS: [f64; 16] = [
    0.5772156649015329,
    -0.6558780715202646,
    -0.04200263503348442,
    0.16653861136840992,
    -0.0421977343887433,
    -0.009621972748895414,
    0.007218949163229022,
    -0.0011651875967369026,
    -0.00021519281531103674,
    0.00012796213013443458,
    -2.001578381949398e-05,
    -1.3715934441476136e-06,
    1.2256128012196288e-06,
    -2.583213976722955e-07,
    2.7967156960807367e-08,
    -1.341167476853177e-09,
];

/// This many terms bring the cₙ below 1e-16 up to x = [`SHORT_X`], and that many up to [`MOST_X`].
const SHORT: usize = 16;
const LONG: usize = 28;
const SHORT_X: f64 = 0.75;

/// 1/n! from n = 0.
const INVERSE_FACTORIALS: [f64; LONG + 1] = {
    let (mut inverses, mut n) = ([1.0; LONG + 1], 1);
    while n <= LONG {
        inverses[n] = inverses[n - 1] / n as f64;
        n += 1;
    }
    inverses
};

/// A function of t less 1, which keeps the digits near t = 0, and its first two derivatives.
type Jet = [f64; 3];

/// The shape, unless it or x is too large. `ln_x` stands in for an x that has underflowed.
pub fn small_shape(x: f64, ln_x: f64, h: f64) -> Option<f64> {
    match x {
        ..SHORT_X => solve::<SHORT>(x, ln_x, h),
        ..=MOST_X => solve::<LONG>(x, ln_x, h),
        _ => None,
    }
}

/// The same, to the bit, for up to a [`PIECE`] of each. A shape that is not found stays as it was.
pub fn small_shapes([xs, ln_xs, hs]: [&[f64]; 3], shapes: &mut [f64]) {
    let search = &mut Search::default();
    search.run::<SHORT>([xs, ln_xs, hs], shapes, |x| x < SHORT_X);
    search.run::<LONG>([xs, ln_xs, hs], shapes, |x| (SHORT_X..=MOST_X).contains(&x));
}

/// Whether an estimate of the shape is in range, and whether it is then good enough.
#[inline(always)]
fn judge(t: f64, error: f64) -> (bool, bool) {
    ((t > 0.0) & (t <= MOST_SHAPE), error <= RESIDUAL * t)
}

fn solve<const TERMS: usize>(x: f64, ln_x: f64, h: f64) -> Option<f64> {
    let (mut t, mut error) = guess::<TERMS>(x, ln_x, h);
    for _ in 0..MOST_STEPS {
        match judge(t, error) {
            (true, true) => return Some(t),
            (true, false) => (t, error) = step::<TERMS>(x, ln_x, h, t),
            (false, _) => break,
        }
    }
    None
}

/// The shapes that are still sought, side by side for vector loops.
struct Search {
    index: [usize; PIECE],
    x: [f64; PIECE],
    ln_x: [f64; PIECE],
    h: [f64; PIECE],
    t: [f64; PIECE],
    error: [f64; PIECE],
}

impl Default for Search {
    fn default() -> Self {
        let (index, [x, ln_x, h, t, error]) = ([0; PIECE], [[0.0; PIECE]; 5]);
        Self {
            index,
            x,
            ln_x,
            h,
            t,
            error,
        }
    }
}

impl Search {
    fn run<const TERMS: usize>(
        &mut self,
        [xs, ln_xs, hs]: [&[f64]; 3],
        shapes: &mut [f64],
        is_wanted: impl Fn(f64) -> bool,
    ) {
        let mut len = 0;
        for (index, ((&x, &ln_x), &h)) in xs.iter().zip(ln_xs).zip(hs).enumerate() {
            let at = len % PIECE;
            (self.index[at], self.x[at], self.ln_x[at], self.h[at]) = (index, x, ln_x, h);
            len += usize::from(is_wanted(x));
        }
        self.improve(
            len,
            #[inline(always)]
            |[x, ln_x, h, _]| guess::<TERMS>(x, ln_x, h),
        );
        for _ in 0..MOST_STEPS {
            for from in 0..std::mem::take(&mut len).min(PIECE) {
                let (index, t, at) = (self.index[from], self.t[from], len % PIECE);
                let (is_in_range, is_good) = judge(t, self.error[from]);
                shapes[index] = select_unpredictable(is_in_range & is_good, t, shapes[index]);
                (self.index[at], self.x[at], self.t[at]) = (index, self.x[from], t);
                (self.ln_x[at], self.h[at]) = (self.ln_x[from], self.h[from]);
                len += usize::from(is_in_range & !is_good);
            }
            self.improve(
                len,
                #[inline(always)]
                |[x, ln_x, h, t]| step::<TERMS>(x, ln_x, h, t),
            );
        }
    }

    /// Replaces the first `len` estimates and their errors.
    #[inline(always)]
    fn improve(&mut self, len: usize, better: impl Fn([f64; 4]) -> (f64, f64)) {
        Backend::current().vectorise(
            #[inline(always)]
            || {
                for at in 0..len.next_multiple_of(LANES).min(PIECE) {
                    (self.t[at], self.error[at]) =
                        better([self.x[at], self.ln_x[at], self.h[at], self.t[at]]);
                }
            },
        );
    }
}

/// Calls `term` on each number from `last`, which is at most [`LONG`], down to 1. It is no loop, as
/// the compiler vectorises only the innermost.
#[inline(always)]
fn down_from(last: usize, mut term: impl FnMut(usize)) {
    macro_rules! each {
        ($($n:literal)*) => { $(if $n <= last { term($n) })* };
    }
    each!(28 27 26 25 24 23 22 21 20 19 18 17 16 15 14 13 12 11 10 9 8 7 6 5 4 3 2 1);
}

/// The t from three terms of the Taylor series of −ln P at 0, and its error.
#[inline(always)]
fn guess<const TERMS: usize>(x: f64, ln_x: f64, h: f64) -> (f64, f64) {
    /// −ψ″(1) = 2ζ(3).
    const TETRAGAMMA: f64 = 2.404_113_806_319_188_5;
    // The sums of cₙ/n, cₙ/n² and cₙ/n³.
    let [mut p, mut q, mut r] = [0.0; 3];
    down_from(
        TERMS,
        #[inline(always)]
        |n| {
            let (n, factor) = (n as f64, INVERSE_FACTORIALS[n]);
            p = (p + factor / n) * -x;
            q = (q + factor / (n * n)) * -x;
            r = (r + factor / (n * n * n)) * -x;
        },
    );
    let (first, second) = (-(ln_x + EULER + p), PI * PI / 6.0 + 2.0 * q + p * p);
    let third = -(TETRAGAMMA + 6.0 * (r + p * q) + 2.0 * p * p * p);
    // The third term is folded into the second, at the root of the first two.
    let root = |second: f64| 2.0 * h / (first + (first * first + 2.0 * h * second).sqrt());
    let t = root(3.0 * second * second / (3.0 * second - third * root(second)));
    (t, (t * t) * (t * t))
}

/// The t after a step of Halley's method, and its error.
#[inline(always)]
fn step<const TERMS: usize>(x: f64, ln_x: f64, h: f64, t: f64) -> (f64, f64) {
    // These are ln P + h and its derivatives.
    let (a, b) = (reciprocal_factorial(t), series::<TERMS>(x, t));
    let value = t * ln_x + ln_1p(a[0] + b[0] + a[0] * b[0]) + h;
    let (mut slope, mut curvature) = (ln_x, 0.0);
    for [excess, first, second] in [a, b] {
        let inverse = 1.0 / (1.0 + excess);
        slope += first * inverse;
        curvature += (second - first * first * inverse) * inverse;
    }
    let step = value * slope / (0.5 * value * curvature - slope * slope);
    (t + step, (step * step * step).abs())
}

/// A.
#[inline(always)]
fn reciprocal_factorial(t: f64) -> Jet {
    let [mut value, mut first, mut half_second] = [0.0; 3];
    down_from(
        COEFFICIENTS.len(),
        #[inline(always)]
        |n| {
            half_second = half_second * t + first;
            first = first * t + value;
            value = value * t + COEFFICIENTS[n - 1];
        },
    );
    [
        t * value,
        value + t * first,
        2.0 * (first + t * half_second),
    ]
}

/// B.
#[inline(always)]
fn series<const TERMS: usize>(x: f64, t: f64) -> Jet {
    // The sums of cₙ over t + n, its square and its cube.
    let [mut p, mut q, mut r] = [0.0; 3];
    down_from(
        TERMS / 2,
        #[inline(always)]
        |pair| {
            // Divisions are what takes the time, so two terms share one.
            let n = 2 * pair;
            let (later, earlier) = (t + n as f64, t + (n - 1) as f64);
            let both = 1.0 / (later * earlier);
            for (n, inverse) in [(n, earlier * both), (n - 1, later * both)] {
                let term = INVERSE_FACTORIALS[n] * inverse;
                p = (p + term) * -x;
                q = (q + term * inverse) * -x;
                r = (r + term * inverse * inverse) * -x;
            }
        },
    );
    [t * p, p - t * q, 2.0 * (t * r - q)]
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::weight::special::gamma;

    #[test]
    fn it_inverts_the_incomplete_gamma_function() {
        for x in [1e-300, 1e-9, 0.003, 0.1, 0.749, 0.75, 1.9, MOST_X] {
            for t in [1e-200, 1e-9, 3e-8, 1e-5, 0.004, 0.1, 0.37, 0.8, 1.2, 1.4] {
                let ln_x = libm::log(x);
                let h = libm::exp(gamma::upper(t, x, ln_x).ln_hazard());
                let found = small_shape(x, ln_x, h).unwrap();
                assert!((found / t - 1.0).abs() < 1e-11, "{t} at {x}: {found}");
            }
        }
        assert_eq!(small_shape(1.0, 0.0, 5.0), None);
        assert_eq!(small_shape(3.1, libm::log(3.1), 0.01), None);
    }
}
