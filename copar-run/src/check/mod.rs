//! Confirms on the workers that a partition is stable: the states of a block have the same exact
//! [`forms`]. Nothing here uses the signatures, and no hash is taken for equality.
//!
//! The blocks are dealt out to passes, each small enough for the cache. In a pass each worker
//! compares its own states of a block, and sends one of them to the block's home, which compares
//! those of all workers.

mod forms;
#[cfg(test)]
mod tests;

use copar_formats::bits::word_of_range;
use copar_formats::progress::Progress;
use copar_transport::{Link, put};
use foldhash::HashMap;

use self::forms::Forms;
use crate::Error;
use crate::loading::setting::Setting;
use crate::partition::LocalPartition;
use crate::storage::memory::prefetch;
use crate::update::update;

/// What a pass should take on a worker, for each state of [`Tuning::slice`](crate::Tuning::slice).
const PASS_BYTES: u64 = 1 << 10;

/// About what a row of any node adds to a form, and a state to a message.
const BYTES_PER_ROW: u64 = 4;
const BYTES_PER_STATE: u64 = 64;

/// The states whose successors' ids are fetched together.
const BATCH: usize = 16;

/// The length of the form of a state that is held to be alone. It equals no other.
const ALONE: u64 = u64::MAX;

/// What precedes a form in a message: the block's id, the state, and the form's bytes.
type Head = [u64; 3];

/// Fails on every worker with [`Error::Unstable`] if two states of a block differ.
pub fn confirm(
    setting: &Setting,
    partition: &mut LocalPartition,
    link: &mut Link,
    progress: &dyn Progress,
) -> Result<(), Error> {
    let Setting {
        manifest, share, ..
    } = setting;
    refresh_ghosts(setting, partition, link)?;
    let rank = link.rank() as u64;
    let bytes =
        manifest.rows.iter().sum::<u64>() * BYTES_PER_ROW + manifest.states * BYTES_PER_STATE;
    let passes = bytes / (PASS_BYTES * (setting.options.tuning.slice * link.workers()) as u64) + 1;
    let mut by_pass = vec![Vec::new(); passes as usize];
    for state in share.shards.iter().flat_map(|shard| shard.states.clone()) {
        by_pass[scatter(partition.ids.get(state), passes).0].push(state);
    }
    progress.begin("checking", Some(passes));
    let mut forms = Forms::new(&manifest.functor);
    let sources = share.pieces.iter();
    let sources =
        sources.map(|piece| forms.source(&piece.chunk, partition.ids.from(piece.base as usize)));
    let sources: Vec<_> = sources.collect();
    let (mut firsts, mut form, mut witness) = (Firsts::default(), Vec::new(), None);
    for states in by_pass {
        link.clear();
        firsts.0.clear();
        for (piece, states) in share.batches(&states, BATCH) {
            let source = &sources[share
                .pieces
                .partition_point(|other| other.states.end <= states[0])];
            let row_of = |state: u32| (state - piece.states.start) as usize;
            let ids = partition.ids.from(piece.base as usize).low;
            for row in states
                .iter()
                .filter(|&&state| partition.active.get(state))
                .map(|&state| row_of(state))
            {
                (piece.chunk).for_each_target(&manifest.functor, row..row + 1, |slot| {
                    prefetch(ids, slot as usize)
                });
            }
            for &state in states {
                let id = partition.ids.get(state);
                let home = scatter(scatter(id, passes).1, link.workers() as u64).0;
                let (message, mut length) = (&mut link.mail[home], ALONE);
                form.clear();
                if partition.active.get(state) {
                    forms.of_state(source, row_of(state), &mut form);
                    length = size_of_val(&form[..]) as u64;
                }
                let start = message.len();
                put::<Head>(message, [id, rank << 32 | u64::from(state), length]);
                message.extend_from_slice(bytemuck::cast_slice(&form));
                if let Some(differing) = firsts.compare(&link.mail, home, start) {
                    witness = witness.or(differing);
                    link.mail[home].truncate(start);
                }
            }
        }
        link.exchange([])?;
        firsts.0.clear();
        for (sender, message) in link.mail.iter().enumerate() {
            let mut start = 0;
            while start < message.len() {
                witness = witness.or(firsts.compare(&link.mail, sender, start).flatten());
                start += size_of::<Head>() + read(message, start).1.len();
            }
        }
        progress.advance(1);
    }
    conclude(setting, witness, link)
}

/// Sends every id to its in-set, so that no ghost's id is taken on trust.
fn refresh_ghosts(
    setting: &Setting,
    partition: &mut LocalPartition,
    link: &mut Link,
) -> Result<(), Error> {
    let mut words = Vec::new();
    for shard in &setting.share.shards {
        let own = u64::from(shard.states.start)..u64::from(shard.states.end);
        let indices = own.start / 64..own.end.div_ceil(64);
        words.extend(indices.map(|index| (index as u32, word_of_range(&own, index))));
    }
    let instalment = setting.options.tuning.slice * link.workers();
    update(
        &setting.share.in_sets,
        &words,
        instalment,
        &mut partition.ids,
        None,
        link,
    )
}

/// Picks one of `count` for a number, and gives another number that does not depend on the pick.
pub fn scatter(number: u64, count: u64) -> (usize, u64) {
    let product = u128::from(number.wrapping_mul(0x9E37_79B9_7F4A_7C15)) * u128::from(count);
    ((product >> 64) as usize, product as u64)
}

fn read(message: &[u8], start: usize) -> (Head, &[u8]) {
    let (head, rest) = message[start..].split_at(size_of::<Head>());
    let head @ [_, _, length]: Head = bytemuck::pod_read_unaligned(head);
    (
        head,
        &rest[..if length == ALONE { 0 } else { length as usize }],
    )
}

/// Where in the mail each block's first form is.
#[derive(Default)]
struct Firsts(HashMap<u64, (usize, usize)>);

impl Firsts {
    /// `None` if the form at `start` of `mail[index]` is its block's first. Otherwise its state
    /// and that of the first, if they differ.
    fn compare(
        &mut self,
        mail: &[Vec<u8>],
        index: usize,
        start: usize,
    ) -> Option<Option<[u64; 2]>> {
        let ([id, state, length], form) = read(&mail[index], start);
        let place = *self.0.entry(id).or_insert((index, start));
        (place != (index, start)).then(|| {
            let ([_, first_state, first_length], first) = read(&mail[place.0], place.1);
            (length == ALONE || first_length == ALONE || form != first)
                .then_some([first_state, state])
        })
    }
}

/// Tells all workers of a `witness`, whose states go by worker and slot, and names those states.
pub fn conclude(
    setting: &Setting,
    witness: Option<[u64; 2]>,
    link: &mut Link,
) -> Result<(), Error> {
    link.clear();
    if let Some(witness) = witness {
        link.broadcast(bytemuck::bytes_of(&witness));
    }
    link.exchange([])?;
    let Some(message) = link.mail.iter().find(|message| !message.is_empty()) else {
        return Ok(());
    };
    let Setting {
        manifest, share, ..
    } = setting;
    let number = |state: u64| {
        let slot = (state >> 32 == link.rank() as u64).then_some(state as u32)?;
        let shard = share
            .shards
            .iter()
            .find(|shard| shard.states.contains(&slot))?;
        let mut owned = manifest
            .assignment
            .runs_of(shard.index, 0..manifest.states)
            .flatten();
        owned.nth((slot - shard.states.start) as usize)
    };
    let witness: [u64; 2] = bytemuck::pod_read_unaligned(message);
    let known = witness.map(|state| number(state).unwrap_or(0));
    link.clear();
    let mut states = link.exchange(known)?;
    states.sort_unstable();
    Err(Error::Unstable { states })
}
