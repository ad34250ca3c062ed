//! Sketches against the naive algorithm: every point of every update, and no filter or table.

use std::collections::HashMap;
use std::sync::Arc;

use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::*;
use crate::column::{ColumnSlice, Numbers};
use crate::hash::{derive, exponential};
use crate::ingest::{Batch, Options, Transaction};
use crate::key::Part as KeyPart;
use crate::summary::Place;
use crate::weight::{Spec, WeightFunction};

const STREAM: u128 = 0x0123_4567_89ab_cdef_fedc_ba98_7654_3210;

pub fn config(cases: u32) -> ProptestConfig {
    ProptestConfig {
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::with_cases(cases)
    }
}

/// A seeded sketch of `updates`, fed `size` at a time.
pub fn sketch_of(design: &Design, hash_seed: u64, updates: &[(i64, f64)], size: usize) -> Sketch {
    let source = Source::Seeded {
        stream: STREAM,
        spawned: 0,
    };
    let sketch = Sketch::new(design.clone(), hash_seed, source);
    for updates in updates.chunks(size) {
        let (keys, weights): (Vec<i64>, Vec<f64>) = updates.iter().copied().unzip();
        let batch = Batch::new(
            ColumnSlice::whole(Arc::new(Numbers::from(keys))),
            ColumnSlice::whole(Arc::new(weights)),
            updates.len(),
        );
        let mut transaction = Transaction::new(&sketch, Options::default());
        transaction
            .feed(&[batch], 0, &mut InterruptCheck::never())
            .unwrap();
        transaction.commit();
    }
    sketch
}

/// The least point of each id.
fn all_places(design: &Design, hash_seed: u64, updates: &[(i64, f64)]) -> Vec<Place> {
    let mut least = HashMap::<u64, Place>::new();
    for (position, &(key, weight)) in (0..).zip(updates).filter(|(_, update)| update.1 > 0.0) {
        let hash = KeyPart::integer(key).hash(&Hasher::new(hash_seed));
        let fresh = UpdateRng::new(STREAM).skip(position);
        let places = match design.scheme() {
            Scheme::Replicas(replicas) => replicas.all_places(hash, fresh, weight),
            _ => vec![keys::place(hash, exponential(fresh.word(0, hash)) / weight)],
        };
        for place in places {
            let held = least.entry(place.id).or_insert(place);
            held.a = held.a.min(place.a);
        }
    }
    least.into_values().collect()
}

fn least_levels(places: Vec<Place>, g: &WeightFunction, keep: usize) -> Vec<Place> {
    let level = |p: Place| {
        (
            (
                g.level(p.a, p.b).unwrap().to_bits(),
                p.a.to_bits(),
                p.by_hash(),
            ),
            p,
        )
    };
    let mut levels: Vec<_> = places.into_iter().map(level).collect();
    levels.sort_by_key(|&(order, _)| order);
    levels
        .into_iter()
        .take(keep)
        .map(|(_, place)| place)
        .collect()
}

fn undominated(mut places: Vec<Place>, keep: usize) -> Vec<Place> {
    places.sort_by_key(Place::by_hash);
    let stays = |&index: &usize| {
        let mut better = places[..index]
            .iter()
            .filter(|other| other.a <= places[index].a);
        better.nth(keep - 1).is_none()
    };
    (0..places.len())
        .filter(stays)
        .map(|index| places[index])
        .collect()
}

fn check(kind: Kind, k: u64, replace: bool, seed: u64, updates: &[(i64, f64)], size: usize) {
    let design = Design::new(kind, k, replace).unwrap();
    let all = all_places(&design, seed, updates);
    let mut expected = match &design.kind {
        Kind::Sampler(g) => least_levels(all, g, design.keep()),
        _ => undominated(all, design.keep()),
    };
    expected.sort_by_key(Place::by_hash);
    let points = sketch_of(&design, seed, updates, size)
        .points(&mut InterruptCheck::never())
        .unwrap();
    let found: Vec<Place> = points.iter().map(|point| point.place).collect();
    assert!(
        found == expected,
        "{design:?} differs from the naive algorithm"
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
