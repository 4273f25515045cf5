//! Lets dirty states wait until no other work is left.
//!
//! A *heavy* state, one with many edges, could be dirty in every round and make the run
//! quadratic. A block of only heavy states is *patient*: its dirty states are parked. The whole
//! block must wait, since a parked state would pass for clean.

use crate::storage::slot_set::{Flags, SlotSet, list_word};

pub struct Parking {
    /// The parts of a patient block are all heavy too, so a flag never falls.
    pub patient: Flags,
    parked: SlotSet,
    pub has_parked: bool,
}

impl Parking {
    pub fn new(slots: usize) -> Self {
        Self {
            patient: Flags::new(slots),
            parked: SlotSet::new(slots),
            has_parked: false,
        }
    }

    /// Parks the patient ones among the states in word `index`, and returns the others.
    #[inline(always)]
    pub fn admit(&mut self, index: usize, word: u64) -> u64 {
        let patient = self.patient.0[index];
        if word & patient != 0 {
            self.parked.insert_word(index, word & patient);
            self.has_parked = true;
        }
        self.parked.remove_word(index, word & !patient);
        word & !patient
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
