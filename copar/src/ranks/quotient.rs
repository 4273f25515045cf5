//! The steps of [`write_quotient`](crate::exact::quotient::write_quotient), shared among ranks.

use std::path::Path;

use anyhow::Result;
use copar_formats::builder::{ChunkBuilder, EncodedChunk};
use copar_formats::encoding::Encoding;
use copar_formats::frame::{Entry, Frame, FrameKind};
use copar_formats::functor::ROOT;
use copar_formats::partition::Partition;
use copar_formats::progress::Progress;
use foldhash::{HashMap, HashSet};

use super::blocks::{look_up, of_states, representatives};
use super::turns::{Audience, Ranks, bytes, words};
use crate::exact::blocks::{states_of, within};
use crate::exact::quotient::{finish, representatives_chunk, representatives_lines, start};
use crate::handover::valuations::Table;

/// What the first rank has once the quotient is drafted.
pub struct Drafted {
    pub quotient: Encoding,
    /// The block of each initial state.
    pub initial_blocks: Vec<u32>,
    /// How many states those blocks have.
    pub states_in_initial_blocks: u64,
    /// For each variable whether all states of each block agree on it, if that was asked.
    pub agreeing: Vec<bool>,
}

/// Has the first rank write the quotient under strong bisimilarity to `path`.
pub fn draft(
    (model, result): (&Encoding, &Partition),
    initial: &[u64],
    compares_valuations: bool,
    path: &Path,
    ranks: &mut Ranks,
    progress: &dyn Progress,
) -> Result<Option<Drafted>> {
    progress.begin("building the quotient", Some(result.blocks()));
    let representatives = representatives(result, ranks)?;
    let firsts = &representatives[..];
    let needed = |kind| {
        let entries = model.frames().entries(kind).copied();
        Vec::from_iter(entries.filter(|entry| !within(firsts, entry).is_empty()))
    };
    let chunks = needed(FrameKind::States);
    let blocks = blocks_of_successors((model, result), firsts, ranks.own(&chunks), initial)?;
    let block_of = |state| blocks[&state];
    let writer = ranks
        .is_first()
        .then(|| start(model, initial, &block_of, path));
    let mut writer = writer.transpose()?;

    let mut builder = ChunkBuilder::new(model.functor());
    let normalise = |entry: &Entry| {
        let mut chunk = representatives_chunk(model, firsts, &block_of, entry, &mut builder)?;
        Ok([&bytes(&chunk.rows)[..], &chunk.frame.hollow_out()].concat())
    };
    ranks.in_turns(&chunks, Audience::First, normalise, |message| {
        let (rows, payload) = message.split_at(size_of_val(model.rows()));
        let rows = words(rows);
        progress.advance(rows[ROOT]);
        let frame = Frame::raw(FrameKind::States, rows[ROOT], payload.to_vec());
        let chunk = EncodedChunk { frame, rows };
        Ok(writer
            .iter_mut()
            .try_for_each(|it| it.append_chunk(&chunk))?)
    })?;
    let initial_blocks: Vec<_> = initial.iter().map(|&state| block_of(state)).collect();
    drop(blocks);

    let mut valuations = String::new();
    for kind in [FrameKind::Names, FrameKind::Valuations] {
        let is_compared = compares_valuations && kind == FrameKind::Valuations;
        let audience = if is_compared {
            Audience::All
        } else {
            Audience::First
        };
        let select = |entry: &Entry| Ok(representatives_lines(model, firsts, entry)?.into_bytes());
        ranks.in_turns(&needed(kind), audience, select, |lines| {
            let lines = str::from_utf8(lines)?;
            valuations.extend(is_compared.then_some(lines));
            Ok((writer.iter_mut())
                .try_for_each(|it| it.append_lines(&Frame::lines(kind, lines)))?)
        })?;
    }
    drop(representatives);
    let agreeing = match compares_valuations {
        true => agreeing((model, result), &Table::new(valuations), ranks)?,
        false => Vec::new(),
    };
    let states_in_initial_blocks = states_in(result, &initial_blocks, ranks)?;
    let quotient = writer.map(|writer| finish(writer, initial_blocks.clone(), path));
    Ok(quotient.transpose()?.map(|quotient| Drafted {
        quotient,
        initial_blocks,
        states_in_initial_blocks,
        agreeing,
    }))
}

/// The blocks of the `initial` states, and of the successors of the `firsts` in some `chunks`.
fn blocks_of_successors<'e>(
    (model, result): (&Encoding, &Partition),
    firsts: &[u64],
    chunks: impl Iterator<Item = &'e Entry>,
    initial: &[u64],
) -> Result<HashMap<u64, u32>> {
    let mut blocks: HashMap<_, _> = initial.iter().map(|&state| (state, 0)).collect();
    for entry in chunks {
        let chunk = model.chunk(entry)?;
        for row in within(firsts, entry)
            .iter()
            .map(|state| (state - entry.first) as usize)
        {
            chunk.for_each_target(model.functor(), row..row + 1, |target| {
                blocks.insert(target, 0);
            });
        }
    }
    look_up(result, &mut blocks).map(|()| blocks)
}

fn agreeing(
    (model, result): (&Encoding, &Partition),
    table: &Table,
    ranks: &mut Ranks,
) -> Result<Vec<bool>> {
    let frames: Vec<_> = model
        .frames()
        .entries(FrameKind::Valuations)
        .copied()
        .collect();
    let blocks_at = |entry: &Entry| of_states(result, states_of(entry)).map(Into::into);
    let own = table.agreeing(model, ranks.own(&frames), &blocks_at, 1)?;
    let all = ranks.gather(&Vec::from_iter(own.iter().map(|&agrees| u64::from(agrees))))?;
    let everywhere = |variable| all.iter().all(|agrees: &Vec<u64>| agrees[variable] == 1);
    Ok((0..own.len()).map(everywhere).collect())
}

fn states_in(result: &Partition, blocks: &[u32], ranks: &mut Ranks) -> Result<u64> {
    let (blocks, mut count) = (
        HashSet::from_iter(blocks.iter().map(|&it| u64::from(it))),
        0,
    );
    for states in ranks.own(&result.frames()) {
        result.for_each_in(states.clone(), |block| {
            count += u64::from(blocks.contains(&block))
        })?;
    }
    ranks.sum(count)
}
