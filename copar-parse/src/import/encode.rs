//! Writes the batches that builders finish as an encoding.

use std::path::Path;

use copar_formats::builder::CHUNK_CELLS;
use copar_formats::encoding::{Description, EncodingWriter};
use copar_formats::frame::{Frame, FrameKind};
use copar_formats::handover::Handover;
use copar_formats::parallel::map_in_order;

use super::builder::{Builder, Finished};
use super::plan::Plan;
use crate::error::Result;
use crate::job::Job;

/// A written encoding that is not yet in place.
pub struct Encoded {
    writer: EncodingWriter,
    any_initial: bool,
    /// The sums of [`Builder::counts`].
    pub counts: Vec<u64>,
}

/// Lets `fill` build each batch on some thread, and writes the results in order.
pub fn encode<T: Send>(
    job: &Job,
    plan: &Plan,
    variables: &[String],
    counters: usize,
    batches: impl Iterator<Item = Result<T>> + Send,
    fill: impl Fn(&mut Builder, T) -> Result<()> + Sync,
) -> Result<Encoded> {
    job.expect_alone("its reader does not work on ranks")?;
    let mut encoded = Encoded::start(job.output, plan, variables, counters)?;
    map_in_order(
        job.threads,
        batches,
        || Builder::new(plan, job.numbers),
        |builder, batch| builder.build(counters, |builder| fill(builder, batch?)),
        |finished| encoded.append(finished),
    )?;
    Ok(encoded)
}

impl Encoded {
    pub fn start(path: &Path, plan: &Plan, variables: &[String], counters: usize) -> Result<Self> {
        let description = Description {
            variables: variables.to_vec(),
            initial_distribution: plan.initial_distribution.clone(),
            ..Description::imported(plan.schema.clone())
        };
        let writer = EncodingWriter::create(path, description)?;
        Ok(Self {
            writer,
            any_initial: false,
            counts: vec![0; counters],
        })
    }

    pub fn append(&mut self, finished: Finished) -> Result<()> {
        self.writer.append_chunk(&finished.chunk)?;
        finished
            .valuations
            .iter()
            .try_for_each(|frame| self.writer.append_lines(frame))?;
        self.any_initial |= !finished.initial.is_empty();
        finished
            .initial
            .iter()
            .try_for_each(|&state| self.writer.mark_initial(state))?;
        self.counts
            .iter_mut()
            .zip(finished.counts)
            .for_each(|(sum, count)| *sum += count);
        Ok(())
    }

    pub fn set_handover(&mut self, handover: Handover) {
        self.writer.set_handover(handover);
    }

    /// Gives the states the numbers that they have in a file which counts from 1.
    pub fn name_states_from_one(&mut self) -> Result<()> {
        let states = self.writer.states();
        for start in (0..states).step_by(CHUNK_CELLS) {
            let numbers = start + 1..=states.min(start + CHUNK_CELLS as u64);
            let names: String = numbers.map(|number| format!("{number}\n")).collect();
            (self.writer).append_lines(&Frame::lines(FrameKind::Names, &names))?;
        }
        Ok(())
    }

    /// Moves the encoding into place. State 0 is initial if no other was marked.
    pub fn finish(mut self) -> Result<()> {
        if !self.any_initial && self.writer.states() > 0 {
            self.writer.mark_initial(0)?;
        }
        Ok(self.writer.finish()?)
    }
}
