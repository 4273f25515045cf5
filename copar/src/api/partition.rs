//! The library's result.

use std::borrow::Cow;
use std::path::Path;

use copar_formats::Result;
use copar_formats::encoding::Encoding;
use copar_formats::frame::FrameKind;

/// The states of a model, in blocks of equivalent ones.
///
/// States count from 0 in the order in which the input defines them, and blocks count from 0 in
/// order of first appearance.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Partition {
    blocks: Vec<usize>,
    block_count: usize,
    /// A line for each state, or nothing where states go by their numbers.
    names: String,
    name_ends: Vec<usize>,
}

impl Partition {
    pub(crate) fn read(result: &Path, model: &Encoding) -> Result<Self> {
        let result = copar_formats::partition::Partition::open_for(result, model)?;
        let mut blocks = Vec::with_capacity(result.states() as usize);
        result.for_each(|block| blocks.push(block as usize))?;
        let frames = model.frames().entries(FrameKind::Names);
        let names = frames.map(|entry| model.frames().lines(entry));
        let names = names.collect::<Result<String>>()?;
        Ok(Self {
            blocks,
            block_count: result.blocks() as usize,
            name_ends: memchr::memchr_iter(b'\n', names.as_bytes()).collect(),
            names,
        })
    }

    /// The number of states.
    pub fn state_count(&self) -> usize {
        self.blocks.len()
    }

    /// The number of blocks, which is that of the states of the minimised model.
    pub fn block_count(&self) -> usize {
        self.block_count
    }

    /// The block of each state.
    pub fn blocks(&self) -> &[usize] {
        &self.blocks
    }

    /// What the input calls `state`. In a numbered format that is its number.
    ///
    /// # Panics
    /// If `state` is not below [`Self::state_count`].
    pub fn name(&self, state: usize) -> Cow<'_, str> {
        assert!(state < self.state_count(), "there is no state {state}");
        let Some(&end) = self.name_ends.get(state) else {
            return state.to_string().into();
        };
        let before = self.name_ends[..state].last();
        self.names[before.map_or(0, |end| end + 1)..end].into()
    }
}
