//! Reads what a rank needs of a result.

use std::ops::Range;

use anyhow::Result;
use copar_formats::partition::Partition;
use foldhash::HashMap;

use super::turns::Ranks;

/// The first state of each block, ascending.
pub fn representatives(result: &Partition, ranks: &mut Ranks) -> Result<Vec<u64>> {
    // Blocks are numbered in order of first appearance, so a first state beats all before it.
    let (mut records, mut next) = (Vec::new(), 0);
    for states in ranks.stretch(&result.frames()) {
        let mut state = states.start;
        result.for_each_in(states.clone(), |block| {
            if block >= next {
                records.push((block, state));
                next = block + 1;
            }
            state += 1;
        })?;
    }
    let all = ranks.gather(&[next])?;
    let earlier = all[..ranks.0.rank()]
        .iter()
        .map(|next| next[0])
        .max()
        .unwrap_or(0);
    records.retain(|&(block, _)| block >= earlier);
    let is_in_order = (records.iter().zip(earlier..)).all(|(&(block, _), due)| block == due);
    let own: Vec<_> = records.into_iter().map(|(_, state)| state).collect();
    let firsts = ranks.gather(&own)?.concat();
    if !is_in_order || firsts.len() as u64 != result.blocks() {
        // Reading all of it says what is wrong, and where.
        result.for_each(|_| {})?;
    }
    Ok(firsts)
}

/// Gives each state in `blocks` its block. It reads only the frames that have one of them.
pub fn look_up(result: &Partition, blocks: &mut HashMap<u64, u32>) -> Result<()> {
    let mut wanted: Vec<_> = blocks.keys().copied().collect();
    wanted.sort_unstable();
    let mut rest = &wanted[..];
    for states in result.frames() {
        let here;
        (here, rest) = rest.split_at(rest.partition_point(|&state| state < states.end));
        if !here.is_empty() {
            let all = of_states(result, states.clone())?;
            blocks.extend(
                here.iter()
                    .map(|&state| (state, all[(state - states.start) as usize])),
            );
        }
    }
    Ok(())
}

/// The blocks of some consecutive `states`.
pub fn of_states(result: &Partition, states: Range<u64>) -> copar_formats::Result<Vec<u32>> {
    let mut blocks = Vec::with_capacity((states.end - states.start) as usize);
    result.for_each_in(states, |block| blocks.push(block as u32))?;
    Ok(blocks)
}
