//! Picks the kind of each round. Every choice depends only on totals, so all workers make the same.

use copar_formats::progress::Progress;
use copar_transport::Link;

use super::backlog::{Census, Release};
use super::pace::{NARROW_STREAK, Pace};
use super::scope::Scope;
use super::takeover::Takeover;
use crate::count::counter::Outcome;
use crate::count::signer::Basis;
use crate::count::sizes::MAX_SMALL;
use crate::loading::setting::Setting;
use crate::storage::ids::Ids;
use crate::{Algorithm, Error, Tuning, signature};

/// Blocks count as staying whole while less than one move in this many is a state's second.
const RARE: u64 = 64;

/// Once blocks have fewer states than this on average, another sweep may well leave all alone.
const FEW_STATES: u64 = 16;

/// If the first round moves most states into fewer blocks than this, those are huge.
const FEW_BLOCKS: u64 = 16;

/// A wider round signs more states in vain, so it grows only when its parts get too small to share.
const WORKERS_PER_BUDGET: usize = 8;

/// Rounds without exchanges are cheap, and so can afford to follow up little at a time.
const SOLO_BUDGET: u64 = 256;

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

/// The backlogs of all workers, added up.
#[derive(Debug, Clone, Copy, Default)]
pub struct Backlogs {
    pub census: Census,
    /// How often a state has moved that had moved before.
    pub repeats: u64,
}

pub struct Plan<'a> {
    tuning: &'a Tuning,
    progress: &'a dyn Progress,
    is_plain: bool,
    pub may_cancel: bool,
    states: u64,
    edges: u64,
    is_dense: bool,
    /// How many moved slots a sparse round follows up.
    budget: u64,
    least_budget: u64,
    pub pace: Pace,
    /// The moves of all sparse rounds.
    all_moved: u64,
    /// A checkpoint, until the first round has restored it.
    saved: Option<Ids>,
    is_first: bool,
    /// Whether states have been told apart only by their outlines.
    is_outlined: bool,
    pub rounds: u64,
    pub blocks: u64,
    active: u64,
    /// The edges that sparse rounds have followed backwards.
    pub followed: u64,
    wasteful_sweeps: u32,
    narrow_rounds: u32,
    is_sparse: bool,
    /// Whether there has been a sparse round.
    is_following: bool,
    /// Whether a round has signed every state in full, and moved none.
    is_stable: bool,
    moved: u64,
    takeover: Takeover,
}

impl<'a> Plan<'a> {
    /// The plan of all workers. `saved` is a checkpoint with its rounds.
    pub fn agree(
        setting: &Setting<'a>,
        scope: &Scope,
        pace: Pace,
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
        progress.advance(scope.states.min(1));
        let budget = if may_cancel {
            u64::MAX
        } else {
            options.tuning.released * workers.div_ceil(WORKERS_PER_BUDGET) as u64 * pace.slowness
        };
        Ok(Self {
            progress,
            tuning: &options.tuning,
            is_plain: options.algorithm == Algorithm::Plain,
            may_cancel,
            states: scope.states,
            edges: scope.edges,
            is_dense: scope.is_dense(&options.tuning),
            budget,
            least_budget: budget,
            pace,
            all_moved: 0,
            is_outlined: saved.is_none()
                && options.algorithm != Algorithm::Plain
                && !signature::is_whole(&manifest.functor),
            rounds: saved.as_ref().map_or(0, |(_, rounds)| rounds - 1),
            saved: saved.map(|(ids, _)| ids),
            is_first: true,
            blocks: scope.states.min(1),
            active: scope.states,
            followed: 0,
            wasteful_sweeps: 0,
            narrow_rounds: 0,
            is_sparse: false,
            is_following: false,
            is_stable: false,
            moved: 0,
            takeover: Takeover::new(setting, link),
        })
    }

    /// What the next round tells states apart by.
    pub fn basis(&self) -> Basis<'_> {
        match &self.saved {
            Some(saved) => Basis::Saved(saved),
            None if self.is_first && self.is_outlined => Basis::Outline,
            None if self.is_first => Basis::Outputs,
            None if self.is_plain => Basis::Everything,
            None => Basis::Successors,
        }
    }

    /// Learns what `rounds` more rounds did.
    pub fn record(&mut self, rounds: u64, totals: &Outcome) {
        let was_first = std::mem::take(&mut self.is_first);
        let was_restoring = self.saved.take().is_some();
        self.is_outlined &= was_first;
        self.progress.advance(totals.blocks);
        let earlier_blocks = self.blocks;
        self.rounds += rounds;
        self.blocks += totals.blocks;
        self.moved = totals.moved;
        self.all_moved += if self.is_sparse { totals.moved } else { 0 };
        self.is_stable =
            totals.moved == 0 && !(self.is_sparse || was_restoring || self.is_outlined);
        if self.is_plain || self.is_sparse {
            return;
        }
        self.active = self.active.saturating_sub(totals.alone);
        self.wasteful_sweeps +=
            u32::from(!was_first && totals.moved * self.tuning.sweep_ratio < self.active);
        // The first round's signatures are not those that later rounds remember.
        let may_turn = !was_first || !(self.may_cancel || was_restoring);
        // A few huge blocks have nearly every state for a predecessor, and blocks that have just
        // multiplied will do so again.
        let is_shattering = match was_first {
            true => {
                totals.alone == 0 && totals.blocks < FEW_BLOCKS && totals.moved > self.states / 2
            }
            false => totals.blocks > earlier_blocks * FEW_STATES,
        };
        let sweeps_pay = match self.is_dense {
            true => self.wasteful_sweeps < self.tuning.wasteful_sweeps,
            false => self.wasteful_sweeps == 0 && (self.has_small_blocks() || is_shattering),
        };
        self.is_sparse = may_turn && !sweeps_pay;
    }

    /// Whether blocks have few states on average.
    pub fn has_small_blocks(&self) -> bool {
        self.blocks * FEW_STATES > self.states
    }

    /// Whether only the predecessors of moved states are signed from now on.
    pub fn is_sparse(&self) -> bool {
        self.is_sparse
    }

    /// Whether every state must still be signed in full.
    pub fn is_outlined(&self) -> bool {
        self.is_outlined
    }

    /// How many moved slots a round follows up where it needs no exchanges.
    pub fn solo_budget(&self) -> u64 {
        if self.may_cancel {
            u64::MAX
        } else {
            SOLO_BUDGET
        }
    }

    /// Whether the totals alone show that the partition is stable.
    pub fn is_done(&self) -> bool {
        self.blocks == self.states || self.is_stable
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

    /// The next round. `None` if the partition is stable.
    pub fn select(&mut self, backlogs: Backlogs, any_parked: bool) -> Option<Selection> {
        if self.is_done() {
            return None;
        } else if !self.is_sparse {
            return Some(if self.is_plain {
                Selection::All
            } else {
                Selection::Active
            });
        }
        // Where new blocks stay whole, waiting only has their common predecessors signed again.
        let stay_whole = self.is_following && backlogs.repeats * RARE < self.all_moved;
        self.budget = match stay_whole {
            true => self
                .budget
                .saturating_mul(2)
                .min(self.moved * 4)
                .max(self.least_budget),
            false => self.least_budget,
        };
        self.is_following = true;
        let Some(release) = Release::of_census(backlogs.census, self.budget) else {
            self.narrow_rounds = 0;
            return (any_parked || self.is_outlined).then_some(Selection::Parked);
        };
        self.takeover.record(self.moved);
        self.narrow_rounds = if release.slots < self.pace.narrow {
            self.narrow_rounds + 1
        } else {
            0
        };
        Some(Selection::Predecessors(release))
    }

    /// Whether the ranks give up, for the first of them to start again alone.
    pub fn leaves_to_first(&self) -> bool {
        self.takeover.is_due(self.rounds)
    }

    /// Whether rounds have so few states that exchanges cost more than sharing the work saves.
    pub fn is_narrow(&self) -> bool {
        self.narrow_rounds >= NARROW_STREAK && self.states < MAX_SMALL
    }
}
