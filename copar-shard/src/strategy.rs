//! Which states go to which worker.

use std::ops::Range;

use clap::ValueEnum;
use copar_formats::assignment::Assignment;
use copar_formats::chunk::Chunk;
use copar_formats::encoding::Encoding;
use copar_transport::{Link, Stop};

use crate::bins::{put_words, words};

/// How the states are dealt out.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, ValueEnum)]
pub enum Strategy {
    /// Short runs of states in turn: a small cut, and every worker gets a part of every frontier
    #[default]
    BlockCyclic,
    /// One range of states each, with equal numbers of edges: the smallest cut
    Contiguous,
    /// Single states in turn, as in the paper: the evenest work, and the largest cut
    RoundRobin,
}

impl Strategy {
    pub(crate) fn assign(
        self,
        model: &Encoding,
        shards: usize,
        link: &mut Link,
    ) -> Result<Assignment, Stop> {
        Ok(match self {
            Self::BlockCyclic => Assignment::in_runs(model.states(), shards),
            Self::RoundRobin => Assignment::Cyclic {
                shards,
                run_length: 1,
            },
            Self::Contiguous => Assignment::Contiguous {
                bounds: balanced_bounds(model, shards, link)?,
            },
        })
    }
}

impl std::fmt::Display for Strategy {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        f.write_str(
            self.to_possible_value()
                .expect("no strategy is skipped")
                .get_name(),
        )
    }
}

/// A state weighs its edges and one more, so that states without edges spread too.
///
/// Each worker weighs a range of the chunks, and then finds the bounds that lie in it.
fn balanced_bounds(model: &Encoding, shards: usize, link: &mut Link) -> Result<Vec<u64>, Stop> {
    let (functor, chunks) = (model.functor(), model.chunks());
    let first_chunk = |rank: usize| chunks.len() * rank / link.workers();
    let own = &chunks[first_chunk(link.rank())..first_chunk(link.rank() + 1)];
    let weigh = |chunk: &Chunk, rows: Range<usize>| {
        (rows.len() + chunk.count_targets(functor, rows)) as u64
    };
    let weights = own.iter().map(|entry| {
        model
            .chunk(entry)
            .map(|chunk| weigh(&chunk, 0..chunk.states()))
    });
    let weights = weights.collect::<Result<Vec<_>, _>>()?;
    link.clear();
    link.broadcast(&weights.iter().sum::<u64>().to_le_bytes());
    link.exchange([])?;
    let sum = |mail: &[Vec<u8>]| mail.iter().map(|weight| words::<1>(weight)[0]).sum::<u64>();
    let (mut before, total) = (sum(&link.mail[..link.rank()]), sum(&link.mail));
    // How many of the bounds between shards are at or before a state with this weight before it.
    let passed = |weight: u64| {
        (u128::from(weight) * shards as u128 / u128::from(total)).min(shards as u128 - 1) as usize
    };
    let mut found = Vec::new();
    for (entry, weight) in own.iter().zip(weights) {
        if passed(before) == passed(before + weight) {
            before += weight;
            continue;
        }
        let chunk = model.chunk(entry)?;
        for row in 0..chunk.states() {
            let after = before + weigh(&chunk, row..row + 1);
            for _ in passed(before)..passed(after) {
                put_words(&mut found, [entry.first + row as u64 + 1]);
            }
            before = after;
        }
    }
    link.clear();
    link.broadcast(&found);
    link.exchange([])?;
    let found = link.mail.iter().flat_map(|bounds| bounds.chunks(8));
    let mut bounds = vec![0];
    bounds.extend(found.flat_map(words::<1>));
    bounds.resize(shards + 1, model.states());
    Ok(bounds)
}
