//! The decoder on damaged input, with the checksum made valid again so that it is no help.

use std::sync::{Arc, LazyLock};

use arrow_array::{ArrayRef, RecordBatch, StringArray};
use proptest::prelude::*;

use super::exercise::{exercise, framed};
use super::frame::{CHECKSUM, HEADER, VERSION};
use super::stored::{load, store_plan, store_recount, store_sketch};
use crate::base::error::Error;
use crate::base::interrupt::InterruptCheck;
use crate::base::tally::Tally;
use crate::column::{ColumnSlice, Numbers};
use crate::key::hash::Hasher;
use crate::key::{Key, Part};
use crate::rows::BatchRows;
use crate::sampler::circuit::{Builder, Gate, Shape};
use crate::sampler::config::{Kind, Options};
use crate::sampler::decay::HalfLife;
use crate::sampler::draw::Weighting;
use crate::sketch::balance::plan::{Budget, Plan, Terms};
use crate::sketch::first_pass::{FirstPass, SampledGroup};
use crate::sketch::recount::{Counts, KeyCount, Recount};
use crate::sketch::sample::Samples;
use crate::sketch::shared::Sketch;
use crate::sketch::tests::{batch_of, config, feed, options, seeded};
use crate::weight::{Spec, WeightFunction};

fn log() -> WeightFunction {
    WeightFunction::new(Spec::Log { scale: 1.0 }).unwrap()
}

fn ring(edges: bool) -> Kind {
    let mut builder = Builder::new(Hasher::new(7), edges);
    let gates = vec![
        Gate::Input(0),
        Gate::Scale(2.0),
        Gate::Input(1),
        Gate::Sum,
        Gate::Apply(log()),
    ];
    let shape = builder.shape(Shape::new(gates, 2).unwrap());
    for vertex in 0..9 {
        let key = Key::from(Part::Natural(vertex));
        builder
            .input(key.hash(builder.hasher()), || Ok(key))
            .unwrap();
    }
    for vertex in 0..9 {
        let label = (!edges).then(|| Key::from(Part::Text(&[b'a' + vertex as u8])));
        builder
            .output(label, shape, &[vertex, (vertex + 1) % 9])
            .unwrap();
    }
    Kind::Circuit(builder.finish().unwrap().into())
}

/// A sketch with these options, of 30 updates that have the columns which it needs.
fn filled(options: Options) -> Sketch {
    let updates: Vec<_> = (0..30).map(|i| (i % 9, 1.0 + i as f64)).collect();
    let mut batch = batch_of(&updates);
    if options.grouped {
        let groups: Vec<i64> = (0..30).map(|i| i % 2).collect();
        batch.groups = Some(ColumnSlice::whole(Arc::new(Numbers::from(groups))));
    }
    if options.half_life.is_some() {
        let times = Numbers::from(Vec::from_iter((0..30).map(f64::from)));
        batch.times = Some(ColumnSlice::whole(Arc::new(times)));
    }
    if options.rows {
        let text: ArrayRef = Arc::new(StringArray::from_iter_values(
            (0..30).map(|i| i.to_string()),
        ));
        batch.rows = BatchRows::of(&RecordBatch::try_from_iter([("text", text)]).unwrap()).ok();
    }
    let sketch = seeded(options);
    feed(&sketch, batch);
    sketch
}

static VALID: LazyLock<Vec<Vec<u8>>> = LazyLock::new(|| {
    let never = &mut InterruptCheck::never();
    let mut sketches = Vec::new();
    for kind in [
        Kind::Sampler(log()),
        Kind::Universal,
        ring(true),
        ring(false),
    ] {
        sketches.extend([false, true].map(|replace| filled(options(kind.clone(), 3, replace, 7))));
    }
    let grouped = filled(Options {
        rows: true,
        half_life: Some(HalfLife::new(0.25, false).unwrap()),
        grouped: true,
        ..options(Kind::Universal, 3, false, 7)
    });
    let first = [Part::Natural(0).hash(&Hasher::new(7))];
    sketches.push(grouped.rollup(Some(&first), never).unwrap());
    sketches.push(grouped);
    let mut all = Vec::new();
    for sketch in sketches {
        all.push(store_sketch(&sketch, never).unwrap());
        let g = matches!(sketch.config().options.kind, Kind::Universal).then(log);
        let snapshot = sketch.snapshot();
        let query = snapshot.query(g.as_ref(), None, None).unwrap();
        let samples = Samples::draw(&snapshot, query, never).unwrap();
        let is_grouped = sketch.config().options.grouped;
        if let Some(first) = FirstPass::of(&samples, samples.sections(), is_grouped).unwrap() {
            all.push(store_recount(&Recount::new(first).unwrap()).unwrap());
        }
    }
    all.push(stored_plan(Budget::Rows(5), None));
    all.push(stored_plan(Budget::Weight(7.5), Some(vec![1.0, 0.0, 2.0])));
    all
});

/// A plan for three keys, with 1, 2 and 3 rows.
fn stored_plan(budget: Budget, proportions: Option<Vec<f64>>) -> Vec<u8> {
    let tally = Tally::new(6, 12.0, 0);
    let first = FirstPass {
        hasher: Hasher::new(7),
        weighting: Weighting::Keys(log()),
        sampled: (0..3).map(|key| Part::Natural(key).into()).collect(),
        is_grouped: false,
        groups: vec![SampledGroup {
            group: Default::default(),
            keys: 0..3,
            threshold: f64::INFINITY,
            tally,
        }],
        half_life: None,
        clock: None,
    };
    let count = |rows: u64| KeyCount {
        total: (2.0 * rows as f64).into(),
        rows,
    };
    let counts = Counts {
        keys: (1..=3).map(count).collect(),
        has_rows: true,
        tally,
    };
    let terms = Terms {
        budget,
        max_repeats: 2,
        proportions,
    };
    let plan = Plan::new(Recount::resume(first, counts).unwrap(), terms).unwrap();
    store_plan(&plan, b"{}").unwrap()
}

#[test]
fn loading_and_storing_gives_the_same_bytes() {
    for bytes in VALID.iter() {
        assert_eq!(&exercise(&load(bytes).unwrap()), bytes);
    }
}

proptest! {
    #![proptest_config(config(20_000))]

    #[test]
    fn damage_is_refused_or_leaves_something_sound(
        which: prop::sample::Index,
        edits in prop::collection::vec((any::<prop::sample::Index>(), 0..5_u8, any::<u8>()), 1..4),
    ) {
        let valid = which.get(&VALID);
        let mut body = valid[HEADER..valid.len() - CHECKSUM].to_vec();
        for (place, edit, byte) in edits {
            // Structure is densest at the start.
            let at = place.index(if byte % 2 == 0 { body.len().min(150) } else { body.len() });
            match edit {
                0 => body[at] = byte,
                1 => body[at] ^= 1 << (byte % 8),
                2 => body.insert(at, byte),
                3 => drop(body.splice(at..=at, [0xff, 0xff, 0xff, 0xff, 0xff, 0x7f])),
                _ => drop(body.remove(at)),
            }
        }
        let bytes = framed(VERSION, &body);
        match load(&bytes) {
            Ok(stored) => prop_assert_eq!(exercise(&stored), bytes),
            Err(error) => prop_assert!(matches!(error, Error::Stored(_)), "{error:?}"),
        }
    }
}
