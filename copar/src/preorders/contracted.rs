//! A transition system in which each silent cycle has become one state.

use foldhash::fast::RandomState;
use indexmap::IndexSet;

use crate::exact::silent::components::Subgraph;
use crate::lts::rows::{Rows, make_set};
use crate::lts::system::{Lts, Step};

/// The states of one silent cycle have the same traces and reach the same states, so no search
/// needs to tell them apart. Every row here ascends.
#[derive(Default)]
pub struct Contracted {
    /// For each state of the original, the one that it became.
    pub state_of: Vec<u32>,
    pub visible: Rows<Step>,
    /// The targets of the silent steps, without loops.
    pub silent: Rows<u32>,
    /// The facts of all members.
    pub shown: Rows<u32>,
    /// Whether the state was a cycle.
    pub diverges: Vec<bool>,
    /// By state, the index among `offers` of the labels of its visible steps.
    offer_of: Vec<u32>,
    offers: IndexSet<Vec<u32>, RandomState>,
}

impl Contracted {
    /// Without a `silent` label all steps are visible, and only the order of the states changes.
    pub fn new(lts: &Lts, silent: Option<u32>) -> Self {
        let mut graph = Subgraph::default();
        for (source, steps) in (0..).zip(lts.steps.iter()) {
            let steps = steps.iter().filter(|step| Some(step.label) == silent);
            steps.for_each(|step| graph.add(source, step.target));
        }
        let mut contracted = Self {
            state_of: vec![0; lts.states() as usize],
            ..Self::default()
        };
        let mut members = Rows::default();
        (graph.with_states(lts.states())).for_each_component(&mut |component| {
            for &member in component.members {
                contracted.state_of[member as usize] = members.count();
            }
            members.push_row(component.members.iter().copied());
            contracted.diverges.push(component.is_cyclic());
        });
        for members in members.iter() {
            contracted.add_state(lts, members, silent);
        }
        contracted
    }

    fn add_state(&mut self, lts: &Lts, members: &[u32], silent: Option<u32>) {
        let (mut visible, mut exits, mut shown) = (Vec::new(), Vec::new(), Vec::new());
        for &member in members {
            shown.extend(lts.facts_of(member));
            for &Step { label, target } in &lts.steps[member] {
                let target = self.state_of[target as usize];
                if Some(label) != silent {
                    visible.push(Step { label, target });
                } else if target != self.silent.count() {
                    exits.push(target);
                }
            }
        }
        make_set(&mut visible);
        make_set(&mut exits);
        make_set(&mut shown);
        let mut offer: Vec<_> = visible.iter().map(|step| step.label).collect();
        offer.dedup();
        self.offer_of.push(self.offers.insert_full(offer).0 as u32);
        self.visible.push_row(visible);
        self.silent.push_row(exits);
        self.shown.push_row(shown);
    }

    pub fn states(&self) -> u32 {
        self.visible.count()
    }

    /// The number of states and steps.
    pub fn size(&self) -> u64 {
        (self.offer_of.len() + self.visible.items().len() + self.silent.items().len()) as u64
    }

    /// The labels of the visible steps of `state`.
    pub fn offer(&self, state: u32) -> &[u32] {
        &self.offers[self.offer_number(state) as usize]
    }

    /// A number that two states share exactly when they have the same [`Self::offer`].
    pub fn offer_number(&self, state: u32) -> u32 {
        self.offer_of[state as usize]
    }
}
