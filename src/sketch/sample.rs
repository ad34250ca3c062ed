//! The samples of a sketch: one, or one for each group, laid end to end.

use std::ops::Range;

use arrow_array::RecordBatch;
use arrow_schema::Schema;

use super::snapshot::{Member, Snapshot};
use crate::base::error::Result;
use crate::base::interrupt::InterruptCheck;
use crate::base::tally::Tally;
use crate::base::{memory, parallel};
use crate::key::Key;
use crate::rows::{Row, RowSchema};
use crate::sampler::config::Scheme;
use crate::sampler::draw::Query;
use crate::sampler::draws::{Draws, Level};
use crate::sampler::rank::threads_for_levels;

/// One group's sample.
#[derive(Debug, Clone)]
pub struct Section {
    pub group: Key,
    /// Its place among all the draws.
    pub draws: Range<usize>,
    /// Without replacement, the next level, which is infinite if no key was left out.
    pub next: Option<Level>,
    /// The updates that it was drawn from.
    pub tally: Tally,
}

#[derive(Debug)]
pub struct Samples {
    pub query: Query,
    schema: Option<RowSchema>,
    sections: Vec<Section>,
    draws: Draws,
}

/// The samples of some members. If it runs alone, it may start threads.
fn draw_members(
    members: &[Member],
    query: &Query,
    is_alone: bool,
    interrupt: &mut InterruptCheck,
) -> Result<(Vec<Section>, Draws)> {
    let (mut sections, mut draws) = (memory::vec_for(members.len())?, Draws::default());
    let most = |member: &Member| member.state.len().min(query.k);
    draws.reserve(members.iter().map(most).sum())?;
    for (index, member) in members.iter().enumerate() {
        if let Some(later) = members.get(index + 2) {
            later.state.prefetch();
        }
        let start = draws.keys.len();
        let threads = if is_alone {
            threads_for_levels(&query.g, most(member))
        } else {
            1
        };
        let next = query.draw(member.state, threads, interrupt, &mut draws)?;
        sections.push(Section {
            group: member.group.clone(),
            draws: start..draws.keys.len(),
            next,
            tally: *member.tally,
        });
    }
    Ok((sections, draws))
}

impl Samples {
    pub fn draw(snapshot: &Snapshot, query: Query, interrupt: &mut InterruptCheck) -> Result<Self> {
        let draw = |members: &[Member], is_alone, interrupt: &mut InterruptCheck| {
            draw_members(members, &query, is_alone, interrupt)
        };
        let (mut sections, mut draws) = (
            memory::vec_for(snapshot.summary.groups().len())?,
            Draws::default(),
        );
        snapshot.map_members(interrupt, draw, |(more_sections, more)| {
            let before = draws.keys.len();
            sections.extend(more_sections.into_iter().map(|section| Section {
                draws: before + section.draws.start..before + section.draws.end,
                ..section
            }));
            if before == 0 {
                draws = more;
                return Ok(());
            }
            draws.append(more)
        })?;
        Ok(Self {
            query,
            schema: snapshot.summary.schema.clone(),
            sections,
            draws,
        })
    }

    /// In the order of their groups.
    pub fn sections(&self) -> &[Section] {
        &self.sections
    }

    /// Section by section, in draw order.
    pub fn keys(&self) -> &[Key] {
        &self.draws.keys
    }

    /// The draws of a run of sections.
    pub fn span(sections: &[Section]) -> Range<usize> {
        let ends = sections.first().zip(sections.last());
        ends.map_or(0..0, |(first, last)| first.draws.start..last.draws.end)
    }

    /// The exact levels of a run of sections.
    pub fn levels(&self, sections: &[Section], interrupt: &mut InterruptCheck) -> Result<Vec<f64>> {
        let (g, span) = (&self.query.g, Self::span(sections));
        let exact = |piece: Range<usize>, interrupt: &mut InterruptCheck| {
            let piece = span.start + piece.start..span.start + piece.end;
            self.draws
                .levels(piece, (g, &self.query.config.hasher), interrupt)
        };
        let threads = threads_for_levels(g, span.len());
        let mut levels = parallel::collect(threads, span.len(), 256, interrupt, exact)?;
        if let Scheme::Replicas(replicas) = &self.query.config.scheme {
            // The gaps between the drawn replicas' levels are the draws' own levels.
            for Section { draws, .. } in sections {
                let mut previous = 0.0;
                for level in &mut levels[draws.start - span.start..draws.end - span.start] {
                    *level = replicas.rate() * (*level - std::mem::replace(&mut previous, *level));
                }
            }
        }
        Ok(levels)
    }

    /// The rows of a run of sections, if the sketch keeps rows. Before its first batch they have no
    /// columns.
    pub fn rows(&self, sections: &[Section]) -> Result<Option<(RowSchema, Vec<&Row>)>> {
        if !self.query.config.options.rows {
            return Ok(None);
        }
        let no_columns = || RowSchema::of(&RecordBatch::new_empty(Schema::empty().into()));
        let schema = self.schema.clone().map_or_else(no_columns, Ok)?;
        Ok(Some((
            schema,
            self.draws.rows[Self::span(sections)].iter().collect(),
        )))
    }
}
