//! Writes any number of shards on any number of workers, in one pass over the model.
//!
//! The workers take turns at the batches, and deal each shard's states to its worker as a *draft*:
//! a chunk whose targets are still positions. Then each worker takes its shards one at a time,
//! finds their slots and puts those into the drafts.

use std::ops::Range;

use bytes::Bytes;
use copar_formats::frame::{Frame, FrameKind};
use copar_formats::functor::Node;
use copar_formats::manifest::ShardSummary;
use copar_formats::packed::Packed;
use copar_formats::splitter::Splitter;
use copar_transport::{Link, Stop};

use crate::bins::{Bins, Records, post, put_words, words};
use crate::in_sets;
use crate::job::{Job, states_of};
use crate::shard_file::{Edges, ShardFile};
use crate::slots::SlotMap;

/// Writes the shards whose number leaves this worker's rank, and returns their summaries.
/// `memory` is for its bins.
pub(crate) fn write(job: &Job, memory: usize, link: &mut Link) -> Result<Vec<ShardSummary>, Stop> {
    let (shards, rank, workers) = (job.positions.shards(), link.rank(), link.workers());
    let mut drafts = Bins::new(job.folder, shards, workers, memory);
    deal(job, &mut drafts, link)?;

    let mut by_owner = Bins::new(job.folder, shards, workers, memory / 2);
    let mut summaries = Vec::new();
    for first in (0..shards).step_by(workers) {
        link.clear();
        let shard = first + rank;
        if shard < shards {
            summaries.push(complete(job, shard, &drafts.take(shard)?, &mut link.mail)?);
        }
        link.exchange_idly([])?;
        link.mail.iter().try_for_each(|mail| by_owner.add(mail))?;
        if rank == 0 {
            let last = shards.min(first + workers) - 1;
            let (first, last) = (job.positions.owned_by(first), job.positions.owned_by(last));
            job.progress.advance(last.end - first.start);
        }
    }
    drop(drafts);
    link.mail.fill(Vec::new());
    let own = (rank..shards).step_by(workers);
    for (shard, summary) in own.clone().zip(&mut summaries) {
        in_sets::write(job, shard, &mut by_owner, summary)?;
    }
    drop(by_owner);
    job.folder.sync(own)?;
    Ok(summaries)
}

fn deal(job: &Job, drafts: &mut Bins, link: &mut Link) -> Result<(), Stop> {
    let batches: Vec<_> = job.batches().collect();
    let (mut splitter, mut columns) = (Splitter::new(job.model.functor()), Vec::new());
    for turn in batches.chunks(link.workers()) {
        link.clear();
        if let Some(batch) = turn.get(link.rank()) {
            job.split(batch, &mut splitter, &mut |shard, splitter| {
                post(&mut link.mail, shard, |out| {
                    Draft::write(job, splitter, &mut columns, out)
                })
            })?;
        }
        link.exchange_idly([])?;
        link.mail.iter().try_for_each(|mail| drafts.add(mail))?;
        if link.rank() == 0 {
            let end = states_of(turn[turn.len() - 1]).end;
            job.progress.advance(end - states_of(turn[0]).start);
        }
    }
    Ok(())
}

/// Writes a shard, and leaves its in-sets in the mail.
fn complete(
    job: &Job,
    shard: usize,
    drafts: &Records,
    mail: &mut [Vec<u8>],
) -> copar_formats::Result<ShardSummary> {
    let nodes = job.model.functor().nodes().iter();
    let columns = nodes.filter(|node| matches!(node, Node::State)).count();
    let (owned, mut cells) = (job.positions.owned_by(shard), Vec::new());
    let mut targets = |visit: &mut dyn FnMut(&[u64])| {
        drafts.for_each(&mut |record| {
            let draft = Draft { record, columns };
            for column in draft.targets() {
                draft.unpack(column, &mut cells);
                visit(&cells);
            }
            Ok(())
        })
    };
    // A target takes about two bytes or more, and only the order of magnitude matters.
    let edges = drafts.bytes() as u64 / 2;
    let slots = SlotMap::find(job.positions.states(), owned, edges, &mut targets)?;
    let mut file = ShardFile::create(job, shard, &slots)?;
    drafts.for_each(&mut |record| {
        let (draft, mut edges) = (Draft { record, columns }, Edges::default());
        let (mut payload, mut copied) = (Vec::with_capacity(draft.record.len()), 0);
        for column in draft.targets() {
            payload.extend_from_slice(&draft.record[copied..column.start]);
            copied = column.end;
            draft.unpack(column, &mut cells);
            edges.renumber(&mut cells, shard, &slots, job);
            Packed::encode(&cells, &mut payload);
        }
        payload.extend_from_slice(&draft.record[copied..draft.payload_length()]);
        file.append(
            &Frame::raw(FrameKind::States, draft.states(), payload),
            &edges,
        )
    })?;
    file.finish(job, in_sets::list(job, shard, &slots, mail))
}

/// A chunk's payload, then its number of states, and the start and end of each column of targets.
struct Draft {
    record: Bytes,
    columns: usize,
}

impl Draft {
    fn write(
        job: &Job,
        splitter: &mut Splitter,
        columns: &mut Vec<Range<usize>>,
        out: &mut Vec<u8>,
    ) {
        for targets in splitter.targets() {
            job.positions.place(targets);
        }
        let (start, states) = (out.len(), splitter.states());
        splitter.finish(out, |column| columns.push(column));
        put_words(out, [states]);
        for column in columns.drain(..) {
            put_words(
                out,
                [column.start, column.end].map(|at| (at - start) as u64),
            );
        }
    }

    fn payload_length(&self) -> usize {
        self.record.len() - 8 - 16 * self.columns
    }

    fn states(&self) -> u64 {
        words::<1>(&self.record[self.payload_length()..])[0]
    }

    fn targets(&self) -> impl Iterator<Item = Range<usize>> {
        let bounds = self.record[self.payload_length() + 8..]
            .chunks(16)
            .map(words);
        bounds.map(|[start, end]| start as usize..end as usize)
    }

    fn unpack(&self, column: Range<usize>, cells: &mut Vec<u64>) {
        let column = Packed::from_payload(&self.record.slice(column));
        let column = column.expect("a worker packed the column");
        cells.clear();
        if !column.is_below(1 << 32) {
            return cells.extend(column.iter());
        }
        let mut narrow = [0; 256];
        for start in (0..column.len()).step_by(narrow.len()) {
            let narrow = &mut narrow[..256.min(column.len() - start)];
            column.unpack_from(start, narrow);
            cells.extend(narrow.iter().map(|&cell| u64::from(cell)));
        }
    }
}
