//! One round of refinement, as one worker runs it.
//!
//! 1. [`Refinement::count`]: sign the dirty states and send the groups to their counters.
//! 2. [`Refinement::split`]: the counters split their blocks and answer.
//! 3. [`Refinement::apply`]: the states take their new ids.
//! 4. [`Refinement::update`]: the new ids go to the workers that have ghosts of those states.

use copar_formats::cpu::native;
use copar_formats::manifest::Manifest;
use copar_transport::Link;

use crate::count::ballots::Ballots;
use crate::count::counter::Counter;
use crate::count::message::Notice;
use crate::count::signer;
use crate::count::signer::{Basis, Signer};
use crate::loading::share::Share;
use crate::partition::{LocalPartition, WordFlags};
use crate::schedule::frontier::Frontier;
use crate::signature::Keys;
use crate::storage::slot_set::SlotSet;
use crate::update::update;
use crate::{Algorithm, Error, Tuning};

/// An instalment is shared out among all workers. With more than this many it grows, or each
/// message would be too small to be worth its latency.
const WORKERS_PER_INSTALMENT: usize = 32;

/// What all workers did in a round.
#[derive(Debug, Clone, Copy)]
pub struct Totals {
    /// States that got a new id.
    pub moved: u64,
    /// Blocks that were added.
    pub blocks: u64,
    /// States that were found to be alone.
    pub alone: u64,
    /// Whether any state is parked.
    pub any_parked: bool,
    /// The sum of the workers' own two terms.
    pub requests: [u64; 2],
}

/// A worker's state between rounds.
pub struct Refinement<'a> {
    manifest: &'a Manifest,
    share: &'a Share,
    tuning: &'a Tuning,
    algorithm: Algorithm,
    /// [`Tuning::instalment`] for this many workers.
    instalment: usize,
    pub partition: LocalPartition,
    /// `None` while rounds sweep all active states.
    frontier: Option<Frontier>,
    signer: Signer,
    ballots: Ballots,
    counter: Counter,
    /// The states to sign, ascending. After [`Self::count`], those that were counted.
    dirty: Vec<u32>,
    /// The slots whose ids changed in this round.
    moved: SlotSet,
    /// What was last taken out of `moved`: the own states in an update, then the ghosts.
    words: Vec<(u32, u64)>,
    renames: Vec<Notice>,
    /// How many signatures were computed here.
    pub signatures: u64,
}

impl<'a> Refinement<'a> {
    pub fn new(
        manifest: &'a Manifest,
        share: &'a Share,
        keys: &Keys,
        algorithm: Algorithm,
        tuning: &'a Tuning,
        link: &Link,
    ) -> Self {
        Self {
            manifest,
            share,
            tuning,
            algorithm,
            instalment: tuning.instalment * link.workers().div_ceil(WORKERS_PER_INSTALMENT),
            partition: LocalPartition::new(share, manifest.states),
            frontier: None,
            signer: Signer::new(&manifest.functor, keys, share),
            ballots: Ballots::new(link.rank(), link.workers()),
            counter: Counter::new(
                manifest.states,
                link.rank(),
                link.workers(),
                algorithm,
                tuning,
            ),
            dirty: Vec::new(),
            moved: SlotSet::new(share.slots),
            words: Vec::new(),
            renames: Vec::new(),
            signatures: 0,
        }
    }

    pub fn is_sparse(&self) -> bool {
        self.frontier.is_some()
    }

    /// Makes every active state dirty.
    pub fn select_active(&mut self) {
        self.dirty.clear();
        self.partition.active.list(&mut self.dirty);
    }

    /// Makes the predecessors of the moved slots dirty. The first call turns the rounds sparse.
    pub fn select_predecessors(&mut self, link: &mut Link) {
        if self.frontier.is_none() {
            // The buffers of the sweeps make room for the predecessor lists.
            self.ballots = Ballots::new(link.rank(), link.workers());
            self.counter.shrink();
            self.dirty = Vec::new();
            link.mail.fill(Vec::new());
        }
        let frontier = self.frontier.get_or_insert_with(|| {
            Frontier::new(
                &self.manifest.functor,
                self.share,
                &self.partition,
                self.tuning,
            )
        });
        frontier
            .predecessors
            .mark(&self.words, &mut frontier.marked);
        self.moved.take_words(&mut self.words);
        frontier
            .predecessors
            .mark(&self.words, &mut frontier.marked);
        self.dirty.clear();
        frontier.take_marked(&self.partition.active, &mut self.dirty);
    }

    /// Makes the parked states dirty.
    pub fn select_parked(&mut self) {
        self.dirty.clear();
        if let Some(frontier) = &mut self.frontier {
            frontier.take_parked(&mut self.dirty);
        }
    }

    /// Returns whether any worker has counted a large block.
    pub fn count(&mut self, basis: Basis, link: &mut Link) -> Result<bool, Error> {
        self.signatures += self.dirty.len() as u64;
        self.ballots.begin(self.dirty.len(), self.instalment);
        let heavy = self.frontier.as_ref().map(|frontier| &frontier.heavy);
        let (mut done, mut kept, mut counted) = (0, 0, Vec::new());
        loop {
            let end = self.dirty.len().min(done + self.instalment);
            for (piece, states) in self.share.batches(&self.dirty[done..end], signer::BATCH) {
                let signed = self.signer.sign(
                    piece,
                    states,
                    &self.partition.ids,
                    basis,
                    heavy,
                    &mut counted,
                );
                native(
                    #[inline(always)]
                    || self.ballots.add(signed, &self.counter.blocks),
                );
            }
            self.dirty[kept..kept + counted.len()].copy_from_slice(&counted);
            (done, kept) = (end, kept + counted.len());
            counted.clear();
            let (more, any_large) = self
                .ballots
                .exchange((self.dirty.len() - end).min(self.instalment), link)?;
            if !more {
                self.dirty.truncate(kept);
                return Ok(any_large);
            }
        }
    }

    /// Leaves the answers in the mail. `requests` are added up on the way.
    pub fn split(
        &mut self,
        any_large: bool,
        requests: [u64; 2],
        link: &mut Link,
    ) -> Result<Totals, Error> {
        let outcome = self.counter.split(self.ballots.parts(), any_large, link)?;
        self.ballots.answer(&self.counter.verdicts, link);
        let parked = u64::from(
            self.frontier
                .as_ref()
                .is_some_and(|frontier| frontier.has_parked),
        );
        let [moved, blocks, alone, parked, requests @ ..] = link.exchange([
            outcome.moved,
            outcome.blocks,
            outcome.alone,
            parked,
            requests[0],
            requests[1],
        ])?;
        Ok(Totals {
            moved,
            blocks,
            alone,
            any_parked: parked > 0,
            requests,
        })
    }

    /// Follows the answers in the mail.
    pub fn apply(&mut self, link: &Link) {
        self.renames.clear();
        for notice in self.ballots.notices(&link.mail) {
            match notice.block.flag() {
                true => self.renames.push(notice),
                false => self
                    .counter
                    .blocks
                    .record(notice.block.get(), notice.value.get()),
            }
        }

        if let Some(frontier) = &mut self.frontier {
            frontier.rename_clean(
                &self.renames,
                &self.dirty,
                &mut self.partition,
                &mut self.moved,
            );
        }
        let mut verdicts = self.ballots.verdicts(&link.mail, &self.counter.verdicts);
        let moves_all = self.algorithm == Algorithm::Plain;
        native(
            #[inline(always)]
            || {
                // A word's flags gather in registers: in memory each state would wait for the last.
                for states in self
                    .dirty
                    .chunk_by(|earlier, later| earlier / 64 == later / 64)
                {
                    let (word, mut flags) = (states[0] as usize / 64, WordFlags::default());
                    for (&state, verdict) in states.iter().zip(&mut verdicts) {
                        self.partition.ids.set(state, verdict.block.get());
                        flags.add(state, verdict);
                    }
                    self.partition.apply(word, &flags);
                    self.moved
                        .insert_word(word, if moves_all { flags.judged } else { flags.moved });
                    if let Some(frontier) = &mut self.frontier {
                        frontier.follow(word, &flags);
                    }
                }
            },
        );
    }

    /// With `list_ghosts`, the ghosts that change count as moved.
    pub fn update(&mut self, list_ghosts: bool, link: &mut Link) -> Result<(), Error> {
        self.moved.take_words(&mut self.words);
        let ghosts = list_ghosts.then_some(&mut self.moved);
        update(
            &self.share.in_sets,
            &self.words,
            self.instalment,
            &mut self.partition.ids,
            ghosts,
            link,
        )
    }
}
