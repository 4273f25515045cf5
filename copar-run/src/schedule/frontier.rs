//! Sparse rounds: finds the dirty states, those with a successor that has moved.
//!
//! A *heavy* state, one with many edges, could be dirty in every round and make the run
//! quadratic. A block of only heavy states is *patient*: its dirty states are parked until no
//! other work is left. The whole block must wait, since a parked state would pass for clean.

use copar_formats::cpu::native;
use copar_formats::functor::Functor;

use super::backlog::Backlog;
use super::predecessors::Predecessors;
use crate::Tuning;
use crate::loading::share::Share;
use crate::storage::slot_set::{Flags, SlotSet, list_word};

/// What sparse rounds need and sweeps do without.
pub struct Frontier {
    /// `None` while they make room for a wide round.
    pub predecessors: Option<Predecessors>,
    /// Empty if no state is heavy.
    pub heavy: Flags,
    marked: SlotSet,
    /// The parts of a patient block are all heavy too, so a flag never falls.
    pub patient: Flags,
    parked: SlotSet,
    pub has_parked: bool,
    /// The edges that were followed so far.
    pub followed: u64,
}

impl Frontier {
    pub fn new(functor: &Functor, share: &Share, active: &Flags, tuning: &Tuning) -> Self {
        let mut heavy = Flags::new(share.slots);
        let predecessors =
            Predecessors::new(functor, share, active, tuning.heavy_edges, &mut heavy);
        if heavy.0.iter().all(|&word| word == 0) {
            heavy = Flags::default();
        }
        Self {
            predecessors: Some(predecessors),
            heavy,
            marked: SlotSet::new(share.slots),
            patient: Flags::new(share.slots),
            parked: SlotSet::new(share.slots),
            has_parked: false,
            followed: 0,
        }
    }

    /// Lists the predecessors again, of the states that are still `active`.
    pub fn restore(&mut self, functor: &Functor, share: &Share, active: &Flags) {
        let lists = Predecessors::new(functor, share, active, usize::MAX, &mut Flags::default());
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
        native(
            #[inline(always)]
            || {
                backlog.release(
                    class,
                    #[inline(always)]
                    |slots| self.followed += predecessors.mark(slots, &mut self.marked) as u64,
                );
                self.marked.drain(
                    #[inline(always)]
                    |index, word| {
                        let (word, patient) = (word & active.0[index], self.patient.0[index]);
                        if word & patient != 0 {
                            self.parked.insert_word(index, word & patient);
                            self.has_parked = true;
                        }
                        self.parked.remove_word(index, word & !patient);
                        list_word(index, word & !patient, dirty);
                    },
                );
            },
        );
    }

    /// Has all `active` states signed at the end, unless they become dirty before.
    pub fn park(&mut self, active: &Flags) {
        for (index, &word) in active.0.iter().enumerate() {
            self.parked.insert_word(index, word);
        }
        self.has_parked = true;
    }

    /// Lists the parked states that are `active`.
    pub fn take_parked(&mut self, active: &Flags, dirty: &mut Vec<u32>) {
        self.parked
            .drain(|index, word| list_word(index, word & active.0[index], dirty));
        self.has_parked = false;
    }
}
