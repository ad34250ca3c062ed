//! A Laplace exponent in normal form: a drift plus terms rate·leaf(scale·inner(z)), none with
//! killing, and its value on and off the real axis.

use std::ops::Range;
use std::sync::Arc;

use xxhash_rust::xxh3::xxh3_64;

use crate::weight::density::Measure;
use crate::weight::special::complex::{self, C, real};

#[derive(Debug, Clone)]
pub enum Leaf {
    /// ln(1 + x).
    Log,
    /// x^p. The scale of such a term is 1.
    Power(f64),
    /// (1 + x)^p − 1, which is what is left of a power whose argument has killing.
    Tempered(f64),
    /// 1 − e^(−x).
    Atom,
    /// The jumps of a range of panels of a density.
    Density(Arc<Measure>, Range<usize>),
}

#[derive(Debug, Clone)]
pub struct Term {
    pub rate: f64,
    pub scale: f64,
    pub leaf: Leaf,
    /// None stands for z itself.
    pub inner: Option<Arc<Exponent>>,
}

impl Term {
    pub fn value(&self, z: C) -> C {
        self.outer(self.inner.as_ref().map_or(z, |inner| inner.value(z)))
    }

    /// The value at a real z, or something not finite where the term diverges.
    pub fn real(&self, z: f64) -> f64 {
        let w = self.inner.as_ref().map_or(z, |inner| inner.real(z));
        let x = self.scale * w;
        let ordinary = (1e-280..1e280).contains(&x.abs());
        match self.leaf {
            _ if !w.is_finite() => f64::NAN,
            Leaf::Power(0.5) => self.rate * w.sqrt(),
            Leaf::Power(p) => self.rate * complex::real_power(w, p),
            Leaf::Log | Leaf::Tempered(_) if x <= -1.0 => f64::NAN,
            Leaf::Log if ordinary => self.rate * libm::log1p(x),
            Leaf::Atom if ordinary => -self.rate * libm::expm1(-x),
            _ => self.outer(real(w)).re,
        }
    }

    /// The term, given the value of `inner`. The product with the scale may leave a float's range.
    pub fn outer(&self, w: C) -> C {
        let x = w * self.scale;
        let size = complex::size(x);
        let ln_1p = || match size {
            ..1e300 => complex::ln_1p(x),
            _ => complex::ln(w) + libm::log(self.scale),
        };
        match &self.leaf {
            Leaf::Log | Leaf::Atom if size < 1e-280 => w * (self.rate * self.scale),
            Leaf::Tempered(p) if size < 1e-280 => w * (self.rate * self.scale * p),
            Leaf::Log => ln_1p() * self.rate,
            Leaf::Power(p) => complex::power(w, *p) * self.rate,
            Leaf::Tempered(p) => match ln_1p() * p {
                ln if ln.re > 600.0 => complex::exp(ln + libm::log(self.rate)),
                ln => complex::saturate(-ln) * -self.rate,
            },
            Leaf::Atom => complex::saturate(x) * self.rate,
            Leaf::Density(measure, part) => measure.exponent(w, self.scale, self.rate, part),
        }
    }

    /// Whether the term is a single size of jump, `scale`.
    pub fn is_atom(&self) -> bool {
        matches!(self.leaf, Leaf::Atom) && self.inner.is_none()
    }

    /// Whether the term's own leaf, or any leaf within it, passes a test.
    pub fn contains(&self, test: &dyn Fn(&Leaf) -> bool) -> bool {
        let mut within = self.inner.iter().flat_map(|inner| &inner.terms);
        test(&self.leaf) || within.any(|term| term.contains(test))
    }

    /// Whether the term is a complete Bernstein function: analytic and of moderate size everywhere
    /// off the negative axis, with a Lévy density that has no features to resolve.
    pub fn is_complete(&self) -> bool {
        matches!(self.leaf, Leaf::Log | Leaf::Power(_) | Leaf::Tempered(_))
            && self.inner.as_ref().is_none_or(|inner| inner.complete)
    }

    /// The least upper bound of the θ at which the term is finite at −θ.
    pub fn decay(&self) -> f64 {
        match (&self.leaf, &self.inner) {
            (Leaf::Power(_), _) => 0.0,
            (Leaf::Log | Leaf::Tempered(_), None) => 1.0 / self.scale,
            _ => {
                let (mut finite, mut infinite) = (0, f64::MAX.to_bits());
                while infinite - finite > 1 {
                    let middle = finite.midpoint(infinite);
                    if self.real(-f64::from_bits(middle)).is_finite() {
                        finite = middle;
                    } else {
                        infinite = middle;
                    }
                }
                f64::from_bits(finite)
            }
        }
    }

    /// The longest jump.
    pub fn longest_jump(&self) -> f64 {
        match (&self.leaf, &self.inner) {
            (Leaf::Atom, None) => self.scale,
            (Leaf::Density(measure, part), None) => self.scale * measure.longest_jump(part),
            _ => f64::INFINITY,
        }
    }

    /// A length of which every jump is a multiple, if there is one.
    pub fn span(&self) -> Option<f64> {
        match &self.inner {
            Some(inner) if inner.drift > 0.0 && matches!(self.leaf, Leaf::Atom) => {
                let spans = inner
                    .terms
                    .iter()
                    .map(Term::span)
                    .chain([Some(self.scale * inner.drift)]);
                common_span(&spans.collect::<Option<Vec<f64>>>()?)
            }
            Some(inner) => inner.span,
            None => self.is_atom().then_some(self.scale),
        }
    }

    /// The work of one evaluation, in elementary functions.
    pub fn cost(&self) -> u64 {
        // A density is a sum over some dozens of panels.
        let leaf = if matches!(self.leaf, Leaf::Density(..)) {
            40
        } else {
            1
        };
        leaf + self.inner.as_ref().map_or(0, |inner| inner.cost)
    }

    fn identity(&self) -> [u64; 6] {
        let leaf = match &self.leaf {
            Leaf::Log => [0, 0, 0],
            Leaf::Power(p) => [1, p.to_bits(), 0],
            Leaf::Tempered(p) => [2, p.to_bits(), 0],
            Leaf::Atom => [3, 0, 0],
            Leaf::Density(measure, part) => {
                [Arc::as_ptr(measure).addr(), part.start, part.end].map(|word| word as u64)
            }
        };
        let inner = self.inner.as_ref().map_or(0, |inner| inner.id);
        [
            leaf[0],
            leaf[1],
            leaf[2],
            self.rate.to_bits(),
            self.scale.to_bits(),
            inner,
        ]
    }
}

#[derive(Debug, Clone)]
pub struct Exponent {
    pub drift: f64,
    pub terms: Vec<Term>,
    /// As for a [`Term`], over all the terms.
    pub complete: bool,
    pub span: Option<f64>,
    pub cost: u64,
    /// The key under which values of this exponent are remembered during one level.
    pub id: u64,
}

impl Exponent {
    pub fn new(drift: f64, terms: Vec<Term>) -> Self {
        let words = terms
            .iter()
            .flat_map(Term::identity)
            .chain([drift.to_bits()]);
        let bytes: Vec<u8> = words.flat_map(u64::to_le_bytes).collect();
        let spans: Option<Vec<f64>> = terms.iter().map(Term::span).collect();
        Self {
            drift,
            complete: terms.iter().all(Term::is_complete),
            span: spans
                .filter(|_| drift == 0.0)
                .and_then(|spans| common_span(&spans)),
            cost: terms.iter().map(Term::cost).sum(),
            id: xxh3_64(&bytes),
            terms,
        }
    }

    pub fn value(&self, z: C) -> C {
        self.terms
            .iter()
            .fold(z * self.drift, |sum, term| sum + term.value(z))
    }

    pub fn real(&self, z: f64) -> f64 {
        self.terms
            .iter()
            .fold(z * self.drift, |sum, term| sum + term.real(z))
    }

    /// The derivative at a real z, read off a step `tiny` along the imaginary axis.
    pub fn slope(&self, z: f64, tiny: f64) -> f64 {
        self.value(C::new(z, tiny)).im / tiny
    }

    pub fn longest_jump(&self) -> f64 {
        self.terms
            .iter()
            .map(Term::longest_jump)
            .fold(0.0, f64::max)
    }

    /// G(factor·z)/factor, the exponent of the process with space and time both `factor` as long.
    pub fn zoomed(&self, factor: f64) -> Self {
        let terms = self.terms.iter().map(|term| {
            let (rate, scale) = match term.leaf {
                Leaf::Power(p) => (term.rate * (libm::pow(factor, p) / factor), 1.0),
                _ => (term.rate / factor, term.scale * factor),
            };
            Term {
                rate,
                scale,
                leaf: term.leaf.clone(),
                inner: term
                    .inner
                    .as_ref()
                    .map(|inner| Arc::new(inner.zoomed(factor))),
            }
        });
        Self::new(self.drift, terms.collect())
    }
}

/// The greatest length of which all are multiples, to within rounding: 0.1 for 0.3 and 0.5.
fn common_span(lengths: &[f64]) -> Option<f64> {
    const MAX_PARTS: f64 = 1e7;
    let least = lengths.iter().copied().reduce(f64::min)?;
    let mut parts = 1.0;
    for length in lengths {
        // The denominators of the continued fraction of the length, in units of the span so far.
        let ratio = length / least * parts;
        let (mut rest, mut denominator, mut previous) = (ratio, 1.0, 0.0);
        loop {
            let multiple: f64 = ratio * denominator;
            if !(multiple < 1e12 && parts * denominator <= MAX_PARTS) {
                return None;
            }
            if (multiple - multiple.round()).abs() <= 3.0 * f64::EPSILON * multiple {
                break;
            }
            rest = 1.0 / (rest - rest.floor());
            (denominator, previous) = (rest.floor() * denominator + previous, denominator);
        }
        parts *= denominator;
    }
    Some(least / parts)
}

#[cfg(test)]
mod tests {
    use super::common_span;

    #[test]
    fn decimal_and_reciprocal_sizes_share_a_lattice() {
        let near = |lengths: &[f64], span: f64| {
            assert!((common_span(lengths).unwrap() / span - 1.0).abs() < 1e-15);
        };
        near(&[0.3, 0.5], 0.1);
        near(&[1.0, 1.01, 37.0], 0.01);
        near(&[1.0 / 3.0, 1.0 / 7.0, 0.1], 1.0 / 210.0);
        assert_eq!(common_span(&[1.0, 2f64.sqrt()]), None);
        assert_eq!(common_span(&[1e-200, 1e200]), None);
    }
}
