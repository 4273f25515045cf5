//! Sparse rounds: finds the dirty states, those with a successor that has moved.

use std::num::NonZeroU64;

use copar_formats::cpu::native;
use copar_formats::functor::Functor;
use copar_formats::sorting::SharedSort;

use super::backlog::Backlog;
use super::parking::Parking;
use super::predecessors::{self, Predecessors};
use crate::Tuning;
use crate::loading::share::Share;
use crate::storage::array::Array;
use crate::storage::ids::Ids;
use crate::storage::slot_set::{Flags, SlotSet, list_word};

/// A round that follows no more edges keeps a list of them.
const FEW_EDGES: usize = 8;

/// What sparse rounds need and sweeps do without.
pub struct Frontier {
    /// `None` while they make room for a wide round.
    pub predecessors: Option<Predecessors>,
    /// Empty if no state is heavy.
    pub heavy: Flags,
    marked: SlotSet,
    pub parking: Parking,
    /// The edges that were followed so far.
    pub followed: u64,
    /// The source and target of each that the last round followed, ascending, if they were few.
    few_edges: Vec<(u32, u32)>,
}

impl Frontier {
    /// `in_degrees` are those from all own states, where they are known.
    pub fn new(
        functor: &Functor,
        share: &Share,
        active: &Flags,
        in_degrees: Option<Array<u32>>,
        tuning: &Tuning,
    ) -> Self {
        let mut heavy = Flags::new(share.slots);
        let (listed, in_degrees) = match in_degrees {
            Some(known) => (&share.own_states(), known),
            None => (active, predecessors::in_degrees(functor, share, active)),
        };
        let predecessors = Predecessors::new(
            functor,
            share,
            listed,
            in_degrees,
            tuning.heavy_edges,
            &mut heavy,
        );
        if heavy.0.iter().all(|&word| word == 0) {
            heavy = Flags::default();
        }
        Self {
            predecessors: Some(predecessors),
            heavy,
            marked: SlotSet::new(share.slots),
            parking: Parking::new(share.slots),
            followed: 0,
            few_edges: Vec::new(),
        }
    }

    /// Lists the predecessors again, of the states that are still `active`.
    pub fn restore(&mut self, functor: &Functor, share: &Share, active: &Flags) {
        let in_degrees = predecessors::in_degrees(functor, share, active);
        let lists = Predecessors::new(
            functor,
            share,
            active,
            in_degrees,
            usize::MAX,
            &mut Flags::default(),
        );
        self.predecessors = Some(lists);
    }

    /// Releases the `backlog` up to `class`, and lists the predecessors that are `active` and not
    /// patient.
    pub fn follow(
        &mut self,
        backlog: &mut Backlog,
        class: u8,
        active: &Flags,
        dirty: &mut Vec<u32>,
    ) {
        let predecessors = self.predecessors.as_mut().expect("a round restored them");
        let (few, mut are_few) = (&mut self.few_edges, true);
        few.clear();
        backlog.release(class, |mut slots| {
            are_few &= slots.len() <= FEW_EDGES;
            while are_few && let [slot, later @ ..] = slots {
                let sources = predecessors.of(*slot);
                are_few = few.len() + sources.len() <= FEW_EDGES;
                if are_few {
                    sources.iter().for_each(|&source| few.push((source, *slot)));
                    slots = later;
                }
            }
            if !are_few {
                self.followed += predecessors.mark(slots, &mut self.marked) as u64;
            }
        });
        self.followed += few.len() as u64;
        if are_few {
            few.arrange();
            for edges in few.chunk_by(|a, b| a.0 == b.0) {
                let state = edges[0].0;
                let (index, bit) = (state as usize / 64, 1 << (state % 64));
                if self.parking.admit(index, bit & active.0[index]) != 0 {
                    dirty.push(state);
                }
            }
            return;
        }
        few.drain(..)
            .for_each(|(state, _)| self.marked.insert(state));
        native(
            #[inline(always)]
            || {
                self.marked.drain(
                    #[inline(always)]
                    |index, word| {
                        list_word(
                            index,
                            self.parking.admit(index, word & active.0[index]),
                            dirty,
                        )
                    },
                );
            },
        );
    }

    /// Some bits that depend only on the followed blocks that a dirty `state` has an edge into. Two
    /// states that differ in those are not equivalent, unless weights cancel. `None` unless the
    /// edges were few.
    #[inline]
    pub fn touched_blocks(&self, state: u32, ids: &Ids) -> Option<NonZeroU64> {
        let edges = self.few_edges.iter().filter(|edge| edge.0 == state);
        let bit = |slot| 1 << (ids.get(slot).wrapping_mul(0x9E37_79B9_7F4A_7C15) >> 58);
        NonZeroU64::new(edges.fold(0, |bits, &(_, slot)| bits | bit(slot)))
    }
}
