//! What a worker keeps between rounds, and the steps that need no other worker.

use crate::Algorithm;
use crate::count::counter::Counter;
use crate::count::message::{Notice, Verdict};
use crate::count::signer::{BATCH, Basis, Signed, Signer};
use crate::count::sizes::Sizes;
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
    /// Some states with the flags of their verdicts.
    judged: Box<[(u32, u8); BATCH]>,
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
            judged: Box::new([(0, 0); BATCH]),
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

    /// Follows the `verdicts` on the states that were counted.
    #[inline(always)]
    pub fn apply(&mut self, mut verdicts: impl Iterator<Item = Verdict>) {
        let list = if self.signer.remembers() {
            &mut self.counted
        } else {
            &mut self.dirty
        };
        let counted = std::mem::take(list);
        let forced = u8::from(self.moves_all) * Verdict::MOVED;
        for states in counted.chunks(BATCH) {
            let mut noted = 0;
            for (&state, verdict) in states.iter().zip(&mut verdicts) {
                self.partition.ids.set(state, verdict.block.get());
                self.judged[noted % BATCH] = (state, verdict.flags | forced);
                noted += usize::from(
                    (verdict.flags | forced) & (Verdict::MOVED | Verdict::ALONE | Verdict::PATIENT)
                        != 0,
                );
            }
            self.note(noted);
        }
        match self.signer.remembers() {
            true => self.counted = counted,
            false => self.dirty = counted,
        }
        self.counted.clear();
    }

    /// Acts on the flags of the first `count` judged states.
    fn note(&mut self, count: usize) {
        let (mut any, mut all) = (0, u8::MAX);
        let mut judged = &mut self.judged[..count];
        for &(state, flags) in &*judged {
            (any, all) = (any | flags, all & flags);
            self.backlog
                .iter()
                .for_each(|backlog| backlog.prefetch(state));
        }
        if any & Verdict::ALONE != 0 {
            for &(state, flags) in &*judged {
                self.partition.active.0[state as usize / 64] &=
                    !(u64::from(flags & Verdict::ALONE != 0) << (state % 64));
            }
        }
        if let Some(frontier) = self
            .frontier
            .as_mut()
            .filter(|_| any & Verdict::PATIENT != 0)
        {
            with_flag(judged, Verdict::PATIENT)
                .for_each(|state| frontier.parking.patient.raise(state));
        }
        if all & Verdict::MOVED == 0 {
            let mut moved = 0;
            for index in 0..count {
                judged[moved] = judged[index];
                moved += usize::from(judged[index].1 & Verdict::MOVED != 0);
            }
            judged = &mut judged[..moved];
        }
        if let Some(backlog) = &mut self.backlog {
            backlog.hold(
                judged
                    .iter()
                    .map(|&(state, flags)| (state, flags >> Verdict::CLASS_SHIFT)),
            );
        }
        if let Some(renaming) = &mut self.renaming {
            renaming
                .newcomers
                .extend(with_flag(judged, Verdict::LISTED));
        }
        if self.has_readers {
            append_words(judged.iter().map(|&(state, _)| state), &mut self.moved);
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

fn with_flag(judged: &[(u32, u8)], flag: u8) -> impl Iterator<Item = u32> {
    judged
        .iter()
        .filter(move |(_, flags)| flags & flag != 0)
        .map(|&(state, _)| state)
}
