//! A batch of one block, read on the spot with no tasks, threads or trims.

use super::cache::Caches;
use super::offer::{BlockSink, Route, offer_keys};
use super::origin::Origin;
use super::scan::{Rules, Scanner};
use crate::base::error::Result;
use crate::base::tally::Tally;
use crate::column::Batch;
use crate::sampler::payload::Payload;
use crate::sampler::point::{Entry, Point};
use crate::sampler::rng::UpdateRng;
use crate::sampler::summary::Summary;
use crate::sampler::thresholds::Thresholds;

/// The points of `batch` that may matter to `summary`, and its tally. The summary must sample keys
/// without replacement, and `rng` stand at the first update. If a row is missing or bad, there is no
/// result, and the batch is left to a transaction.
pub fn ingest(
    summary: &Summary,
    batch: &Batch,
    rng: UpdateRng,
    caches: &mut Caches,
) -> Option<(Vec<Entry<Payload>>, Tally)> {
    let hasher = &summary.config.hasher;
    let rules = Rules {
        hasher,
        skip_missing: false,
        half_life: None,
        clock: None,
    };
    let mut sink = ListSink {
        thresholds: summary.whole().thresholds(),
        entries: Vec::new(),
    };
    caches.prepare(summary.config.retention.keep, 0);
    let tally = Scanner::with(|scanner| {
        let (block, tally) = scanner.scan(batch, 0..batch.len, &rules, (Origin::default(), 0))?;
        let passed = Route::Keys.filter(&block, rng, sink.thresholds, caches);
        offer_keys(&block, passed, rng, &mut sink, caches).map(|()| tally)
    });
    let resolve = |Entry { point, payload }: Entry<Origin>| {
        let key = batch
            .keys
            .column
            .key(batch.keys.start + payload.offset())
            .ok()?;
        let payload = (key.hash(hasher) == point.id).then(|| Payload::new(key, 0, None))?;
        Some(Entry { point, payload })
    };
    let entries: Option<_> = sink.entries.into_iter().map(resolve).collect();
    entries.zip(tally.ok())
}

struct ListSink<'a> {
    thresholds: &'a Thresholds,
    entries: Vec<Entry<Origin>>,
}

impl BlockSink for ListSink<'_> {
    fn thresholds(&self) -> &Thresholds {
        self.thresholds
    }

    fn admits(&mut self, point: &Point) -> Result<bool> {
        Ok(point.a <= self.thresholds.limit(point.b))
    }

    fn push(&mut self, point: Point, payload: Origin) -> Result<()> {
        self.entries.push(Entry { point, payload });
        Ok(())
    }

    fn tick(&mut self, _: usize) -> Result<()> {
        Ok(())
    }
}
