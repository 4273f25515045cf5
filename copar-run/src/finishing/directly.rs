//! Numbers the blocks in one walk over the states, where one thread can read all ids.

use copar_formats::Result;
use copar_formats::manifest::Manifest;

use crate::loading::share::OwnShard;
use crate::storage::ids::Ids;
use crate::storage::memory;

/// How far ahead of its use a block's number is prefetched.
const LOOKAHEAD: usize = 24;

/// A worker's shards, and the ids of their slots.
pub type Holding<'a> = (&'a [OwnShard], &'a Ids);

/// Calls `append` with the block numbers of all states, `slice` at a time. Ids must fit 32 bits.
pub fn number(
    manifest: &Manifest,
    workers: &[&mut Holding],
    slice: usize,
    mut append: impl FnMut(&[u64]) -> Result<()>,
) -> Result<()> {
    // By id, the block's number plus one.
    let mut numbers = memory::blank::<u32>(manifest.states as usize);
    let (mut blocks, mut window) = (0, Vec::new());
    for start in (0..manifest.states).step_by(slice) {
        let states = start..manifest.states.min(start + slice as u64);
        window.resize((states.end - start) as usize, 0);
        for (shards, ids) in workers.iter().map(|holding| **holding) {
            for shard in shards {
                let mut slot = shard.states.start
                    + manifest.assignment.owned_before(shard.index, start) as u32;
                for run in manifest.assignment.runs_of(shard.index, states.clone()) {
                    let (ids, run) = (
                        ids.from(slot as usize),
                        &mut window[(run.start - start) as usize..(run.end - start) as usize],
                    );
                    (run.iter_mut().zip(ids.low)).for_each(|(id, &low)| *id = low.into());
                    slot += run.len() as u32;
                }
            }
        }
        for index in 0..window.len() {
            let ahead = window[(index + LOOKAHEAD).min(window.len() - 1)];
            memory::prefetch(&numbers, ahead as usize);
            let known = &mut numbers[window[index] as usize];
            blocks += u32::from(*known == 0);
            *known = std::hint::select_unpredictable(*known == 0, blocks, *known);
            window[index] = u64::from(*known - 1);
        }
        append(&window)?;
    }
    Ok(())
}
