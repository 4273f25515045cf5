//! The in-sets: for each state of a worker, the workers that have a ghost of it.

use bytemuck::{Pod, Zeroable};
use copar_formats::bits::ones;
use copar_formats::cpu::native;
use copar_formats::packed::Packed;
use copar_transport::put;

use crate::storage::ids::{Ids, U40};

/// The states of one shard that another shard reads.
pub struct InSet {
    /// The worker that has the reading shard.
    pub worker: usize,
    /// That worker's slot for the first of the states. The others follow.
    pub first_ghost: u32,
    /// The slot that `states` count from.
    pub base: u32,
    /// Ascending.
    pub states: Packed,
}

/// The paper's UPD: a ghost has a new block.
#[derive(Debug, Clone, Copy, Pod, Zeroable)]
#[repr(C, packed)]
pub struct Update {
    /// The receiver's slot.
    pub slot: u32,
    pub block: U40,
}

/// The part of an in-set within one word of 64 slots.
#[derive(Clone, Copy)]
struct Reading {
    word: u32,
    worker: u16,
    states: u64,
    first_ghost: u32,
}

/// A worker's in-sets by state, so that sending costs by the states that moved.
#[derive(Default)]
pub struct InSets {
    /// By word.
    readings: Vec<Reading>,
    /// Where each word's readings start.
    starts: Vec<usize>,
}

impl InSets {
    pub fn add(
        &mut self,
        InSet {
            worker,
            first_ghost,
            base,
            states,
        }: InSet,
    ) {
        let mut current = Reading {
            word: 0,
            worker: worker as u16,
            states: 0,
            first_ghost,
        };
        for (ghost, state) in (first_ghost..).zip(states.iter()) {
            let state = base + state as u32;
            if state / 64 != current.word {
                self.readings
                    .extend((current.states != 0).then_some(current));
                current = Reading {
                    word: state / 64,
                    states: 0,
                    first_ghost: ghost,
                    ..current
                };
            }
            current.states |= 1 << (state % 64);
        }
        self.readings
            .extend((current.states != 0).then_some(current));
    }

    /// Call once, after the last in-set.
    pub fn index(&mut self) {
        self.readings.sort_by_key(|reading| reading.word);
        for (index, reading) in self.readings.iter().enumerate() {
            self.starts.resize(reading.word as usize + 1, index);
        }
        self.starts.push(self.readings.len());
    }

    /// Sends the ids of the `states`, given as words with their indices, until about `limit`
    /// updates are in the mail. Returns the rest.
    pub fn send<'a>(
        &self,
        mut states: &'a [(u32, u64)],
        limit: usize,
        ids: &Ids,
        mail: &mut [Vec<u8>],
    ) -> &'a [(u32, u64)] {
        native(
            #[inline(always)]
            || {
                let mut sent = 0;
                while sent < limit
                    && let Some(&(word, wanted)) = states.split_off_first()
                {
                    for reading in self.of_word(word as usize) {
                        let message = &mut mail[usize::from(reading.worker)];
                        for bit in ones(reading.states & wanted) {
                            let slot = reading.first_ghost
                                + (reading.states & !(u64::MAX << bit)).count_ones();
                            put(
                                message,
                                Update {
                                    slot,
                                    block: U40::new(ids.get(word * 64 + bit)),
                                },
                            );
                            sent += 1;
                        }
                    }
                }
                states
            },
        )
    }

    #[inline(always)]
    fn of_word(&self, word: usize) -> &[Reading] {
        match self.starts.get(word..word + 2) {
            Some(&[start, end]) => &self.readings[start..end],
            _ => &[],
        }
    }
}
