//! The states that the rounds refine.

use copar_formats::sorts;

use crate::Tuning;
use crate::loading::setting::Setting;
use crate::storage::array::Array;
use crate::storage::slot_set::Flags;

/// Some states that no edge leaves.
pub struct Scope {
    /// Those of all workers, and their edges.
    pub states: u64,
    pub edges: u64,
    /// This worker's.
    pub members: Flags,
    /// By slot, the edges from all of this worker's states, if those are the members and have been
    /// counted.
    pub in_degrees: Option<Array<u32>>,
}

impl Scope {
    pub fn whole(
        Setting {
            manifest, share, ..
        }: &Setting,
    ) -> Self {
        Self {
            states: manifest.states,
            edges: sorts::targets(&manifest.functor, &manifest.rows),
            members: share.own_states(),
            in_degrees: None,
        }
    }

    /// Whether predecessor lists would be most of the memory.
    pub fn is_dense(&self, tuning: &Tuning) -> bool {
        self.edges > self.states * tuning.listed_edges
    }
}
