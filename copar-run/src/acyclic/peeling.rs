//! One worker's part in finding the layers.
//!
//! A slot is *unread* once all of the worker's edges into it are peeled. A state is ready for a
//! layer once it and all its ghosts are unread.

use std::ops::Range;

use bytemuck::{Pod, Zeroable};
use copar_formats::cpu::native;
use copar_formats::sorting::SharedSort;
use copar_transport::{Link, put, records};

use crate::Error;
use crate::in_sets::InSet;
use crate::loading::edges::Edges;
use crate::loading::setting::Setting;
use crate::loading::share::Share;
use crate::schedule::predecessors::in_degrees;
use crate::schedule::scope::Scope;
use crate::storage::array::Array;
use crate::storage::memory;
use crate::storage::slot_set::SlotSet;

/// How many states' edges are handled at a time.
const BATCH: usize = 256;

/// Stands for the in-set of a worker's own states.
const OWN: u32 = u32::MAX;

/// Whose states some consecutive slots stand for.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, packed)]
struct Owner {
    first_slot: u32,
    end_slot: u32,
    worker: u32,
    /// Its number at that worker.
    in_set: u32,
}

/// That the ghost of a member of an in-set is unread.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, packed)]
struct Unread {
    in_set: u32,
    member: u32,
}

/// A worker's part of each layer, ascending.
#[derive(Default)]
pub struct Order {
    pub states: Vec<u32>,
    ends: Vec<u32>,
}

impl Order {
    pub fn layers(&self) -> usize {
        self.ends.len()
    }

    /// Where a layer is among the states.
    pub fn places(&self, layer: usize) -> Range<usize> {
        let start = layer.checked_sub(1).map_or(0, |earlier| self.ends[earlier]);
        start as usize..self.ends[layer] as usize
    }

    fn taken(&self) -> usize {
        self.ends.last().map_or(0, |&end| end as usize)
    }
}

pub struct Peeler<'a> {
    share: &'a Share,
    edges: Edges<'a>,
    /// The most states of one layer, which bounds the mail.
    instalment: usize,
    /// By slot, the edges into it that are not peeled.
    in_degrees: Array<u32>,
    unread: SlotSet,
    /// Ascending.
    owners: Vec<Owner>,
    in_sets: Vec<InSet>,
    /// By slot, how many of a state and its ghosts are still read.
    read: Array<u16>,
    ready: SlotSet,
    order: Order,
    slots: Vec<u32>,
}

/// Counts down for each of `slots`, and adds those that reach zero to `zeros`.
#[inline(always)]
fn count_down(slots: &mut [u32], zeros: &mut SlotSet, mut is_last: impl FnMut(usize) -> bool) {
    let mut kept = 0;
    for index in 0..slots.len() {
        slots[kept] = slots[index];
        kept += usize::from(is_last(slots[index] as usize));
    }
    zeros.insert_all(&slots[..kept]);
}

/// A bit for each of up to 64 `counts` that is zero.
#[inline(always)]
fn zeros_of<T: Copy + Into<u32>>(counts: &[T]) -> u64 {
    let mut flags = [0u8; 64];
    (flags.iter_mut().zip(counts)).for_each(|(flag, &count)| *flag = u8::from(count.into() == 0));
    // The product has the eight flags of a word side by side in its top byte.
    let byte =
        |eight: &[u8; 8]| u64::from_le_bytes(*eight).wrapping_mul(0x0102_0408_1020_4080) >> 56;
    (flags.as_chunks().0.iter()).rfold(0, |word, eight| word << 8 | byte(eight))
}

/// Learns that each of `states`, or one of its ghosts, is unread.
fn release(states: &mut [u32], read: &mut [u16], ready: &mut SlotSet) {
    count_down(states, ready, |state| {
        read[state] -= 1;
        read[state] == 0
    });
}

impl<'a> Peeler<'a> {
    pub fn new(
        setting: &'a Setting,
        scope: &Scope,
        in_sets: Vec<InSet>,
        link: &mut Link,
    ) -> Result<Self, Error> {
        let share = &setting.share;
        let in_degrees = in_degrees(&setting.manifest.functor, share, &scope.members);
        let (mut read, mut slots) = (Array::<u16>::zeros(share.slots), vec![0; BATCH]);
        let (rank, mail) = (link.rank(), &mut link.mail);
        mail.iter_mut().for_each(Vec::clear);
        let mut announce = |reader: usize, first_slot: u32, length: usize, in_set| {
            let owner = Owner {
                first_slot,
                end_slot: first_slot + length as u32,
                worker: rank as u32,
                in_set,
            };
            put(&mut mail[reader], owner);
        };
        for shard in &share.shards {
            let own = shard.states.start as usize..shard.states.end as usize;
            (read[own.clone()].iter_mut().zip(&in_degrees[own]))
                .for_each(|(read, &edges)| *read = u16::from(edges > 0));
            announce(rank, shard.states.start, shard.states.len(), OWN);
        }
        for (number, in_set) in (0..).zip(&in_sets) {
            let (length, read) = (in_set.states.len(), &mut read[in_set.base as usize..]);
            announce(in_set.worker, in_set.first_ghost, length, number);
            for first in (0..length).step_by(BATCH) {
                let states = &mut slots[..BATCH.min(length - first)];
                in_set.states.unpack_from(first, states);
                for &state in &*states {
                    read[state as usize] += 1;
                }
            }
        }
        link.exchange([])?;
        let mut owners = records::<Owner>(&link.mail.concat()).to_vec();
        owners.arrange_by_key(|owner| (owner.first_slot, owner.end_slot));
        let (mut unread, mut ready) = (SlotSet::new(share.slots), SlotSet::new(share.slots));
        native(
            #[inline(always)]
            || {
                let words = in_degrees.chunks(64).zip(read.chunks(64));
                for (index, ((edges, read), own)) in words.zip(&scope.members.0).enumerate() {
                    unread.insert_word(index, zeros_of(edges) & !own);
                    ready.insert_word(index, zeros_of(read) & own);
                }
            },
        );
        let mut order = Order::default();
        memory::reserve(&mut order.states, share.states + 64);
        Ok(Self {
            share,
            edges: Edges::new(&setting.manifest.functor),
            instalment: setting.options.tuning.instalment,
            in_degrees,
            unread,
            owners,
            in_sets,
            read,
            ready,
            order,
            slots,
        })
    }

    /// Tells the owners of the slots that have become unread.
    pub fn tell(&mut self, mail: &mut [Vec<u8>]) {
        self.slots.clear();
        self.unread.take_list(&mut self.slots);
        let (mut rest, mut owners) = (&mut self.slots[..], &self.owners[..]);
        while let Some(&first) = rest.first() {
            owners = &owners[owners.partition_point(|owner| owner.end_slot <= first)..];
            // A slot that nobody owns is left in the core.
            let Some(&owner) = owners.first() else { break };
            let start = rest.partition_point(|&slot| slot < owner.first_slot);
            let (slots, later) =
                rest.split_at_mut(rest.partition_point(|&slot| slot < owner.end_slot));
            let (slots, in_set) = (&mut slots[start..], owner.in_set);
            if in_set == OWN {
                release(slots, &mut self.read, &mut self.ready);
            } else {
                for slot in slots {
                    let member = *slot - owner.first_slot;
                    put(&mut mail[owner.worker as usize], Unread { in_set, member });
                }
            }
            (rest, owners) = (later, &owners[1..]);
        }
    }

    /// Takes in what [`Self::tell`] has sent.
    pub fn hear(&mut self, messages: &[Vec<u8>]) {
        for message in messages.iter().filter(|message| !message.is_empty()) {
            let state = |unread: &Unread| {
                let in_set = &self.in_sets[unread.in_set as usize];
                in_set.base + in_set.states.get(unread.member as usize) as u32
            };
            self.slots.clear();
            self.slots.extend(records(message).iter().map(state));
            release(&mut self.slots, &mut self.read, &mut self.ready);
        }
    }

    /// Peels the next layer, and returns how many states it has here.
    pub fn peel(&mut self, mail: &mut [Vec<u8>]) -> u64 {
        let (start, order) = (self.order.taken(), &mut self.order);
        if start == order.states.len() {
            self.ready.take_list(&mut order.states);
        }
        let end = order.states.len().min(start + self.instalment);
        order.ends.push(end as u32);
        if start == end {
            return 0;
        }
        for (piece, states) in self.share.batches(&order.states[start..end], BATCH) {
            self.edges.for_each_of(piece, states, &mut |targets| {
                let in_degrees = &mut self.in_degrees[..];
                native(
                    #[inline(always)]
                    || {
                        count_down(targets, &mut self.unread, |slot| {
                            in_degrees[slot] -= 1;
                            in_degrees[slot] == 0
                        })
                    },
                );
            });
        }
        self.tell(mail);
        (end - start) as u64
    }

    /// The layers, and how many edges they leave.
    pub fn finish(mut self) -> (Order, u64) {
        self.order.states.truncate(self.order.taken());
        let edges = self.in_degrees.iter().map(|&edges| u64::from(edges)).sum();
        (self.order, edges)
    }

    /// The in-degrees as they were at the start.
    pub fn undo(mut self) -> Array<u32> {
        for layer in 0..self.order.layers() {
            let states = &self.order.states[self.order.places(layer)];
            for (piece, states) in self.share.batches(states, BATCH) {
                self.edges.for_each_of(piece, states, &mut |targets| {
                    (targets.iter()).for_each(|&slot| self.in_degrees[slot as usize] += 1)
                });
            }
        }
        self.in_degrees
    }
}
