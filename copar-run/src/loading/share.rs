//! A worker's share of the model: its shards, loaded.
//!
//! Worker `w` of `W` takes the shards `w`, `w + W`, … and lays their slots end to end. From here
//! on a state goes by its slot.

use std::ops::Range;

use bytes::Bytes;
use copar_formats::chunk::Chunk;
use copar_formats::frame::{Entry, FrameKind, FrameReader};
use copar_formats::manifest::{MAX_SLOTS, Manifest, ShardSummary};

use super::source::Source;
use crate::Error;
use crate::in_sets::{InSet, InSets};
use crate::signature::{Signature, Tables};
use crate::storage::memory;

pub struct Share {
    /// Its states, and those with the ghosts.
    pub states: usize,
    pub slots: usize,
    pub shards: Vec<OwnShard>,
    /// In the order of their slots.
    pub pieces: Vec<Piece>,
    pub in_sets: InSets,
    /// Shard 0's file, which has the names.
    pub names: Option<FrameReader>,
}

pub struct OwnShard {
    pub index: usize,
    /// The slots of its states.
    pub states: Range<u32>,
}

/// A chunk, ready for signatures.
pub struct Piece {
    pub chunk: Chunk,
    pub tables: Tables,
    /// The slots of its states.
    pub states: Range<u32>,
    /// The slot that its targets count from.
    pub base: u32,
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
        let (bases, slots) = lay_out(source, manifest, workers)?;
        let mut share = Self {
            states: 0,
            slots: slots[rank] as usize,
            shards: Vec::new(),
            pieces: Vec::new(),
            in_sets: InSets::default(),
            names: None,
        };
        for index in (rank..manifest.shards.len()).step_by(workers) {
            let (file, content) = source.shard(manifest, index)?;
            let first = bases[index] + content.first_own_slot as u32;
            share.states += manifest.shards[index].states as usize;
            share.shards.push(OwnShard {
                index,
                states: first..first + manifest.shards[index].states as u32,
            });
            for (entry, stored) in read_chunks(&file)? {
                let chunk = file.decode_stored(entry, stored, |payload| {
                    Chunk::decode(&manifest.functor, payload, entry.items(), content.slots)
                })?;
                let tables = Tables::prepare(&manifest.functor, signature, &chunk);
                if tables.is_unhashable {
                    return Err(Error::UnluckySeed);
                }
                let start = first + entry.first as u32;
                share.pieces.push(Piece {
                    states: start..start + entry.items() as u32,
                    chunk,
                    tables,
                    base: bases[index],
                });
            }
            source.in_sets(manifest, index, &mut |reader, states| {
                let first_ghost = bases[reader.shard] + reader.first_slot as u32;
                share.in_sets.add(InSet {
                    worker: reader.shard % workers,
                    first_ghost,
                    base: first,
                    states,
                });
            })?;
            if file.items(FrameKind::Names) > 0 {
                // Damage should show before the work, not after it.
                file.entries(FrameKind::Names)
                    .try_for_each(|entry| file.frame(entry).map(drop))?;
                share.names = Some(file);
            }
        }
        share.in_sets.index();
        Ok(share)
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

/// Reads all chunks into one allocation, where they stay.
fn read_chunks(file: &FrameReader) -> Result<Vec<(&Entry, Bytes)>, Error> {
    let entries = || file.entries(FrameKind::States);
    let mut memory = memory::blank(entries().map(Entry::length).sum::<u64>() as usize);
    let mut rest = &mut memory[..];
    for entry in entries() {
        let (stored, later) = rest.split_at_mut(entry.length() as usize);
        file.read_into(entry, stored)?;
        rest = later;
    }
    let mut memory = Bytes::from(memory);
    Ok(entries()
        .map(|entry| (entry, memory.split_to(entry.length() as usize)))
        .collect())
}
