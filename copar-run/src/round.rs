//! One round of refinement, as one worker runs it.
//!
//! 1. [`Refinement::count`]: sign the dirty states and send the groups to their counters.
//! 2. [`Refinement::split`]: the counters split their blocks and answer.
//! 3. [`Refinement::apply`]: the states take their new ids.
//! 4. [`Refinement::update`]: the new ids go to the workers that have ghosts of those states.

use copar_formats::manifest::Manifest;

use crate::counter::Counter;
use crate::counting::Counting;
use crate::frontier::Frontier;
use crate::message::{Notice, Update, Verdict, records};
use crate::partition::LocalPartition;
use crate::share::Share;
use crate::signature::Keys;
use crate::signer::{self, Basis, Signer};
use crate::slot_set::Flags;
use crate::transport::Link;
use crate::{Algorithm, Error, Tuning, in_sets};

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
    pub partition: LocalPartition,
    /// `None` while rounds sweep all active states.
    frontier: Option<Frontier>,
    signer: Signer,
    counting: Counting,
    counter: Counter,
    /// The states to sign, ascending. After [`Self::count`], those that were counted.
    dirty: Vec<u32>,
    /// The slots whose ids changed in this round.
    moved: Vec<u32>,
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
            partition: LocalPartition::new(share, manifest.states),
            frontier: None,
            signer: Signer::new(&manifest.functor, keys, share),
            counting: Counting::new(link.rank(), link.workers()),
            counter: Counter::new(
                manifest.states,
                link.rank(),
                link.workers(),
                algorithm,
                tuning,
            ),
            dirty: Vec::new(),
            moved: Vec::new(),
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
            self.counting = Counting::new(link.rank(), link.workers());
            self.counter.shrink();
            self.dirty = Vec::new();
            self.moved.shrink_to_fit();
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
            .mark(&self.moved, &mut frontier.marked);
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
        self.counting
            .begin(self.dirty.len(), self.tuning.instalment);
        let heavy = self.frontier.as_ref().map(|frontier| &frontier.heavy);
        let (mut signed, mut kept, mut counted) = (0, 0, Vec::new());
        loop {
            let end = self.dirty.len().min(signed + self.tuning.instalment);
            for (piece, states) in self.share.batches(&self.dirty[signed..end], signer::BATCH) {
                let counts = self.signer.sign(
                    piece,
                    states,
                    &self.partition.ids,
                    basis,
                    heavy,
                    &mut counted,
                );
                self.counting.add(counts, &self.counter.blocks);
            }
            self.dirty[kept..kept + counted.len()].copy_from_slice(&counted);
            (signed, kept) = (end, kept + counted.len());
            counted.clear();
            let (more, any_large) = self
                .counting
                .exchange((self.dirty.len() - end).min(self.tuning.instalment), link)?;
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
        let outcome = self.counter.split(self.counting.parts(), any_large, link)?;
        self.counting
            .answer(&self.counter.verdicts, &self.counter.notices, link);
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

    pub fn apply(&mut self, link: &Link) {
        self.renames.clear();
        for notice in self.counting.notices(&link.mail) {
            match notice.block.flag() {
                true => self.renames.push(notice),
                false => self
                    .counter
                    .blocks
                    .record(notice.block.get(), notice.value.get()),
            }
        }
        self.moved.clear();
        if let Some(frontier) = &mut self.frontier {
            frontier.rename_clean(
                &self.renames,
                &self.dirty,
                &mut self.partition,
                &mut self.moved,
            );
        }
        let mut moved = self.moved.len();
        self.moved.resize(moved + self.dirty.len(), 0);
        for (&state, verdict) in self
            .dirty
            .iter()
            .zip(self.counting.verdicts(&link.mail, &self.counter.verdicts))
        {
            self.partition.apply(state, verdict);
            match &mut self.frontier {
                Some(frontier) => frontier.follow(state, verdict),
                None => self
                    .partition
                    .listed
                    .set(state, verdict.has(Verdict::LISTED)),
            }
            self.moved[moved] = state;
            moved += usize::from(verdict.has(Verdict::MOVED));
        }
        self.moved.truncate(moved);
    }

    /// With `list_ghosts`, the ghosts that change join the moved slots.
    pub fn update(&mut self, list_ghosts: bool, link: &mut Link) -> Result<(), Error> {
        link.clear();
        let ids = &mut self.partition.ids;
        match &self.frontier {
            Some(frontier) => frontier.readers.send(&self.moved, ids, &mut link.mail),
            None if self.share.in_sets.is_empty() => {}
            None if self.algorithm == Algorithm::Plain => {
                in_sets::send_where(self.share, ids, |_| true, &mut link.mail)
            }
            None => {
                let mut moved = Flags::new(self.share.slots);
                self.moved.iter().for_each(|&state| moved.raise(state));
                in_sets::send_where(self.share, ids, |state| moved.get(state), &mut link.mail);
            }
        }
        link.exchange([])?;
        for updates in link.mail.iter().map(|message| records::<Update>(message)) {
            updates
                .iter()
                .for_each(|update| ids.set(update.slot, update.block.get()));
            if list_ghosts {
                self.moved.extend(updates.iter().map(|update| update.slot));
            }
        }
        Ok(())
    }
}
