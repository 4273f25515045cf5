//! Chunks, read into memory and ready for signatures.

use std::ops::Range;

use bytes::Bytes;
use copar_formats::chunk::Chunk;
use copar_formats::frame::{Entry, FrameReader};
use copar_formats::functor::Functor;
use copar_formats::shard::ShardContent;

use crate::Error;
use crate::signature::{Signature, Tables};
use crate::storage::array::Array;

#[derive(Clone)]
pub struct Piece {
    pub chunk: Chunk,
    pub tables: Tables,
    /// The slots of its states.
    pub states: Range<u32>,
    /// The slot that its targets count from.
    pub base: u32,
}

/// Reads and validates some chunks of a shard whose slots start at `base`. They stay in one array.
pub fn read_pieces(
    (file, content): (&FrameReader, &ShardContent),
    entries: &[Entry],
    base: u32,
    functor: &Functor,
    signature: &dyn Signature,
) -> Result<Vec<Piece>, Error> {
    let mut memory = Array::zeros(entries.iter().map(Entry::length).sum::<u64>() as usize);
    let mut rest = &mut memory[..];
    for entry in entries {
        let (stored, later) = rest.split_at_mut(entry.length() as usize);
        file.read_into(entry, stored)?;
        rest = later;
    }
    let (mut memory, mut pieces) = (Bytes::from_owner(memory), Vec::new());
    for entry in entries {
        let stored = memory.split_to(entry.length() as usize);
        let chunk = file.decode_stored(entry, stored, |payload| {
            Chunk::decode(functor, payload, entry.items(), content.slots)
        })?;
        let tables = Tables::prepare(functor, signature, &chunk);
        if tables.is_unhashable {
            return Err(Error::UnluckySeed);
        }
        let start = base + (content.first_own_slot + entry.first) as u32;
        pieces.push(Piece {
            states: start..start + entry.items() as u32,
            chunk,
            tables,
            base,
        });
    }
    Ok(pieces)
}
