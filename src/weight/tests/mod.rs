//! The promises of [`WeightFunction`], each over seeded random cases.

mod algebra;
mod guarantees;
mod stored;

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

use super::{Spec, WeightFunction};

fn seeded(cases: u32) -> Config {
    Config {
        cases,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..Config::default()
    }
}

const LOG: Spec = Spec::Log { scale: 1.0 };

fn scaled(c: f64, spec: Spec) -> Spec {
    Spec::Scaled(c, Box::new(spec))
}

fn composed(outer: Spec, inner: Spec) -> Spec {
    Spec::Composed {
        outer: Box::new(outer),
        inner: Box::new(inner),
    }
}

fn weight(spec: Spec) -> WeightFunction {
    WeightFunction::new(spec).unwrap()
}

/// Valid expressions of every shape, with few enough parameters that like terms meet.
fn expression() -> impl Strategy<Value = Spec> {
    let number = || prop::sample::select(vec![0.1, 0.5, 1.0, 2.0, 3.0]);
    let optional = || prop::sample::select(vec![0.0, 0.3, 1.0]);
    let jumps = prop::collection::vec((number(), number()), 1..3);
    let leaf = prop_oneof![
        prop::sample::select(vec![0.0, 0.25, 0.5, 0.9, 1.0]).prop_map(Spec::Power),
        number().prop_map(|scale| Spec::Log { scale }),
        number().prop_map(|tau| Spec::SoftCap { tau }),
        (optional(), optional(), jumps).prop_map(|(kill, drift, jumps)| Spec::Levy {
            kill,
            drift,
            jumps,
            density: None
        }),
    ];
    leaf.prop_recursive(3, 12, 2, move |part| {
        prop_oneof![
            (number(), part.clone()).prop_map(|(c, spec)| scaled(c, spec)),
            prop::collection::vec(part.clone(), 2..4).prop_map(Spec::Sum),
            (part.clone(), part).prop_map(|(outer, inner)| composed(outer, inner)),
        ]
    })
}
