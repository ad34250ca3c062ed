//! The body of a stored recount.
//!
//! ```text
//! u64 hash seed | f64 threshold | tally of the first pass | tally of the second
//! u8 weighting   0: weight function | varint keys | each key    1: the sampled outputs' circuit
//! f64 total      for each of those keys, or each input of that circuit
//! ```

use super::{circuit, read_tally, read_total, unknown, write_tally};
use crate::codec::{Reader, Writer, damaged};
use crate::error::Result;
use crate::hash::Hasher;
use crate::key::Key;
use crate::recount::{Counts, Plan, Recount};
use crate::sketch::Weighting;
use crate::weight::WeightFunction;

pub fn write(out: &mut Writer, recount: &Recount) {
    let (plan, counts) = (&recount.plan, recount.counts());
    out.u64(plan.hasher.seed);
    out.f64(plan.threshold);
    write_tally(out, plan.first_pass);
    write_tally(out, counts.tally);
    match &plan.weighting {
        Weighting::Keys(g) => {
            out.u8(0);
            g.encode(out);
            out.varint(plan.sampled.len() as u64);
            plan.sampled.iter().for_each(|key| out.raw(key.encoded()));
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

pub fn read(from: &mut Reader) -> Result<Recount> {
    let (hash_seed, threshold) = (from.u64()?, read_total(from)?);
    if threshold == 0.0 {
        return Err(damaged("the threshold is zero"));
    }
    let (first_pass, tally) = (read_tally(from)?, read_tally(from)?);
    let (weighting, sampled) = match from.u8()? {
        0 => {
            let g = WeightFunction::decode(from)?;
            let keys = (0..from.count(10)?).map(|_| Key::decode(from));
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
    let plan = Plan::new(hash_seed, weighting, sampled, threshold, first_pass)?;
    let totals = plan
        .counted()
        .iter()
        .map(|_| read_total(from).map(Into::into));
    let totals = totals.collect::<Result<_>>()?;
    Ok(Recount::resume(plan.into(), Counts { totals, tally }))
}
