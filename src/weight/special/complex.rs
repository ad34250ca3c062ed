//! Elementary functions of a complex number, built on `libm` so that every platform gives the same
//! bits, and free of the overflow that squaring a modulus brings.

pub use num_complex::Complex64 as C;

pub const ZERO: C = C::new(0.0, 0.0);
pub const ONE: C = C::new(1.0, 0.0);

pub const fn real(x: f64) -> C {
    C::new(x, 0.0)
}

/// A cheap norm, between |z| and √2·|z|.
pub fn size(z: C) -> f64 {
    z.re.abs() + z.im.abs()
}

pub fn abs(z: C) -> f64 {
    match z.norm_sqr() {
        square @ 1e-290..1e290 => square.sqrt(),
        _ => libm::hypot(z.re, z.im),
    }
}

pub fn recip(z: C) -> C {
    let shrink = 1.0 / size(z);
    let unit = z * shrink;
    unit.conj() * (shrink / unit.norm_sqr())
}

pub fn exp(z: C) -> C {
    if z.re < -745.0 {
        return ZERO;
    }
    let (sin, cos) = libm::sincos(z.im);
    C::new(cos, sin) * libm::exp(z.re)
}

/// 1 − e^(−z), with full relative accuracy near zero.
pub fn saturate(z: C) -> C {
    if size(z) < 0.03 {
        let square = z * z;
        let odd = 1.0 + square * (1.0 / 6.0 + square * (1.0 / 120.0 + square * (1.0 / 5040.0)));
        let even = 0.5 + square * (1.0 / 24.0 + square * (1.0 / 720.0 + square * (1.0 / 40320.0)));
        return z * odd - square * even;
    }
    if z.re > 40.0 {
        return ONE;
    }
    let (sin, cos) = libm::sincos(0.5 * z.im);
    let drop = libm::expm1(-z.re);
    let modulus = 2.0 * (1.0 + drop);
    C::new(modulus * sin * sin - drop, modulus * sin * cos)
}

pub fn ln(z: C) -> C {
    C::new(libm::log(abs(z)), libm::atan2(z.im, z.re))
}

/// ln(1 + z), with full relative accuracy near zero.
pub fn ln_1p(z: C) -> C {
    if size(z) > 0.5 {
        return ln(z + 1.0);
    }
    let modulus = 0.5 * libm::log1p(z.re * (2.0 + z.re) + z.im * z.im);
    C::new(modulus, libm::atan2(z.im, 1.0 + z.re))
}

/// Σ cₙ·zⁿ for real cₙ, by Horner's rule in z², whose two chains run side by side.
pub fn polynomial(terms: &[f64], z: C) -> C {
    let square = z * z;
    let (pairs, last) = terms.as_chunks::<2>();
    let start = (real(last.first().copied().unwrap_or(0.0)), ZERO);
    let step =
        |(even, odd): (C, C), pair: &[f64; 2]| (even * square + pair[0], odd * square + pair[1]);
    let (even, odd) = pairs.iter().rev().fold(start, step);
    even + odd * z
}

/// The principal value of z^p.
pub fn power(z: C, p: f64) -> C {
    if p == 0.5 {
        let large = (0.5 * (abs(z) + z.re.abs())).sqrt();
        let small = 0.5 * z.im / large;
        return if z.re >= 0.0 {
            C::new(large, small)
        } else {
            C::new(small.abs(), large.copysign(z.im))
        };
    }
    let (sin, cos) = libm::sincos(p * libm::atan2(z.im, z.re));
    C::new(cos, sin) * real_power(abs(z), p)
}

/// x^p, for 0 < p < 1.
pub fn real_power(x: f64, p: f64) -> f64 {
    // Powers near 1 need the most values. For them this is as accurate as `pow`, and twice as fast.
    if p > 0.9
        && let excess @ -1.0..1.0 = (p - 1.0) * libm::log(x)
    {
        return x * libm::exp(excess);
    }
    libm::pow(x, p)
}
