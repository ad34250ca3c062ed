use std::sync::Arc;

use proptest::prelude::*;
use proptest::strategy::ValueTree;
use proptest::test_runner::TestRunner;

use super::condition::{self, Distribution};
use super::integrand::{Integrand, Shape};
use super::law::Law;
use super::query::{Approx, Effort, Side, TailQuery};
use super::*;
use crate::weight::density::Density;

const LOG: Spec = Spec::Log { scale: 1.0 };
const SQRT: Spec = Spec::Power(0.5);
const CAP: Spec = Spec::SoftCap { tau: 1.0 };

fn sum(g: Spec, h: Spec) -> Spec {
    Spec::Sum(vec![g, h])
}

fn of(outer: Spec, inner: Spec) -> Spec {
    let (outer, inner) = (Box::new(outer), Box::new(inner));
    Spec::Composed { outer, inner }
}

fn levy(density: impl Fn(f64) -> f64) -> Spec {
    Spec::Levy {
        kill: 0.0,
        drift: 0.0,
        jumps: Vec::new(),
        density: Some(Arc::new(
            Density::tabulate(&mut |r| Ok(density(r))).unwrap(),
        )),
    }
}

fn uniform() -> Spec {
    levy(|r| f64::from(r < 1.0))
}

fn query(t: f64, a: f64, side: Side, relative: f64) -> TailQuery {
    let absolute = 1e-60;
    TailQuery {
        t,
        a,
        side,
        absolute,
        relative,
    }
}

fn scratch() -> Scratch {
    Scratch::new(MAX_WORK)
}

fn assert_overlap(one: Approx, other: Approx, query: &TailQuery) {
    let gap = (one.value - other.value).abs();
    assert!(
        gap <= one.error + other.error,
        "{one:?} and {other:?} at {query:?}"
    );
}

fn on_a_line(main: &exponent::Exponent, query: &TailQuery) -> Approx {
    on_a_line_within(MAX_WORK, main, query)
}

fn on_a_line_within(work: u64, main: &exponent::Exponent, query: &TailQuery) -> Approx {
    let shape = if query.side == Side::Above {
        Shape::Above
    } else {
        Shape::Below
    };
    let integrand = Integrand::new(query.t, shape, main);
    invert::invert(&integrand, query, Effort::Thorough, &mut Scratch::new(work))
}

fn law(terms: Vec<exponent::Term>) -> Box<dyn Distribution> {
    Box::new(Law::new(terms))
}

fn conditioned(exponent: &exponent::Exponent, query: &TailQuery) -> Option<Approx> {
    let split = condition::splits(exponent, law).pop()?;
    split.tail(query, Effort::Quick, &mut scratch())
}

#[test]
fn the_reference_levels_are_matched() {
    let kill = Spec::Scaled(2.0, Box::new(Spec::Distinct));
    let cases = [
        ("Log()", LOG),
        ("Power(0.25)", Spec::Power(0.25)),
        ("Power(0.75)", Spec::Power(0.75)),
        ("SoftCap(tau=0.25)", Spec::SoftCap { tau: 0.25 }),
        ("Log() + Linear()", sum(LOG, Spec::Linear)),
        ("Log() + 2 * Distinct()", sum(LOG, kill)),
        ("Log() + SoftCap(tau=1)", sum(LOG, CAP)),
        ("Log() + Power(0.5)", sum(LOG, SQRT)),
        ("Log().of(Power(0.5))", of(LOG, SQRT)),
    ];
    for (name, spec) in cases {
        let process = Process::new(&spec).unwrap();
        let rows = include_str!("../../../tests/data/levels.csv").lines();
        let rows: Vec<_> = rows
            .filter_map(|row| row.strip_prefix(name)?.strip_prefix(','))
            .collect();
        assert!(rows.len() >= 25);
        for row in rows {
            let fields: Vec<f64> = row.split(',').map(|field| field.parse().unwrap()).collect();
            let level = process.level(fields[0], fields[1]).unwrap();
            assert!(
                (level / fields[2] - 1.0).abs() < ACCURACY,
                "{name},{row}: {level:e}"
            );
        }
    }
}

/// For a ~ Exp(λ), P(X_t ≥ a) = 1 − exp(−t·G(λ)). Quadrature tests this far more finely than
/// sampling can, and needs no oracle.
#[test]
fn tails_integrate_to_the_laplace_exponent() {
    let specs = [
        of(SQRT, sum(CAP, Spec::Linear)),
        of(LOG, sum(CAP, LOG)),
        of(CAP, sum(SQRT, Spec::Linear)),
        of(CAP, sum(CAP, Spec::Linear)),
        of(LOG, uniform()),
        of(uniform(), CAP),
        of(uniform(), sum(LOG, Spec::Linear)),
        levy(|r| if r < 1.0 { r.powf(-1.5) } else { 0.0 }),
        levy(|r| if r > 1.0 { r.powf(-2.5) } else { 0.0 }),
    ];
    let (t, rate) = (0.4, 4.0);
    for spec in specs {
        let exponent = normal::normalise(&spec).unwrap().1;
        let exact = -libm::expm1(-t * exponent.real(rate));
        let law = Law::new(exponent.terms);
        // The tanh-sinh rule between whole numbers, where alone these tails are not smooth.
        let nodes = (0..6).flat_map(|start| (-40..=40).map(move |k| (start, f64::from(k) / 14.0)));
        let parts = nodes.map(|(start, x)| {
            let u = std::f64::consts::FRAC_PI_2 * x.sinh();
            let a = f64::from(start) + 1.0 / (1.0 + (-2.0 * u).exp());
            let weight = std::f64::consts::FRAC_PI_4 * x.cosh() / u.cosh().powi(2) / 14.0;
            let weight = weight * rate * (-rate * a).exp();
            let query = TailQuery {
                absolute: (1e-11 / weight).min(1e-3),
                ..query(t, a, Side::Above, 0.0)
            };
            weight * law.tail(&query, &mut scratch()).value
        });
        let integral: f64 = parts.sum();
        assert!(
            (integral / exact - 1.0).abs() < 1e-8,
            "{spec:?}: {integral} for {exact}"
        );
    }
}

#[test]
fn the_error_bounds_of_the_two_contours_hold_each_other() {
    let specs = [
        LOG,
        sum(LOG, Spec::Power(0.9)),
        of(SQRT, LOG),
        of(LOG, sum(LOG, Spec::Linear)),
        of(SQRT, Spec::SoftCap { tau: 0.03 }),
        of(LOG, Spec::SoftCap { tau: 0.11 }),
    ];
    let mut sharp = 0;
    for spec in specs {
        let exponent = normal::normalise(&spec).unwrap().1;
        let decay = exponent
            .terms
            .iter()
            .map(|term| term.decay())
            .fold(f64::INFINITY, f64::min);
        for t in [1e-20, 1e-3, 0.2, 0.6, 1.1, 2.5, 6.0, 11.0] {
            for a in [1e-9, 0.03, 0.5, 2.0, 9.0, 60.0] {
                for query in [Side::Above, Side::Below].map(|side| query(t, a, side, 1e-13)) {
                    let talbot = talbot::tail(&exponent, decay, &query, &mut scratch());
                    let line = on_a_line(&exponent, &query);
                    assert_overlap(talbot, line, &query);
                    sharp += usize::from(talbot.error + line.error < 1e-9 * line.value);
                }
            }
        }
    }
    assert!(sharp > 250, "{sharp}");
}

#[test]
fn edges_and_ripples_agree_with_the_sum_over_atoms() {
    let (_, exponent) = normal::normalise(&sum(Spec::Log { scale: 30.0 }, CAP)).unwrap();
    let near_kinks = [
        (0.01, 1.0),
        (0.01, 1.0 + 1e-9),
        (0.3, 2.0 - 1e-6),
        (2.0, 3.4),
        (9.0, 12.01),
    ];
    for (t, a) in near_kinks
        .into_iter()
        .chain([(400.0, 420.3), (900.0, 1000.0)])
    {
        for query in [Side::Above, Side::Below].map(|side| query(t, a, side, 1e-9)) {
            let mixed = conditioned(&exponent, &query).unwrap();
            let line = on_a_line(&exponent, &query);
            assert!(
                query.accepts(&line) && query.accepts(&mixed),
                "{line:?} {mixed:?} {query:?}"
            );
            assert_overlap(line, mixed, &query);
        }
    }
}

#[test]
fn the_recursion_on_a_lattice_agrees_with_the_list_of_combinations() {
    let atoms = [(0.3, 1.0), (0.5, 2.0), (3.7, 0.2), (90.0, 1e-4)]
        .map(|(size, rate)| atoms::Atom { size, rate });
    for (t, a) in [
        (1e-9, 0.2),
        (1e-9, 4.0),
        (0.1, 33.33),
        (4.0, 0.8),
        (4.0, 90.0),
        (400.0, 850.05),
    ] {
        for query in [Side::Above, Side::Below].map(|side| query(t, a, side, 1e-8)) {
            let walked = panjer::tail(&atoms, 0.1, &query, 1_000_000, &mut scratch()).unwrap();
            let listed =
                atoms::tail(&atoms, &query, (1_000_000, 1_000_000), &mut scratch()).unwrap();
            assert!(query.accepts(&walked) && query.accepts(&listed));
            assert_overlap(walked, listed, &query);
        }
    }
}

#[test]
fn the_series_in_t_and_the_split_agree_with_a_single_line() {
    let tiny = Spec::Scaled(1e-3, Box::new(SQRT));
    let short = levy(|r| if r < 1.0 { r.powf(-1.5) } else { 0.0 });
    let uneven = sum(
        uniform(),
        Spec::Scaled(40.0, Box::new(Spec::SoftCap { tau: 0.01 })),
    );
    let mut sharp = [0, 0];
    for spec in [
        uniform(),
        short,
        uneven,
        sum(LOG, tiny),
        levy(|r| (1.0 + r).powi(-3)),
    ] {
        let exponent = normal::normalise(&spec).unwrap().1;
        for t in [1e-4, 0.02, 0.3] {
            for a in [0.6, 1.5, 4.3, 20.6] {
                let query = TailQuery {
                    absolute: 1e-200,
                    ..query(t, a, Side::Above, 1e-8)
                };
                let line = on_a_line(&exponent, &query);
                let query = TailQuery {
                    absolute: 1e-8 * line.value.abs(),
                    ..query
                };
                let estimates = [
                    rare::by_orders(&exponent, &query, Effort::Quick, &mut scratch()),
                    rare::by_parts(&exponent, law, &query, Effort::Quick, &mut scratch()),
                ];
                for (sharp, estimate) in sharp.iter_mut().zip(estimates) {
                    assert_overlap(estimate, line, &query);
                    *sharp += usize::from(estimate.error + line.error < 1e-6 * line.value);
                }
            }
        }
    }
    assert!(sharp[0] >= 20 && sharp[1] >= 15, "{sharp:?}");
}

#[test]
fn a_lone_peak_in_the_flank_of_the_filter_is_not_overlooked() {
    let caps = [0.016_912_206_026_409_318, 0.2].map(|tau| Spec::SoftCap { tau });
    let spec = caps.into_iter().fold(Spec::Log { scale: 1e3 }, sum);
    let exponent = normal::normalise(&spec).unwrap().1;
    let query = query(100.0, 21.732_318_232_484_552, Side::Above, 3e-7);
    assert_overlap(
        on_a_line(&exponent, &query),
        conditioned(&exponent, &query).unwrap(),
        &query,
    );
}

#[test]
fn weak_peaks_of_many_atoms_do_not_end_the_search_for_ripple() {
    // The level is from a direct sum over the nine Poisson counts.
    let atom = |prime: u8| Spec::SoftCap {
        tau: f64::from(prime).sqrt(),
    };
    let spec = Spec::Sum([2, 3, 5, 7, 11, 13, 17, 19, 23].map(atom).to_vec());
    let level = Process::new(&spec).unwrap().level(80.3, 0.3).unwrap();
    assert!((level / 2.563_666_237 - 1.0).abs() < ACCURACY, "{level}");
}

#[test]
fn a_contradiction_between_methods_is_not_an_answer() {
    let query = query(1.0, 1.0, Side::Above, 1e-8);
    assert!(Approx::new(0.3, 1e-3).improve(Approx::new(0.3005, 1e-12), &query));
    assert!(!Approx::new(0.3, 1e-3).improve(Approx::new(0.1, 1e-12), &query));
}

#[test]
fn the_steps_of_a_heavy_lattice_show_far_out() {
    // At a tiny t one jump decides, and those of at least n come at the rate Γ(n − ½)/(√π·Γ(n)).
    let process = Process::new(&sum(of(SQRT, CAP), LOG)).unwrap();
    for a in [749.05_f64, 6521.9, 200_000.2] {
        let n = a.ceil();
        let rate = libm::exp(libm::lgamma(n - 0.5) - libm::lgamma(n) - libm::lgamma(0.5));
        let level = process.level(a, 1e-15).unwrap();
        assert!(
            (level * rate / 1e-15 - 1.0).abs() < ACCURACY,
            "{level:e} at {a}"
        );
    }
}

#[test]
fn the_far_tail_of_a_density_with_a_mean_is_one_long_jump() {
    // The mean is 1/2 and the rate of jumps over r is 1/(2r²), so b = t / (2·(a − t/2)²).
    let process = Process::new(&levy(|r| (1.0 + r).powi(-3))).unwrap();
    for (a, share) in [(1e14, 1e-9), (1e14, 0.5), (1e20, 0.99)] {
        let t: f64 = 2.0 * a * share;
        let level = process.level(a, t / (2.0 * (a - t / 2.0).powi(2))).unwrap();
        assert!((level / t - 1.0).abs() < ACCURACY, "{level:e} for {t:e}");
    }
}

#[test]
fn the_ends_of_the_domain_give_limits_and_other_points_an_error() {
    let process = Process::new(&Spec::Sum(vec![LOG, Spec::Linear, Spec::Distinct])).unwrap();
    assert_eq!(process.level(0.0, 0.5), Ok(0.0));
    assert_eq!(process.level(3.0, 0.0), Ok(0.0));
    assert_eq!(process.level(3.0, 1.0), Ok(3.0));
    assert_eq!(
        process.level(f64::INFINITY, 0.5),
        Ok(std::f64::consts::LN_2)
    );
    assert_eq!(process.level(f64::INFINITY, 1.0), Ok(f64::INFINITY));
    for (a, b) in [(-1.0, 0.5), (f64::NAN, 0.5), (1.0, 1.5), (1.0, f64::NAN)] {
        assert!(process.level(a, b).is_err());
    }
}

#[test]
fn a_level_is_refused_once_its_work_is_spent() {
    let process = Process::new(&of(LOG, uniform())).unwrap();
    let error = process
        .solve(1.5, 0.3, ACCURACY, &mut Scratch::new(1000))
        .unwrap_err();
    assert!(error.to_string().contains("too much work"));
}

#[test]
fn expressions_that_multiply_out_too_far_are_refused() {
    let doubling = (0..40).fold(LOG, |inner, _| of(sum(LOG, SQRT), inner));
    assert!(
        Process::new(&doubling)
            .unwrap_err()
            .to_string()
            .contains("multiplied out")
    );
    let huge = |spec| Spec::Scaled(1e200, Box::new(spec));
    assert!(
        Process::new(&huge(sum(LOG, huge(SQRT))))
            .unwrap_err()
            .to_string()
            .contains("range")
    );
}

#[test]
fn everyday_sums_pass_the_check() {
    let caps = [0.001, 0.1, 50.0].map(|tau| Spec::SoftCap { tau });
    let logs = [1e-3, 1e6].map(|scale| Spec::Log { scale });
    for g in caps
        .into_iter()
        .chain(logs)
        .chain([Spec::Power(0.999), Spec::Linear])
    {
        for h in [LOG, SQRT, CAP] {
            let spec = sum(g.clone(), h);
            assert_eq!(Process::new(&spec).unwrap().check(), Ok(()), "{spec:?}");
        }
    }
}

fn any_spec() -> impl Strategy<Value = Spec> {
    let number = || prop_oneof![3 => -3.0..3.0, 1 => -300.0..300.0].prop_map(libm::exp10);
    let leaf = prop_oneof![
        Just(Spec::Distinct),
        Just(Spec::Linear),
        (1e-9..1.0).prop_map(Spec::Power),
        number().prop_map(|scale| Spec::Log { scale }),
        number().prop_map(|tau| Spec::SoftCap { tau }),
    ];
    leaf.prop_recursive(3, 8, 2, move |spec| {
        prop_oneof![
            (number(), spec.clone()).prop_map(|(factor, g)| Spec::Scaled(factor, Box::new(g))),
            (spec.clone(), spec.clone()).prop_map(|(g, h)| sum(g, h)),
            (spec.clone(), spec).prop_map(|(g, h)| of(g, h)),
        ]
    })
}

/// The same cases on every run.
fn cases<S: Strategy>(strategy: S, count: usize) -> impl Iterator<Item = S::Value> {
    let mut runner = TestRunner::deterministic();
    (0..count).map(move |_| strategy.new_tree(&mut runner).unwrap().current())
}

#[test]
fn any_expression_gives_a_level_or_an_error() {
    let a = prop_oneof![-323.0..308.0, -3.0..4.0].prop_map(libm::exp10);
    let b = prop_oneof![1e-9..1.0, (-320.0..0.0).prop_map(libm::exp10)];
    let solve = |(spec, a, b): (Spec, f64, f64)| {
        Process::new(&spec)?.solve(a, b, ACCURACY, &mut Scratch::new(300_000))
    };
    let levels: Vec<f64> = cases((any_spec(), a, b), 1000).flat_map(solve).collect();
    assert!(levels.iter().all(|&level| level >= 0.0));
    assert!(levels.len() > 800, "only {} levels", levels.len());
}

#[test]
fn a_line_agrees_with_conditioning_on_several_atoms() {
    let size = || prop_oneof![(0..4).prop_map(f64::from), 0.0..3.0].prop_map(libm::exp10);
    let atom = || {
        (size(), 1..6).prop_map(|(cap, k)| Spec::SoftCap {
            tau: f64::from(k) / cap,
        })
    };
    let third = prop_oneof![
        atom(),
        size().prop_map(|scale| Spec::Log { scale }),
        (0.05..0.95).prop_map(Spec::Power)
    ];
    let mut sharp = 0;
    for (g, h, k, t, score) in cases((atom(), atom(), third, size(), -2.0..3.0), 100) {
        let exponent = normal::normalise(&sum(g, sum(h, k))).unwrap().1;
        let atoms = exponent.terms.iter().filter(|term| term.is_atom());
        let mean: f64 = atoms.map(|term| t * term.rate * term.scale).sum();
        let a = mean * libm::exp(score / t.sqrt());
        let side = if score > 0.0 {
            Side::Above
        } else {
            Side::Below
        };
        let query = |relative| TailQuery {
            absolute: 1e-14,
            ..query(t, a, side, relative)
        };
        let mixed = conditioned(&exponent, &query(1e-8));
        let query = query(3e-7);
        let line = on_a_line_within(20_000, &exponent, &query);
        if let Some(mixed) = mixed.filter(|_| query.accepts(&line)) {
            assert_overlap(line, mixed, &query);
            sharp += 1;
        }
    }
    assert!(sharp > 20, "{sharp}");
}
