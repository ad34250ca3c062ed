//! Sketches against the naive algorithm: every point of every update, and no filter or table.

use std::collections::HashMap;
use std::sync::Arc;

use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::shared::Sketch;
use super::source::RandomSource;
use crate::base::interrupt::InterruptCheck;
use crate::column::{Batch, ColumnSlice, Numbers};
use crate::ingest::transaction::Target;
use crate::key::Part;
use crate::key::hash::{derive, exponential};
use crate::sampler::config::{Config, Kind, Options, Scheme};
use crate::sampler::keys;
use crate::sampler::point::Point;
use crate::sampler::rng::UpdateRng;
use crate::weight::{Spec, WeightFunction};

const SEQUENCE: u128 = 0x0123_4567_89ab_cdef_fedc_ba98_7654_3210;

pub fn config(cases: u32) -> ProptestConfig {
    ProptestConfig {
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::with_cases(cases)
    }
}

pub fn options(kind: Kind, k: u64, replace: bool, hash_seed: u64) -> Options {
    Options {
        kind,
        k,
        hash_seed,
        replace,
        rows: false,
        half_life: None,
        grouped: false,
    }
}

pub fn seeded(options: Options) -> Sketch {
    let source = RandomSource::Seeded {
        sequence: SEQUENCE,
        spawned: 0,
    };
    Sketch::new(Config::new(options).unwrap(), source)
}

pub fn batch_of(updates: &[(i64, f64)]) -> Batch {
    let (keys, weights): (Vec<i64>, Vec<f64>) = updates.iter().copied().unzip();
    Batch::new(
        ColumnSlice::whole(Arc::new(Numbers::from(keys))),
        ColumnSlice::whole(Arc::new(Numbers::from(weights))),
        updates.len(),
    )
}

pub fn feed(target: &impl Target, batch: Batch) {
    let mut transaction = target.begin(Default::default());
    transaction
        .feed(&[batch], 0, &mut InterruptCheck::never())
        .unwrap();
    transaction.commit().unwrap();
}

/// The least point of each id.
fn all_points(config: &Config, updates: &[(i64, f64)]) -> Vec<Point> {
    let mut least = HashMap::<u64, Point>::new();
    for (position, &(key, weight)) in (0..).zip(updates).filter(|(_, update)| update.1 > 0.0) {
        let hash = Part::integer(key).hash(&config.hasher);
        let rng = UpdateRng::new(SEQUENCE).skip(position);
        let points = match &config.scheme {
            Scheme::Replicas(replicas) => replicas.all_points(hash, rng, weight),
            _ => vec![keys::point(hash, exponential(rng.word(0, hash)) / weight)],
        };
        for point in points {
            let held = least.entry(point.id).or_insert(point);
            held.a = held.a.min(point.a);
        }
    }
    least.into_values().collect()
}

fn least_levels(points: Vec<Point>, g: &WeightFunction, keep: usize) -> Vec<Point> {
    let level = |p: Point| {
        (
            (
                g.level(p.a, p.b).unwrap().to_bits(),
                p.a.to_bits(),
                p.order(),
            ),
            p,
        )
    };
    let mut levels: Vec<_> = points.into_iter().map(level).collect();
    levels.sort_by_key(|&(order, _)| order);
    levels
        .into_iter()
        .take(keep)
        .map(|(_, point)| point)
        .collect()
}

fn undominated(mut points: Vec<Point>, keep: usize) -> Vec<Point> {
    points.sort_by_key(Point::order);
    let stays = |&index: &usize| {
        let mut better = points[..index]
            .iter()
            .filter(|other| other.a <= points[index].a);
        better.nth(keep - 1).is_none()
    };
    (0..points.len())
        .filter(stays)
        .map(|index| points[index])
        .collect()
}

fn check(kind: Kind, k: u64, replace: bool, seed: u64, updates: &[(i64, f64)], size: usize) {
    let sketch = seeded(options(kind, k, replace, seed));
    let config = sketch.config();
    let (all, keep) = (all_points(&config, updates), config.retention.keep);
    let mut expected = match &config.options.kind {
        Kind::Sampler(g) => least_levels(all, g, keep),
        _ => undominated(all, keep),
    };
    expected.sort_by_key(Point::order);
    updates
        .chunks(size)
        .for_each(|updates| feed(&sketch, batch_of(updates)));
    let (summary, never) = (sketch.snapshot().summary, &mut InterruptCheck::never());
    let entries = summary
        .whole()
        .exact_entries(&config.retention, never)
        .unwrap();
    let found: Vec<Point> = entries.iter().map(|entry| entry.point).collect();
    assert!(
        found == expected,
        "{config:?} differs from the naive algorithm"
    );
}

fn kinds() -> impl Strategy<Value = Kind> {
    let specs = [
        Spec::Distinct,
        Spec::Linear,
        Spec::Power(0.5),
        Spec::Log { scale: 1.0 },
        Spec::SoftCap { tau: 0.25 },
    ];
    let samplers = specs.map(|spec| Kind::Sampler(WeightFunction::new(spec).unwrap()));
    prop_oneof![2 => proptest::sample::select(samplers.to_vec()), 1 => Just(Kind::Universal)]
}

/// Skewed keys, some zero weights, and weights that are of any scale and may keep growing.
fn stream(seed: u64, len: u64, keys: u64, scale: f64, growth: f64) -> Vec<(i64, f64)> {
    let update = |i: u64| {
        let word = derive(seed, i);
        let weight = (word % 8) as f64 * scale * growth.powf(i as f64 / len as f64);
        (((word >> (word % 61 + 3)) % keys) as i64 - 3, weight)
    };
    (0..len).map(update).collect()
}

fn scales() -> impl Strategy<Value = f64> {
    proptest::sample::select(vec![1.0, 1.0, 0.01, 50.0, 1e-300, 1e293])
}

proptest! {
    #![proptest_config(config(150))]

    #[test]
    fn without_replacement_equals_the_naive_algorithm(
        kind in kinds(), k in 1..40_u64, seed: u64, len in 0..6000_u64, keys in 1..3000_u64,
        scale in scales(), growth in prop_oneof![Just(1.0), Just(1e6)], size in 1..3000_usize,
    ) {
        check(kind, k, false, seed, &stream(seed, len, keys, scale, growth), size);
    }
}

proptest! {
    #![proptest_config(config(24))]

    #[test]
    fn with_replacement_equals_the_naive_algorithm(
        kind in kinds(), k in 1..60_u64, seed: u64, len in 1..150_u64, keys in 1..12_u64,
        scale in scales(), growth in prop_oneof![Just(1.0), Just(1e6)], size in 1..100_usize,
    ) {
        check(kind, k, true, seed, &stream(seed, len, keys, scale, growth), size);
    }
}
