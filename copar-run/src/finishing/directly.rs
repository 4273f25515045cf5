//! Numbers the blocks in one walk over the states, where one thread can read all ids.

use copar_formats::Result;
use copar_formats::manifest::Manifest;

use crate::loading::share::OwnShard;
use crate::storage::ids::Ids;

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
    let mut numbers = Ids::new(manifest.states as usize, manifest.states + 1);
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
                    run.iter_mut()
                        .enumerate()
                        .for_each(|(index, id)| *id = ids.get(index));
                    slot += run.len() as u32;
                }
            }
        }
        for index in 0..window.len() {
            window
                .get(index + LOOKAHEAD)
                .into_iter()
                .for_each(|&ahead| numbers.prefetch(ahead as u32));
            let (id, known) = (window[index] as u32, numbers.get(window[index] as u32));
            blocks += u64::from(known == 0);
            let number = std::hint::select_unpredictable(known == 0, blocks, known);
            numbers.set(id, number);
            window[index] = number - 1;
        }
        append(&window)?;
    }
    Ok(())
}
