//! What a worker keeps between rounds, and the steps that need no other worker.

use crate::Algorithm;
use crate::count::counter::Counter;
use crate::count::message::{Notice, Verdict};
use crate::count::signer::{BATCH, Basis, Signed, Signer};
use crate::count::sizes::Sizes;
use crate::count::verdicts::{Judged, Verdicts};
use crate::loading::setting::Setting;
use crate::loading::share::Share;
use crate::partition::LocalPartition;
use crate::schedule::backlog::Backlog;
use crate::schedule::frontier::Frontier;
use crate::schedule::renaming::Renaming;
use crate::storage::ids::Ids;
use crate::storage::slot_set::{Flags, append_words};

pub struct Local<'a> {
    pub share: &'a Share,
    pub partition: LocalPartition,
    signer: Signer,
    pub counter: Counter,
    /// These are `None` while rounds sweep.
    pub backlog: Option<Backlog>,
    pub frontier: Option<Frontier>,
    /// `None` while clean states keep their ids.
    pub renaming: Option<Renaming>,
    /// The states to sign, ascending.
    pub dirty: Vec<u32>,
    /// Those of them that were counted, if the signer may leave some out.
    counted: Vec<u32>,
    /// The states whose ids go to their in-sets, as words with their indices.
    pub moved: Vec<(u32, u64)>,
    moves_all: bool,
    has_readers: bool,
    verdicts: Box<Verdicts>,
    /// The states of a batch that have moved.
    judged: Box<[Judged; BATCH]>,
    /// How many signatures were computed here.
    pub signatures: u64,
}

impl<'a> Local<'a> {
    /// One block of so many `states`, of which this worker has the `members`.
    pub fn new(
        setting: &'a Setting,
        states: u64,
        members: Flags,
        rank: usize,
        workers: usize,
    ) -> Self {
        let Setting {
            manifest,
            share,
            keys,
            options,
            ..
        } = setting;
        let mut counter = Counter::new(states, rank, workers, options.algorithm, &options.tuning);
        counter.moves_clean = false;
        Self {
            share,
            partition: LocalPartition {
                ids: Ids::new(share.slots, manifest.states),
                active: members,
            },
            signer: Signer::new(&manifest.functor, keys, share),
            counter,
            backlog: None,
            frontier: None,
            renaming: None,
            dirty: Vec::new(),
            counted: Vec::new(),
            moved: Vec::new(),
            moves_all: options.algorithm == Algorithm::Plain,
            has_readers: !share.in_sets.is_empty(),
            verdicts: Box::default(),
            judged: Box::new([Judged::default(); BATCH]),
            signatures: 0,
        }
    }

    /// Signs the dirty states at `indices`, and hands each batch's counts to `add`.
    #[inline]
    pub fn sign(
        &mut self,
        indices: std::ops::Range<usize>,
        basis: Basis,
        mut add: impl FnMut(Signed, &Sizes),
    ) {
        self.signatures += indices.len() as u64;
        let heavy = self.frontier.as_ref().map(|frontier| &frontier.heavy);
        for (piece, states) in self.share.batches(&self.dirty[indices], BATCH) {
            let signed = self.signer.sign(
                piece,
                states,
                &self.partition.ids,
                basis,
                heavy,
                &mut self.counted,
            );
            add(signed, &self.counter.blocks);
        }
    }

    /// How many of the dirty states were counted.
    #[inline]
    pub fn counted(&self) -> usize {
        if self.signer.remembers() {
            self.counted.len()
        } else {
            self.dirty.len()
        }
    }

    /// Gives back the memory of rounds far larger than those to come.
    pub fn shrink(&mut self) {
        self.counter.shrink();
        (self.dirty, self.counted) = (Vec::new(), Vec::new());
    }

    /// Moves the clean states of the blocks in `renames`.
    #[inline]
    pub fn rename(&mut self, renames: &[Notice]) {
        if let (Some(renaming), Some(backlog)) = (&mut self.renaming, &mut self.backlog) {
            let counted = if self.signer.remembers() {
                &self.counted
            } else {
                &self.dirty
            };
            renaming.apply(renames, counted, &mut self.partition, |state, class| {
                backlog.hold([(state, class)].into_iter());
                self.moved.push((state / 64, 1 << (state % 64)));
            });
        }
    }

    /// Follows the verdicts on the states that were counted. `next` gives those on so many more.
    #[inline(always)]
    pub fn apply(&mut self, mut next: impl FnMut(usize, &mut Verdicts)) {
        let list = if self.signer.remembers() {
            &mut self.counted
        } else {
            &mut self.dirty
        };
        let counted = std::mem::take(list);
        for states in counted.chunks(BATCH) {
            next(states.len(), &mut self.verdicts);
            self.note(states);
        }
        match self.signer.remembers() {
            true => self.counted = counted,
            false => self.dirty = counted,
        }
        self.counted.clear();
    }

    /// Acts on the verdicts on a batch of `states`.
    fn note(&mut self, states: &[u32]) {
        let (verdicts, any) = (&*self.verdicts, self.verdicts.flags);
        if any & Verdict::ALONE != 0 {
            let active = &mut self.partition.active.0[..];
            for judged in verdicts.of(states) {
                active[judged.state as usize / 64] &=
                    !(u64::from(judged.has(Verdict::ALONE)) << (judged.state % 64));
            }
        }
        if let Some(frontier) = self
            .frontier
            .as_mut()
            .filter(|_| any & Verdict::PATIENT != 0)
        {
            (verdicts
                .of(states)
                .filter(|judged| judged.has(Verdict::PATIENT)))
            .for_each(|judged| frontier.parking.patient.raise(judged.state));
        }
        let (moves_all, list, mut count) = (self.moves_all, &mut *self.judged, 0);
        if any & Verdict::MOVED == 0 && !moves_all {
            return;
        }
        for judged in verdicts.of(states) {
            list[count % BATCH] = judged;
            count += usize::from(judged.has(Verdict::MOVED) | moves_all);
        }
        let moved = &list[..count];
        if let Some(backlog) = &self.backlog {
            moved
                .iter()
                .for_each(|judged| backlog.prefetch(judged.state));
        }
        self.partition
            .ids
            .set_all(moved.iter().map(|judged| (judged.state, judged.block())));
        if self.has_readers {
            append_words(moved.iter().map(|judged| judged.state), &mut self.moved);
        }
        if let Some(backlog) = &mut self.backlog {
            backlog.hold(moved.iter().map(|judged| (judged.state, judged.class())));
        }
        if let Some(renaming) = &mut self.renaming {
            let listed = moved.iter().filter(|judged| judged.has(Verdict::LISTED));
            renaming.newcomers.extend(listed.map(|judged| judged.state));
        }
    }

    /// The edges that sparse rounds have followed backwards.
    pub fn followed(&self) -> u64 {
        self.frontier
            .as_ref()
            .map_or(0, |frontier| frontier.followed)
    }

    /// Makes the predecessors of the backlog up to `class` dirty.
    #[inline]
    pub fn follow(&mut self, class: u8) {
        self.dirty.clear();
        if let (Some(frontier), Some(backlog)) = (&mut self.frontier, &mut self.backlog)
            && backlog.used().trailing_zeros() <= class.into()
        {
            frontier.follow(backlog, class, &self.partition.active, &mut self.dirty);
        }
    }
}
