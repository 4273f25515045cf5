//! The counter: splits blocks into their parts of equal signature.
//!
//! The states of a block that were not dirty are one more part, the *clean* one. The largest part
//! keeps the id, so a state moves O(log n) times. The others take ids from the top of the block's
//! range.

use copar_formats::cpu::native;
use copar_transport::{Link, put};
use foldhash::HashMap;

use super::large;
use super::large::Role;
use super::message::{Count, Notice, Verdict, class_of};
use super::sizes::{MAX_SMALL, Sizes};
use crate::storage::ids::U40;
use crate::storage::memory;
use crate::{Algorithm, Error, Tuning};

/// How far ahead of its use a block's size is prefetched.
const LOOKAHEAD: usize = 16;

/// Marks an entry of [`Sizes`] that holds the number of a [`Split`] for now.
const SPLITTING: u32 = MAX_SMALL as u32;

/// A block whose parts are arriving.
#[derive(Clone, Copy)]
#[repr(C, packed)]
struct Split {
    /// The ids that no part has taken: those of the largest part, the clean one and those to come.
    rest: U40,
    /// The largest part so far.
    largest: u32,
}

/// What one counter did in a round.
#[derive(Debug, Clone, Copy, Default)]
pub struct Outcome {
    /// States that got a new id.
    pub moved: u64,
    /// Blocks that were added.
    pub blocks: u64,
    /// States that were found to be alone.
    pub alone: u64,
}

impl std::ops::AddAssign for Outcome {
    fn add_assign(&mut self, other: Self) {
        self.moved += other.moved;
        self.blocks += other.blocks;
        self.alone += other.alone;
    }
}

pub struct Counter {
    pub blocks: Sizes,
    /// One for each part.
    pub verdicts: Vec<Verdict>,
    /// The mail, borrowed while splitting: what each worker is told besides its verdicts.
    notices: Vec<Vec<u8>>,
    /// Whether clean states may have to give up their id, for which workers must list them.
    pub moves_clean: bool,
    min_listed: u64,
    drops_lone_states: bool,
    splits: Vec<Split>,
    outcome: Outcome,
}

impl Counter {
    pub fn new(
        states: u64,
        rank: usize,
        workers: usize,
        algorithm: Algorithm,
        tuning: &Tuning,
    ) -> Self {
        Self {
            blocks: Sizes::new(states, rank, workers, tuning),
            verdicts: Vec::new(),
            notices: Vec::new(),
            moves_clean: true,
            min_listed: tuning.min_listed_block,
            drops_lone_states: algorithm != Algorithm::Plain,
            splits: Vec::new(),
            outcome: Outcome::default(),
        }
    }

    /// Gives back the memory of a round far larger than those to come.
    pub fn shrink(&mut self) {
        (self.verdicts, self.splits) = (Vec::new(), Vec::new());
    }

    /// Judges `parts` and leaves the notices in the mail. If any counter has parts of a large
    /// block, all must be told `any_large`.
    pub fn split(
        &mut self,
        parts: &[Count],
        any_large: bool,
        link: &mut Link,
    ) -> Result<Outcome, Error> {
        let roles = match (any_large, self.blocks.spreads) {
            (true, true) => Some(large::agree(parts, &self.blocks, link)?),
            (true, false) => Some(large::lead(parts, &self.blocks)),
            (false, _) => None,
        };
        link.clear();
        Ok(self.split_with(parts, roles, &mut link.mail))
    }

    /// Judges `parts`, with its `roles` in the large blocks among them, and adds the notices to
    /// `mail`.
    pub fn split_with(
        &mut self,
        parts: &[Count],
        roles: Option<HashMap<u64, Role>>,
        mail: &mut Vec<Vec<u8>>,
    ) -> Outcome {
        memory::reserve(&mut self.verdicts, parts.len());
        memory::scratch(&mut self.verdicts, parts.len());
        std::mem::swap(&mut self.notices, mail);
        if let Some(roles) = roles {
            self.split_large(parts, roles);
        }
        native(
            #[inline(always)]
            || self.split_small(parts),
        );
        std::mem::swap(&mut self.notices, mail);
        std::mem::take(&mut self.outcome)
    }

    #[inline(always)]
    fn split_small(&mut self, parts: &[Count]) {
        for (number, part) in (0..).zip(parts).filter(|(_, part)| !part.block.flag()) {
            if let Some(ahead) = parts.get(number as usize + LOOKAHEAD) {
                self.blocks.prefetch(ahead.block.get());
            }
            let size = self.blocks.small(part.block.get());
            if *size & SPLITTING != 0 {
                let index = (*size & !SPLITTING) as usize;
                self.splits[index] = self.compete(parts, self.splits[index], number);
            } else if u64::from(*size) == part.states.get() {
                self.keep(parts, number);
            } else {
                let split = Split {
                    rest: U40::new(u64::from(*size)),
                    largest: number,
                };
                *size = SPLITTING | self.splits.len() as u32;
                self.splits.push(split);
            }
        }
        for index in 0..self.splits.len() {
            let split = self.splits[index];
            let size = self.settle(parts, split);
            *self.blocks.small(parts[split.largest as usize].block.get()) = size as u32;
        }
        self.splits.clear();
    }

    fn split_large(&mut self, parts: &[Count], mut roles: HashMap<u64, Role>) {
        let large_parts = || (0..).zip(parts).filter(|(_, part)| part.block.flag());
        for (number, part) in large_parts() {
            let role = roles
                .get_mut(&part.block.get())
                .expect("this counter tallied the block");
            match role.largest {
                _ if !role.leads => role.rest = self.move_out(parts, number, role.rest),
                None => role.largest = Some(number),
                Some(largest) => {
                    let split = self.compete(
                        parts,
                        Split {
                            rest: U40::new(role.rest),
                            largest,
                        },
                        number,
                    );
                    (role.rest, role.largest) = (split.rest.get(), Some(split.largest));
                }
            }
        }
        for (block, role) in roles {
            if let Some(largest) = role.largest {
                let size = self.settle(
                    parts,
                    Split {
                        rest: U40::new(role.rest),
                        largest,
                    },
                );
                self.tell_all(Notice::of_size(block, size));
            }
        }
    }

    /// Moves out the smaller of part `number` and the largest so far.
    #[inline(always)]
    fn compete(&mut self, parts: &[Count], split: Split, number: u32) -> Split {
        let is_larger =
            parts[number as usize].states.get() > parts[split.largest as usize].states.get();
        let (largest, smaller) = if is_larger {
            (number, split.largest)
        } else {
            (split.largest, number)
        };
        Split {
            rest: U40::new(self.move_out(parts, smaller, split.rest.get())),
            largest,
        }
    }

    /// Decides between the largest dirty part and the clean one. Returns the block's new size.
    #[inline(always)]
    fn settle(&mut self, parts: &[Count], split: Split) -> u64 {
        let part = parts[split.largest as usize];
        let (rest, dirty) = (split.rest.get(), part.states.get());
        let clean = rest - dirty;
        // Nobody lists the members of a tiny block, where the choice saves little.
        if clean >= dirty || (clean > 0 && (rest < self.min_listed || !self.moves_clean)) {
            return self.move_out(parts, split.largest, rest);
        }
        self.keep(parts, split.largest);
        if clean > 0 {
            let renamed = part.block.get() + dirty;
            self.tell_all(Notice {
                block: U40::flagged(part.block.get(), true),
                value: U40::flagged(renamed, clean >= self.min_listed),
                class: class_of(clean),
            });
            self.add_block(renamed, clean);
        }
        dirty
    }

    #[inline(always)]
    fn keep(&mut self, parts: &[Count], number: u32) {
        self.judge(parts, number, parts[number as usize].block.get(), 0);
    }

    /// Gives a part the top of the `rest` ids of its block, and returns how many are left.
    #[inline(always)]
    fn move_out(&mut self, parts: &[Count], number: u32, rest: u64) -> u64 {
        let part = parts[number as usize];
        let (size, rest) = (part.states.get(), rest - part.states.get());
        self.judge(parts, number, part.block.get() + rest, Verdict::MOVED);
        if size == 1 && self.drops_lone_states {
            // It learns that it is alone, and is never counted again.
            self.outcome.moved += 1;
            self.outcome.blocks += 1;
        } else {
            self.add_block(part.block.get() + rest, size);
        }
        rest
    }

    #[inline(always)]
    fn judge(&mut self, parts: &[Count], number: u32, block: u64, flags: u8) {
        let states = parts[number as usize].states;
        let flag_if = |condition: bool, flag: u8| u8::from(condition) * flag;
        let flags = flags
            | flag_if(states.get() == 1, Verdict::ALONE)
            | flag_if(states.get() >= self.min_listed, Verdict::LISTED)
            | class_of(states.get()) << Verdict::CLASS_SHIFT
            | flag_if(!states.flag(), Verdict::PATIENT);
        self.outcome.alone += u64::from(states.get() == 1);
        self.verdicts[number as usize] = Verdict {
            block: U40::new(block),
            flags,
        };
    }

    #[inline(always)]
    fn add_block(&mut self, block: u64, size: u64) {
        self.outcome.moved += size;
        self.outcome.blocks += 1;
        let notice = Notice::of_size(block, size);
        if size >= self.blocks.large_size {
            self.tell_all(notice);
            return;
        }
        if let Err(home) = self.blocks.record_small(block, size) {
            put(&mut self.notices[home], notice);
        }
    }

    fn tell_all(&mut self, notice: Notice) {
        self.notices
            .iter_mut()
            .for_each(|notices| put(notices, notice));
    }
}
