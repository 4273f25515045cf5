//! A rank's part of texts that are ordered by state.
//!
//! One process ends a batch before the last state of each block of the first text. The ranks find
//! the same cuts with small reads, so that they write the same chunks, and the lines of their
//! states in every text by bisection. The parts tile each text, so a line out of order still
//! reaches a scanner.

use std::ops::Range;
use std::sync::Arc;

use copar_formats::parallel::map_in_order;
use copar_formats::progress::{Progress, Silent};

use super::batches::{Batch, batches, batches_between, most_states};
use super::builder::{Builder, Finished};
use super::encode::{Encoded, encode};
use super::plan::Plan;
use super::section::Section;
use super::span::{Span, Spans, Text};
use crate::error::Result;
use crate::job::Job;
use crate::ranks::crew::Crew;
use crate::ranks::parcels::Own;

/// The texts that say something about each of the states. The first sets the size of the batches.
#[derive(Clone, Copy)]
pub struct Texts<'a> {
    pub sections: &'a [&'a Section<'a>],
    pub states: u64,
}

/// Like [`encode`] for the batches of `texts`. On ranks, each builds only those of its part.
pub fn encode_texts(
    job: &Job,
    plan: &Plan,
    variables: &[String],
    counters: usize,
    texts: Texts,
    fill: &(dyn Fn(&mut Builder, Batch) -> Result<()> + Sync),
) -> Result<Encoded> {
    let Some(crew) = job.crew else {
        let batches = batches(texts.sections, texts.states, plan, job.progress);
        return encode(job, plan, variables, counters, batches, fill);
    };
    if texts.states == 0 {
        return Err(crew.give_up("it has no states"));
    }
    let mut encoded = Encoded::start(crew.path_for(job.output)?, plan, variables, counters)?;
    let cuts = texts.own_cuts(most_states(plan), crew)?;
    let builder = || Builder::new(plan, job.numbers);
    let mut own = Own::<Finished>::new()?;
    let built = map_in_order(
        job.threads,
        texts.batches(cuts, crew, job.progress)?,
        builder,
        |builder, batch| {
            let batch = batch.map_err(|error| (None, error))?;
            let states = batch.states.clone();
            let filled = builder.build(counters, |builder| fill(builder, batch));
            filled.map_err(|error| (Some(states), error))
        },
        |finished| own.add(finished).map_err(|error| (None, error)),
    );
    let failed = match built {
        Ok(()) => None,
        Err((None, error)) => return Err(error),
        Err((states, _)) => states,
    };
    // A reader may learn from a failure and start again, so every rank meets the first one.
    if let Some(states) = crew.gather(&failed)?.into_iter().flatten().next() {
        for batch in texts.batches(vec![states.start, states.end], crew, &Silent)? {
            builder().build(counters, |builder| fill(builder, batch?))?;
        }
        return Err(crew.give_up("its lines are out of order"));
    }
    own.pool(crew)?
        .try_for_each(|finished| encoded.append(finished))?;
    Ok(encoded)
}

/// The lines of `section`. On ranks, each gets only its share of them.
pub fn own_spans<'a>(section: &'a Section, phase: &str, job: &'a Job) -> Result<Spans<'a>> {
    let Some(crew) = job.crew else {
        return Ok(section.spans(phase, job.progress));
    };
    let (start, stretch) = (
        bytes_of(section, crew)?.start,
        crew.stretch(section.source)?,
    );
    let bytes = stretch.start.max(start)..stretch.end.max(start);
    Ok(spans_in(section, bytes, phase, job.progress))
}

fn bytes_of(section: &Section, crew: &Crew) -> Result<Range<u64>> {
    crew.expect_seekable(section.source)?;
    match section.is_rest_of_file() {
        true => Ok(section.source.start_of_line(section.lines.start)?..section.source.size()),
        false => Err(crew.give_up("it has several parts in one file")),
    }
}

fn spans_in<'a>(
    section: &'a Section,
    bytes: Range<u64>,
    phase: &str,
    progress: &'a dyn Progress,
) -> Spans<'a> {
    let blocks = section.source.blocks_in(bytes, phase, progress);
    Box::new(blocks.map(|block| {
        block.map(|block| Span {
            range: 0..block.bytes().len(),
            text: Arc::new(Text::Read(block)),
        })
    }))
}

impl<'a> Texts<'a> {
    /// The first state of each batch of this rank, and the end of the last.
    fn own_cuts(self, most: u64, crew: &Crew) -> Result<Vec<u64>> {
        let section = self.sections[0];
        let (source, body) = (section.source, bytes_of(section, crew)?);
        let stretch = crew.stretch(source)?;
        let cut_at = |end: u64| {
            let last = source.last_key(body.start..end.max(body.start), section.key);
            last.map(|last| last.unwrap_or(0).min(self.states))
        };
        let bound = |at: u64| {
            if at == body.end {
                Ok(self.states)
            } else {
                cut_at(at)
            }
        };
        let (mut wanted, mut end) = (Vec::new(), stretch.start);
        while end < stretch.end {
            end = source.block_end(end)?;
            wanted.push(cut_at(end)?);
        }
        wanted.push(bound(stretch.end)?);
        let mut start = if stretch.start == 0 {
            0
        } else {
            bound(stretch.start)?
        };
        let mut cuts = vec![start];
        for cut in wanted {
            if cut < start {
                return Err(crew.give_up("its lines are out of order"));
            }
            while start < cut {
                start = cut.min(start + most);
                cuts.push(start);
            }
        }
        Ok(cuts)
    }

    fn batches(
        self,
        cuts: Vec<u64>,
        crew: &Crew,
        progress: &'a dyn Progress,
    ) -> Result<impl Iterator<Item = Result<Batch>> + Send + use<'a>> {
        let mut texts = Vec::new();
        for (index, &section) in self.sections.iter().enumerate() {
            let body = bytes_of(section, crew)?;
            let start_of = |state| match state {
                0 => Ok(body.start),
                _ if state == self.states => Ok(body.end),
                _ => section
                    .source
                    .start_of_state(body.clone(), section.key, state),
            };
            let bytes = start_of(cuts[0])?..start_of(cuts[cuts.len() - 1])?;
            if bytes.start > bytes.end {
                return Err(crew.give_up("its lines are out of order"));
            }
            let progress = if index == 0 { progress } else { &Silent };
            texts.push((spans_in(section, bytes, "parsing", progress), section.key));
        }
        Ok(batches_between(texts, cuts))
    }
}
