//! Splits a process into a discrete part and the rest, and finds its tail by conditioning on the
//! discrete part. That resolves steps exactly, where an inversion would need ever more frequencies.

use super::atoms::{self, Atom, Listing, Sums};
use super::exponent::{Exponent, Leaf, Term};
use super::mixture::{self, Lattice};
use super::query::{Approx, Effort, TailQuery};
use super::scratch::Scratch;
use super::{delays, panjer, talbot};
use crate::weight::special::poisson::{self, QUADRATURE_MEAN};

/// The law of a process without killing or drift.
pub trait Distribution: std::fmt::Debug + Send + Sync {
    fn exponent(&self) -> &Exponent;
    fn tail(&self, query: &TailQuery, scratch: &mut Scratch) -> Approx;
}

/// Makes the law of some terms.
pub type NewLaw = fn(Vec<Term>) -> Box<dyn Distribution>;

/// The longest listing for each effort, and the most work for Panjer's recursion.
const MAX_LISTING: [usize; 3] = [2_000, 120_000, 1_000_000];
/// The most sums of atoms for each effort: where one costs nanoseconds, and where it may need an inversion.
const MAX_SUMS: [[usize; 3]; 2] = [[20_000, 1_000_000, 40_000_000], [2_000, 10_000, 300_000]];
/// The most points of a lattice to sum over for each effort, and the most at which to invert.
const MAX_LATTICE: [(usize, usize); 3] = [(2_000, 200), (300_000, 800), (5_000_000, 16_000)];
/// Atoms this many times shorter than the others may be so numerous that they belong in the rest.
const SHORT: f64 = 200.0;

/// The typical work of one inversion: on Talbot's contour, and on a line.
const TALBOT_WORK: f64 = 60.0;
pub const LINE_WORK: f64 = 1_000.0;
/// The typical number of inversions in a mixture.
const INVERSIONS: f64 = 20.0;

/// A process as a discrete part, and the law of its other terms if there are any.
#[derive(Debug)]
pub struct Split(Discrete, Option<Box<dyn Distribution>>);

#[derive(Debug)]
enum Discrete {
    /// In ascending order of rate, with the span of their lattice if they have one.
    Atoms(Vec<Atom>, Option<f64>),
    /// Compositions that live on the multiples of a span.
    Lattice(Box<dyn Distribution>, f64),
}

/// The useful ways to split an exponent.
pub fn splits(exponent: &Exponent, law: NewLaw) -> Vec<Split> {
    let span_of = |terms: &[Term]| Exponent::new(0.0, terms.to_vec()).span;
    let partition = |test: &dyn Fn(&Term) -> bool| {
        let (chosen, rest): (Vec<Term>, Vec<Term>) = exponent.terms.iter().cloned().partition(test);
        (chosen, (!rest.is_empty()).then(|| law(rest)))
    };
    let atoms_from = |least: f64| {
        let (terms, rest) = partition(&|term| term.is_atom() && term.scale >= least);
        let atom = |term: &Term| Atom {
            size: term.scale,
            rate: term.rate,
        };
        let mut atoms: Vec<Atom> = terms.iter().map(atom).collect();
        atoms.sort_by(|p, q| p.rate.total_cmp(&q.rate));
        Split(Discrete::Atoms(atoms, span_of(&terms)), rest)
    };
    let atoms = exponent.terms.iter().filter(|term| term.is_atom());
    let mut sizes: Vec<f64> = atoms.map(|term| term.scale).collect();
    sizes.sort_by(f64::total_cmp);
    if let Some(&least) = sizes.first() {
        let gap = sizes.windows(2).rfind(|pair| pair[1] > SHORT * pair[0]);
        return gap
            .map(|pair| pair[1])
            .into_iter()
            .chain([least])
            .map(atoms_from)
            .collect();
    }
    let (None, Some(first)) = (exponent.span, exponent.terms.iter().find_map(Term::span)) else {
        return Vec::new();
    };
    let on_lattices = exponent.terms.iter().filter(|term| term.span().is_some());
    let common = span_of(&on_lattices.cloned().collect::<Vec<_>>());
    let (steps, rest) = partition(&|term| {
        term.span()
            .is_some_and(|span| common.is_some() || span == first)
    });
    vec![Split(
        Discrete::Lattice(law(steps), common.unwrap_or(first)),
        rest,
    )]
}

/// Roughly how many combinations of counts matter. Smaller errors need counts farther from the mean.
fn combinations(atoms: &[Atom], query: &TailQuery) -> f64 {
    let width = (-3.0 * libm::log(query.absolute.min(1e-3))).sqrt();
    atoms
        .iter()
        .map(|atom| 1.0 + width * (atom.rate * query.t).sqrt())
        .product()
}

impl Split {
    /// A guess at the work that [`Self::tail`] takes.
    pub fn work(&self, query: &TailQuery) -> f64 {
        let rest = self.1.as_ref().map(|rest| rest.exponent());
        let (values, step) = match (&self.0, rest) {
            (Discrete::Atoms(atoms, _), None) if atoms.len() == 1 => return 0.0,
            (Discrete::Atoms(atoms, span), _) => {
                let walk = span.map_or(f64::INFINITY, |span| panjer::work(atoms, span, query));
                if rest.is_none() {
                    let (rare, frequent) = atoms.split_at(atoms.len().div_ceil(2));
                    let starts = combinations(rare, query);
                    let by_gamma = if frequent.len() == 1 {
                        atoms::GAMMA_WORK * starts
                    } else {
                        f64::INFINITY
                    };
                    return walk
                        .min(by_gamma)
                        .min(starts / 8.0 + combinations(frequent, query));
                }
                (combinations(atoms, query).min(10.0 * walk), atoms[0].size)
            }
            (Discrete::Lattice(_, span), _) => (query.a / span, *span),
        };
        let inversion = match rest {
            Some(rest) if rest.complete && talbot::is_tame(rest, query.t, 4.0 * step) => {
                TALBOT_WORK
            }
            Some(rest) if rest.span.is_some() && rest.cost == 1 => TALBOT_WORK,
            _ => LINE_WORK,
        };
        let is_smooth = rest.is_some_and(|rest| rest.complete);
        let inversions = values.min(INVERSIONS + if is_smooth { 0.0 } else { values / 10.0 });
        values / 10.0 + inversions * inversion
    }

    /// The tail, unless the discrete part has too many values for the effort.
    pub fn tail(&self, query: &TailQuery, effort: Effort, scratch: &mut Scratch) -> Option<Approx> {
        match (&self.0, self.1.as_deref()) {
            (Discrete::Atoms(atoms, span), rest) => {
                over_atoms(atoms, *span, rest, query, effort, scratch)
            }
            (Discrete::Lattice(steps, span), Some(rest)) => {
                let (max_run, cap) = MAX_LATTICE[effort as usize];
                // A function of one atom has mixed Poisson probabilities, which change smoothly.
                let is_smooth = delays::basic([steps.exponent()]).len() == 1;
                let max_run = if is_smooth { max_run } else { 0 };
                let lattice = Lattice {
                    tail: &|query, scratch| steps.tail(query, scratch),
                    span: *span,
                    max_run,
                };
                let is_brief = query.a < span * max_run.max(12) as f64;
                (effort != Effort::Brief || is_brief).then(|| {
                    with_rest(rest, |rest| {
                        mixture::over_lattice(&lattice, cap, rest, query, scratch)
                    })
                })
            }
            (Discrete::Lattice(..), None) => None,
        }
    }
}

fn with_rest(law: &dyn Distribution, mix: impl FnOnce(&mixture::Rest) -> Approx) -> Approx {
    mix(&mixture::Rest {
        tail: &|query, scratch| law.tail(query, scratch),
        is_smooth: law.exponent().complete,
    })
}

fn over_atoms(
    atoms: &[Atom],
    span: Option<f64>,
    rest: Option<&dyn Distribution>,
    query: &TailQuery,
    effort: Effort,
    scratch: &mut Scratch,
) -> Option<Approx> {
    let cap = MAX_LISTING[effort as usize];
    let is_rough = rest.is_some_and(|rest| !rest.exponent().complete);
    let max_sums = MAX_SUMS[usize::from(is_rough)][effort as usize] * scratch.patience;
    // One or two atoms are listed faster than their lattice is walked, unless most sums coincide.
    let combinations = combinations(atoms, query);
    let walk = span.filter(|span| {
        atoms.len() > 2 || rest.is_some() && query.a < span * combinations && atoms.len() == 2
    });
    // On a coarse lattice, combinations of many atoms mostly coincide, and listing them is wasteful.
    let is_coarse = |span: f64| atoms.iter().all(|atom| atom.size < 5e4 * span);
    let listable = effort != Effort::Quick || atoms.len() <= 3 || !span.is_some_and(is_coarse);
    let Some(rest) = rest else {
        return walk
            .and_then(|span| panjer::tail(atoms, span, query, cap, scratch))
            .or_else(|| listable.then(|| atoms::tail(atoms, query, (cap, max_sums), scratch))?);
    };
    let mix = |sums: Sums, query: &TailQuery, scratch: &mut Scratch| {
        (sums.count() <= max_sums)
            .then(|| with_rest(rest, |rest| mixture::over_sums(&sums, rest, query, scratch)))
    };
    // Where the atoms alone stay many standard deviations under a, the tail of the rest is likely to
    // be smooth in their counts. Two quadratures with interleaved nodes then agree.
    let cumulant = |order| -> f64 {
        atoms
            .iter()
            .map(|atom| atom.rate * query.t * libm::pow(atom.size, order))
            .sum()
    };
    if effort == Effort::Brief
        && atoms.last()?.rate * query.t >= QUADRATURE_MEAN
        && cumulant(1.0) + 8.0 * cumulant(2.0).sqrt() < query.a
        && let [Some(one), Some(other)] = [0.0, 0.5].map(|phase| {
            let query = &query.share(0.2);
            mix(
                atoms::sums(atoms, query, cap, Some(phase), scratch)?,
                query,
                scratch,
            )
        })
        && let estimate = one.plus(Approx::new(0.0, 3.0 * (one.value - other.value).abs()))
        && query.accepts(&estimate)
    {
        return Some(estimate);
    }
    let listable = listable && (atoms.len() > 2 || combinations < 2.0 * max_sums as f64);
    let sums = walk
        .and_then(|span| panjer::list(atoms, span, query, cap, scratch))
        .or_else(|| listable.then(|| atoms::sums(atoms, query, cap, None, scratch))?)?;
    mix(sums, query, scratch)
}

/// The index of a term 1 − exp(−τ·inner), which runs the process `inner` for a time τ at each
/// of its jumps.
pub fn subordinated(exponent: &Exponent) -> Option<usize> {
    exponent
        .terms
        .iter()
        .position(|term| matches!(term.leaf, Leaf::Atom) && term.inner.is_some())
}

/// Conditions on the number of jumps of the [`subordinated`] term, which undoes its composition.
pub fn over_jumps(
    exponent: &Exponent,
    law: NewLaw,
    query: &TailQuery,
    scratch: &mut Scratch,
) -> Option<Approx> {
    let mut others = exponent.terms.clone();
    let term = others.remove(subordinated(exponent)?);
    let (inner, mean) = (term.inner?, term.rate * query.t);
    (poisson::length(mean) <= MAX_LISTING[2] as f64).then_some(())?;
    let counts = poisson::masses(mean, 0.5 * atoms::LOSS * query.absolute);
    scratch.spend(counts.len() as u64 / 2);
    // A mixture asks for tails at a − d > 0. With these values d, that is the count plus 1.
    let most = counts.last()?.0;
    let values = counts
        .iter()
        .rev()
        .map(|&(count, mass)| (most - count, mass));
    let counting = TailQuery {
        a: most + 1.0,
        ..*query
    };
    let tail = |part: &TailQuery, scratch: &mut Scratch| {
        let time = (part.a - 1.0) * term.scale;
        let t = time.max(query.t);
        let timed = [(&others, query.t / t), (&inner.terms, time / t)].into_iter();
        let terms = timed.flat_map(|(terms, share)| {
            terms.iter().map(move |term| Term {
                rate: term.rate * share,
                ..term.clone()
            })
        });
        let a = if inner.drift > 0.0 {
            query.threshold() - inner.drift * time
        } else {
            query.a
        };
        scratch.spend(TALBOT_WORK as u64 * exponent.cost / 3);
        law(terms.filter(|term| term.rate > 0.0).collect())
            .tail(&TailQuery { t, a, ..*part }, scratch)
    };
    let rest = mixture::Rest {
        tail: &tail,
        is_smooth: inner.drift == 0.0,
    };
    Some(mixture::over_sums(
        &Sums::of(Listing::new(values.collect(), 0.0), &counting),
        &rest,
        &counting,
        scratch,
    ))
}
