//! How much memory and work a search may take.

use copar_formats::progress::Progress;

use crate::pipeline::Pipeline;

/// The limit without `--memory`. It is fixed, so that an answer does not depend on the machine.
const DEFAULT_BYTES: u64 = 2_000_000_000;

/// A search reports its progress after this much work.
const WORK_PER_REPORT: u64 = 1 << 16;

/// The search has used up its allowance.
#[derive(Debug, Clone, Copy)]
pub struct Exhausted;

/// What is left for one search. A unit of work is about one step that is followed.
#[derive(Clone)]
pub struct Allowance<'a> {
    bytes: u64,
    work: u64,
    unreported: u64,
    pub progress: &'a dyn Progress,
}

impl<'a> Allowance<'a> {
    /// The call's limit of memory, and any amount of work.
    pub fn new(pipeline: &Pipeline<'a>) -> Self {
        Self {
            bytes: memory_limit(pipeline),
            work: u64::MAX,
            unreported: 0,
            progress: pipeline.progress,
        }
    }

    pub fn with_work(&self, work: u64) -> Self {
        Self {
            work,
            ..self.clone()
        }
    }

    #[inline]
    pub fn work(&mut self, units: usize) -> Result<(), Exhausted> {
        self.work = self.work.checked_sub(units as u64).ok_or(Exhausted)?;
        self.unreported += units as u64;
        if self.unreported >= WORK_PER_REPORT {
            self.progress.advance(std::mem::take(&mut self.unreported));
        }
        Ok(())
    }

    /// Callers count twice the size of what they add to a growing array or table.
    #[inline]
    pub fn keep(&mut self, bytes: usize) -> Result<(), Exhausted> {
        self.bytes = self.bytes.checked_sub(bytes as u64).ok_or(Exhausted)?;
        Ok(())
    }
}

/// The number of the next of `count` things, which must leave `u32::MAX` free.
#[inline]
pub fn next_number(count: usize) -> Result<u32, Exhausted> {
    (count < u32::MAX as usize)
        .then_some(count as u32)
        .ok_or(Exhausted)
}

fn memory_limit(pipeline: &Pipeline) -> u64 {
    let given = pipeline.options.quotient.memory;
    given.map_or(DEFAULT_BYTES, |budget| budget.spare())
}

/// The error for a `task` that has used up [`Allowance::new`].
pub fn out_of_memory(task: &str, pipeline: &Pipeline) -> anyhow::Error {
    anyhow::anyhow!(
        "{task} needs more memory than its limit of {} MB; --memory raises the limit, and hiding more actions may help",
        memory_limit(pipeline) as f64 / 1e6
    )
}
