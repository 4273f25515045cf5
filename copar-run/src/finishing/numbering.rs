//! Numbers the blocks in order of first appearance, a window of states at a time.
//!
//! A window is cut into slices, and a worker, its *walker*, goes through each slice in order.
//! What must be remembered about a block is kept at the block's home, so no worker holds an array
//! over all states. Homes hear the walkers in order, and so know which state is a block's first.

use std::ops::Range;

use copar_formats::manifest::Manifest;
use copar_transport::{Link, put, records};

use crate::Error;
use crate::count::sizes::Homes;
use crate::loading::share::Share;
use crate::partition::LocalPartition;
use crate::storage::ids::{Ids, U40};
use crate::storage::slot_set::Flags;

/// The worker that writes the outputs.
pub const WRITER: usize = 0;

/// The writer receives a whole window, so this bounds its memory.
const MAX_WALKERS: usize = 16;

/// Stands for the home of a state that is alone, and needs none.
const NO_HOME: u16 = u16::MAX;

pub struct Numbering<'a> {
    manifest: &'a Manifest,
    share: &'a Share,
    partition: &'a LocalPartition,
    homes: Homes,
    slice_length: u64,
    /// The states and the blocks of earlier windows.
    states: u64,
    blocks: u64,
    /// At a home, by index: whether a block has appeared, and its number.
    seen: Flags,
    numbers: Ids,
    /// At a home, by walker: the indices that it asked about, flagged where a block first appears.
    questions: Vec<Vec<u8>>,
    /// At a walker, by state: first the id, flagged if the state is alone. Then the number.
    slice: Vec<U40>,
    asked: Vec<u16>,
}

impl<'a> Numbering<'a> {
    pub fn new(
        manifest: &'a Manifest,
        share: &'a Share,
        partition: &'a LocalPartition,
        slice_length: usize,
        workers: usize,
    ) -> Self {
        let homes = Homes::new(manifest.states, workers);
        Self {
            manifest,
            share,
            partition,
            homes,
            slice_length: slice_length as u64,
            states: 0,
            blocks: 0,
            seen: Flags::new(homes.capacity),
            numbers: Ids::new(homes.capacity, manifest.states),
            questions: vec![Vec::new(); workers],
            slice: Vec::new(),
            asked: Vec::new(),
        }
    }

    pub fn is_done(&self) -> bool {
        self.states == self.manifest.states
    }

    /// Leaves the block numbers of the next states in the writer's mail, as [`U40`]s in order.
    pub fn next_window(&mut self, link: &mut Link) -> Result<(), Error> {
        self.send_ids(link);
        link.exchange([])?;
        self.interleave(self.slice_of(link.rank()), &link.mail);
        self.ask_homes(link);
        link.exchange([])?;
        let alone = self.asked.iter().filter(|&&home| home == NO_HOME).count() as u64;
        self.find_firsts(alone, link);
        link.exchange([])?;
        self.number_firsts(link);
        link.exchange([])?;
        self.answer(&mut link.mail);
        link.exchange([])?;
        self.collect(link);
        link.exchange([])?;
        self.states = self.slice_of(link.workers()).start;
        Ok(())
    }

    fn slice_of(&self, walker: usize) -> Range<u64> {
        let bound = |walker: usize| {
            self.manifest
                .states
                .min(self.states + walker.min(MAX_WALKERS) as u64 * self.slice_length)
        };
        bound(walker)..bound(walker + 1)
    }

    fn send_ids(&self, link: &mut Link) {
        link.clear();
        for (walker, message) in link.mail.iter_mut().enumerate().take(MAX_WALKERS) {
            let states = self.slice_of(walker);
            for shard in &self.share.shards {
                let slot = |state| {
                    shard.states.start
                        + self.manifest.assignment.owned_before(shard.index, state) as u32
                };
                for state in slot(states.start)..slot(states.end) {
                    put(
                        message,
                        U40::flagged(
                            self.partition.ids.get(state),
                            !self.partition.active.get(state),
                        ),
                    );
                }
            }
        }
    }

    fn interleave(&mut self, states: Range<u64>, mail: &[Vec<u8>]) {
        self.slice
            .resize((states.end - states.start) as usize, U40::default());
        for (worker, message) in mail.iter().enumerate() {
            let mut ids = records::<U40>(message);
            let shards = (worker..self.manifest.shards.len()).step_by(mail.len());
            for run in
                shards.flat_map(|shard| self.manifest.assignment.runs_of(shard, states.clone()))
            {
                let (now, later) = ids.split_at((run.end - run.start) as usize);
                self.slice[(run.start - states.start) as usize..][..now.len()].copy_from_slice(now);
                ids = later;
            }
        }
    }

    fn ask_homes(&mut self, link: &mut Link) {
        link.clear();
        self.asked.clear();
        self.asked.extend(self.slice.iter().map(|id| {
            if id.flag() {
                return NO_HOME;
            }
            let (home, index) = self.homes.of(id.get());
            put(&mut link.mail[home], U40::new(index as u64));
            home as u16
        }));
    }

    /// Tells each walker which of its questions are about firsts, a byte each. Then follows, for
    /// every walker, how many firsts this worker knows of in its slice.
    fn find_firsts(&mut self, alone: u64, link: &mut Link) {
        std::mem::swap(&mut self.questions, &mut link.mail);
        link.clear();
        let mut firsts = [0u64; MAX_WALKERS];
        for ((questions, message), firsts) in self
            .questions
            .iter_mut()
            .zip(&mut link.mail)
            .zip(&mut firsts)
        {
            message.extend(
                bytemuck::cast_slice_mut::<u8, U40>(questions)
                    .iter_mut()
                    .map(|question| {
                        let index = question.get() as u32;
                        let is_first = !self.seen.get(index);
                        self.seen.raise(index);
                        *question = U40::flagged(index.into(), is_first);
                        *firsts += u64::from(is_first);
                        u8::from(is_first)
                    }),
            );
        }
        if let Some(firsts) = firsts.get_mut(link.rank()) {
            *firsts += alone;
        }
        link.broadcast(bytemuck::bytes_of(&firsts));
    }

    /// Numbers the firsts of the slice, and sends the numbers to their homes.
    fn number_firsts(&mut self, link: &mut Link) {
        let mut next = self.blocks;
        let mut answers = Vec::new();
        for message in &link.mail {
            let (flags, firsts) = message.split_at(message.len() - size_of::<[u64; MAX_WALKERS]>());
            let firsts: [u64; MAX_WALKERS] = bytemuck::pod_read_unaligned(firsts);
            next += firsts.iter().take(link.rank()).sum::<u64>();
            self.blocks += firsts.iter().sum::<u64>();
            answers.push((
                flags.iter(),
                Vec::with_capacity(flags.len() * size_of::<U40>()),
            ));
        }
        for (number, &home) in self.slice.iter_mut().zip(&self.asked) {
            *number = U40::new(next);
            let Some((flags, numbers)) = answers.get_mut(usize::from(home)) else {
                next += 1;
                continue;
            };
            // Sending a number for every question is cheaper than a branch that goes either way.
            put(numbers, U40::new(next));
            next += u64::from(*flags.next().expect("a flag for each question"));
        }
        link.mail = answers.into_iter().map(|(_, numbers)| numbers).collect();
    }

    /// Keeps the numbers of the firsts, and replaces the others by their blocks' numbers.
    fn answer(&mut self, mail: &mut [Vec<u8>]) {
        for (questions, message) in self.questions.iter().zip(mail) {
            for (question, number) in records::<U40>(questions)
                .iter()
                .zip(bytemuck::cast_slice_mut::<u8, U40>(message))
            {
                let index = question.get() as u32;
                let chosen = std::hint::select_unpredictable(
                    question.flag(),
                    number.get(),
                    self.numbers.get(index),
                );
                self.numbers.set(index, chosen);
                *number = U40::new(chosen);
            }
        }
    }

    fn collect(&mut self, link: &mut Link) {
        let mut answers: Vec<_> = link
            .mail
            .iter()
            .map(|message| records::<U40>(message).iter())
            .collect();
        for (number, &home) in self.slice.iter_mut().zip(&self.asked) {
            if let Some(answer) = answers.get_mut(usize::from(home)).and_then(Iterator::next) {
                *number = *answer;
            }
        }
        link.clear();
        link.mail[WRITER].extend_from_slice(bytemuck::cast_slice(&self.slice));
    }
}
