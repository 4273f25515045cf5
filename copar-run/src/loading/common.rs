//! A model that a few threads have in common, without shards.
//!
//! A state's number is its slot at every worker, so each has a ghost of every state of the others.
//! Shards for so few would have most of those ghosts too, and writing them takes longer than the
//! rest cost.

use std::ops::Range;

use copar_formats::assignment::Assignment;
use copar_formats::encoding::Encoding;
use copar_formats::frame::Entry;
use copar_formats::manifest::{MAX_SLOTS, Manifest};
use copar_formats::packed::Packed;
use copar_formats::parallel::map_in_order;
use copar_formats::shard::ShardContent;

use super::piece::{Piece, read_pieces};
use crate::in_sets::InSet;
use crate::signature::{self, Keys};
use crate::{Algorithm, Error, Options};

/// Each has ids and predecessor lists for all states.
const MOST_THREADS: usize = 4;

pub struct Common<'a> {
    pub model: &'a Encoding,
    pub pieces: Vec<Piece>,
    assignment: Assignment,
}

/// The model as its own only shard.
pub fn content_of(model: &Encoding) -> ShardContent {
    ShardContent {
        shard: 0,
        first_own_slot: 0,
        slots: model.states(),
    }
}

impl<'a> Common<'a> {
    /// Only the exact strong rounds ask which states of a piece are their own.
    pub fn suits(model: &Encoding, options: &Options, threads: usize) -> bool {
        threads <= MOST_THREADS
            && model.states() <= MAX_SLOTS
            && options.question.is_default()
            && options.algorithm == Algorithm::Dirty
            && !options.check
            && options.checkpoint.is_none()
    }

    pub fn load(model: &'a Encoding, options: &Options, threads: usize) -> Result<Self, Error> {
        let (functor, keys) = (
            model.functor(),
            Keys::new(model.fingerprint(), options.seed),
        );
        let (shard, mut pieces) = ((model.frames(), &content_of(model)), Vec::new());
        let parts = model
            .chunks()
            .chunks(model.chunks().len().div_ceil(threads).max(1));
        let read = |(): &mut (), entries: &[Entry]| {
            read_pieces(
                shard,
                entries,
                0,
                functor,
                &*signature::whole(functor, &keys),
            )
        };
        map_in_order(
            threads,
            parts,
            || (),
            read,
            |part| {
                pieces.extend(part);
                Ok(())
            },
        )?;
        Ok(Self {
            model,
            pieces,
            assignment: Assignment::in_runs(model.states(), threads),
        })
    }

    /// Its shards only say which states are whose.
    pub fn manifest(&self) -> Manifest {
        let mut manifest = Manifest::of_whole(self.model);
        manifest.shards = vec![manifest.shards[0].clone(); self.assignment.shards()];
        manifest.assignment = self.assignment.clone();
        manifest
    }

    /// The states of a worker.
    pub fn runs(&self, rank: usize) -> impl Iterator<Item = Range<u32>> {
        let runs = self.assignment.runs_of(rank, 0..self.model.states());
        runs.map(|run| run.start as u32..run.end as u32)
    }

    /// One for each of a worker's runs and each other worker.
    pub fn in_sets(&self, rank: usize) -> Vec<InSet> {
        let (mut in_sets, mut states) = (Vec::new(), Packed::default());
        for run in self.runs(rank) {
            if states.len() != run.len() {
                let mut payload = Vec::new();
                Packed::encode(&Vec::from_iter(0..run.len() as u32), &mut payload);
                states = Packed::from_payload(&payload.into()).expect("it was just encoded");
            }
            for worker in (0..self.assignment.shards()).filter(|&worker| worker != rank) {
                in_sets.push(InSet {
                    worker,
                    first_ghost: run.start,
                    base: run.start,
                    states: states.clone(),
                });
            }
        }
        in_sets
    }
}
