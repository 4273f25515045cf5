//! Streams the normal forms of the states, in as many passes over the model as the budget needs.
//!
//! A pass serves the next blocks, and takes no further one once it has kept enough. Blocks are
//! numbered in order of first appearance, so it starts in the middle of the model.

use std::ops::Range;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use copar_formats::builder::ChunkBuilder;
use copar_formats::chunk::Chunk;
use copar_formats::encoding::Encoding;
use copar_formats::frame::Entry;
use copar_formats::functor::ROOT;
use copar_formats::parallel::map_in_order;
use copar_formats::progress::Progress;
use copar_formats::{Error, Result};

use super::blocks::{Blocks, states_of};
use super::normal::{Forms, Interned, Normaliser};
use super::values::{BYTES_PER_VALUE, Values};

/// Keeps something of the forms of one pass.
pub trait Keeper: Send {
    /// Takes the next state. `index` counts the blocks of the pass, and the form of a state that is
    /// alone in its block is empty. Returns whether later states still matter.
    fn add(&mut self, state: u64, index: usize, form: &[u32]) -> bool;

    /// The memory that it takes.
    fn bytes(&self) -> u64;
}

struct Passes<'a> {
    model: &'a Encoding,
    blocks: &'a Blocks,
    /// The states of each block, as far as a byte counts.
    sizes: Vec<u8>,
    /// What a pass may keep.
    spare: u64,
    /// No state from this one on matters.
    horizon: u64,
    threads: usize,
    progress: &'a dyn Progress,
}

/// Why a pass ends early.
enum End {
    Failed(Error),
    Horizon(u64),
    /// It has outgrown the budget with the blocks that it had taken.
    Overflow(u64),
}

/// Gives `conclude` the keeper of each pass, with the pass's first block and its values.
pub fn in_passes<K: Keeper + Default>(
    model: &Encoding,
    blocks: &Blocks,
    threads: usize,
    progress: &dyn Progress,
    mut conclude: impl FnMut(K, u32, &Values),
) -> Result<()> {
    progress.begin("checking", Some(model.states()));
    let (path, count) = (model.frames().path(), blocks.count() as u32);
    let budget = blocks.budget.spend(count.into(), path)?;
    let mut sizes = vec![0u8; blocks.count()];
    for &block in &blocks.of_state {
        sizes[block as usize] = sizes[block as usize].saturating_add(1);
    }
    let mut passes = Passes {
        model,
        blocks,
        sizes,
        spare: budget.spare(),
        horizon: model.states(),
        threads,
        progress,
    };
    let (mut first, mut most) = (0, count);
    while first < count && blocks.representatives[first as usize] < passes.horizon {
        let (mut keeper, values) = (K::default(), Values::default());
        let end = AtomicU32::new(count.min(first.saturating_add(most)));
        match passes.run(first, &end, &mut keeper, &values) {
            Ok(()) => {}
            Err(End::Failed(error)) => return Err(error),
            Err(End::Horizon(state)) => passes.horizon = state,
            Err(End::Overflow(bytes)) => {
                // One block alone must fit.
                budget.spend(if most == 1 { 2 * bytes } else { 0 }, path)?;
                most = ((end.into_inner() - first) / 2).max(1);
                continue;
            }
        }
        conclude(keeper, first, &values);
        first = end.into_inner();
    }
    Ok(())
}

impl Passes<'_> {
    /// Serves the blocks from `first` to `end`, which it lowers when the budget fills.
    fn run(
        &self,
        first: u32,
        end: &AtomicU32,
        keeper: &mut dyn Keeper,
        values: &Values,
    ) -> std::result::Result<(), End> {
        let (blocks, chunks) = (self.blocks, self.model.chunks());
        let start = blocks.representatives[first as usize];
        let chunks = &chunks[chunks.partition_point(|entry| states_of(entry).end <= start)..];
        let chunks = &chunks[..chunks.partition_point(|entry| entry.first < self.horizon)];
        let mut next = first;
        let pass_on = |(entry, forms): (Entry, Forms)| {
            let (mut served, mut last) = (0, end.load(Relaxed));
            for (row, state) in states_of(&entry).enumerate() {
                let block = blocks.of(state);
                if block == next && block < last {
                    match block > first && keeper.bytes() > self.spare / 4 * 3 {
                        true => last = block,
                        false => next += 1,
                    }
                }
                if (first..last).contains(&block) && state < self.horizon {
                    served += 1;
                    if !keeper.add(state, (block - first) as usize, forms.get(row)) {
                        end.store(last, Relaxed);
                        return Err(End::Horizon(state));
                    }
                }
            }
            end.store(last, Relaxed);
            self.progress.advance(served);
            match keeper.bytes() + values.bytes() {
                bytes if bytes <= self.spare => Ok(()),
                bytes => {
                    end.store(next.max(first + 1), Relaxed);
                    Err(End::Overflow(bytes))
                }
            }
        };
        map_in_order(
            self.threads,
            chunks.iter(),
            || Normaliser::new(self.model.functor(), values),
            |normaliser, entry| {
                let forms = self.forms(entry, first..end.load(Relaxed), normaliser, values);
                Ok((*entry, forms.map_err(End::Failed)?))
            },
            pass_on,
        )
    }

    /// A form for each state of a chunk, which is empty unless it must be compared in this pass.
    fn forms(
        &self,
        entry: &Entry,
        served: Range<u32>,
        normaliser: &mut Normaliser,
        values: &Values,
    ) -> Result<Forms> {
        let (functor, blocks) = (self.model.functor(), self.blocks);
        let is_compared = |state| {
            let block = blocks.of(state);
            served.contains(&block) && self.sizes[block as usize] > 1
        };
        let mut forms = Forms::default();
        // The first pass reads every chunk, so that damage shows wherever it is.
        if served.start > 0 && !states_of(entry).any(is_compared) {
            states_of(entry).for_each(|_| forms.close());
            return Ok(forms);
        }
        let mut chunk = self.model.chunk(entry)?;
        // The values of the other states would fill the table in every pass.
        let listed: usize = (0..functor.nodes().len())
            .map(|node| chunk.dictionary(node).len())
            .sum();
        let is_thinned = values.bytes() + listed as u64 * BYTES_PER_VALUE > self.spare / 16;
        if is_thinned {
            let rows = (0..chunk.states()).filter(|&row| is_compared(entry.first + row as u64));
            chunk = self.thin(&chunk, rows);
        }
        let source = Interned::new(functor, chunk, values);
        let mut compared = 0;
        for (row, state) in states_of(entry).enumerate() {
            if is_compared(state) {
                let row = if is_thinned { compared } else { row };
                // Loads that nothing waits for overlap their cache misses.
                let mut seen = 0;
                (source.chunk)
                    .for_each_target(functor, row..row + 1, |target| seen ^= blocks.of(target));
                std::hint::black_box(seen);
                normaliser.append(
                    &source,
                    ROOT,
                    row,
                    &|state| blocks.of(state),
                    &mut forms.words,
                );
                compared += 1;
            }
            forms.close();
        }
        Ok(forms)
    }

    fn thin(&self, chunk: &Chunk, rows: impl Iterator<Item = usize>) -> Chunk {
        let functor = self.model.functor();
        let mut builder = ChunkBuilder::new(functor);
        builder.copy_states(chunk, rows.map(|row| row..row + 1), |_| ());
        let mut frame = builder.finish().frame;
        let thinned = Chunk::decode(
            functor,
            &frame.hollow_out(),
            frame.items(),
            self.model.states(),
        );
        thinned.expect("the states come from a sound chunk")
    }
}
