//! The body of a stored balance plan, which version 3 brought.
//!
//! ```text
//! u8 budget      0: varint rows    1: f64 weight
//! varint max_repeats
//! u8 has shares  if 1: varint count | f64 each, for the keys of every group in turn
//! varint length | that many bytes of JSON, which name the table's columns
//! the body of the recount
//! ```
//!
//! The keys' rates follow from the recount, so they are not stored.

use super::fields::{read_total, unknown};
use super::recount;
use crate::base::codec::{Reader, Writer};
use crate::base::error::Result;
use crate::sketch::balance::plan::{Budget, Plan, Terms};

/// A plan, with Python's description of the table's columns, which the core only stores.
#[derive(Debug)]
pub struct StoredPlan {
    pub plan: Plan,
    pub layout: Vec<u8>,
}

pub fn write(out: &mut Writer, plan: &Plan, layout: &[u8]) -> Result<()> {
    let terms = &plan.terms;
    match terms.budget {
        Budget::Rows(rows) => {
            out.u8(0);
            out.varint(rows);
        }
        Budget::Weight(total) => {
            out.u8(1);
            out.f64(total);
        }
    }
    out.varint(terms.max_repeats);
    out.u8(terms.proportions.is_some().into());
    if let Some(proportions) = &terms.proportions {
        out.varint(proportions.len() as u64);
        proportions.iter().for_each(|&part| out.f64(part));
    }
    out.varint(layout.len() as u64);
    out.raw(layout);
    recount::write(out, &plan.recount)
}

pub fn read(from: &mut Reader, version: u16) -> Result<StoredPlan> {
    let budget = match from.u8()? {
        0 => Budget::Rows(from.varint()?),
        1 => Budget::Weight(read_total(from)?),
        other => return Err(unknown("kind of budget", other)),
    };
    let max_repeats = from.varint()?;
    let mut proportions = None;
    if from.flag()? {
        let parts = (0..from.count(size_of::<f64>())?).map(|_| read_total(from));
        proportions = Some(parts.collect::<Result<_>>()?);
    }
    let len = from.count(1)?;
    let layout = from.raw(len)?.to_vec();
    let terms = Terms {
        budget,
        max_repeats,
        proportions,
    };
    let plan = Plan::new(recount::read(from, version)?, terms)?;
    Ok(StoredPlan { plan, layout })
}
