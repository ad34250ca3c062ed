//! Series Σ cₖ·e^(−dₖz) in the delays dₖ that atoms and the breaks of densities bring.
//!
//! The coefficient of a delay is the transform of the part of a function that starts there, and
//! unlike the whole it does not oscillate at high frequency.

use super::exponent::{Exponent, Leaf, Term};
use super::integrand::{Integrand, Shape};
use super::scratch::Scratch;
use crate::base::tuning::Backend;
use crate::weight::special::complex::{self, C, ZERO};

/// Sums of delays that agree this closely, relatively, are one delay.
const ROUNDING: f64 = 1e-14;

type Series = Vec<C>;

pub struct Delays {
    /// Every sum of basic delays up to a horizon, in ascending order from 0.
    pub all: Vec<f64>,
    /// For each delay, the pairs of indices whose delays add up to it. The first ascends from 1.
    pairs: Vec<Vec<Pairs>>,
    /// How many pairs there are.
    count: usize,
}

/// The pairs (i, j), (i + 1, j − 1) and so on. On a lattice, all those of a delay are one such run.
#[derive(Clone, Copy)]
struct Pairs {
    i: usize,
    j: usize,
    len: usize,
}

/// Σ xᵢ·yⱼ over the pairs whose i is within `x`.
#[inline(always)]
fn convolve(runs: &[Pairs], x: &[C], y: &[C]) -> C {
    // The two halves of a complex product are added up apart, in the same lanes on any processor.
    const LANES: usize = 4;
    let (mut reals, mut imaginaries, mut sum) = ([ZERO; LANES], [ZERO; LANES], ZERO);
    for &Pairs { i, j, len } in runs.iter().take_while(|run| run.i < x.len()) {
        let len = len.min(x.len() - i);
        let (x, last_x) = x[i..i + len].as_chunks::<LANES>();
        let (last_y, y) = y[j + 1 - len..=j].as_rchunks::<LANES>();
        for (x, y) in x.iter().zip(y.iter().rev()) {
            for lane in 0..LANES {
                reals[lane] += x[lane] * y[LANES - 1 - lane].re;
                imaginaries[lane] += x[lane] * y[LANES - 1 - lane].im;
            }
        }
        for (x, y) in last_x.iter().zip(last_y.iter().rev()) {
            sum += x * y;
        }
    }
    let [real, imaginary] = [reals, imaginaries].map(|[p, q, r, s]| (p + r) + (q + s));
    sum + C::new(real.re - imaginary.im, real.im + imaginary.re)
}

/// The delay of a term's argument per unit of its leaf's.
fn pace(term: &Term) -> f64 {
    term.scale * term.inner.as_ref().map_or(1.0, |inner| inner.drift)
}

fn basic_delays(exponent: &Exponent, basic: &mut Vec<f64>) {
    for term in &exponent.terms {
        match &term.leaf {
            Leaf::Atom => basic.push(pace(term)),
            Leaf::Density(measure, _) => {
                basic.extend(measure.breaks.iter().map(|at| at * pace(term)))
            }
            _ => {}
        }
        if let Some(inner) = &term.inner {
            basic_delays(inner, basic);
        }
    }
}

/// The delays of single jumps of an exponent, in ascending order.
pub fn basic<'a>(exponents: impl IntoIterator<Item = &'a Exponent>) -> Vec<f64> {
    let mut basic = Vec::new();
    exponents
        .into_iter()
        .for_each(|exponent| basic_delays(exponent, &mut basic));
    basic.retain(|&delay| delay > 0.0);
    basic.sort_by(f64::total_cmp);
    basic.dedup();
    basic
}

impl Delays {
    /// None if there are no delays up to the horizon, or more than `cap`.
    pub fn new(
        integrand: &Integrand,
        horizon: f64,
        cap: usize,
        scratch: &mut Scratch,
    ) -> Option<Self> {
        let basic = basic(integrand.exponents());
        let mut all = vec![0.0];
        // For each basic delay, the first member of `all` that it has not been added to.
        let mut next = vec![0; basic.len()];
        loop {
            let sums = basic
                .iter()
                .zip(&next)
                .map(|(delay, &index)| delay + all[index]);
            let least = sums.reduce(f64::min)?;
            if least > horizon {
                break;
            } else if all.len() == cap {
                return None;
            }
            for (delay, index) in basic.iter().zip(&mut next) {
                *index += usize::from(delay + all[*index] <= least * (1.0 + ROUNDING));
            }
            all.push(least);
        }
        scratch.spend(all.len().pow(2) as u64 / 8).then_some(())?;
        let (pairs, count) = (vec![Vec::new(); all.len()], 0);
        let mut delays = Self { all, pairs, count };
        for i in 1..delays.all.len() {
            let mut k = i;
            for j in 0..delays.all.len() {
                let sum = (delays.all[i] + delays.all[j]) * (1.0 - 4.0 * ROUNDING);
                k += delays.all[k..].iter().take_while(|&&d| d < sum).count();
                let Some(runs) = delays.pairs.get_mut(k).filter(|_| k > j) else {
                    break;
                };
                match runs.last_mut() {
                    Some(run) if (run.i + run.len, run.j) == (i, j + run.len) => run.len += 1,
                    _ => runs.push(Pairs { i, j, len: 1 }),
                }
                delays.count += 1;
            }
        }
        (delays.all.len() > 1).then_some(delays)
    }

    /// The work of one operation on series, in elementary functions.
    pub fn cost(&self) -> u64 {
        2 + self.count as u64 / 12
    }

    fn index(&self, delay: f64) -> Option<usize> {
        let index = self
            .all
            .partition_point(|&d| d < delay * (1.0 - 4.0 * ROUNDING));
        (index < self.all.len()).then_some(index)
    }

    /// The series whose constant is `first` and whose later terms follow from the earlier ones:
    /// yₖ = finish(k, Σ (slope·dᵢ/dₖ + offset)·xᵢ·yⱼ) over the pairs of k.
    fn recur(
        &self,
        x: &[C],
        first: C,
        (slope, offset): (f64, f64),
        finish: impl Fn(usize, C) -> C,
    ) -> Series {
        // The series of a sum of atoms has only a few terms, which makes this loop linear.
        let x = &x[..=x.iter().rposition(|&term| term != ZERO).unwrap_or(0)];
        let longest = self.all[self.all.len() - 1];
        let delayed = x.iter().zip(&self.all).map(|(x, d)| x * (d / longest));
        let delayed: Series = delayed.collect();
        let mut y = Vec::with_capacity(self.all.len());
        y.push(first);
        Backend::light().vectorise(
            #[inline(always)]
            || {
                for (k, runs) in self.pairs.iter().enumerate().skip(1) {
                    let mut sum = convolve(runs, &delayed, &y) * (slope * (longest / self.all[k]));
                    if offset != 0.0 {
                        sum += convolve(runs, x, &y) * offset;
                    }
                    y.push(finish(k, sum));
                }
            },
        );
        y
    }

    fn product(&self, x: &[C], y: &[C]) -> Series {
        let term = |(runs, y_k): (&Vec<Pairs>, &C)| x[0] * y_k + convolve(runs, x, y);
        self.pairs.iter().zip(y).map(term).collect()
    }

    /// e^(`ln_first` + factor·(x − x₀)).
    fn exp(&self, x: &[C], factor: f64, ln_first: C) -> Series {
        self.recur(x, complex::exp(ln_first), (factor, 0.0), |_, sum| sum)
    }

    /// Adds factor·e^(−delay·z)·x to a series.
    fn add_delayed(&self, sum: &mut [C], delay: f64, factor: f64, x: &[C]) {
        for (term, d) in x.iter().zip(&self.all) {
            if let Some(index) = self.index(d + delay) {
                sum[index] += term * factor;
            }
        }
    }

    /// The series of an exponent less its drift, at z with |Im z| ≥ `frequency`.
    fn jumps(&self, exponent: &Exponent, z: C, frequency: f64) -> Option<Series> {
        let mut sum = vec![ZERO; self.all.len()];
        for term in &exponent.terms {
            if term.is_complete() {
                sum[0] += term.value(z);
            } else {
                self.add_term(&mut sum, term, z, frequency)?;
            }
        }
        Some(sum)
    }

    fn add_term(&self, sum: &mut [C], term: &Term, z: C, frequency: f64) -> Option<()> {
        let (inner, drift) = match &term.inner {
            Some(inner) => (self.jumps(inner, z, frequency)?, inner.drift),
            None => (vec![ZERO; self.all.len()], 1.0),
        };
        let (w, rate, scale) = (inner[0] + z * drift, term.rate, term.scale);
        let shifted = w + 1.0 / scale;
        let power = |base: C, p: f64, factor: f64| {
            let (first, inverse) = (complex::power(base, p) * factor, complex::recip(base));
            self.recur(&inner, first, (p + 1.0, -1.0), |_, sum| sum * inverse)
        };
        let mut series = match &term.leaf {
            Leaf::Log => {
                let inverse = complex::recip(shifted);
                self.recur(&inner, ZERO, (1.0, -1.0), |k, sum| {
                    (sum + inner[k] * rate) * inverse
                })
            }
            &Leaf::Power(p) => power(w, p, rate),
            &Leaf::Tempered(p) => power(shifted, p, rate * libm::pow(scale, p)),
            Leaf::Atom => {
                sum[0] += rate;
                self.add_delayed(
                    sum,
                    pace(term),
                    -rate,
                    &self.exp(&inner, -scale, inner[0] * -scale),
                );
                return Some(());
            }
            Leaf::Density(..) if inner[1..].iter().any(|&c| c != ZERO) => return None,
            Leaf::Density(..) if drift == 0.0 => vec![ZERO],
            Leaf::Density(measure, part) if *part == measure.whole() => {
                let (x, frequency) = (w * scale, frequency * pace(term));
                sum[0] += measure.origin_part(x, frequency)? * rate;
                for &at in &measure.breaks {
                    let Some(index) = self.index(at * pace(term)) else {
                        break;
                    };
                    let spread = complex::exp(inner[0] * (-at * scale));
                    sum[index] -= measure.break_part(at, x, frequency)? * spread * rate;
                }
                return Some(());
            }
            Leaf::Density(..) => return None,
        };
        series[0] = term.outer(w);
        sum.iter_mut()
            .zip(series)
            .for_each(|(sum, term)| *sum += term);
        Some(())
    }

    /// The series of an integrand's numerator at z with |Im z| ≥ `frequency`, or None if a density
    /// cannot be taken apart there.
    pub fn numerator(&self, integrand: &Integrand, z: C, frequency: f64) -> Option<Series> {
        let t = integrand.t;
        let main = self.jumps(integrand.main, z, frequency)?;
        let decayed = |x: &[C]| self.exp(x, -t, x[0] * -t);
        let above = || {
            let mut series: Series = decayed(&main).iter().map(|c| -c).collect();
            series[0] = complex::saturate(main[0] * t);
            series
        };
        // The terms of the series of 1 − e^(−t·main), from the first.
        let orders = (1..).scan(None, |last: &mut Option<Series>, n: u32| {
            let order = match last {
                Some(last) => self
                    .product(last, &main)
                    .iter()
                    .map(|c| c * (-t / f64::from(n)))
                    .collect(),
                None => main.iter().map(|c| c * t).collect::<Series>(),
            };
            Some(last.insert(order).clone())
        });
        let combine = |start: Series, sign: f64, orders: &mut dyn Iterator<Item = Series>| {
            orders.fold(start, |sum, order| {
                sum.iter().zip(order).map(|(s, o)| s + o * sign).collect()
            })
        };
        let mut orders = orders;
        let shape = match integrand.shape {
            Shape::Below => decayed(&main),
            Shape::Above => above(),
            Shape::Order(n) => orders.nth(n as usize - 1)?,
            Shape::Beyond(n) if complex::size(main[0] * t) > 0.5 => {
                combine(above(), -1.0, &mut orders.take(n as usize))
            }
            Shape::Beyond(n) => {
                let start = vec![ZERO; main.len()];
                combine(start, 1.0, &mut orders.skip(n as usize).take(14))
            }
        };
        match integrand.factor {
            Some(factor) => {
                Some(self.product(&shape, &decayed(&self.jumps(factor, z, frequency)?)))
            }
            None => Some(shape),
        }
    }
}
