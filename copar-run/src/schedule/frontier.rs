//! Sparse rounds: finds the dirty states, those with a successor that has moved.
//!
//! A *heavy* state, one with many edges, could be dirty in every round and make the run
//! quadratic. A block of only heavy states is *patient*: its dirty states are parked until no
//! other work is left. The whole block must wait, since a parked state would pass for clean.

use copar_formats::functor::Functor;

use super::members::Members;
use super::predecessors::Predecessors;
use crate::Tuning;
use crate::count::message::Notice;
use crate::loading::share::Share;
use crate::partition::{LocalPartition, WordFlags};
use crate::storage::slot_set::{Flags, SlotSet, list_word};

/// What sparse rounds need and sweeps do without.
pub struct Frontier {
    pub predecessors: Predecessors,
    pub heavy: Flags,
    pub marked: SlotSet,
    members: Members,
    /// The states that moved into listed blocks in the last round, and are not yet listed.
    newcomers: Vec<u32>,
    patient: Flags,
    parked: SlotSet,
    pub has_parked: bool,
    /// All clear between uses.
    is_dirty: Flags,
}

impl Frontier {
    pub fn new(
        functor: &Functor,
        share: &Share,
        partition: &LocalPartition,
        tuning: &Tuning,
    ) -> Self {
        let mut active = Vec::new();
        partition.active.list(&mut active);
        let mut heavy = Flags::new(share.slots);
        let predecessors =
            Predecessors::new(functor, share, &active, tuning.heavy_edges, &mut heavy);
        let mut members = Members::default();
        active.retain(|&state| partition.listed.get(state));
        members.add(&active, &partition.ids);
        Self {
            predecessors,
            heavy,
            marked: SlotSet::new(share.slots),
            members,
            newcomers: Vec::new(),
            patient: Flags::new(share.slots),
            parked: SlotSet::new(share.slots),
            has_parked: false,
            is_dirty: Flags::new(share.slots),
        }
    }

    /// Lists the marked states that are `active` and not patient.
    pub fn take_marked(&mut self, active: &Flags, dirty: &mut Vec<u32>) {
        self.marked.drain(|index, word| {
            let (word, patient) = (word & active.0[index], self.patient.0[index]);
            if word & patient != 0 {
                self.parked.insert_word(index, word & patient);
                self.has_parked = true;
            }
            list_word(index, word & !patient, dirty);
        });
    }

    /// Lists the parked states.
    pub fn take_parked(&mut self, dirty: &mut Vec<u32>) {
        self.parked
            .drain(|index, word| list_word(index, word, dirty));
        self.has_parked = false;
    }

    /// Moves the states that are not `dirty` as the `renames` say, and adds them to `moved`.
    pub fn rename_clean(
        &mut self,
        renames: &[Notice],
        dirty: &[u32],
        partition: &mut LocalPartition,
        moved: &mut SlotSet,
    ) {
        self.members.add(&self.newcomers, &partition.ids);
        self.newcomers.clear();
        self.members.tidy(&partition.ids);
        if renames.is_empty() {
            return;
        }
        dirty.iter().for_each(|&state| self.is_dirty.raise(state));
        let mut clean = Vec::new();
        for &Notice {
            block,
            value: renamed,
        } in renames
        {
            self.members.extract(
                block.get(),
                &partition.ids,
                |state| self.is_dirty.get(state),
                &mut clean,
            );
            for &state in &clean {
                moved.insert(state);
                partition.ids.set(state, renamed.get());
            }
            if renamed.flag() {
                self.members.add(&clean, &partition.ids);
            }
            clean.clear();
        }
        dirty
            .iter()
            .for_each(|&state| self.is_dirty.0[state as usize / 64] = 0);
    }

    /// Keeps up with the verdicts on the dirty states in `word`.
    #[inline(always)]
    pub fn follow(&mut self, word: usize, flags: &WordFlags) {
        list_word(word, flags.moved & flags.listed, &mut self.newcomers);
        // The parts of a patient block are all heavy too, so the flag never falls.
        if flags.patient != 0 {
            self.patient.0[word] |= flags.patient;
        }
    }
}
