//! Writes any number of shards on any number of workers, in one pass over the model.
//!
//! The workers take turns at the batches, and deal each shard's states to its worker as a *draft*:
//! a chunk whose targets are still positions. Then each worker takes its shards one at a time,
//! finds their slots and puts those into the drafts.

use std::ops::Range;

use bytes::Bytes;
use copar_formats::frame::FrameKind;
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
    let (mut summaries, mut room) = (Vec::new(), Room::default());
    let mut complete_turn = |turn: usize, mail: &mut [Vec<u8>]| {
        let (first, shard) = (turn * workers, turn * workers + rank);
        if shard < shards {
            summaries.push(complete(job, shard, drafts.take(shard)?, &mut room, mail)?);
        }
        if rank == 0 {
            let last = shards.min(first + workers) - 1;
            let (first, last) = (job.positions.owned_by(first), job.positions.owned_by(last));
            job.progress.advance(last.end - first.start);
        }
        Ok(())
    };
    take_turns(
        shards.div_ceil(workers),
        &mut complete_turn,
        &mut by_owner,
        link,
    )?;
    drop(drafts);
    let own = (rank..shards).step_by(workers);
    for (shard, summary) in own.clone().zip(&mut summaries) {
        in_sets::write(job, shard, &mut by_owner, summary)?;
    }
    drop(by_owner);
    job.folder.sync(own)?;
    Ok(summaries)
}

/// Posts the records of a turn.
type Turn<'a> = dyn FnMut(usize, &mut [Vec<u8>]) -> copar_formats::Result<()> + 'a;

/// Fills `bins` with what all workers post in their `turns`. The mail of one travels during the
/// next, so that a worker need not wait for one that is a little behind.
fn take_turns(turns: usize, work: &mut Turn, bins: &mut Bins, link: &mut Link) -> Result<(), Stop> {
    let mut next = vec![Vec::new(); link.workers()];
    for turn in 0..=turns {
        if turn < turns {
            next.iter_mut().for_each(Vec::clear);
            work(turn, &mut next)?;
        }
        if turn > 0 {
            link.finish_idly::<0>()?;
        }
        std::mem::swap(&mut link.mail, &mut next);
        if turn < turns {
            link.begin([]);
        }
        if turn > 0 {
            next.iter().try_for_each(|mail| bins.add(mail))?;
        }
    }
    link.mail.fill(Vec::new());
    Ok(())
}

fn deal(job: &Job, drafts: &mut Bins, link: &mut Link) -> Result<(), Stop> {
    let (batches, rank) = (Vec::from_iter(job.batches()), link.rank());
    let turns: Vec<_> = batches.chunks(link.workers()).collect();
    let (mut splitter, mut columns) = (Splitter::new(job.model.functor()), Vec::new());
    let mut deal_turn = |turn: usize, mail: &mut [Vec<u8>]| {
        let turn = turns[turn];
        if let Some(batch) = turn.get(rank) {
            job.split(batch, &mut splitter, &mut |shard, splitter| {
                post(mail, shard, |out| {
                    Draft::write(job, splitter, &mut columns, out)
                })
            })?;
        }
        if rank == 0 {
            let end = states_of(turn[turn.len() - 1]).end;
            job.progress.advance(end - states_of(turn[0]).start);
        }
        Ok(())
    };
    take_turns(turns.len(), &mut deal_turn, drafts, link)
}

/// What one shard leaves to the next.
#[derive(Default)]
struct Room {
    cells: Vec<u64>,
    payload: Vec<u8>,
}

/// Writes a shard, and leaves its in-sets in the mail.
fn complete(
    job: &Job,
    shard: usize,
    mut drafts: Records,
    Room { cells, payload }: &mut Room,
    mail: &mut [Vec<u8>],
) -> copar_formats::Result<ShardSummary> {
    let nodes = job.model.functor().nodes().iter();
    let columns = nodes.filter(|node| matches!(node, Node::State)).count();
    let owned = job.positions.owned_by(shard);
    // A target takes about two bytes or more, and only the order of magnitude matters.
    let edges = drafts.bytes() as u64 / 2;
    let mut targets = |visit: &mut dyn FnMut(&[u64])| {
        drafts.for_each(&mut |record| {
            let draft = Draft { record, columns };
            for column in draft.targets() {
                draft.unpack(column, cells);
                visit(cells);
            }
            Ok(())
        })
    };
    let slots = SlotMap::find(job.positions.states(), owned, edges, &mut targets)?;
    let mut file = ShardFile::create(job, shard, &slots)?;
    drafts.for_each(&mut |record| {
        let (draft, mut edges) = (Draft { record, columns }, Edges::default());
        let mut copied = 0;
        payload.clear();
        for column in draft.targets() {
            payload.extend_from_slice(&draft.record[copied..column.start]);
            copied = column.end;
            draft.unpack(column, cells);
            edges.renumber(cells, shard, &slots, job);
            Packed::encode(cells, payload);
        }
        payload.extend_from_slice(&draft.record[copied..draft.payload_length()]);
        (file.with(&edges)).append_raw(FrameKind::States, draft.states(), payload)
    })?;
    file.finish(job, in_sets::list(job, shard, &slots, mail))
}

/// A chunk's payload, then its number of states, and the start and end of each column of targets.
struct Draft<'a> {
    record: &'a [u8],
    columns: usize,
}

impl Draft<'_> {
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
        let column = Packed::from_payload(&Bytes::copy_from_slice(&self.record[column]));
        let column = column.expect("a worker packed the column");
        cells.clear();
        column.append_whole(0..column.len(), cells);
    }
}
