//! The least that any refinement must do, for the benchmark to compare with.

use std::path::Path;

use crate::loading::setting::Setting;
use crate::loading::source::Source;
use crate::storage::ids::Ids;
use crate::{Error, Options};

/// Loads the shards of worker `rank` and reads the block of each edge's target once. Returns the
/// number of edges.
pub fn floor(shards: &Path, rank: usize, workers: usize) -> Result<u64, Error> {
    let options = Options::default();
    let Setting {
        manifest, share, ..
    } = Setting::load(Source::Directory(shards), &options, rank, workers)?;
    let mut ids = Ids::new(share.slots, manifest.states);
    // Untouched memory would be one page of zeros, always in the cache.
    (0..share.slots as u32).for_each(|slot| ids.set(slot, std::hint::black_box(1)));
    let mut edges = 0;
    for piece in &share.pieces {
        let blocks = ids.from(piece.base as usize);
        piece
            .chunk
            .for_each_target(&manifest.functor, 0..piece.chunk.states(), |slot| {
                edges += blocks.get(slot as usize)
            });
    }
    Ok(edges)
}
