//! The blocks that some states reach in the quotient.

use std::io::Write;

use copar_formats::encoding::Encoding;
use copar_formats::frame::Entry;
use copar_formats::functor::ROOT;
use copar_formats::parallel::map_in_order;
use copar_formats::progress::Progress;
use copar_formats::scratch::Store;
use copar_formats::{Error, Result};

use super::blocks::{Blocks, within};
use super::normal::{Interned, Normaliser, Word, read};
use super::silent::Stepwise;
use super::values::Values;

/// Renumbers `blocks` so that those which `roots` reach come first, in their old order, and drops
/// the representatives of the others.
///
/// Only edges of the quotient count: not one whose weights cancel or are neutral. The dropped
/// blocks stay distinct, since such edges still lead to them and must still cancel.
pub fn keep_reachable(
    model: &Encoding,
    blocks: &mut Blocks,
    roots: &[u64],
    threads: usize,
    progress: &dyn Progress,
) -> Result<()> {
    // For each block: where its successors start, a flag, a place on the stack and a new number.
    let path = model.frames().path();
    let whole = blocks.budget;
    blocks.budget = whole.spend(17 * blocks.count() as u64, path)?;
    let (offsets, targets) = match Stepwise::of(model, threads, progress)? {
        Some(stepwise) => {
            let (offsets, targets) = stepwise.successors(blocks)?;
            (
                offsets,
                Store::Memory(targets.into_iter().flat_map(u32::to_ne_bytes).collect()),
            )
        }
        None => successors(model, blocks, threads, progress)?,
    };
    let mut reached = vec![false; blocks.count()];
    let mut pending = Vec::new();
    let mut reach = |block: u32, pending: &mut Vec<u32>| {
        if !std::mem::replace(&mut reached[block as usize], true) {
            pending.push(block);
        }
    };
    for &root in roots {
        reach(blocks.of(root), &mut pending);
    }
    let mut list = Vec::new();
    while let Some(block) = pending.pop() {
        let (start, end) = (offsets[block as usize], offsets[block as usize + 1]);
        list.resize(end - start, [0; 4]);
        let read = targets.read_exact_at(list.as_flattened_mut(), 4 * start as u64);
        read.map_err(scratch_error)?;
        for &target in &list {
            reach(u32::from_ne_bytes(target), &mut pending);
        }
    }
    let kept = reached.iter().filter(|&&reached| reached).count() as u32;
    let mut next = [kept, 0];
    let renumber = |&reached: &bool| {
        next[usize::from(reached)] += 1;
        next[usize::from(reached)] - 1
    };
    let numbers: Vec<u32> = reached.iter().map(renumber).collect();
    for block in &mut blocks.of_state {
        *block = numbers[*block as usize];
    }
    let of_state = &blocks.of_state;
    let is_kept = |&state: &u64| of_state[state as usize] < kept;
    blocks.representatives.retain(is_kept);
    blocks.budget = whole;
    Ok(())
}

fn scratch_error(error: std::io::Error) -> Error {
    Error::io(&std::env::temp_dir())(error)
}

/// Where each block's successors start, and the successors: in scratch space if they outgrow the
/// budget.
fn successors(
    model: &Encoding,
    blocks: &Blocks,
    threads: usize,
    progress: &dyn Progress,
) -> Result<(Vec<usize>, Store)> {
    progress.begin("finding what is reachable", Some(model.states()));
    let functor = model.functor();
    let list = |form: &mut Vec<u32>, entry: &Entry| {
        let values = Values::default();
        let source = Interned::new(functor, model.chunk(entry)?, &values);
        let mut normaliser = Normaliser::new(functor, &values);
        let (mut ends, mut targets) = (Vec::new(), Vec::new());
        for state in within(&blocks.representatives, entry) {
            let row = (state - entry.first) as usize;
            form.clear();
            normaliser.append(&source, ROOT, row, &|state| blocks.of(state), form);
            read(functor, ROOT, form, &mut |_, word| {
                if let Word::Target(block) = word {
                    targets.push(block.to_ne_bytes());
                }
            });
            ends.push(targets.len());
        }
        progress.advance(entry.items());
        Ok((ends, targets))
    };
    let (mut offsets, mut targets, mut count) = (vec![0], Store::default(), 0);
    let collect = |(ends, more): (Vec<usize>, Vec<[u8; 4]>)| {
        offsets.extend(ends.iter().map(|end| end + count));
        count += more.len();
        match &mut targets {
            Store::Memory(bytes) if 4 * count as u64 <= blocks.budget.spare() => {
                bytes.write_all(more.as_flattened())
            }
            // This moves a large store to a file.
            store => store.write_all(more.as_flattened()),
        }
        .map_err(scratch_error)
    };
    map_in_order(threads, model.chunks().iter(), Vec::new, list, collect)?;
    Ok((offsets, targets))
}
