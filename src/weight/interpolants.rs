//! Chebyshev interpolants of a smooth level function, which give nine digits of a level for a tenth
//! of its cost.
//!
//! The logarithm of a level is close to linear in log₂ x and in the log-odds of b, where x is a in the
//! function's own unit. Each unit square of that plane has its own interpolant. It is fitted once
//! the square has been asked for often enough, and used only if it then matches further exact levels.
//!
//! Interpolants only bound levels, so no result depends on which of them exist, or on the last bit
//! of the platform's `log2` and `exp2`. Like the table of nodes, they take no lock.

use std::array::from_fn;
use std::f64::consts::PI;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use once_cell::race::OnceBox;

/// A bound on the relative difference between an interpolated level and a computed one.
pub const ERROR: f64 = 5e-9;
/// The greatest difference allowed at a test point. Between them it is up to about twice as large.
const TEST_ERROR: f64 = ERROR / 10.0;

/// Coefficients along each axis. Each is typically a tenth of the one before.
const TERMS: usize = 10;
/// Test points along each axis. They are extrema of the first omitted polynomial, where the error peaks.
const TESTS: usize = 6;
/// A square is fitted after as many requests as the fit takes exact levels, which at worst doubles
/// the cost of not fitting.
const FIT_AFTER: u32 = (TERMS * TERMS + TESTS * TESTS) as u32;

/// The squares start where log₂ x and the log-odds of b are this.
const FIRST: f64 = -64.0;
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
        let (u, v) = (x.log2() - FIRST, (b / (1.0 - b)).log2() - FIRST);
        if !((0.0..COLUMNS as f64).contains(&u) && (0.0..ROWS as f64).contains(&v)) {
            return None;
        }
        let (column, row) = (u as u32, v as u32);
        let squares = self.0.get_or_init(empty)[column as usize].get_or_init(empty);
        let square = &squares[row as usize];
        let centre = [column, row].map(|start| f64::from(start) + 0.5);
        let interpolant = match square.interpolant.get() {
            Some(interpolant) => interpolant,
            None if square.requests.fetch_add(1, Relaxed) < FIT_AFTER => return None,
            None => square.interpolant.get_or_init(|| {
                Box::new(Interpolant::fit(&|s, t| {
                    let x = (FIRST + centre[0] + 0.5 * s).exp2();
                    let odds = (FIRST + centre[1] + 0.5 * t).exp2();
                    exact(x, odds / (1.0 + odds)).log2()
                }))
            }),
        };
        let (s, t) = (2.0 * (u - centre[0]), 2.0 * (v - centre[1]));
        Some(interpolant.as_ref()?.at(s, t).exp2())
    }
}

fn empty<T: Default, const N: usize>() -> Box<[T; N]> {
    Box::new(from_fn(|_| T::default()))
}

/// Σ cᵢⱼ·Tᵢ(s)·Tⱼ(t), for s and t from −1 to 1.
struct Interpolant([[f64; TERMS]; TERMS]);

impl Interpolant {
    /// The interpolant of `f` at the Chebyshev points, unless it misses `f` at a test point.
    #[cold]
    fn fit(f: &dyn Fn(f64, f64) -> f64) -> Option<Self> {
        let points: [f64; TERMS] = from_fn(|k| (PI * (k as f64 + 0.5) / TERMS as f64).cos());
        let basis = points.map(polynomials);
        let coefficients = |values: [f64; TERMS]| -> [f64; TERMS] {
            from_fn(|degree| {
                let sum: f64 = (0..TERMS).map(|k| values[k] * basis[k][degree]).sum();
                sum * if degree == 0 { 1.0 } else { 2.0 } / TERMS as f64
            })
        };
        let along_s = points.map(|t| coefficients(points.map(|s| f(s, t))));
        let interpolant = Self(from_fn(|i| coefficients(along_s.map(|row| row[i]))));

        let tests: [f64; TESTS] = from_fn(|k| (PI * k as f64 / (TESTS - 1) as f64).cos());
        let matches = |s: f64, t: f64| (interpolant.at(s, t) - f(s, t)).abs() <= TEST_ERROR;
        let passes = tests.iter().all(|&s| tests.iter().all(|&t| matches(s, t)));
        passes.then_some(interpolant)
    }

    #[inline]
    fn at(&self, s: f64, t: f64) -> f64 {
        let mut along_t = [0.0; TERMS];
        for (row, weight) in self.0.iter().zip(polynomials(s)) {
            for (sum, coefficient) in along_t.iter_mut().zip(row) {
                *sum += weight * coefficient;
            }
        }
        along_t.iter().zip(polynomials(t)).map(|(c, p)| c * p).sum()
    }
}

/// The Chebyshev polynomials T₀(x), T₁(x), …
#[inline]
fn polynomials(x: f64) -> [f64; TERMS] {
    let mut values = [1.0; TERMS];
    values[1] = x;
    for k in 2..TERMS {
        // This identity has a shorter chain of dependent products than the usual recurrence.
        values[k] = 2.0 * values[k / 2] * values[k - k / 2] - values[k % 2];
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
