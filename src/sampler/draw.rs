//! The paper's Sample(G): the draws that a state's points give.

use std::borrow::Borrow;
use std::sync::Arc;

use super::circuit::Circuit;
use super::config::{Config, Kind, Scheme};
use super::decay::Moment;
use super::draws::{Draws, Level};
use super::payload::Payload;
use super::point::Entry;
use super::rank::{PerPoint, Ranked, Ranking};
use super::state::SamplerState;
use crate::base::error::{Error, Result};
use crate::base::interrupt::InterruptCheck;
use crate::base::simd::prefetch;
use crate::base::{memory, parallel};
use crate::refuse;
use crate::weight::WeightFunction;

/// Outside this range, levels have too few digits to be ordered fairly.
const FAIR_LEVELS: std::ops::Range<f64> = 1e-316..f64::MAX;

/// This many draws' entries are fetched from memory together.
const FETCHED: usize = 64;
/// A thread gathers this many draws at a time, which fit its cache.
const GATHER_PIECE: usize = 2048;

/// How the totals of the input's keys give the weight of what is sampled.
#[derive(Debug, Clone)]
pub enum Weighting {
    Keys(WeightFunction),
    Circuit(Arc<Circuit>),
}

/// A request for a sample, checked against a configuration.
#[derive(Debug, Clone)]
pub struct Query {
    pub config: Arc<Config>,
    pub weighting: Weighting,
    /// What gives a point's level. A circuit's points hold their level as a.
    pub g: WeightFunction,
    pub k: usize,
    /// Under decay, the time of the sample.
    pub moment: Option<Moment>,
}

impl Query {
    /// The first `k` draws, by default all. A universal sketch needs `g`; the others have their own.
    pub fn new(
        config: Arc<Config>,
        g: Option<&WeightFunction>,
        k: Option<u64>,
        moment: Option<Moment>,
    ) -> Result<Self> {
        let most = config.options.k;
        let k = match k.unwrap_or(most) {
            k if (1..=most).contains(&k) => k as usize,
            k => refuse!("k must be from 1 to the sketch's own k={most}, not {k}"),
        };
        let (weighting, g) = match (&config.options.kind, g) {
            (Kind::Sampler(g), None) | (Kind::Universal, Some(g)) => {
                (Weighting::Keys(g.clone()), g.clone())
            }
            (Kind::Circuit(circuit), None) => (
                Weighting::Circuit(circuit.clone()),
                WeightFunction::linear(),
            ),
            _ => {
                let rule = "a weight function is given to a universal sketch, and to no other";
                return Err(Error::Type(rule.into()));
            }
        };
        Ok(Self {
            config,
            weighting,
            g,
            k,
            moment,
        })
    }

    /// `entries` as they are at the time of the sample, without those that have faded by then.
    pub fn at_moment<P>(
        &self,
        entries: impl Iterator<Item = Entry<P>>,
    ) -> impl Iterator<Item = Entry<P>> {
        entries.filter_map(|mut entry| {
            if let Some(moment) = &self.moment {
                entry.point.a = moment.a(entry.point.a);
            }
            entry.point.a.is_finite().then_some(entry)
        })
    }

    /// Adds the draws of `state` to `draws`. Without replacement it returns the next level,
    /// which is infinite if no key was left out.
    pub fn draw(
        &self,
        state: &SamplerState,
        threads: usize,
        interrupt: &mut InterruptCheck,
        draws: &mut Draws,
    ) -> Result<Option<Level>> {
        if let (Some(entries), None) = (state.as_slice(), &self.moment) {
            return self.draw_from(entries, threads, interrupt, draws);
        }
        let mut entries = memory::vec_for(state.len())?;
        entries.extend(self.at_moment(state.iter()));
        self.draw_from(&entries, threads, interrupt, draws)
    }

    fn draw_from<P: Borrow<Payload> + Sync>(
        &self,
        entries: &[Entry<P>],
        threads: usize,
        interrupt: &mut InterruptCheck,
        draws: &mut Draws,
    ) -> Result<Option<Level>> {
        let payload = |ranked: &Ranked| entries[ranked.index].payload.borrow();
        let level = |ranked: &Ranked| Level::of(ranked, entries[ranked.index].point);
        let (g, mut winners, mut next) = (&self.g, PerPoint::new(), None);
        let ranking = |n| Ranking {
            entries,
            g,
            n,
            threads,
        };
        match &self.config.scheme {
            Scheme::Keys | Scheme::Wires(_, None) => {
                ranking(self.k + 1).least(&mut winners, interrupt)?;
                next = Some(winners.get(self.k).map_or(Level::INFINITE, level));
                winners.truncate(self.k);
            }
            Scheme::Replicas(replicas) => {
                ranking(replicas.keep()).least(&mut winners, interrupt)?
            }
            Scheme::Wires(_, Some(_)) => {
                let in_copy_order = entries.iter().take(self.k).enumerate();
                winners.extend(in_copy_order.map(|(index, entry)| Ranked {
                    index,
                    low: entry.point.a,
                    high: entry.point.a,
                }));
            }
        }
        if self.moment.is_some() {
            // Under decay, a weight too small for floats belongs to a key that has faded.
            winners.retain(|winner| winner.high < FAIR_LEVELS.end);
        }
        // Levels that are in order are all fair if the first and the last are.
        let is_ranked = !matches!(self.config.scheme, Scheme::Wires(_, Some(_)));
        let stride = if is_ranked {
            winners.len().max(2) - 1
        } else {
            1
        };
        for winner in winners.iter().step_by(stride) {
            let is_fair = |level| FAIR_LEVELS.contains(&level);
            if !(is_fair(winner.low) && is_fair(winner.high)
                || is_fair(level(winner).exact(&self.g)?))
            {
                refuse!(
                    "the weight that G gives to {} is beyond the range of floats, so the sample \
                     would not be exact: scale the weights or G towards 1",
                    payload(winner).key
                );
            }
        }
        if let Scheme::Replicas(replicas) = &self.config.scheme {
            let mut is_drawn = replicas.thinning();
            let any = !winners.is_empty();
            winners.retain(|winner| {
                let payload = payload(winner);
                is_drawn(payload.key.hash(&self.config.hasher), payload.slot())
            });
            if winners.len() >= self.k {
                winners.truncate(self.k);
            } else if self.moment.is_some() {
                // Some replicas have faded, so every key is at the end of the range of floats.
                winners.clear();
            } else if any {
                refuse!("the sketch holds too few points for {} draws", self.k);
            }
        }
        let gather = |winners: &[Ranked], draws: &mut Draws| {
            draws.reserve(winners.len())?;
            // The winners lie at random in memory, so each piece is fetched before it is read.
            for piece in winners.chunks(FETCHED) {
                for winner in piece {
                    prefetch(&entries[winner.index].point);
                    prefetch(&entries[winner.index].payload);
                }
                let (payloads, levels) = (piece.iter().map(payload), piece.iter().map(level));
                payloads.clone().for_each(|payload| prefetch(payload));
                draws.a.extend(levels.clone().map(|level| level.a));
                draws
                    .keys
                    .extend(payloads.clone().map(|payload| payload.key.clone()));
                if !matches!(self.config.scheme, Scheme::Keys) {
                    memory::reserve(&mut draws.b, piece.len())?;
                    draws.b.extend(levels.map(|level| level.b));
                }
                if self.config.options.rows {
                    draws
                        .rows
                        .extend(payloads.filter_map(|payload| payload.row().cloned()));
                }
            }
            Ok(())
        };
        match threads.min(winners.len() / (8 * GATHER_PIECE)) {
            0 | 1 => gather(&winners, draws)?,
            threads => {
                let work = |(): &mut (), piece, _: &mut InterruptCheck| {
                    let mut draws = Draws::default();
                    gather(piece, &mut draws).map(|()| draws)
                };
                let (workers, pieces) = (&mut vec![(); threads], winners.chunks(GATHER_PIECE));
                parallel::pipe(workers, pieces, interrupt, work, |piece| {
                    draws.append(piece)
                })?;
            }
        }
        Ok(next)
    }
}
