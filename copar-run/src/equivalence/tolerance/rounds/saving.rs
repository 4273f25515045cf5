//! What the rounds keep in a checkpoint.
//!
//! Where chains are cut depends on which states meet in a round. So besides its block, each state's
//! word has whether it is dirty and whether cutting has begun, and a resumed run goes the same way.

use copar_transport::{Link, put};

use super::home::Home;
use crate::Error;
use crate::loading::setting::Setting;
use crate::partition::LocalPartition;
use crate::storage::ids::Ids;
use crate::update::update;

const DIRTY: u64 = 1;
const CUTTING: u64 = 2;

/// The words that one block id can become.
pub const WORDS_PER_ID: u64 = 4;

fn own_states<'a>(setting: &'a Setting) -> impl Iterator<Item = u32> + 'a {
    (setting.share.shards.iter()).flat_map(|shard| shard.states.clone())
}

pub fn pack(setting: &Setting, ids: &Ids, dirty: &[u32], cuts_chains: bool) -> Ids {
    let mut words = Ids::new(setting.share.slots, setting.manifest.states * WORDS_PER_ID);
    for state in own_states(setting) {
        words.set(
            state,
            ids.get(state) * WORDS_PER_ID + u64::from(cuts_chains) * CUTTING,
        );
    }
    dirty
        .iter()
        .for_each(|&state| words.set(state, words.get(state) | DIRTY));
    words
}

/// Restores the ids and the `home`, and returns the dirty states and the number of blocks.
pub fn unpack(
    setting: &Setting,
    words: &Ids,
    partition: &mut LocalPartition,
    home: &mut Home,
    link: &mut Link,
) -> Result<(Vec<u32>, u64), Error> {
    let (mut dirty, mut cutting) = (Vec::new(), 0);
    link.clear();
    for state in own_states(setting) {
        let (word, block) = (words.get(state), words.get(state) / WORDS_PER_ID);
        partition.ids.set(state, block);
        dirty.extend((word & DIRTY != 0).then_some(state));
        cutting |= word & CUTTING;
        put(&mut link.mail[home.homes.of(block).0], block);
    }
    let [cutting] = link.exchange([cutting])?;
    (home.classes.cuts_chains, home.classes.met_chain) = (cutting > 0, cutting == 0);
    let mut blocks = 0;
    for block in link.mail.iter().flat_map(|message| message.chunks(8)) {
        let block = bytemuck::pod_read_unaligned(block);
        blocks += u64::from(home.size(block) == 0);
        home.set_size(block, home.size(block) + 1);
    }
    link.clear();
    let [blocks] = link.exchange([blocks])?;
    let all: Vec<_> = (0..).zip(partition.active.0.iter().copied()).collect();
    let (in_sets, instalment) = (&setting.share.in_sets, setting.options.tuning.instalment);
    update(in_sets, &all, instalment, &mut partition.ids, None, link)?;
    Ok((dirty, blocks))
}
