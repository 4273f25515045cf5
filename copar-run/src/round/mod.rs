//! One round of refinement, as one worker runs it.
//!
//! 1. [`Round::count`]: sign the dirty states and send the groups to their counters.
//! 2. [`Round::split`]: the counters split their blocks and answer.
//! 3. [`Round::update`]: the states take their new ids, which go to their in-sets.
//! 4. [`Round::select`]: the next states become dirty.
//!
//! [`local`] has the parts of these that need no other worker, and [`solo`] joins those parts
//! without exchanges where a round is too narrow to share.

mod local;
mod solo;

use copar_formats::cpu::native;
use copar_transport::Link;

use crate::Error;
use crate::checkpoint::Checkpoints;
use crate::count::ballots::Ballots;
use crate::count::counter::Outcome;
use crate::loading::setting::Setting;
use crate::schedule::backlog::Backlog;
use crate::schedule::frontier::Frontier;
use crate::schedule::plan::{Backlogs, Plan, Selection};
use crate::schedule::renaming::Renaming;
use crate::schedule::scope::Scope;
use crate::stats::{Phase, Stopwatch};
use crate::storage::array::Array;
use crate::storage::memory;
use crate::update::{moves, update};
use local::Local;

/// An instalment is shared out among all workers. With more than this many it grows, or each
/// message would be too small to be worth its latency.
const WORKERS_PER_INSTALMENT: usize = 32;

/// A solo stops after this many rounds, for the progress to be shown.
const LONGEST_SOLO: u64 = 1 << 16;

/// What all workers did in a round.
#[derive(Debug, Clone, Copy)]
pub struct Totals {
    pub outcome: Outcome,
    /// The edges that were followed backwards since the run began.
    pub followed: u64,
    /// Whether any state is parked.
    pub any_parked: bool,
    /// How many workers want to save, and how many want to stop.
    pub requests: [u64; 2],
}

/// A worker during the rounds.
pub struct Round<'a, 'l> {
    setting: &'a Setting<'a>,
    link: &'a mut Link<'l>,
    watch: &'a mut Stopwatch,
    /// The tuning's, for this many workers.
    instalment: usize,
    pub local: Local<'a>,
    ballots: Ballots,
    any_large: bool,
    /// The scope's, until predecessor lists are made of them or a sweep needs the room.
    in_degrees: Option<Array<u32>>,
}

impl<'a, 'l> Round<'a, 'l> {
    /// One block, in which every state is dirty.
    pub fn new(
        setting: &'a Setting,
        scope: Scope,
        link: &'a mut Link<'l>,
        watch: &'a mut Stopwatch,
    ) -> Self {
        let (rank, workers) = (link.rank(), link.workers());
        let mut local = Local::new(setting, scope.states, scope.members, rank, workers);
        memory::reserve(&mut local.dirty, setting.share.slots);
        local.partition.active.list(&mut local.dirty);
        watch.lap(Phase::Load, link);
        Self {
            setting,
            link,
            watch,
            instalment: setting.options.tuning.instalment
                * workers.div_ceil(WORKERS_PER_INSTALMENT),
            local,
            ballots: Ballots::new(rank, workers),
            any_large: false,
            in_degrees: scope.in_degrees,
        }
    }

    /// Each instalment travels while the next is signed.
    pub fn count(&mut self, plan: &Plan) -> Result<(), Error> {
        self.make_room(plan);
        let basis = plan.basis();
        let (dirty, ballots, link) = (self.local.dirty.len(), &mut self.ballots, &mut *self.link);
        ballots.begin(dirty, self.instalment, &self.local.counter.blocks);
        let (mut done, mut is_on_its_way) = (0, false);
        loop {
            let end = dirty.min(done + self.instalment);
            self.local.sign(done..end, basis, |signed, sizes| {
                native(
                    #[inline(always)]
                    || ballots.add(signed, sizes),
                );
                link.poll();
            });
            if is_on_its_way {
                let (more, any_large) = ballots.receive(link)?;
                if !more {
                    self.any_large = any_large;
                    break;
                }
            }
            ballots.send((dirty - end).min(self.instalment), link);
            (done, is_on_its_way) = (end, true);
        }
        self.watch.lap(Phase::Sign, link);
        Ok(())
    }

    /// Leaves the answers in the mail. The `requests` for a checkpoint are added up on the way.
    pub fn split(&mut self, [save, stop]: [u64; 2]) -> Result<Totals, Error> {
        let (counter, link) = (&mut self.local.counter, &mut *self.link);
        let own = counter.split(self.ballots.parts(), self.any_large, link)?;
        self.ballots.answer(&counter.verdicts, link);
        let has_parked = self
            .local
            .frontier
            .as_ref()
            .is_some_and(|frontier| frontier.parking.has_parked);
        let [moved, blocks, alone, followed, parked, requests] = link.exchange([
            own.moved,
            own.blocks,
            own.alone,
            self.local.followed(),
            has_parked.into(),
            save | stop << 32,
        ])?;
        self.watch.lap(Phase::Split, link);
        Ok(Totals {
            outcome: Outcome {
                moved,
                blocks,
                alone,
            },
            followed,
            any_parked: parked > 0,
            requests: [requests & u64::from(u32::MAX), requests >> 32],
        })
    }

    /// Follows the answers in the mail.
    pub fn update(&mut self, plan: &Plan) -> Result<Backlogs, Error> {
        if plan.is_sparse() && !plan.is_done() && self.local.backlog.is_none() {
            self.local.backlog = Some(Backlog::new(self.setting.share.slots));
        }
        self.apply();
        let backlogs = match plan.is_done() {
            true => Backlogs::default(),
            false => self.send_moved()?,
        };
        self.local.moved.clear();
        self.watch.lap(Phase::Update, self.link);
        Ok(backlogs)
    }

    fn apply(&mut self) {
        let (local, mail) = (&mut self.local, &self.link.mail);
        let mut renames = Vec::new();
        for notice in self.ballots.notices(mail) {
            match notice.block.flag() {
                true => renames.push(notice),
                false => local
                    .counter
                    .blocks
                    .record(notice.block.get(), notice.value.get()),
            }
        }
        local.rename(&renames);
        let own = std::mem::take(&mut local.counter.verdicts);
        local.apply(self.ballots.verdicts_in_batches(mail, &own));
        local.counter.verdicts = own;
    }

    fn send_moved(&mut self) -> Result<Backlogs, Error> {
        let Local {
            share,
            partition,
            backlog,
            moved,
            ..
        } = &mut self.local;
        let (ids, link) = (&mut partition.ids, &mut *self.link);
        let Some(backlog) = backlog else {
            update(&share.in_sets, moved, self.instalment, ids, None, link)?;
            return Ok(Backlogs::default());
        };
        let mut unsent = &moved[..];
        loop {
            link.clear();
            unsent = moves::send(
                &share.in_sets,
                unsent,
                self.instalment,
                ids,
                backlog,
                &mut link.mail,
            );
            let [a, b, c, d] = backlog.census(link.workers());
            let [more, repeats, census @ ..] =
                link.exchange([unsent.len() as u64, backlog.repeats, a, b, c, d])?;
            link.mail
                .iter()
                .for_each(|message| moves::receive(message, ids, backlog));
            if more == 0 {
                return Ok(Backlogs { census, repeats });
            }
        }
    }

    /// Saves or stops, as the workers' `requests` ask.
    pub fn serve(
        &mut self,
        checkpoints: &mut Checkpoints,
        requests: [u64; 2],
        rounds: u64,
    ) -> Result<(), Error> {
        if requests != [0; 2] {
            checkpoints.serve(requests, &self.local.partition.ids, rounds, self.link)?;
            self.watch.lap(Phase::Checkpoint, self.link);
        }
        Ok(())
    }

    /// Makes the states of `selection` dirty.
    pub fn select(&mut self, selection: Selection, plan: &Plan) {
        let Setting { share, options, .. } = self.setting;
        if plan.is_sparse() && self.local.frontier.is_none() {
            self.turn_sparse(plan.is_outlined());
        }
        if matches!(selection, Selection::Predecessors(_)) {
            self.restore_predecessors();
        }
        let local = &mut self.local;
        if plan.moves_clean()
            && let (Some(backlog), None) = (&local.backlog, &local.renaming)
        {
            local.renaming = Some(Renaming::new(
                &local.partition,
                backlog,
                options.tuning.min_listed_block,
                share.slots,
            ));
            local.counter.moves_clean = true;
        }
        local.counter.blocks.spreads = true;
        match selection {
            Selection::All => {}
            Selection::Active => {
                self.in_degrees = None;
                local.dirty.clear();
                local.partition.active.list(&mut local.dirty);
            }
            Selection::Predecessors(release) => {
                local.follow(release.class);
                local.counter.blocks.spreads = release.slots >= options.tuning.min_large_block;
            }
            Selection::Parked => {
                local.dirty.clear();
                local.frontier.iter_mut().for_each(|frontier| {
                    frontier
                        .parking
                        .take_parked(&local.partition.active, &mut local.dirty)
                });
            }
        }
        self.watch.lap(Phase::Mark, self.link);
    }

    /// Where nearly all states are dirty and make many parts, those are as large as the predecessor
    /// lists, and listing again costs less than the round.
    fn make_room(&mut self, plan: &Plan) {
        let states = self.setting.share.states;
        if self.local.dirty.len() > (states / 4 * 3).max(self.instalment)
            && plan.has_small_blocks()
            && let Some(frontier) = &mut self.local.frontier
        {
            frontier.predecessors = None;
            memory::give_back();
        }
    }

    /// The buffers of wide rounds make room for the predecessor lists.
    fn shrink(&mut self) {
        self.ballots = Ballots::new(self.link.rank(), self.link.workers());
        self.local.shrink();
        self.link.mail.fill(Vec::new());
    }

    fn restore_predecessors(&mut self) {
        let lacks_them = |frontier: &mut Frontier| frontier.predecessors.is_none();
        if let Some(mut frontier) = self.local.frontier.take_if(lacks_them) {
            self.shrink();
            self.local.backlog.iter_mut().for_each(Backlog::shrink);
            memory::give_back();
            let (functor, share) = (&self.setting.manifest.functor, &self.setting.share);
            frontier.restore(functor, share, &self.local.partition.active);
            self.local.frontier = Some(frontier);
        }
    }

    fn turn_sparse(&mut self, is_outlined: bool) {
        self.shrink();
        let Setting {
            manifest,
            share,
            options,
            ..
        } = self.setting;
        let local = &mut self.local;
        let active = &local.partition.active;
        let frontier = local.frontier.insert(Frontier::new(
            &manifest.functor,
            share,
            active,
            self.in_degrees.take(),
            &options.tuning,
        ));
        if is_outlined {
            frontier.parking.park(active);
        }
    }

    /// Has the first thread go on for all until rounds are wide again or a
    /// checkpoint is due. Returns the number of rounds, and what they did.
    pub fn solo(
        &mut self,
        plan: &Plan,
        checkpoints: &Checkpoints,
    ) -> Result<(u64, Outcome), Error> {
        let limits = solo::Limits {
            budget: plan.solo_budget(),
            dirty: plan.pace.wide as usize,
            followed: plan.patience(),
            may_cancel: plan.may_cancel,
            is_awaited: &|rounds| rounds == LONGEST_SOLO || checkpoints.requests() != [0; 2],
        };
        let work = |workers: &mut [&mut Local<'a>]| {
            let (
                rounds,
                Outcome {
                    moved,
                    blocks,
                    alone,
                },
            ) = solo::run(workers, &limits);
            [rounds, moved, blocks, alone]
        };
        // SAFETY: the plan is the same on all workers, so all are here.
        let [rounds, moved, blocks, alone] = unsafe { self.link.lend(&mut self.local, work) }?;
        self.watch.lap(Phase::Sign, self.link);
        Ok((
            rounds,
            Outcome {
                moved,
                blocks,
                alone,
            },
        ))
    }
}
