//! The decoder on damaged input, with the checksum made valid again so that it is no help.

use std::sync::LazyLock;

use proptest::prelude::*;

use super::*;
use crate::circuit::{Builder, Gate, Shape};
use crate::hash::Hasher;
use crate::key::{Key, Part};
use crate::sketch::tests::{config, sketch_of};
use crate::sketch::{Design, Kind, Source};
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

fn sample(sketch: &Sketch) -> Result<crate::sketch::Sample> {
    let g = matches!(sketch.design().kind, Kind::Universal).then(log);
    sketch.sample(g.as_ref(), None, &mut InterruptCheck::never())
}

static VALID: LazyLock<Vec<Vec<u8>>> = LazyLock::new(|| {
    let updates: Vec<_> = (0..30).map(|i| (i % 9, 1.0 + i as f64)).collect();
    let mut all = Vec::new();
    for kind in [
        Kind::Sampler(log()),
        Kind::Universal,
        ring(true),
        ring(false),
    ] {
        for replace in [false, true] {
            let sketch = sketch_of(
                &Design::new(kind.clone(), 3, replace).unwrap(),
                7,
                &updates,
                30,
            );
            all.push(store_sketch(&sketch, &mut InterruptCheck::never()).unwrap());
            let recount = Recount::of(&sample(&sketch).unwrap()).unwrap();
            all.extend(recount.map(|recount| store_recount(&recount).unwrap()));
        }
    }
    all
});

/// Puts what was loaded to use, and stores it again.
fn exercise(stored: &Stored) -> Result<Vec<u8>> {
    match stored {
        Stored::Sketch(sketch) => {
            if let Ok(sample) = sample(sketch) {
                assert!(sample.keys.len() <= sketch.design().k);
                assert!(sample.levels.iter().all(|level| *level >= 0.0));
                Recount::of(&sample)?;
            }
            sketch.sibling(Source::Unseeded).merge(sketch)?;
            store_sketch(sketch, &mut InterruptCheck::never())
        }
        Stored::Recount(recount) => {
            assert!(
                recount
                    .rows()
                    .0
                    .iter()
                    .all(|row| (0.0..=1.0).contains(&row.inclusion))
            );
            store_recount(recount)
        }
    }
}

#[test]
fn loading_and_storing_gives_the_same_bytes() {
    for bytes in VALID.iter() {
        assert_eq!(&exercise(&load(bytes).unwrap()).unwrap(), bytes);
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
        let bytes = seal([&valid[..HEADER], &body].concat());
        match load(&bytes) {
            Ok(stored) => prop_assert_eq!(exercise(&stored).unwrap(), bytes),
            Err(error) => prop_assert!(matches!(error, Error::Stored(_)), "{error:?}"),
        }
    }
}
