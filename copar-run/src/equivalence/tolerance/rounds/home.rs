//! Splits the blocks whose home is this worker, by the forms of their dirty states.
//!
//! As in the exact engine, a block of `k` states with the id `b` owns the ids `b..b + k`. Its clean
//! states stay together, and differ from every dirty one, which has an edge into a new block.

use bytemuck::{Pod, Zeroable};
use copar_formats::question::Tolerance;
use copar_transport::{Link, put, records};

use super::classes::{Classes, Hasher};
use super::forms::Token;
use crate::count::sizes::Homes;
use crate::signature::Digest;
use crate::storage::ids::Ids;

/// In a smaller block the clean states keep the id, which spares all workers a message.
const MIN_RENAMED: u64 = 64;

/// Some dirty states of one worker that have one block and the very same form. Its tokens follow.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, packed)]
pub struct Ballot {
    pub block: u64,
    pub shape: Digest,
    /// A hash of the shape and the numbers.
    pub form: Digest,
    pub states: u32,
    pub tokens: u64,
}

/// What becomes of some states of a block.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, packed)]
pub struct Verdict {
    pub id: u64,
    /// The states that have this id now.
    pub size: u64,
    /// Not 0 if their predecessors are dirty.
    pub moved: u8,
}

/// A block has a new size, or its clean states have a new id. It follows the verdicts on the ballots.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, packed)]
pub struct Notice {
    /// The block that the clean states leave, or [`Notice::SIZE`].
    pub left: u64,
    pub verdict: Verdict,
}

impl Notice {
    pub const SIZE: u64 = u64::MAX;
}

struct Received<'a> {
    ballot: Ballot,
    tokens: &'a [Token],
    /// Its place among all ballots in the mail.
    place: usize,
}

/// The figures of a round at one home.
#[derive(Default)]
pub struct Outcome {
    pub moved: u64,
    pub blocks: u64,
}

pub struct Home {
    pub homes: Homes,
    pub classes: Classes,
    sizes: Ids,
    hasher: Hasher,
}

impl Home {
    pub fn new(states: u64, workers: usize, tolerance: Tolerance) -> Self {
        let homes = Homes::new(states, workers);
        Self {
            homes,
            classes: Classes::new(tolerance),
            sizes: Ids::new(homes.capacity, states + 1),
            hasher: Hasher::default(),
        }
    }

    pub fn size(&self, block: u64) -> u64 {
        self.sizes.get(self.homes.of(block).1 as u32)
    }

    pub fn set_size(&mut self, block: u64, size: u64) {
        self.sizes.set(self.homes.of(block).1 as u32, size);
    }

    /// Replaces the ballots in the mail by verdicts and notices.
    pub fn split(&mut self, link: &mut Link) -> Outcome {
        let (mut received, mut counts) = (Vec::new(), Vec::new());
        for message in &link.mail {
            let (mut rest, before) = (&message[..], received.len());
            while let Some((head, later)) = rest.split_at_checked(size_of::<Ballot>()) {
                let ballot: Ballot = bytemuck::pod_read_unaligned(head);
                let (tokens, later) = later.split_at(ballot.tokens as usize * size_of::<Token>());
                let (tokens, place) = (records(tokens), received.len());
                received.push(Received {
                    ballot,
                    tokens,
                    place,
                });
                rest = later;
            }
            counts.push(received.len() - before);
        }
        received.sort_unstable_by_key(|Received { ballot, .. }| {
            (ballot.block, { ballot.shape }.0, { ballot.shape }.1)
        });
        let mut verdicts = vec![Verdict::zeroed(); received.len()];
        let (mut outcome, mut notices) = (Outcome::default(), Vec::new());
        for block in received.chunk_by_mut(|a, b| { a.ballot.block } == { b.ballot.block }) {
            (block.chunk_by_mut(|a, b| { a.ballot.shape } == { b.ballot.shape }))
                .for_each(|alike| self.blur(alike));
            self.deal(block, &mut verdicts, &mut notices, &mut outcome);
        }
        link.clear();
        let mut verdicts = &verdicts[..];
        for (message, count) in link.mail.iter_mut().zip(counts) {
            let (own, later) = verdicts.split_at(count);
            message.extend_from_slice(bytemuck::cast_slice(own));
            verdicts = later;
        }
        for notice in notices {
            match notice.left {
                Notice::SIZE => put(&mut link.mail[self.homes.of(notice.verdict.id).0], notice),
                _ => link.broadcast(bytemuck::bytes_of(&notice)),
            }
        }
        outcome
    }

    /// Gives ballots of one shape the same form where their numbers agree, and orders them by it.
    fn blur(&mut self, alike: &mut [Received]) {
        let form = |received: &Received| received.ballot.form;
        if alike.iter().all(|other| form(other) == form(&alike[0])) {
            return;
        }
        (self.classes).form(
            alike
                .iter()
                .flat_map(|received| received.tokens.iter().copied()),
        );
        for Received { ballot, tokens, .. } in &mut *alike {
            ballot.form = (self.hasher).hash(ballot.shape, tokens, |token| self.classes.of(token));
        }
        alike.sort_unstable_by_key(|received| (form(received).0, form(received).1));
    }

    /// Shares out the ids of a block. Which states count as moved depends on no hash.
    fn deal(
        &self,
        block: &[Received],
        verdicts: &mut [Verdict],
        notices: &mut Vec<Notice>,
        outcome: &mut Outcome,
    ) {
        let parts = || block.chunk_by(|a, b| { a.ballot.form } == { b.ballot.form });
        let size_of = |part: &[Received]| -> u64 {
            part.iter()
                .map(|received| u64::from(received.ballot.states))
                .sum()
        };
        let old = block[0].ballot.block;
        let (size, largest) = (self.size(old), parts().map(size_of).max().unwrap_or(0));
        let clean = size - size_of(block);
        let clean_stay = clean >= largest || (clean > 0 && size < MIN_RENAMED);
        // Where several are the largest, one has the old id and yet all count as moved.
        let is_tie = parts().filter(|&part| size_of(part) == largest).count() > 1;
        let mut is_taken = clean_stay;
        let mut next = old + if clean_stay { clean } else { largest };
        let mut allot = |size: u64, stays: bool, moved: bool, notices: &mut Vec<Notice>| {
            let id = if stays { old } else { next };
            next += if stays { 0 } else { size };
            outcome.blocks += u64::from(!stays);
            outcome.moved += u64::from(moved);
            let verdict = Verdict {
                id,
                size,
                moved: moved.into(),
            };
            notices.push(Notice {
                left: Notice::SIZE,
                verdict,
            });
            verdict
        };
        for part in parts() {
            let stays = size_of(part) == largest && !std::mem::replace(&mut is_taken, true);
            let verdict = allot(size_of(part), stays, !stays || is_tie, notices);
            part.iter()
                .for_each(|received| verdicts[received.place] = verdict);
        }
        if clean > 0 {
            let verdict = allot(clean, clean_stay, !clean_stay, notices);
            notices.extend((!clean_stay).then_some(Notice { left: old, verdict }));
        }
    }
}
