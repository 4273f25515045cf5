//! Whether a partition is stable: `π(s) = π(t)` implies `F π (c(s)) = F π (c(t))`.

use copar_formats::encoding::Encoding;
use copar_formats::frame::Entry;
use copar_formats::functor::ROOT;
use copar_formats::parallel::map_in_order;
use copar_formats::progress::Progress;
use copar_formats::{Error, Result};

use super::blocks::{Blocks, states_of};
use super::normal::{Forms, Interned, Normaliser};
use super::values::Values;

/// Two states of one block whose values differ under the partition.
#[derive(Debug, Clone, Copy)]
pub struct Unstable {
    /// The block.
    pub block: u32,
    /// Its first state, and the first state of the model that differs from its block's first.
    pub states: [u64; 2],
}

enum Stop {
    Failed(Error),
    Found(Unstable),
}

/// Finds two states that show that `blocks` is not stable for `model`.
///
/// Streams over the model, and keeps one form for each block of several states.
pub fn find_unstable(
    model: &Encoding,
    blocks: &Blocks,
    threads: usize,
    progress: &dyn Progress,
) -> Result<Option<Unstable>> {
    progress.begin("checking", Some(model.states()));
    let mut sizes = vec![0u8; blocks.count()];
    for &block in &blocks.of_state {
        sizes[block as usize] = sizes[block as usize].saturating_add(1);
    }
    let (functor, values) = (model.functor(), Values::default());
    let block_of = |state| blocks.of(state);
    let normalise = |normaliser: &mut Normaliser, entry: &Entry| {
        let chunk = model.chunk(entry).map_err(Stop::Failed)?;
        let source = Interned::new(functor, chunk, &values);
        let mut forms = Forms::default();
        for (row, state) in states_of(entry).enumerate() {
            if sizes[blocks.of(state) as usize] > 1 {
                normaliser.append(&source, ROOT, row, &block_of, &mut forms.words);
            }
            forms.close();
        }
        Ok((*entry, forms))
    };
    let mut of_block = Forms::default();
    let mut seen = 0;
    let compare = |(entry, forms): (Entry, Forms)| {
        for (row, state) in states_of(&entry).enumerate() {
            let (block, form) = (blocks.of(state), forms.get(row));
            if block == seen {
                seen += 1;
                of_block.words.extend_from_slice(form);
                of_block.close();
            } else if of_block.get(block as usize) != form {
                let states = [blocks.representatives[block as usize], state];
                return Err(Stop::Found(Unstable { block, states }));
            }
        }
        progress.advance(entry.items());
        Ok(())
    };
    let scratch = || Normaliser::new(functor, &values);
    match map_in_order(threads, model.chunks().iter(), scratch, normalise, compare) {
        Ok(()) => Ok(None),
        Err(Stop::Found(unstable)) => Ok(Some(unstable)),
        Err(Stop::Failed(error)) => Err(error),
    }
}
