//! The root of an increasing function, by secant steps inside a shrinking bracket.

/// The residual to reach.
const RESIDUAL: f64 = 1e-13;

/// Solves f(x) = 0 within `(low, high)`, from a guess at the root and at the slope there.
///
/// The callers solve for the logarithm of a level with a residual in the logarithm of a hazard.
/// That slope is about 1 or more, so a small residual means a small relative error in the level.
/// Where f is too steep for the residual to get small, the bracket closes instead.
pub fn solve(
    mut f: impl FnMut(f64) -> f64,
    (mut low, mut high): (f64, f64),
    guess: f64,
    slope: f64,
) -> f64 {
    let mut x = guess.max(low).min(high);
    let mut slope = slope;
    let mut previous: Option<(f64, f64)> = None;
    for round in 0..200 {
        let y = f(x);
        if let Some((x0, y0)) = previous {
            slope = (y - y0) / (x - x0);
            // A secant step leaves a residual of about the product of the last two.
            if (y * y0).abs() <= RESIDUAL && 2.0 * y.abs() <= y0.abs() {
                return x - y / slope;
            }
        }
        if y.abs() <= RESIDUAL {
            return x;
        }
        if y < 0.0 {
            low = x;
        } else {
            high = x;
        }
        let resolution = 4.0 * f64::EPSILON * x.abs().max(1.0);
        if high - low <= 2.0 * resolution {
            break;
        }
        previous = Some((x, y));
        // A step of at least the resolution crosses a root that is already in reach.
        let next = x - (y / slope).abs().max(resolution).copysign(y);
        // Late rounds alternate with bisection, which bounds the work.
        let trusted = slope > 0.0 && (round < 12 || round % 2 == 0);
        x = if trusted && low < next && next < high {
            next
        } else {
            0.5 * (low + high)
        };
    }
    0.5 * (low + high)
}

#[cfg(test)]
mod tests {
    use super::solve;

    #[test]
    fn finds_roots_that_defeat_the_plain_secant() {
        let cases: [fn(f64) -> f64; 4] = [
            |x| libm::expm1(40.0 * (x - 0.3)),
            |x| libm::cbrt(x - 0.3),
            |x| if x < 0.3 { -1.0 } else { 1.0 },
            |x| if x < 0.0 { f64::NEG_INFINITY } else { x - 0.3 },
        ];
        for f in cases {
            for guess in [-50.0, 0.0, 9.0, f64::NAN] {
                let root = solve(f, (-10.0, 10.0), guess, 1.0);
                assert!((root - 0.3).abs() < 1e-12, "{root} from {guess}");
            }
        }
    }
}
