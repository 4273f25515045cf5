//! Gives the states of the layers their blocks, the last layer first.
//!
//! Each signature has a *home*, which remembers the block that has it. A state asks there with an
//! id that is its own to give, and hears back only if the signature has a block already.

use bytemuck::{Pod, Zeroable};
use copar_formats::cpu::native;
use copar_formats::progress::Progress;
use copar_transport::{Elsewhere, Link, put, records};

use super::crew::{self, Crew};
use super::layers::Layers;
use super::peeling::Order;
use crate::Error;
use crate::count::groups::Groups;
use crate::count::signer::{BATCH, Signer};
use crate::in_sets::Update;
use crate::loading::setting::Setting;
use crate::loading::share::Share;
use crate::partition::{LocalPartition, Refined};
use crate::signature::Digest;
use crate::storage::ids::{Ids, U40};
use crate::storage::slot_set::append_words;
use crate::update::update;

/// How many questions are prefetched before they are answered.
const LOOKAHEAD: usize = 64;

/// How many of the core's blocks a worker remembers having signed.
const REMEMBERED: usize = 1 << 15;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, packed)]
struct Question {
    signature: Digest,
    /// The state's block, unless it hears otherwise.
    block: U40,
    slot: u32,
    worker: u16,
}

struct Settler<'a> {
    rank: u16,
    share: &'a Share,
    signer: Signer,
    ids: &'a mut Ids,
    order: &'a Order,
    /// The id that the first state in the order may give. The others follow.
    first_id: u64,
    /// The signatures whose home is here, each with its block.
    known: Groups,
    words: Vec<(u32, u64)>,
}

/// Extends a stable partition of the core to all states.
pub fn settle(
    setting: &Setting,
    layers: Layers,
    refined: &mut Refined,
    link: &mut Link,
    progress: &dyn Progress,
) -> Result<(), Error> {
    let (share, order) = (&setting.share, &layers.order);
    let LocalPartition { ids, active } = &mut refined.partition;
    // A state of the core that is alone there may be joined.
    *active = share.own_states();
    link.clear();
    link.broadcast(&(order.states.len() as u64).to_ne_bytes());
    link.exchange([])?;
    let earlier = link.mail[..link.rank()].iter();
    let earlier = earlier.map(|count| bytemuck::pod_read_unaligned::<u64>(count));
    let mut settler = Settler {
        rank: link.rank() as u16,
        share,
        signer: Signer::forgetful(&setting.manifest.functor, &setting.keys),
        ids,
        order,
        first_id: layers.core + earlier.sum::<u64>(),
        known: Groups::default(),
        words: Vec::new(),
    };
    let most = setting.manifest.states as usize / link.workers();
    settler.known.reset(most / 4 * 3, most + most / 8);
    refined.signatures += settler.introduce(&layers, setting.options.tuning.instalment, link)?;

    let mut end = order.layers();
    for &(count, is_solo) in layers.stretches.iter().rev() {
        let start = end - count as usize;
        let mut job = |crew: &mut Crew<Settler>| {
            let mut blocks = 0;
            for layer in (start..end).rev() {
                let added = settle_layer(crew, layer)?;
                progress.advance(added);
                blocks += added;
            }
            crew.deliver(Settler::set_ids);
            Ok([blocks])
        };
        // SAFETY: the stretches are the same on all workers, so all are here.
        let [blocks] = unsafe { crew::work(is_solo, &mut settler, link, &mut job) }?;
        refined.blocks += blocks;
        end = start;
    }
    refined.rounds += order.layers() as u64;
    refined.signatures += order.states.len() as u64;
    Ok(())
}

/// Returns how many blocks the layer has started. Its ghosts' ids are left in the mail.
fn settle_layer(crew: &mut Crew<Settler>, layer: usize) -> Result<u64, Elsewhere> {
    crew.step(|settler, ghosts, mail| {
        settler.set_ids(ghosts);
        let (order, places) = (settler.order, settler.order.places(layer));
        let states = &order.states[places.clone()];
        for (&state, id) in states.iter().zip(settler.first_id + places.start as u64..) {
            settler.ids.set(state, id);
        }
        settler.ask(states, mail);
        0
    })?;
    let added = crew.step(Settler::answer)?;
    crew.step(|settler, answers, mail| {
        settler.set_ids(answers);
        settler.publish(layer, mail);
        0
    })?;
    Ok(added)
}

impl Settler<'_> {
    /// Tells the homes of the core's blocks, and returns how many signatures that took.
    fn introduce(
        &mut self,
        layers: &Layers,
        instalment: usize,
        link: &mut Link,
    ) -> Result<u64, Error> {
        let mut core = self.share.own_states();
        (layers.order.states.iter()).for_each(|&state| core.lower(state));
        // The last round keeps its moves to itself.
        let words = (0..).zip(core.0.iter().copied());
        let words: Vec<_> = words.filter(|&(_, word)| word != 0).collect();
        update(
            &self.share.in_sets,
            &words,
            instalment,
            self.ids,
            None,
            link,
        )?;
        let (mut states, mut signed) = (Vec::new(), vec![u64::MAX; REMEMBERED]);
        core.list(&mut states);
        states.retain(|&state| {
            let block = self.ids.get(state);
            let place = (block.wrapping_mul(0x9E37_79B9_7F4A_7C15) >> 40) as usize % REMEMBERED;
            std::mem::replace(&mut signed[place], block) != block
        });
        let mut instalments = states.chunks(instalment);
        loop {
            link.clear();
            self.ask(instalments.next().unwrap_or_default(), &mut link.mail);
            let [more] = link.exchange([instalments.len() as u64])?;
            // The core is stable, so no block is refused.
            self.answer(&link.mail, &mut vec![Vec::new(); link.workers()]);
            if more == 0 {
                return Ok(states.len() as u64);
            }
        }
    }

    fn ask(&mut self, states: &[u32], mail: &mut [Vec<u8>]) {
        for (piece, states) in self.share.batches(states, BATCH) {
            let digests = self.signer.whole(piece, states, self.ids);
            let (ids, worker, workers) = (self.ids.from(0), self.rank, mail.len() as u64);
            native(
                #[inline(always)]
                || {
                    for (&slot, digest) in states.iter().zip(digests) {
                        let signature = digest.finish();
                        let question = Question {
                            signature,
                            block: U40::new(ids.get(slot as usize)),
                            slot,
                            worker,
                        };
                        let home = ((signature.1 >> 32) * workers) >> 32;
                        put(&mut mail[home as usize], question);
                    }
                },
            );
        }
    }

    /// Returns how many signatures were new.
    fn answer(&mut self, questions: &[Vec<u8>], mail: &mut [Vec<u8>]) -> u64 {
        let (before, known) = (self.known.counts.len(), &mut self.known);
        for message in questions {
            for questions in records::<Question>(message).chunks(LOOKAHEAD) {
                (questions.iter()).for_each(|question| known.prefetch(question.signature));
                (questions.iter()).for_each(|question| known.prefetch_group(question.signature));
                for question in questions {
                    let (slot, own) = (question.slot, question.block);
                    let block = known.first_block(question.signature, own);
                    if block != own {
                        put(
                            &mut mail[usize::from(question.worker)],
                            Update { slot, block },
                        );
                    }
                }
            }
        }
        (known.counts.len() - before) as u64
    }

    fn set_ids(&mut self, messages: &[Vec<u8>]) {
        for message in messages {
            self.ids.set_all(records(message).iter().map(Update::parts));
        }
    }

    /// Sends the ids of a layer to their in-sets.
    fn publish(&mut self, layer: usize, mail: &mut [Vec<u8>]) {
        let states = &self.order.states[self.order.places(layer)];
        if !states.is_empty() && !self.share.in_sets.is_empty() {
            self.words.clear();
            append_words(states.iter().copied(), &mut self.words);
            (self.share.in_sets).send(&self.words, usize::MAX, self.ids, mail);
        }
    }
}
