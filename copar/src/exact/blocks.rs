//! A result in memory.

use std::ops::Range;
use std::path::Path;

use copar_formats::encoding::Encoding;
use copar_formats::frame::Entry;
use copar_formats::partition::Partition;
use copar_formats::{Error, Result};

use super::budget::Budget;

/// Each state's block, and each block's first state.
#[derive(Debug)]
pub struct Blocks {
    /// Indexed by state.
    pub of_state: Vec<u32>,
    /// Indexed by block, and ascending.
    pub representatives: Vec<u64>,
    /// The memory that is left beside these.
    pub budget: Budget,
}

impl Blocks {
    /// Reads the result at `path`, which must be that of `model`.
    pub fn read(path: &Path, model: &Encoding) -> Result<Self> {
        Self::read_within(path, model, Budget::default())
    }

    /// The same, for work that must keep within `budget`.
    pub fn read_within(path: &Path, model: &Encoding, budget: Budget) -> Result<Self> {
        let partition = Partition::open_for(path, model)?;
        refuse_too_many(&partition, path)?;
        // All work on them takes another byte for each block.
        let (own, model) = (
            4 * partition.states() + 8 * partition.blocks(),
            model.frames().path(),
        );
        budget.spend(own + partition.blocks(), model)?;
        let budget = budget.spend(own, model)?;
        let mut of_state = Vec::with_capacity(partition.states() as usize);
        let mut representatives = Vec::with_capacity(partition.blocks() as usize);
        partition.for_each(|block| {
            if block == representatives.len() as u64 {
                representatives.push(of_state.len() as u64);
            }
            of_state.push(block as u32);
        })?;
        Ok(Self {
            of_state,
            representatives,
            budget,
        })
    }

    /// The number of blocks.
    pub fn count(&self) -> usize {
        self.representatives.len()
    }

    /// The block of `state`.
    #[inline]
    pub fn of(&self, state: u64) -> u32 {
        self.of_state[state as usize]
    }
}

/// A block's number must fit 32 bits.
pub fn refuse_too_many(partition: &Partition, path: &Path) -> Result<()> {
    if partition.blocks() >= u64::from(u32::MAX) {
        let why = "this command takes results of fewer than 2^32 - 1 blocks";
        return Err(Error::unusable(path, why));
    }
    Ok(())
}

/// The states that a frame is about.
pub fn states_of(entry: &Entry) -> Range<u64> {
    entry.first..entry.first + entry.items()
}

/// Those of the ascending `states` that a frame is about.
pub fn within<'a>(states: &'a [u64], entry: &Entry) -> &'a [u64] {
    let Range { start, end } = states_of(entry);
    let position = |bound| states.partition_point(|&state| state < bound);
    &states[position(start)..position(end)]
}
