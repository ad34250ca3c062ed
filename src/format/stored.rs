//! Stores and loads whatever a frame can hold.

use super::plan::StoredPlan;
use super::{fields, frame, plan, recount, sketch};
use crate::base::codec::{Reader, damaged};
use crate::base::error::{Error, Result};
use crate::base::interrupt::InterruptCheck;
use crate::sketch::balance::plan::Plan;
use crate::sketch::recount::Recount;
use crate::sketch::shared::Sketch;

const SKETCH: u8 = 0;
const RECOUNT: u8 = 1;
const PLAN: u8 = 2;

#[derive(Debug)]
pub enum Stored {
    Sketch(Box<Sketch>),
    Recount(Recount),
    Plan(Box<StoredPlan>),
}

pub fn store_sketch(sketch: &Sketch, interrupt: &mut InterruptCheck) -> Result<Vec<u8>> {
    let mut out = frame::start(frame::VERSION);
    out.u8(SKETCH);
    sketch::write(&mut out, &sketch.snapshot(), interrupt)?;
    Ok(frame::seal(out))
}

pub fn store_recount(recount: &Recount) -> Result<Vec<u8>> {
    let mut out = frame::start(frame::VERSION);
    out.u8(RECOUNT);
    recount::write(&mut out, recount)?;
    Ok(frame::seal(out))
}

pub fn store_plan(plan: &Plan, layout: &[u8]) -> Result<Vec<u8>> {
    let mut out = frame::start(frame::VERSION);
    out.u8(PLAN);
    plan::write(&mut out, plan, layout)?;
    Ok(frame::seal(out))
}

pub fn load(bytes: &[u8]) -> Result<Stored> {
    let (version, content) = frame::open(bytes)?;
    let mut body = Reader(content);
    let stored = match body.u8()? {
        SKETCH => sketch::read(&mut body, version).map(|sketch| Stored::Sketch(Box::new(sketch))),
        RECOUNT => recount::read(&mut body, version).map(Stored::Recount),
        PLAN if version >= 3 => {
            plan::read(&mut body, version).map(|plan| Stored::Plan(Box::new(plan)))
        }
        other => Err(fields::unknown("kind of content", other)),
    };
    match stored {
        Ok(_) if !body.0.is_empty() => Err(damaged("bytes are left over")),
        Err(Error::Value(reason) | Error::Type(reason)) => Err(damaged(reason)),
        Err(Error::Advised { problem, .. }) => Err(damaged(problem)),
        stored => stored,
    }
}
