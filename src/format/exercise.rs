//! What the property tests and the fuzzer demand of anything that loads.

use super::frame;
use super::stored::{Stored, store_plan, store_recount, store_sketch};
use crate::base::error::Error;
use crate::base::interrupt::InterruptCheck;
use crate::rows;
use crate::sampler::config::Kind;
use crate::sketch::first_pass::FirstPass;
use crate::sketch::recount::Recount;
use crate::sketch::sample::Samples;
use crate::sketch::shared::Sketch;
use crate::sketch::source::RandomSource;
use crate::weight::{Spec, WeightFunction};

/// `content` in a frame whose length and checksum are right, so that they are no help.
pub fn framed(version: u16, content: &[u8]) -> Vec<u8> {
    let mut out = frame::start(version);
    out.raw(content);
    frame::seal(out)
}

/// Puts what was loaded to use, and stores it again. It panics if something is unsound.
pub fn exercise(stored: &Stored) -> Vec<u8> {
    let never = &mut InterruptCheck::never();
    let sketch = match stored {
        Stored::Sketch(sketch) => sketch,
        Stored::Recount(recount) => {
            let counted = recount.counted(&recount.counts().unwrap()).unwrap();
            assert!(
                counted
                    .iter()
                    .all(|key| (0.0..=1.0).contains(&key.inclusion))
            );
            return store_recount(recount).unwrap();
        }
        Stored::Plan(stored) => {
            let plan = &stored.plan;
            let rates = 0.0..=plan.terms.max_repeats as f64;
            assert!(plan.keys.iter().all(|key| rates.contains(&key.rate)));
            return store_plan(plan, &stored.layout).unwrap();
        }
    };
    let (config, snapshot) = (sketch.config(), sketch.snapshot());
    let log = WeightFunction::new(Spec::Log { scale: 1.0 }).unwrap();
    let g = matches!(config.options.kind, Kind::Universal).then_some(&log);
    let query = snapshot.query(g, None, None).unwrap();
    // Sampling may refuse levels that are beyond the range of floats.
    if let Ok(samples) = Samples::draw(&snapshot, query, never) {
        let sections = samples.sections();
        for section in sections {
            assert!(section.draws.len() <= config.k());
        }
        if let Ok(Some(first)) = FirstPass::of(&samples, sections, config.options.grouped) {
            let _ = Recount::new(first);
        }
        assert!(
            samples
                .levels(sections, never)
                .unwrap_or_default()
                .iter()
                .all(|&level| level >= 0.0)
        );
        if let Some((schema, kept)) = samples.rows(sections).unwrap() {
            match rows::gather(&schema, &kept) {
                // Nulls of a huge fixed-size type are refused, however few bytes store them.
                Err(Error::Memory(_)) => {}
                table => assert_eq!(table.unwrap().num_rows(), samples.keys().len()),
            }
        }
    }
    Sketch::new(config, RandomSource::Unseeded)
        .merge(sketch, never)
        .unwrap();
    store_sketch(sketch, never).unwrap()
}
