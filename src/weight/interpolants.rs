//! Chebyshev interpolants of a smooth level function, which give nine digits of a level for a tenth
//! of its cost.
//!
//! The logarithm of a level is smooth in x, which is a in the function's own unit, and in the odds of
//! b. Each square of an octave of both has its own interpolant. It is fitted once the square has been
//! asked for often enough, and used only if it then matches further exact levels.
//!
//! Interpolants only bound levels, so no result depends on which of them exist, or on the last bit
//! of the platform's `log2` and `exp2`. Like the table of nodes, they take no lock.

use std::array::from_fn;
use std::f64::consts::{PI, SQRT_2};
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use once_cell::race::OnceBox;

use crate::base::tuning::Backend;

/// A bound on the relative difference between an interpolated level and a computed one.
pub const ERROR: f64 = 5e-9;
/// The greatest difference allowed at a test point. Between them it is up to about twice as large.
const TEST_ERROR: f64 = ERROR / 10.0;

/// Coefficients along x and along the odds. Each is typically a tenth of the one before.
const X_TERMS: usize = 12;
const ODDS_TERMS: usize = 10;
/// Test points along each axis. They are extrema of the first omitted polynomial, where the error peaks.
const TESTS: usize = 6;
/// A square is fitted after as many requests as the fit takes exact levels, which at worst doubles
/// the cost of not fitting.
const FIT_AFTER: u32 = (X_TERMS * ODDS_TERMS + TESTS * TESTS) as u32;

/// The squares start where x and the odds are 2 to this power.
const FIRST: i32 = -64;
const COLUMNS: usize = 128;
/// The rows end at b = 1 − 2⁻¹⁶, beyond which rounding would move the points of a fit too far.
const ROWS: usize = 80;

/// The interpolants of one level function.
#[derive(Default)]
pub struct Interpolants(OnceBox<[OnceBox<[Square; ROWS]>; COLUMNS]>);

#[derive(Default)]
struct Square {
    requests: AtomicU32,
    /// Holds `None` if the fit failed its test.
    interpolant: OnceBox<Option<Interpolant>>,
}

impl Interpolants {
    /// `exact(x, b)` to within [`ERROR`], if the point has an interpolant.
    #[inline]
    pub fn level(&self, x: f64, b: f64, exact: impl Fn(f64, f64) -> f64) -> Option<f64> {
        let ((column, s), (row, t)) = (locate(x), locate(b / (1.0 - b)));
        if column >= COLUMNS || row >= ROWS {
            return None;
        }
        let square = &self.0.get_or_init(empty)[column].get_or_init(empty)[row];
        let interpolant = match square.interpolant.get() {
            Some(interpolant) => interpolant,
            None if square.requests.fetch_add(1, Relaxed) < FIT_AFTER => return None,
            None => square.interpolant.get_or_init(|| {
                Box::new(Interpolant::fit(&|s, t| {
                    let (x, odds) = (number_at(column, s), number_at(row, t));
                    exact(x, odds / (1.0 + odds)).log2()
                }))
            }),
        };
        Some(interpolant.as_ref()?.at(s, t).exp2())
    }
}

/// It takes (m − √2)/(m + √2), for a mantissa m, to the range from −1 to 1.
const STRETCH: f64 = 3.0 + 2.0 * SQRT_2;

/// The octave of a number, counted from the first, and its coordinate there. That is nearly linear in
/// the logarithm, and quicker to find.
#[inline(always)]
fn locate(number: f64) -> (usize, f64) {
    let octave = (number.to_bits() >> 52) as usize;
    let mantissa = f64::from_bits(number.to_bits() % (1 << 52) + 1f64.to_bits());
    let coordinate = STRETCH * (mantissa - SQRT_2) / (mantissa + SQRT_2);
    (octave.wrapping_sub((1023 + FIRST) as usize), coordinate)
}

fn number_at(octave: usize, coordinate: f64) -> f64 {
    2f64.powi(FIRST + octave as i32) * SQRT_2 * (STRETCH + coordinate) / (STRETCH - coordinate)
}

fn empty<T: Default, const N: usize>() -> Box<[T; N]> {
    Box::new(from_fn(|_| T::default()))
}

/// Σ cᵢⱼ·tⁱ·sʲ, for s and t from −1 to 1. The coefficients fall so fast that powers lose no digits.
#[repr(align(32))]
struct Interpolant([[f64; X_TERMS]; ODDS_TERMS]);

impl Interpolant {
    /// The interpolant of `f` at the Chebyshev points, unless it misses `f` at a test point.
    #[cold]
    fn fit(f: &dyn Fn(f64, f64) -> f64) -> Option<Self> {
        let along_s =
            points::<ODDS_TERMS>().map(|t| coefficients(points::<X_TERMS>().map(|s| f(s, t))));
        let columns: [_; X_TERMS] = from_fn(|j| coefficients(along_s.map(|row| row[j])));
        let interpolant = Self(from_fn(|i| columns.map(|column| column[i])));

        let tests = |terms: usize| {
            let extremum = move |k: usize| (k * terms + TESTS / 2) / (TESTS - 1);
            (0..TESTS).map(move |k| (PI * extremum(k) as f64 / terms as f64).cos())
        };
        let matches = |s: f64, t: f64| (interpolant.at(s, t) - f(s, t)).abs() <= TEST_ERROR;
        let passes = tests(X_TERMS).all(|s| tests(ODDS_TERMS).all(|t| matches(s, t)));
        passes.then_some(interpolant)
    }

    #[inline]
    fn at(&self, s: f64, t: f64) -> f64 {
        Backend::light().vectorise(
            #[inline(always)]
            || {
                let (mut along_s, mut power) = (self.0[0], 1.0);
                for row in &self.0[1..] {
                    power *= t;
                    along_s = from_fn(|j| along_s[j] + power * row[j]);
                }
                let (square, fourth) = (s * s, (s * s) * (s * s));
                // These four are made opaque so that the compiler keeps them, and the sums above, in vectors.
                let [c0, c1, c2, c3] = std::hint::black_box(from_fn(|j| {
                    along_s[j] + fourth * (along_s[j + 4] + fourth * along_s[j + 8])
                }));
                (c0 + s * c1) + square * (c2 + s * c3)
            },
        )
    }
}

/// The Chebyshev points.
fn points<const N: usize>() -> [f64; N] {
    from_fn(|k| (PI * (k as f64 + 0.5) / N as f64).cos())
}

/// The polynomial with these `values` at the Chebyshev points, from the lowest power up.
fn coefficients<const N: usize>(mut values: [f64; N]) -> [f64; N] {
    // The values become divided differences, whose Newton form is then multiplied out.
    let points = points::<N>();
    for order in 1..N {
        for k in (order..N).rev() {
            values[k] = (values[k] - values[k - 1]) / (points[k] - points[k - order]);
        }
    }
    for order in (0..N - 1).rev() {
        for k in order..N - 1 {
            values[k] -= points[order] * values[k + 1];
        }
    }
    values
}

#[cfg(test)]
mod tests {
    use super::*;

    fn after_many_requests(exact: fn(f64, f64) -> f64) -> Option<f64> {
        let interpolants = Interpolants::default();
        for _ in 0..FIT_AFTER {
            assert_eq!(interpolants.level(3.0, 0.1, exact), None);
        }
        interpolants.level(3.0, 0.1, exact)
    }

    #[test]
    fn a_square_is_fitted_late_and_used_only_if_it_fits() {
        let smooth = after_many_requests(|x, b| b * x.sqrt()).unwrap();
        assert!((smooth / (0.1 * 3f64.sqrt()) - 1.0).abs() < ERROR);
        assert_eq!(after_many_requests(|x, b| b + 1e-7 * x.floor()), None);
        assert_eq!(after_many_requests(|_, _| f64::NAN), None);
    }
}
