//! Numbers the blocks in one walk over the states, where one thread can have a number for each id.
//!
//! A window of states at a time, the ids go to the last worker, and its numbers to the writer. So
//! numbering and writing overlap.

use std::ops::Range;

use copar_formats::manifest::Manifest;
use copar_transport::Link;

use super::numbering::WRITER;
use crate::Error;
use crate::loading::setting::Setting;
use crate::storage::array::Array;
use crate::storage::ids::Ids;
use crate::storage::memory;

/// How far ahead of its use a block's number is prefetched.
const LOOKAHEAD: usize = 24;

/// A window has this many of the tuning's slices for every so many workers.
const SLICES: usize = 4;
const WORKERS_PER_WINDOW: usize = 8;

/// On the writer, calls `append` with the block numbers of all states. Ids must fit 32 bits.
pub fn number(
    setting: &Setting,
    ids: &Ids,
    link: &mut Link,
    append: &mut dyn FnMut(&[u32]) -> copar_formats::Result<()>,
) -> Result<(), Error> {
    let (manifest, walker) = (&setting.manifest, link.workers() - 1);
    let slices = SLICES * link.workers().div_ceil(WORKERS_PER_WINDOW);
    let length = (setting.options.tuning.slice * slices) as u64;
    let window = |index: u64| {
        (index * length).min(manifest.states)..((index + 1) * length).min(manifest.states)
    };
    // In a common model the walker has a ghost of every state.
    let shards = if setting.share.is_common {
        &[][..]
    } else {
        &setting.share.shards
    };
    let is_walker = link.rank() == walker;
    // By id, the block's number plus one.
    let mut numbers = Array::zeros(manifest.states as usize * usize::from(is_walker));
    let (mut blocks, mut walked, mut written) = (0, Vec::new(), Vec::new());
    for index in 0..=manifest.states.div_ceil(length) {
        link.clear();
        link.mail[WRITER].extend_from_slice(bytemuck::cast_slice(&walked));
        // The writer's ids follow the numbers where it is the walker too.
        let numbered = link.mail[WRITER].len();
        for shard in shards {
            let slot = |state| manifest.assignment.owned_before(shard.index, state) as usize;
            let own = ids.from(shard.states.start as usize).low;
            let own = &own[slot(window(index).start)..slot(window(index).end)];
            link.mail[walker].extend_from_slice(bytemuck::cast_slice(own));
        }
        link.exchange([])?;
        if link.rank() == WRITER && index > 0 {
            written.resize(window(index - 1).count(), 0);
            let bytes = bytemuck::cast_slice_mut(&mut written);
            bytes.copy_from_slice(&link.mail[walker][..bytes.len()]);
            append(&written)?;
        }
        if is_walker {
            let states = window(index);
            if setting.share.is_common {
                walked.clear();
                walked.extend(&ids.from(0).low[states.start as usize..states.end as usize]);
            } else {
                link.mail[walker].drain(..numbered * usize::from(walker == WRITER));
                interleave(manifest, states, &link.mail, &mut walked);
            }
            walk(&mut walked, &mut numbers, &mut blocks);
        }
    }
    Ok(())
}

/// Puts the ids in the `mail` in the order of their `states`.
fn interleave(manifest: &Manifest, states: Range<u64>, mail: &[Vec<u8>], ids: &mut Vec<u32>) {
    ids.resize((states.end - states.start) as usize, 0);
    for (worker, mut message) in mail.iter().map(Vec::as_slice).enumerate() {
        let shards = (worker..manifest.shards.len()).step_by(mail.len());
        for run in shards.flat_map(|shard| manifest.assignment.runs_of(shard, states.clone())) {
            let run = (run.start - states.start) as usize..(run.end - states.start) as usize;
            let bytes = bytemuck::cast_slice_mut(&mut ids[run]);
            bytes.copy_from_slice(
                message
                    .split_off(..bytes.len())
                    .expect("an id for each state"),
            );
        }
    }
}

/// Replaces `ids` by their `numbers`, and gives the next of the `blocks` to an id that has none.
fn walk(ids: &mut [u32], numbers: &mut [u32], blocks: &mut u32) {
    let mut count = *blocks;
    for index in 0..ids.len() {
        memory::prefetch(
            numbers,
            ids[(index + LOOKAHEAD).min(ids.len() - 1)] as usize,
        );
        let known = &mut numbers[ids[index] as usize];
        count += u32::from(*known == 0);
        *known = std::hint::select_unpredictable(*known == 0, count, *known);
        ids[index] = *known - 1;
    }
    *blocks = count;
}
