//! What a worker keeps between rounds, and the steps that need no other worker.

use copar_formats::bits::ones;
use copar_formats::cpu::native;

use crate::Algorithm;
use crate::count::counter::Counter;
use crate::count::message::{Notice, Verdict};
use crate::count::signer::{BATCH, Basis, Signed, Signer};
use crate::count::sizes::Sizes;
use crate::loading::setting::Setting;
use crate::loading::share::Share;
use crate::partition::{LocalPartition, WordFlags};
use crate::schedule::backlog::Backlog;
use crate::schedule::frontier::Frontier;
use crate::schedule::renaming::Renaming;
use crate::storage::slot_set::list_word;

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
    /// Those of them that were counted.
    pub counted: Vec<u32>,
    /// The states whose ids go to their in-sets, as words with their indices.
    pub moved: Vec<(u32, u64)>,
    moves_all: bool,
    /// How many signatures were computed here.
    pub signatures: u64,
}

impl<'a> Local<'a> {
    pub fn new(setting: &'a Setting, rank: usize, workers: usize) -> Self {
        let Setting {
            manifest,
            share,
            keys,
            options,
            ..
        } = setting;
        let mut counter = Counter::new(
            manifest.states,
            rank,
            workers,
            options.algorithm,
            &options.tuning,
        );
        counter.moves_clean = false;
        Self {
            share,
            partition: LocalPartition::new(share, manifest.states),
            signer: Signer::new(&manifest.functor, keys, share),
            counter,
            backlog: None,
            frontier: None,
            renaming: None,
            dirty: Vec::new(),
            counted: Vec::new(),
            moved: Vec::new(),
            moves_all: options.algorithm == Algorithm::Plain,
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

    /// Moves the clean states of the blocks in `renames`.
    #[inline]
    pub fn rename(&mut self, renames: &[Notice]) {
        if let (Some(renaming), Some(backlog)) = (&mut self.renaming, &mut self.backlog) {
            renaming.apply(
                renames,
                &self.counted,
                &mut self.partition,
                |state, class| {
                    backlog.hold(state, class);
                    self.moved.push((state / 64, 1 << (state % 64)));
                },
            );
        }
    }

    /// Follows the `verdicts` on the states that were counted.
    #[inline(always)]
    pub fn apply(&mut self, mut verdicts: impl Iterator<Item = Verdict>) {
        native(
            #[inline(always)]
            || {
                let mut classes = [0; 64];
                // A word's flags gather in registers: in memory each state would wait for the last.
                for states in self
                    .counted
                    .chunk_by(|earlier, later| earlier / 64 == later / 64)
                {
                    let (word, mut flags) = (states[0] / 64, WordFlags::default());
                    for (&state, verdict) in states.iter().zip(&mut verdicts) {
                        self.partition.ids.set(state, verdict.block.get());
                        classes[state as usize % 64] = verdict.class();
                        flags.add(state, verdict);
                    }
                    self.partition.apply(word as usize, &flags);
                    let sent = if self.moves_all {
                        flags.judged
                    } else {
                        flags.moved
                    };
                    self.moved.extend((sent != 0).then_some((word, sent)));
                    if let Some(backlog) = &mut self.backlog {
                        ones(flags.moved).for_each(|bit| {
                            backlog.hold(word * 64 + bit, classes[bit as usize % 64])
                        });
                    }
                    if let Some(frontier) = self.frontier.as_mut().filter(|_| flags.patient != 0) {
                        frontier.patient.0[word as usize] |= flags.patient;
                    }
                    if let Some(renaming) = &mut self.renaming {
                        list_word(
                            word as usize,
                            flags.moved & flags.listed,
                            &mut renaming.newcomers,
                        );
                    }
                }
            },
        );
        self.counted.clear();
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
