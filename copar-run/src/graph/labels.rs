//! Numbers for the labels of steps, and for what states show, that all workers share.

use copar_formats::chunk::Chunk;
use copar_formats::functor::{Alphabet, Node, NodeId};
use copar_formats::question::Shape;
use copar_formats::value::{Rational, Value};
use copar_transport::Link;
use xxhash_rust::xxh3::xxh3_128_with_seed;

use super::distinct::Distinct;
use super::election::elect;
use super::indexed::SILENT;
use super::layout::Numbers;
use crate::Error;
use crate::loading::piece::Piece;
use crate::loading::setting::Setting;
use crate::signature::{Digest, Rows};

/// The label of the loop that stands for a silent cycle.
pub const DIVERGES: u32 = 1;

/// The label of any number of silent steps, in a saturated graph.
pub const SILENT_PATH: u32 = 2;

/// The model's own labels count from here.
pub const FIRST_VISIBLE: u32 = 3;

/// Stands for the label of a step that is not there, such as one of weight zero.
pub const ABSENT: u32 = u32::MAX;

/// The labels of one chunk's steps.
pub enum Labels {
    AllSilent,
    /// The members of a finite constant, of which one may be silent.
    Members(NodeId, Option<u64>),
    /// By the cell of a node that has a dictionary.
    ByCell(NodeId, Vec<u32>),
    ByStep(Vec<u32>),
}

impl Labels {
    #[inline]
    pub fn get(&self, chunk: &Chunk, step: usize) -> u32 {
        match self {
            Self::AllSilent => SILENT,
            Self::Members(node, silent) => match chunk.cells(*node).get(step) {
                member if Some(member) == *silent => SILENT,
                member => FIRST_VISIBLE + member as u32,
            },
            Self::ByCell(node, labels) => labels[chunk.cells(*node).get(step) as usize],
            Self::ByStep(labels) => labels[step],
        }
    }

    /// Those of `count` steps from `first` on.
    pub fn get_all<'a>(
        &self,
        chunk: &Chunk,
        first: usize,
        count: usize,
        buffer: &'a mut Vec<u32>,
    ) -> &'a [u32] {
        let Self::ByCell(node, labels) = self else {
            buffer.clear();
            buffer.extend((first..first + count).map(|step| self.get(chunk, step)));
            return buffer;
        };
        let cells = Rows::From(first).cells(chunk.cells(*node), count, buffer);
        cells.iter_mut().for_each(|it| *it = labels[*it as usize]);
        cells
    }
}

/// The members of the actions' type, if that is a finite constant.
fn members<'a>(setting: &'a Setting, shape: &Shape) -> Option<&'a Alphabet> {
    match &setting.manifest.functor[shape.action?] {
        Node::Finite(members) => Some(members),
        _ => None,
    }
}

/// The labels of each piece, numbered by this worker alone.
fn own_labels<'a>(
    setting: &'a Setting,
    shape: &'a Shape,
    distinct: &'a mut Distinct,
) -> impl Iterator<Item = Labels> + 'a {
    let (members, seed) = (members(setting, shape), setting.keys.seed);
    let silent = setting.question.silent.as_deref().unwrap_or_default();
    let silent_member = members.and_then(|it| (0..it.size()).find(|&at| it.name(at) == silent));
    let is_silent = move |value: &Value| matches!(value, Value::Text(name) if **name == *silent);
    let mut number = |is_silent: bool, digest| match is_silent {
        true => SILENT,
        false => FIRST_VISIBLE + distinct.add(digest),
    };
    let chunks = setting.share.pieces.iter().map(|piece| &piece.chunk);
    chunks.map(move |chunk| match shape.action {
        _ if !shape.rewards.is_empty() => {
            let is_quiet = |step| match shape.action {
                Some(node) if members.is_some() => {
                    Some(chunk.cells(node).get(step)) == silent_member
                }
                Some(node) => is_silent(chunk.value(node, step)),
                None => true,
            };
            let nodes: Vec<_> = shape.rewards.iter().copied().chain(shape.action).collect();
            let digests = hash_rows(chunk, &nodes, seed).into_iter().enumerate();
            let label = |(step, digest)| {
                number(
                    is_quiet(step) && !earns(chunk, &shape.rewards, step),
                    digest,
                )
            };
            Labels::ByStep(digests.map(label).collect())
        }
        Some(node) if members.is_none() => {
            let names = chunk.dictionary(node);
            let hashed = names.iter().zip(hash_values(names, seed));
            let labels = hashed.map(|(name, digest)| number(is_silent(name), digest));
            Labels::ByCell(node, labels.collect())
        }
        Some(node) => Labels::Members(node, silent_member),
        None => Labels::AllSilent,
    })
}

/// Whether any worker's part of a transition system has a silent step.
pub fn has_silent_step(setting: &Setting, shape: &Shape, link: &mut Link) -> Result<bool, Error> {
    let distinct = &mut Distinct::default();
    let mut pieces = own_labels(setting, shape, distinct).zip(&setting.share.pieces);
    let found = pieces.any(|(labels, Piece { chunk, .. })| match labels {
        Labels::ByCell(_, numbers) if !numbers.contains(&SILENT) => false,
        _ => (0..chunk.rows(shape.target)).any(|step| labels.get(chunk, step) == SILENT),
    });
    link.clear();
    Ok(link.exchange([found.into()])? != [0])
}

/// The labels of a transition system for each piece, and a bound on them.
pub fn number_labels(
    setting: &Setting,
    shape: &Shape,
    link: &mut Link,
) -> Result<(Vec<Labels>, u64), Error> {
    let members = members(setting, shape).map_or(0, |members| members.size());
    let mut distinct = Distinct::default();
    let mut labels: Vec<_> = own_labels(setting, shape, &mut distinct).collect();
    let numbers = Numbers::agree(distinct.digests.len(), link)?;
    if link.workers() > 1 {
        let mut digests = std::mem::take(&mut distinct).digests.into_iter();
        let shared = elect(&mut digests, numbers.first, link)?;
        for labels in &mut labels {
            if let Labels::ByCell(_, labels) | Labels::ByStep(labels) = labels {
                for label in labels.iter_mut().filter(|label| **label != SILENT) {
                    let number = shared[(*label - FIRST_VISIBLE) as usize];
                    *label = FIRST_VISIBLE.wrapping_add(number as u32);
                }
            }
        }
    }
    Ok((
        labels,
        u64::from(FIRST_VISIBLE) + numbers.total().max(members),
    ))
}

/// For each own state, a number that it shares with the states that have the same outputs. `None`
/// if states have no outputs.
pub fn number_outputs(
    setting: &Setting,
    shape: &Shape,
    numbers: &Numbers,
    link: &mut Link,
) -> Result<Option<Vec<u64>>, Error> {
    if shape.outputs.is_empty() {
        return Ok(None);
    }
    let pieces = setting.share.pieces.iter();
    let mut keys = pieces.flat_map(|it| hash_rows(&it.chunk, &shape.outputs, setting.keys.seed));
    elect(&mut keys, numbers.first, link).map(Some)
}

/// Whether any of the `rewards` is not zero in `row`.
pub fn earns(chunk: &Chunk, rewards: &[NodeId], row: usize) -> bool {
    let is_zero = |&node: &NodeId| chunk.value(node, row).as_rational() == Some(&Rational::ZERO);
    !rewards.iter().all(is_zero)
}

fn hash_values(values: &[Value], seed: Digest) -> Vec<Digest> {
    let mut bytes = Vec::new();
    let hash = |value: &Value| {
        bytes.clear();
        value.encode(&mut bytes);
        let hash = xxh3_128_with_seed(&bytes, seed.0);
        Digest(hash as u64, (hash >> 64) as u64)
    };
    values.iter().map(hash).collect()
}

/// The hash of each row of constant `nodes` that have their rows in common.
fn hash_rows(chunk: &Chunk, nodes: &[NodeId], seed: Digest) -> Vec<Digest> {
    let mut digests = vec![seed; chunk.rows(nodes[0])];
    for &node in nodes {
        let values = hash_values(chunk.dictionary(node), seed);
        for (digest, cell) in digests.iter_mut().zip(chunk.cells(node).iter()) {
            let value = values.get(cell as usize).copied();
            *digest = digest.absorb(value.unwrap_or(Digest(cell, cell))).finish();
        }
    }
    digests
}
