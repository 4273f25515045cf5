//! The images of the steps under a partition: each label and target block that a group of states
//! has. A silent step inside a block has none, and a divergent state has a loop that says so.

use std::ops::Range;

use copar_formats::Result;

use super::components::Divergent;
use super::transitions::{DIVERGES, SILENT, Transitions, Triple};
use crate::exact::blocks::Blocks;

/// About how many steps of the quotient one pass over the model collects, at 12 bytes each.
const STEPS_PER_PASS: u64 = 1 << 25;

/// A piece remembers this many of its latest images, which stops most repeats at once.
const RECENT: usize = 1 << 12;

/// A label and a block.
pub type Move = [u32; 2];

/// A transition system with its partition.
pub struct Partitioned<'a> {
    pub system: &'a Transitions<'a>,
    pub blocks: &'a Blocks,
    pub divergent: Divergent,
}

/// Group, label and target block, ascending and distinct.
pub struct Images {
    triples: Vec<Triple>,
    groups: Range<u32>,
    starts: Vec<usize>,
}

impl Images {
    pub fn of(&self, group: u32) -> &[Triple] {
        let index = (group - self.groups.start) as usize;
        &self.triples[self.starts[index]..self.starts[index + 1]]
    }
}

impl<'a> Partitioned<'a> {
    pub fn new(system: &'a Transitions<'a>, blocks: &'a Blocks) -> Result<Self> {
        Ok(Self {
            system,
            blocks,
            divergent: Divergent::find(system, blocks)?,
        })
    }

    /// The blocks, cut into as many as one pass should serve.
    pub fn passes(&self) -> impl Iterator<Item = Range<u32>> + use<> {
        let (model, count) = (self.system.model, self.blocks.count() as u32);
        let degree = model.rows()[self.system.shape.target] / model.states().max(1) + 1;
        // Before they are sorted, the steps may take three times their size.
        let steps = STEPS_PER_PASS.min(self.blocks.budget.spare() / 2 / 36);
        let length = (steps / degree).max(1) as u32;
        let starts = (0..count).step_by(length as usize);
        starts.map(move |start| start..count.min(start.saturating_add(length)))
    }

    /// Calls `visit` with the image of each of the `steps` of `state`. A silent step to a state
    /// that `is_near` has none.
    #[inline]
    pub fn for_each_move(
        &self,
        state: u32,
        steps: impl Iterator<Item = (u32, u32)>,
        is_near: impl Fn(u32) -> bool,
        mut visit: impl FnMut(Move),
    ) {
        let own = self.blocks.of(state.into());
        for (label, target) in steps {
            let block = self.blocks.of(target.into());
            if label != SILENT || (block != own && !is_near(target)) {
                visit([label, block]);
            }
        }
        if self.divergent.contains(state) {
            visit([DIVERGES, own]);
        }
    }

    /// The images of the states of each of `blocks`.
    pub fn of_blocks(&self, blocks: Range<u32>) -> Result<Images> {
        self.of_groups(blocks, &|state| self.blocks.of(state.into()))
    }

    /// The images of the states of each of `groups`, but for silent steps inside a group.
    pub fn of_groups(
        &self,
        groups: Range<u32>,
        group_of: &(dyn Fn(u32) -> u32 + Sync),
    ) -> Result<Images> {
        let (mut triples, mut distinct) = (Vec::new(), 0);
        self.system.scan(
            "collecting the steps of the blocks",
            &|piece, found| {
                let mut recent =
                    vec![[u32::MAX; 3]; RECENT.min(piece.chunk.states()).next_power_of_two()];
                for (state, steps) in piece.states() {
                    let group = group_of(state);
                    if !groups.contains(&group) {
                        continue;
                    }
                    self.for_each_move(
                        state,
                        steps,
                        |it| group_of(it) == group,
                        |[label, block]| {
                            let triple = [group, label, block];
                            let mix =
                                |hash: u32, word: u32| (hash ^ word).wrapping_mul(0x9e37_79b1);
                            let place = (triple.into_iter().fold(0, mix) >> 16) as usize
                                & (recent.len() - 1);
                            if std::mem::replace(&mut recent[place], triple) != triple {
                                found.push(triple);
                            }
                        },
                    );
                }
                sort_distinct(found);
            },
            &mut |found| {
                triples.extend_from_slice(found);
                if triples.len() > 2 * distinct + (1 << 20) {
                    distinct = sort_distinct(&mut triples);
                }
            },
        )?;
        sort_distinct(&mut triples);
        let mut starts = Vec::with_capacity(groups.len() + 1);
        for (index, &[group, ..]) in triples.iter().enumerate() {
            starts.resize((group - groups.start) as usize + 1, index);
        }
        starts.resize(groups.len() + 1, triples.len());
        Ok(Images {
            triples,
            groups,
            starts,
        })
    }
}

fn sort_distinct(triples: &mut Vec<Triple>) -> usize {
    triples.sort_unstable_by_key(|&[group, label, block]| {
        (u64::from(group) << 32 | u64::from(label), block)
    });
    triples.dedup();
    triples.len()
}
