//! The subset construction, built only as far as somebody asks.

use std::ops::Range;

use foldhash::fast::RandomState;
use indexmap::IndexSet;

use super::allowance::{Allowance, Exhausted, next_number};
use super::contracted::Contracted;
use crate::lts::rows::{is_subset, make_set};
use crate::lts::system::{Step, with_label};

/// The number of the set without members.
pub const EMPTY: u32 = 0;

/// What a set takes beside its members: its entries in the tables, and an allocation.
const BYTES_PER_SET: usize = 160;

/// Numbered sets of states, each of which is closed under silent steps.
pub struct Subsets<'a> {
    system: &'a Contracted,
    /// The members of each set, ascending.
    members: IndexSet<Box<[u32]>, RandomState>,
    summaries: Vec<Summary>,
    /// The steps from sets to sets.
    steps: Vec<Step>,
    /// By state, whether the set that is being built has it.
    is_member: Vec<bool>,
}

struct Summary {
    /// Bit `i` says whether a member is `i` modulo 64, which refutes most inclusions at once.
    residues: u64,
    diverges: bool,
    /// Where its steps are, once they are known.
    steps: Option<Range<usize>>,
}

impl<'a> Subsets<'a> {
    pub fn new(system: &'a Contracted) -> Self {
        let mut subsets = Self {
            system,
            members: IndexSet::default(),
            summaries: Vec::new(),
            steps: Vec::new(),
            is_member: vec![false; system.states() as usize],
        };
        subsets.insert(&[]);
        subsets
    }

    pub fn count(&self) -> u32 {
        self.members.len() as u32
    }

    pub fn members(&self, set: u32) -> &[u32] {
        &self.members[set as usize]
    }

    pub fn diverges(&self, set: u32) -> bool {
        self.summaries[set as usize].diverges
    }

    #[inline]
    pub fn is_subset(&self, part: u32, whole: u32) -> bool {
        let residues = |set: u32| self.summaries[set as usize].residues;
        residues(part) & !residues(whole) == 0 && is_subset(self.members(part), self.members(whole))
    }

    /// The set of the states that silent steps reach from `seeds`.
    pub fn close(
        &mut self,
        seeds: impl Iterator<Item = u32>,
        allowance: &mut Allowance,
    ) -> Result<u32, Exhausted> {
        let is_member = &mut self.is_member;
        let mut is_new = |&state: &u32| !std::mem::replace(&mut is_member[state as usize], true);
        let mut members: Vec<_> = seeds.filter(&mut is_new).collect();
        let (mut done, mut followed) = (0, 0);
        while let Some(&state) = members.get(done) {
            let targets = &self.system.silent[state];
            members.extend(targets.iter().copied().filter(&mut is_new));
            (done, followed) = (done + 1, followed + targets.len());
        }
        for &state in &members {
            self.is_member[state as usize] = false;
        }
        allowance.work(4 * members.len() + followed)?;
        members.sort_unstable();
        if let Some(known) = self.members.get_index_of(&members[..]) {
            return Ok(known as u32);
        }
        allowance.keep(BYTES_PER_SET + size_of_val(&members[..]))?;
        let number = next_number(self.members.len())?;
        self.insert(&members);
        Ok(number)
    }

    fn insert(&mut self, members: &[u32]) {
        self.members.insert(members.into());
        self.summaries.push(Summary {
            residues: members.iter().fold(0, |bits, it| bits | 1 << (it % 64)),
            diverges: members.iter().any(|&it| self.system.diverges[it as usize]),
            steps: None,
        });
    }

    /// A step for each label that a member of `set` has, to the set that the label leads to.
    /// The labels ascend.
    pub fn steps(&mut self, set: u32, allowance: &mut Allowance) -> Result<&[Step], Exhausted> {
        if let Some(known) = self.summaries[set as usize].steps.clone() {
            return Ok(&self.steps[known]);
        }
        let mut of_members = Vec::new();
        for &member in self.members(set) {
            of_members.extend_from_slice(&self.system.visible[member]);
        }
        allowance.work(4 * of_members.len())?;
        make_set(&mut of_members);
        let start = self.steps.len();
        for steps in of_members.chunk_by(|a, b| a.label == b.label) {
            allowance.keep(2 * size_of::<Step>())?;
            let target = self.close(steps.iter().map(|step| step.target), allowance)?;
            self.steps.push(Step { target, ..steps[0] });
        }
        self.summaries[set as usize].steps = Some(start..self.steps.len());
        Ok(&self.steps[start..])
    }

    /// The set that `label` leads to from `set`.
    pub fn after(
        &mut self,
        set: u32,
        label: u32,
        allowance: &mut Allowance,
    ) -> Result<u32, Exhausted> {
        let steps = with_label(self.steps(set, allowance)?, label);
        Ok(steps.first().map_or(EMPTY, |step| step.target))
    }
}
