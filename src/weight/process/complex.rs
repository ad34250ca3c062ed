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
    if size(z) < 1e-3 {
        let series = 0.5 - z * (1.0 / 6.0 - z * (1.0 / 24.0 - z * (1.0 / 120.0)));
        return z * (1.0 - z * series);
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
    C::new(cos, sin) * libm::pow(abs(z), p)
}
