//! Whether a partition is stable: `π(s) = π(t)` implies `F π (c(s)) = F π (c(t))`.

use copar_formats::Result;
use copar_formats::encoding::Encoding;
use copar_formats::frame::Entry;
use copar_formats::functor::ROOT;
use copar_formats::parallel::map_in_order;
use copar_formats::progress::Progress;

use super::blocks::{Blocks, states_of};
use super::normal::{Forms, Interned, Normaliser};
use super::silent::Stepwise;
use super::values::Values;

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
/// Streams over the model, and keeps one form for each block of several states.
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
    let (mut of_block, mut seen, mut found) = (Forms::default(), 0, None);
    let compare = |state, block, form: &[u32]| {
        if block == seen {
            seen += 1;
            of_block.words.extend_from_slice(form);
            of_block.close();
        } else if of_block.get(block as usize) != form {
            let states = [blocks.representatives[block as usize], state];
            found = Some(Unstable { block, states });
        }
        found.is_none()
    };
    for_each_form(
        model,
        blocks,
        &Values::default(),
        threads,
        progress,
        compare,
    )?;
    Ok(found)
}

/// Gives `visit` each state in turn with its block and its form, while it returns true. The form
/// of a state that is alone in its block is left empty.
pub fn for_each_form(
    model: &Encoding,
    blocks: &Blocks,
    values: &Values,
    threads: usize,
    progress: &dyn Progress,
    mut visit: impl FnMut(u64, u32, &[u32]) -> bool + Send,
) -> Result<()> {
    progress.begin("checking", Some(model.states()));
    let mut sizes = vec![0u8; blocks.count()];
    for &block in &blocks.of_state {
        sizes[block as usize] = sizes[block as usize].saturating_add(1);
    }
    let (functor, block_of) = (model.functor(), |state| blocks.of(state));
    let normalise = |normaliser: &mut Normaliser, entry: &Entry| {
        let source = Interned::new(functor, model.chunk(entry).map_err(Some)?, values);
        let mut forms = Forms::default();
        for (row, state) in states_of(entry).enumerate() {
            if sizes[blocks.of(state) as usize] > 1 {
                normaliser.append(&source, ROOT, row, &block_of, &mut forms.words);
            }
            forms.close();
        }
        Ok((*entry, forms))
    };
    let pass_on = |(entry, forms): (Entry, Forms)| {
        let mut states = states_of(&entry).enumerate();
        let goes_on = states.all(|(row, state)| visit(state, blocks.of(state), forms.get(row)));
        progress.advance(entry.items());
        goes_on.then_some(()).ok_or(None)
    };
    let scratch = || Normaliser::new(functor, values);
    match map_in_order(threads, model.chunks().iter(), scratch, normalise, pass_on) {
        Ok(()) | Err(None) => Ok(()),
        Err(Some(error)) => Err(error),
    }
}
