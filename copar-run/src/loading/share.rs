//! A worker's share of the model: its shards, loaded.
//!
//! Worker `w` of `W` takes the shards `w`, `w + W`, … and lays their slots end to end. From here
//! on a state goes by its slot.

use std::ops::Range;

use copar_formats::frame::{FrameKind, FrameReader};
use copar_formats::manifest::{MAX_SLOTS, Manifest, ShardSummary};

use super::common::Common;
use super::piece::{Piece, read_pieces};
use super::source::Source;
use crate::Error;
use crate::in_sets::{InSet, InSets};
use crate::signature::Signature;
use crate::storage::slot_set::Flags;

#[derive(Default)]
pub struct Share {
    /// Its states, and those with the ghosts.
    pub states: usize,
    pub slots: usize,
    pub shards: Vec<OwnShard>,
    /// In the order of their slots.
    pub pieces: Vec<Piece>,
    pub in_sets: InSets,
    /// The same as their files list them, until the refinement takes them.
    pub listed: Vec<InSet>,
    /// Shard 0's file, which has the names.
    pub names: Option<FrameReader>,
    /// Whether the model is [`Common`], so that the slots are its states.
    pub is_common: bool,
}

pub struct OwnShard {
    pub index: usize,
    /// The slots of its states.
    pub states: Range<u32>,
}

impl Share {
    /// Reads and validates the files of worker `rank`, and no others.
    pub fn load(
        source: Source,
        manifest: &Manifest,
        rank: usize,
        workers: usize,
        signature: &dyn Signature,
    ) -> Result<Self, Error> {
        if let Source::Common(common) = source {
            return Self::of_common(common, rank);
        }
        let (bases, slots) = lay_out(source, manifest, workers)?;
        let mut share = Self {
            slots: slots[rank] as usize,
            ..Self::default()
        };
        for index in (rank..manifest.shards.len()).step_by(workers) {
            let (file, content) = source.shard(manifest, index)?;
            let first = bases[index] + content.first_own_slot as u32;
            share.states += manifest.shards[index].states as usize;
            share.shards.push(OwnShard {
                index,
                states: first..first + manifest.shards[index].states as u32,
            });
            let entries: Vec<_> = file.entries(FrameKind::States).cloned().collect();
            let (shard, functor) = ((&file, &content), &manifest.functor);
            (share.pieces).extend(read_pieces(
                shard,
                &entries,
                bases[index],
                functor,
                signature,
            )?);
            source.in_sets(manifest, index, &mut |reader, states| {
                let first_ghost = bases[reader.shard] + reader.first_slot as u32;
                share.listed.push(InSet {
                    worker: reader.shard % workers,
                    first_ghost,
                    base: first,
                    states,
                });
            })?;
            share.keep_names(file)?;
        }
        Ok(share.indexed())
    }

    /// The pieces are all of the model's, and each run of the worker's states counts as a shard.
    fn of_common(common: &Common, rank: usize) -> Result<Self, Error> {
        let shard = |states| OwnShard {
            index: rank,
            states,
        };
        let mut share = Self {
            states: common.runs(rank).map(|run| run.len()).sum(),
            slots: common.model.states() as usize,
            shards: common.runs(rank).map(shard).collect(),
            pieces: common.pieces.clone(),
            listed: common.in_sets(rank),
            is_common: true,
            ..Self::default()
        };
        if rank == 0 {
            share.keep_names(common.model.frames().clone())?;
        }
        Ok(share.indexed())
    }

    fn keep_names(&mut self, file: FrameReader) -> Result<(), Error> {
        if file.items(FrameKind::Names) > 0 {
            // Damage should show before the work, not after it.
            file.entries(FrameKind::Names)
                .try_for_each(|entry| file.frame(entry).map(drop))?;
            self.names = Some(file);
        }
        Ok(())
    }

    fn indexed(mut self) -> Self {
        self.listed
            .iter()
            .for_each(|in_set| self.in_sets.add(in_set));
        self.in_sets.index();
        self
    }

    pub fn own_states(&self) -> Flags {
        let mut own = Flags::new(self.slots);
        (self.shards.iter()).for_each(|shard| own.raise_all(shard.states.clone()));
        own
    }

    /// Splits ascending `states` by piece, and into batches of at most `limit`.
    pub fn batches<'a>(
        &'a self,
        mut states: &'a [u32],
        limit: usize,
    ) -> impl Iterator<Item = (&'a Piece, &'a [u32])> {
        let mut pieces = &self.pieces[..];
        std::iter::from_fn(move || {
            let first = *states.first()?;
            if pieces[0].states.end <= first {
                pieces = &pieces[pieces.partition_point(|piece| piece.states.end <= first)..];
            }
            let batch = &states[..states.len().min(limit)];
            let count = batch.partition_point(|&slot| slot < pieces[0].states.end);
            states = &states[count..];
            Some((&pieces[0], &batch[..count]))
        })
    }
}

/// The first slot of each shard at its worker, and each worker's number of slots.
fn lay_out(
    source: Source,
    manifest: &Manifest,
    workers: usize,
) -> Result<(Vec<u32>, Vec<u64>), Error> {
    let mut slots = vec![0; workers];
    let place = |(index, shard): (usize, &ShardSummary)| {
        let base = slots[index % workers];
        slots[index % workers] += shard.slots();
        base as u32
    };
    let bases = manifest.shards.iter().enumerate().map(place).collect();
    if slots.iter().any(|&slots| slots > MAX_SLOTS) {
        let why = format!(
            "a worker would have more than {MAX_SLOTS} states and ghosts; use more workers"
        );
        return Err(copar_formats::Error::unusable(&source.path(), why).into());
    }
    Ok((bases, slots))
}
