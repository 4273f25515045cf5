//! Whether a partition is stable: `π(s) = π(t)` implies `F π (c(s)) = F π (c(t))`.

use copar_formats::Result;
use copar_formats::encoding::Encoding;
use copar_formats::progress::Progress;

use super::blocks::Blocks;
use super::normal::Forms;
use super::passes::{Keeper, in_passes};
use super::silent::Stepwise;

/// Two states of one block whose values differ under the partition.
#[derive(Debug, Clone, Copy)]
pub struct Unstable {
    /// The block.
    pub block: u32,
    /// The two states. Under strong bisimilarity they are the block's first, and the first of the
    /// model that differs from its block's first.
    pub states: [u64; 2],
}

/// Finds two states that show that `blocks` is not stable for `model`.
///
/// Streams over the model, and keeps one form for each block of several states that a pass serves.
pub fn find_unstable(
    model: &Encoding,
    blocks: &Blocks,
    threads: usize,
    progress: &dyn Progress,
) -> Result<Option<Unstable>> {
    if let Some(stepwise) = Stepwise::of(model, threads, progress)? {
        let unstable = |states: [u64; 2]| Unstable {
            block: blocks.of(states[0]),
            states,
        };
        return Ok(stepwise.find_unstable(blocks)?.map(unstable));
    }
    let mut found = None;
    // A later pass finds only what comes earlier in the model.
    in_passes(model, blocks, threads, progress, |firsts: Firsts, _, _| {
        found = firsts.differing.or(found)
    })?;
    Ok(found.map(|state| {
        let block = blocks.of(state);
        let states = [blocks.representatives[block as usize], state];
        Unstable { block, states }
    }))
}

/// The form of each block's first state, and the first state that has another.
#[derive(Default)]
struct Firsts {
    forms: Forms,
    differing: Option<u64>,
}

impl Keeper for Firsts {
    fn add(&mut self, state: u64, index: usize, form: &[u32]) -> bool {
        if index == self.forms.count() {
            self.forms.words.extend_from_slice(form);
            self.forms.close();
        } else if self.forms.get(index) != form {
            self.differing = Some(state);
        }
        self.differing.is_none()
    }

    fn bytes(&self) -> u64 {
        self.forms.bytes()
    }
}
