//! Lets ranks on several hosts write parts of one file, without locks.
//!
//! A client of NFS may write back a whole cached page, and so undo what another host wrote into the
//! same page. So no page here has two writers: a rank writes only the pages that it fills completely.
//! It leaves its other bytes in a file of its own, from which the first rank copies them.

use std::fs::{self, File};
use std::io::Write;
use std::ops::Range;
use std::os::unix::fs::FileExt;

use copar_explore::Peers;
use copar_formats::output::sync_and_close;

use super::crew::Crew;
use crate::error::{Error, Result};
use crate::spool::{Extent, Spool};

/// A multiple of the page size of every common processor.
const PAGE: u64 = 1 << 16;

/// Some bytes of a spool, and their offset in the file.
type Piece = (u64, Extent);

/// Writes this rank's `pieces` into the staged file, which has its full length.
pub fn write_shared(crew: &Crew, spool: &Spool, pieces: Vec<Piece>) -> Result<()> {
    let failed = || Error::io(&crew.output);
    let open = || {
        File::options()
            .write(true)
            .open(&crew.staged)
            .map_err(failed())
    };
    let margins_of = |rank: usize| crew.staged.with_extension(format!("margins-{rank}"));
    let (pages, margins) = divide(pieces);
    let file = open()?;
    for (offset, extent) in pages {
        (file.write_all_at(&spool.read(extent)?, offset)).map_err(failed())?;
    }
    sync_and_close(file, &crew.output)?;
    let mut own = File::create(margins_of(crew.rank)).map_err(failed())?;
    for &(_, extent) in &margins {
        own.write_all(&spool.read(extent)?).map_err(failed())?;
    }
    sync_and_close(own, &crew.output)?;

    let places: Vec<_> = margins
        .iter()
        .map(|(offset, extent)| (*offset, extent.length))
        .collect();
    let all = crew.gather(&places)?;
    if crew.rank() > 0 {
        return Ok(());
    }
    let file = open()?;
    for (rank, places) in all.into_iter().enumerate() {
        let bytes = fs::read(margins_of(rank)).map_err(failed())?;
        let mut rest = &bytes[..];
        for (offset, length) in places {
            let piece = rest.split_off(..length as usize);
            let piece =
                piece.ok_or_else(|| crew.give_up(format!("rank {rank} writes another file")))?;
            file.write_all_at(piece, offset).map_err(failed())?;
        }
    }
    Ok(sync_and_close(file, &crew.output)?)
}

/// The parts of `pieces` that lie in pages which the pieces fill, and the other parts.
fn divide(mut pieces: Vec<Piece>) -> (Vec<Piece>, Vec<Piece>) {
    let end = |&(offset, extent): &Piece| offset + extent.length;
    let (mut pages, mut margins) = (Vec::new(), Vec::new());
    pieces.sort_by_key(|&(offset, _)| offset);
    for run in pieces.chunk_by(|earlier, later| end(earlier) == later.0) {
        let first = run[0].0.next_multiple_of(PAGE);
        let last = (end(&run[run.len() - 1]) / PAGE * PAGE).max(first);
        for piece @ &(offset, extent) in run {
            let within = |range: Range<u64>| {
                let (from, to) = (range.start.max(offset), range.end.min(end(piece)));
                (from < to).then(|| (from, extent.slice(from - offset, to - from)))
            };
            pages.extend(within(first..last));
            margins.extend([0..first, last..u64::MAX].into_iter().filter_map(within));
        }
    }
    (pages, margins)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_rank_writes_only_the_pages_that_it_fills() {
        let piece = |offset, start, length| (offset, Extent { start, length });
        let pieces = vec![
            piece(5 * PAGE + 1, 900, PAGE),
            piece(10, 0, PAGE),
            piece(PAGE + 10, 500, 2 * PAGE),
        ];
        let plain = |pieces: Vec<Piece>| {
            Vec::from_iter(
                pieces
                    .into_iter()
                    .map(|(offset, it)| (offset, it.start, it.length)),
            )
        };
        let (pages, margins) = divide(pieces);
        assert_eq!(
            plain(pages),
            [(PAGE, PAGE - 10, 10), (PAGE + 10, 500, 2 * PAGE - 10)]
        );
        let expected = [
            (10, 0, PAGE - 10),
            (3 * PAGE, 490 + 2 * PAGE, 10),
            (5 * PAGE + 1, 900, PAGE - 1),
            (6 * PAGE, 899 + PAGE, 1),
        ];
        assert_eq!(plain(margins), expected);
    }
}
