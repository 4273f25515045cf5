//! The partition of a graph's nodes, and how the counters split it by the keys of a round.

use copar_transport::Link;

use super::dirty::Dirty;
use super::waiting::Waiting;
use crate::count::ballots::Ballots;
use crate::count::counter::Counter;
use crate::count::message::{Count, Notice, Verdict};
use crate::count::signer::{BATCH, Signed};
use crate::graph::indexed::{Along, Graph};
use crate::graph::messages::take;
use crate::schedule::members::Members;
use crate::storage::ids::{Ids, U40};
use crate::storage::slot_set::Flags;
use crate::{Algorithm, Error, Tuning};

pub struct Blocks {
    /// By slot.
    pub ids: Ids,
    /// The own nodes whose blocks cannot split any more.
    pub finished: Flags,
    /// The slots whose ids changed in this round.
    pub moved: Vec<u32>,
    pub waiting: Waiting,
    members: Members,
    ballots: Ballots,
    counter: Counter,
    /// By key.
    tallies: Vec<Tally>,
    joiners: Vec<u32>,
}

/// The own nodes that have one key.
#[derive(Clone, Copy, Default)]
struct Tally {
    nodes: u32,
    edges: u32,
    /// Their block: first the old one, then the new.
    verdict: Verdict,
}

/// What all workers did in a round.
pub struct Totals {
    pub moved: u64,
    pub blocks: u64,
    pub requests: [u64; 2],
}

impl Blocks {
    /// One block of all nodes.
    pub fn new(graph: &Graph, tuning: &Tuning, link: &Link) -> Self {
        let (layout, nodes) = (&graph.layout, graph.layout.numbers.total());
        let (ids, mut members) = (Ids::new(layout.slots(), nodes), Members::default());
        members.add(&Vec::from_iter(0..layout.own()), &ids);
        Self {
            ids,
            finished: Flags::new(layout.own() as usize),
            moved: Vec::new(),
            waiting: Waiting::new(tuning.heavy_edges as u64),
            members,
            ballots: Ballots::new(link.rank(), link.workers()),
            counter: Counter::new(nodes, link.rank(), link.workers(), Algorithm::Dirty, tuning),
            tallies: Vec::new(),
            joiners: Vec::new(),
        }
    }

    /// Splits the blocks of the dirty nodes by their keys. `requests` are added up on the way.
    pub fn split(
        &mut self,
        graph: &Graph,
        dirty: &Dirty,
        requests: [u64; 2],
        link: &mut Link,
    ) -> Result<Totals, Error> {
        self.tally(graph, dirty);
        self.count(dirty);
        let (_, any_large) = self.ballots.exchange(0, link)?;
        let outcome = self.counter.split(self.ballots.parts(), any_large, link)?;
        self.ballots.answer(&self.counter.verdicts, link);
        let [moved, blocks, requests @ ..] =
            link.exchange([outcome.moved, outcome.blocks, requests[0], requests[1]])?;
        self.moved.clear();
        self.follow_notices(dirty, link);
        self.follow_verdicts(dirty, link);
        Ok(Totals {
            moved,
            blocks,
            requests,
        })
    }

    fn tally(&mut self, graph: &Graph, dirty: &Dirty) {
        self.tallies.clear();
        (self.tallies).resize(dirty.keys.digests.len(), Tally::default());
        for &node in &dirty.nodes {
            let tally = &mut self.tallies[dirty.key_of[node as usize] as usize];
            if tally.nodes == 0 {
                tally.verdict.block = U40::new(self.ids.get(node));
            }
            tally.nodes += 1;
            tally.edges += graph.successors.get(node).len() as u32;
        }
    }

    fn count(&mut self, dirty: &Dirty) {
        static IN_ORDER: [u8; BATCH] = {
            let (mut indices, mut index) = ([0; BATCH], 0);
            while index < BATCH {
                indices[index] = index as u8;
                index += 1;
            }
            indices
        };
        self.ballots
            .begin(self.tallies.len(), self.tallies.len(), &self.counter.blocks);
        let mut counts = Vec::new();
        for (tallies, keys) in (self.tallies.chunks(BATCH)).zip(dirty.keys.digests.chunks(BATCH)) {
            counts.clear();
            for (tally, &signature) in tallies.iter().zip(keys).filter(|(it, _)| it.nodes > 0) {
                let (block, nodes) = (tally.verdict.block, u64::from(tally.nodes));
                (self.waiting).charge(block.get(), nodes + u64::from(tally.edges));
                counts.push(Count {
                    signature,
                    block,
                    states: U40::new(nodes),
                });
            }
            let signed = Signed {
                count_of: &IN_ORDER[..counts.len()],
                counts: &mut counts,
            };
            self.ballots.add(signed, &self.counter.blocks);
        }
    }

    fn follow_notices(&mut self, dirty: &Dirty, link: &Link) {
        for Notice { block, value, .. } in self.ballots.notices(&link.mail) {
            if !block.flag() {
                self.counter.blocks.record(block.get(), value.get());
                continue;
            }
            let (before, is_dirty) = (self.moved.len(), |node| dirty.flags.get(node));
            (self.members).extract(block.get(), &self.ids, is_dirty, &mut self.moved);
            let clean = &self.moved[before..];
            clean.iter().for_each(|&it| self.ids.set(it, value.get()));
            if value.flag() {
                self.members.add(clean, &self.ids);
            }
        }
    }

    fn follow_verdicts(&mut self, dirty: &Dirty, link: &Link) {
        let counted = self.tallies.iter_mut().filter(|tally| tally.nodes > 0);
        let verdicts = self.ballots.verdicts(&link.mail, &self.counter.verdicts);
        (counted.zip(verdicts)).for_each(|(tally, verdict)| tally.verdict = verdict);
        self.joiners.clear();
        for &node in &dirty.nodes {
            let verdict = self.tallies[dirty.key_of[node as usize] as usize].verdict;
            if verdict.has(Verdict::ALONE) {
                self.finished.raise(node);
            }
            if verdict.has(Verdict::MOVED) {
                self.ids.set(node, verdict.block.get());
                self.moved.push(node);
                (self.joiners).extend(verdict.has(Verdict::LISTED).then_some(node));
            }
        }
        self.members.add(&self.joiners, &self.ids);
        self.members.tidy(&self.ids);
    }

    /// Sends the new ids to the ghosts, which then count as moved too.
    pub fn update(&mut self, graph: &Graph, link: &mut Link) -> Result<(), Error> {
        link.clear();
        self.waiting.send_costs(link);
        if link.workers() > 1 {
            for &node in &self.moved {
                let id = U40::new(self.ids.get(node));
                graph.tell(node, Along::All, bytemuck::bytes_of(&id), &mut link.mail);
            }
        }
        link.exchange([])?;
        for mut message in link.mail.iter().map(Vec::as_slice) {
            self.waiting.receive_costs(&mut message);
            while !message.is_empty() {
                let ghost = take(&mut message);
                self.ids.set(ghost, take::<U40>(&mut message).get());
                self.moved.push(ghost);
            }
        }
        self.waiting.set_levels();
        Ok(())
    }
}
