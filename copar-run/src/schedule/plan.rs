//! Picks the kind of each round. Every choice depends only on totals, so all workers make the same.

use copar_formats::progress::Progress;
use copar_formats::sorts;
use copar_transport::Link;

use super::backlog::{Census, Release};
use crate::count::counter::Outcome;
use crate::count::signer::Basis;
use crate::count::sizes::MAX_SMALL;
use crate::loading::setting::Setting;
use crate::storage::ids::Ids;
use crate::{Algorithm, Error, Tuning};

/// After this many narrow rounds in a row, more are likely.
const NARROW_STREAK: u32 = 4;

/// Which states a round signs.
#[derive(Debug, Clone, Copy)]
pub enum Selection {
    /// All, as in the paper.
    All,
    /// All that are not alone: a *sweep*.
    Active,
    /// The predecessors of some moved states.
    Predecessors(Release),
    /// Those that were parked.
    Parked,
}

pub struct Plan<'a> {
    tuning: &'a Tuning,
    progress: &'a dyn Progress,
    is_plain: bool,
    pub may_cancel: bool,
    states: u64,
    edges: u64,
    /// How many moved slots a sparse round follows up.
    pub budget: u64,
    /// A checkpoint, until the first round has restored it.
    saved: Option<Ids>,
    is_first: bool,
    pub rounds: u64,
    pub blocks: u64,
    active: u64,
    /// The edges that sparse rounds have followed backwards.
    pub followed: u64,
    wasteful_sweeps: u32,
    narrow_rounds: u32,
    is_sparse: bool,
    /// Whether the last round has shown nothing about stability.
    was_restoring: bool,
    moved: u64,
}

impl<'a> Plan<'a> {
    /// The plan of all workers. `saved` is a checkpoint with its rounds.
    pub fn agree(
        setting: &Setting<'a>,
        saved: Option<(Ids, u64)>,
        link: &mut Link,
        progress: &'a dyn Progress,
    ) -> Result<Self, Error> {
        let Setting {
            manifest,
            share,
            options,
            ..
        } = setting;
        let may_cancel = share.pieces.iter().any(|piece| piece.tables.may_cancel);
        link.clear();
        let (may_cancel, workers) = (link.exchange([may_cancel.into()])? != [0], link.workers());
        progress.begin("refining, blocks:", None);
        progress.advance(manifest.states.min(1));
        Ok(Self {
            progress,
            tuning: &options.tuning,
            is_plain: options.algorithm == Algorithm::Plain,
            may_cancel,
            states: manifest.states,
            edges: sorts::targets(&manifest.functor, &manifest.rows),
            budget: if may_cancel {
                u64::MAX
            } else {
                options.tuning.released * workers as u64
            },
            rounds: saved.as_ref().map_or(0, |(_, rounds)| rounds - 1),
            saved: saved.map(|(ids, _)| ids),
            is_first: true,
            blocks: manifest.states.min(1),
            active: manifest.states,
            followed: 0,
            wasteful_sweeps: 0,
            narrow_rounds: 0,
            is_sparse: false,
            was_restoring: false,
            moved: 0,
        })
    }

    /// What the next round tells states apart by.
    pub fn basis(&self) -> Basis<'_> {
        match &self.saved {
            Some(saved) => Basis::Saved(saved),
            None if self.is_first => Basis::Outputs,
            None if self.is_plain => Basis::Everything,
            None => Basis::Successors,
        }
    }

    /// Learns what `rounds` more rounds did.
    pub fn record(&mut self, rounds: u64, totals: &Outcome) {
        let was_first = std::mem::take(&mut self.is_first);
        self.was_restoring = self.saved.take().is_some();
        self.progress.advance(totals.blocks);
        self.rounds += rounds;
        self.blocks += totals.blocks;
        self.moved = totals.moved;
        if self.is_plain || self.is_sparse {
            return;
        }
        self.active = self.active.saturating_sub(totals.alone);
        self.wasteful_sweeps +=
            u32::from(!was_first && totals.moved * self.tuning.sweep_ratio < self.active);
        // The first round's signatures are not those that later rounds remember.
        let may_turn = !was_first || !(self.may_cancel || self.was_restoring);
        // With this many blocks another sweep may well leave every state alone. With this many
        // edges, predecessor lists would be most of the memory.
        let sweeps_pay = self.blocks.saturating_mul(self.blocks) > self.states.saturating_mul(16)
            || self.edges > self.states * self.tuning.listed_edges;
        self.is_sparse =
            may_turn && (!sweeps_pay || self.wasteful_sweeps >= self.tuning.wasteful_sweeps);
    }

    /// Whether only the predecessors of moved states are signed from now on.
    pub fn is_sparse(&self) -> bool {
        self.is_sparse
    }

    /// Whether the totals alone show that the partition is stable.
    pub fn is_done(&self) -> bool {
        let has_stopped = !self.is_first && self.moved == 0 && !self.was_restoring;
        self.blocks == self.states || (has_stopped && (!self.is_sparse || self.blocks == 1))
    }

    /// Whether the largest part of a block keeps the id even if it is dirty. That bounds a state's
    /// moves, but takes lists of members, so it starts only once edges are followed repeatedly.
    pub fn moves_clean(&self) -> bool {
        self.followed >= self.tuning.careless_passes * self.edges
    }

    /// The followed edges at which [`Self::moves_clean`] changes.
    pub fn patience(&self) -> u64 {
        match self.moves_clean() {
            true => u64::MAX,
            false => self.tuning.careless_passes * self.edges,
        }
    }

    /// The next round, given the `census` of all backlogs. `None` if the partition is stable.
    pub fn select(&mut self, census: Census, any_parked: bool) -> Option<Selection> {
        if self.is_done() {
            return None;
        } else if !self.is_sparse {
            return Some(if self.is_plain {
                Selection::All
            } else {
                Selection::Active
            });
        }
        let Some(release) = Release::of_census(census, self.budget) else {
            self.narrow_rounds = 0;
            return any_parked.then_some(Selection::Parked);
        };
        self.narrow_rounds = if release.slots < self.tuning.solo as u64 {
            self.narrow_rounds + 1
        } else {
            0
        };
        Some(Selection::Predecessors(release))
    }

    /// Whether rounds have so few states that exchanges cost more than sharing the work saves.
    pub fn is_narrow(&self) -> bool {
        self.narrow_rounds >= NARROW_STREAK && self.states < MAX_SMALL
    }
}
