//! Lets every rank write the bytes of its own states into the one encoding.
//!
//! A rank keeps those bytes in scratch space, and shows the others only hollow frames. All go on
//! as if they had read everything, so the first rank writes a file with holes. Then each fills its.

use copar_formats::encoding::Encoding;
use copar_formats::frame::{Frame, FrameKind};
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::crew::{Crew, Kept, lock};
use super::shared_file::write_shared;
use crate::error::Result;
use crate::spool::Spool;

/// What a reader makes of a batch of states.
pub trait Parcel: Serialize + DeserializeOwned {
    /// The frames in it that go into the encoding.
    fn frames(&mut self) -> Vec<&mut Frame>;
}

/// The parcels of one rank, as it makes them.
pub struct Own<P> {
    parcels: Vec<P>,
    kept: Kept,
}

impl<P: Parcel> Own<P> {
    pub fn new() -> Result<Self> {
        Ok(Self {
            parcels: Vec::new(),
            kept: Kept {
                spool: Spool::new()?,
                frames: Vec::new(),
                earlier: Vec::new(),
            },
        })
    }

    pub fn add(&mut self, mut parcel: P) -> Result<()> {
        for frame in parcel
            .frames()
            .into_iter()
            .filter(|frame| frame.items() > 0)
        {
            let extent = self.kept.spool.append(&frame.hollow_out())?;
            self.kept.frames.push((frame.clone(), extent));
        }
        self.parcels.push(parcel);
        Ok(())
    }

    /// The hollow parcels of all ranks, in order.
    pub fn pool(mut self, crew: &Crew) -> Result<impl Iterator<Item = P> + use<P>> {
        let mut all = crew.gather(&self.parcels)?;
        for frame in all[..crew.rank].iter_mut().flatten().flat_map(P::frames) {
            *items_of(&mut self.kept.earlier, frame.kind()) += frame.items();
        }
        *lock(&crew.kept) = Some(self.kept);
        Ok(all.into_iter().flatten())
    }
}

fn items_of(counts: &mut Vec<(FrameKind, u64)>, kind: FrameKind) -> &mut u64 {
    let known = counts.iter().position(|count| count.0 == kind);
    let index = known.unwrap_or_else(|| {
        counts.push((kind, 0));
        counts.len() - 1
    });
    &mut counts[index].1
}

/// Writes this rank's frames into the staged encoding, once its reader is done.
pub fn fill_holes(crew: &Crew) -> Result<()> {
    // After this the first rank's file is there, at its full length.
    crew.gather(&())?;
    let misfit = || crew.give_up("its reader does not work on ranks");
    let kept = lock(&crew.kept).take().ok_or_else(misfit)?;
    let encoding = Encoding::open(&crew.staged)?;
    let mut pieces = Vec::new();
    let mut kinds = Vec::new();
    kept.frames
        .iter()
        .for_each(|(frame, _)| _ = items_of(&mut kinds, frame.kind()));
    for (kind, _) in kinds {
        let earlier = kept.earlier.iter().find(|count| count.0 == kind);
        let earlier = earlier.map_or(0, |count| count.1);
        let entries = encoding.frames().entries(kind);
        let mut holes = entries.filter(|entry| entry.first >= earlier && entry.items() > 0);
        for (frame, extent) in kept.frames.iter().filter(|(frame, _)| frame.kind() == kind) {
            let hole = holes
                .next()
                .filter(|hole| hole.lists(frame))
                .ok_or_else(misfit)?;
            pieces.push((hole.offset, *extent));
        }
    }
    write_shared(crew, &kept.spool, pieces)
}
