//! Numbers the blocks in order of first appearance, a window of states at a time.
//!
//! The first worker walks the states in order and writes the result. What it must remember about
//! a block is kept at the block's home, so that no worker holds an array over all states.

use std::ops::Range;

use copar_formats::manifest::Manifest;

use crate::blocks::Homes;
use crate::ids::U40;
use crate::message::{put, records};
use crate::partition::LocalPartition;
use crate::share::Share;
use crate::transport::Link;
use crate::{Error, memory};

/// The worker that writes the outputs.
pub const WRITER: usize = 0;

/// Stands for the home of a state that is alone, and needs none.
const NO_HOME: u16 = u16::MAX;

pub struct Numbering<'a> {
    manifest: &'a Manifest,
    share: &'a Share,
    partition: &'a LocalPartition,
    homes: Homes,
    /// At a home: for each id 0, or its block's place in `numbers` plus one.
    places: Vec<u32>,
    /// At a home: the numbers of its blocks, in order of appearance.
    numbers: Vec<U40>,
    /// At the writer: the blocks so far.
    blocks: u64,
    /// At the writer: the ids of the window's states, then their numbers.
    window: Vec<u64>,
    asked: Vec<u16>,
}

impl<'a> Numbering<'a> {
    pub fn new(
        manifest: &'a Manifest,
        share: &'a Share,
        partition: &'a LocalPartition,
        workers: usize,
    ) -> Self {
        let homes = Homes::new(manifest.states, workers);
        let places = memory::zeros(homes.capacity);
        Self {
            manifest,
            share,
            partition,
            homes,
            places,
            numbers: Vec::new(),
            blocks: 0,
            window: Vec::new(),
            asked: Vec::new(),
        }
    }

    /// The block numbers of `states` at the writer, and nothing elsewhere. Windows come in order.
    pub fn next_window(&mut self, states: Range<u64>, link: &mut Link) -> Result<&[u64], Error> {
        self.send_ids(states.clone(), link);
        link.exchange([])?;
        if link.rank() == WRITER {
            self.interleave(states, &link.mail);
        }
        self.ask_homes(link);
        link.exchange([])?;
        self.answer(&mut link.mail[WRITER]);
        link.exchange([])?;
        self.assign(link);
        link.exchange([])?;
        self.numbers.extend_from_slice(records(&link.mail[WRITER]));
        Ok(&self.window)
    }

    /// An id is flagged if its state is alone.
    fn send_ids(&self, states: Range<u64>, link: &mut Link) {
        link.clear();
        for shard in &self.share.shards {
            let slot = |state| {
                shard.states.start
                    + self.manifest.assignment.owned_before(shard.index, state) as u32
            };
            for state in slot(states.start)..slot(states.end) {
                put(
                    &mut link.mail[WRITER],
                    U40::flagged(
                        self.partition.ids.get(state),
                        !self.partition.active.get(state),
                    ),
                );
            }
        }
    }

    fn interleave(&mut self, states: Range<u64>, mail: &[Vec<u8>]) {
        self.window.resize((states.end - states.start) as usize, 0);
        for (worker, message) in mail.iter().enumerate() {
            let mut ids = records::<U40>(message).iter();
            let shards = (worker..self.manifest.shards.len()).step_by(mail.len());
            for run in
                shards.flat_map(|shard| self.manifest.assignment.runs_of(shard, states.clone()))
            {
                let run = &mut self.window
                    [(run.start - states.start) as usize..(run.end - states.start) as usize];
                run.iter_mut()
                    .zip(&mut ids)
                    .for_each(|(place, id)| *place = id.bits());
            }
        }
    }

    fn ask_homes(&mut self, link: &mut Link) {
        link.clear();
        self.asked.clear();
        self.asked.extend(self.window.iter().map(|&id| {
            if id & U40::FLAG != 0 {
                return NO_HOME;
            }
            let (home, index) = self.homes.of(id);
            put(&mut link.mail[home], U40::new(index as u64));
            home as u16
        }));
    }

    /// Replaces each index by its block's number, or, flagged, by its place among the blocks that
    /// this window shows this home for the first time.
    fn answer(&mut self, questions: &mut [u8]) {
        let (known, mut seen) = (self.numbers.len(), self.numbers.len() as u32);
        for question in bytemuck::cast_slice_mut::<u8, U40>(questions) {
            let place = &mut self.places[question.get() as usize];
            if *place == 0 {
                seen += 1;
                *place = seen;
            }
            let place = *place as usize - 1;
            *question = self
                .numbers
                .get(place)
                .copied()
                .unwrap_or_else(|| U40::flagged((place - known) as u64, true));
        }
    }

    /// Numbers the new blocks, and puts their numbers in the mail for their homes.
    fn assign(&mut self, link: &mut Link) {
        let mut answers: Vec<_> = link
            .mail
            .iter()
            .map(|message| records::<U40>(message).iter())
            .collect();
        let mut fresh = vec![Vec::<U40>::new(); answers.len()];
        let mut next_number = || {
            self.blocks += 1;
            self.blocks - 1
        };
        for (number, &home) in self.window.iter_mut().zip(&self.asked) {
            *number = match answers.get_mut(usize::from(home)).and_then(Iterator::next) {
                None => next_number(),
                Some(answer) if !answer.flag() => answer.get(),
                Some(answer) => {
                    let fresh = &mut fresh[usize::from(home)];
                    if answer.get() == fresh.len() as u64 {
                        fresh.push(U40::new(next_number()));
                    }
                    fresh[answer.get() as usize].get()
                }
            };
        }
        link.clear();
        link.mail
            .iter_mut()
            .zip(fresh)
            .for_each(|(message, fresh)| message.extend_from_slice(bytemuck::cast_slice(&fresh)));
    }
}
