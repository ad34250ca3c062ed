//! The body of a stored recount.
//!
//! ```text
//! u64 hash seed | f64 threshold
//! u8 decays      from version 2; if 1: decay, whose latest time is that of the sample
//! tally of the first pass | tally of the second
//! u8 weighting   0: weight function | varint keys | each key    1: the sampled outputs' circuit
//! f64 total      for each of those keys, or each input of that circuit
//! ```

use super::circuit;
use super::fields::{
    TallyLayout, read_decay, read_tally, read_total, unknown, write_decay, write_tally,
};
use crate::base::codec::{Reader, Writer, damaged};
use crate::base::error::Result;
use crate::key::Key;
use crate::key::hash::Hasher;
use crate::sampler::draw::Weighting;
use crate::sketch::first_pass::{FirstPass, Plan};
use crate::sketch::recount::{Counts, Recount};
use crate::weight::WeightFunction;

/// A key and its total take at least this many bytes.
const KEY_BYTES: usize = 10;

pub fn write(out: &mut Writer, recount: &Recount) {
    let (first, counts) = (&recount.plan.first, recount.counts());
    let decays = first.half_life.is_some();
    out.u64(first.hash_seed);
    out.f64(first.threshold);
    out.u8(decays.into());
    if let Some(half_life) = first.half_life {
        write_decay(out, half_life, first.clock);
    }
    write_tally(out, &first.tally, decays);
    write_tally(out, &counts.tally, decays);
    match &first.weighting {
        Weighting::Keys(g) => {
            out.u8(0);
            g.encode(out);
            out.varint(first.sampled.len() as u64);
            first.sampled.iter().for_each(|key| out.raw(key.encoded()));
        }
        Weighting::Circuit(circuit) => {
            out.u8(1);
            circuit::write(out, circuit);
        }
    }
    counts
        .totals
        .iter()
        .for_each(|total| out.f64(total.value()));
}

pub fn read(from: &mut Reader, version: u16) -> Result<Recount> {
    let (hash_seed, threshold) = (from.u64()?, read_total(from)?);
    if threshold == 0.0 {
        return Err(damaged("the threshold is zero"));
    }
    let decays = version > 1 && from.flag()?;
    let (half_life, clock) = decays.then(|| read_decay(from)).transpose()?.unzip();
    let layout = TallyLayout { version, decays };
    let (first_tally, tally) = (read_tally(from, layout)?, read_tally(from, layout)?);
    let (weighting, sampled) = match from.u8()? {
        0 => {
            let g = WeightFunction::decode(from)?;
            let keys = (0..from.count(KEY_BYTES)?).map(|_| Key::decode(from));
            (Weighting::Keys(g), keys.collect::<Result<_>>()?)
        }
        1 => {
            let circuit = circuit::read(from, &Hasher::new(hash_seed))?;
            let outputs = 0..circuit.output_count() as u32;
            let labels = outputs.map(|output| circuit.label(output)).collect();
            (Weighting::Circuit(circuit.into()), labels)
        }
        other => return Err(unknown("kind of recount", other)),
    };
    let plan = Plan::new(FirstPass {
        hash_seed,
        weighting,
        sampled,
        threshold,
        tally: first_tally,
        half_life,
        clock: clock.flatten(),
    })?;
    let totals = plan
        .counted()
        .iter()
        .map(|_| read_total(from).map(Into::into));
    let totals = totals.collect::<Result<_>>()?;
    Ok(Recount::resume(plan.into(), Counts { totals, tally }))
}
