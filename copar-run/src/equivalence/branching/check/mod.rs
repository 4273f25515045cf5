//! Confirms on the workers that no hash collision spoiled the partition of a transition system.
//!
//! Three things go by hashes: the numbers of labels, the classes of outputs, and signatures. Each
//! is confirmed by a [`comparison`] of whole values. The contraction of cycles and the saturation
//! use no hashes and are trusted here; `copar check` trusts neither.

mod comparison;
#[cfg(test)]
mod tests;

use copar_formats::chunk::Chunk;
use copar_formats::functor::NodeId;
use copar_formats::question::Shape;
use copar_transport::Link;

use crate::Error;
use crate::check::conclude;
use crate::graph::indexed::{Edge, Graph, SILENT};
use crate::graph::labels::Labels;
use crate::graph::model::own_states;
use crate::loading::setting::Setting;
use crate::storage::ids::Ids;
use comparison::{Claim, Form, Item, compare};

/// About how many items a worker compares in a pass, for each of [`Tuning::slice`](crate::Tuning).
const PASS_ITEMS: usize = 4;

fn pass_items(setting: &Setting) -> usize {
    PASS_ITEMS * setting.options.tuning.slice
}

/// Fails if different labels got one number.
pub fn confirm_labels(
    setting: &Setting,
    shape: &Shape,
    labels: &[Labels],
    link: &mut Link,
) -> Result<(), Error> {
    let numbers = labels.iter().map(|labels| match labels {
        Labels::ByCell(_, numbers) | Labels::ByStep(numbers) => &numbers[..],
        Labels::AllSilent | Labels::Members(..) => &[],
    });
    let numbers: Vec<_> = numbers.collect();
    let rows = Rows::new(numbers.iter().map(|numbers| numbers.len()));
    let nodes: Vec<_> = shape.rewards.iter().copied().chain(shape.action).collect();
    let key = |item| {
        let (piece, row) = rows.place(item);
        numbers[piece][row].into()
    };
    let mut bytes = Vec::new();
    let mut form = |item, form: &mut Form| {
        let (piece, row) = rows.place(item);
        let chunk = &setting.share.pieces[piece].chunk;
        match &labels[piece] {
            Labels::ByCell(node, _) => chunk.dictionary(*node)[row].encode(&mut bytes),
            _ => encode_row(chunk, &nodes, row, &mut bytes),
        }
        pack(&mut bytes, form)
    };
    let found = compare(rows.count(), pass_items(setting), &key, &mut form, link)?;
    link.clear();
    match link.exchange([found.is_some().into()])? {
        [0] => Ok(()),
        _ => Err(Error::Start(
            "two labels have the same hash; nothing was written; run again with another --seed"
                .into(),
        )),
    }
}

/// Fails if two states of a block have different outputs. `blocks` has one for each own state.
pub fn confirm_outputs(
    setting: &Setting,
    shape: &Shape,
    blocks: &[u64],
    link: &mut Link,
) -> Result<(), Error> {
    if shape.outputs.is_empty() {
        return Ok(());
    }
    let (pieces, mut bytes) = (&setting.share.pieces, Vec::new());
    let rows = Rows::new(pieces.iter().map(|piece| piece.states.len()));
    let mut form = |state, form: &mut Form| {
        let (piece, row) = rows.place(state);
        encode_row(&pieces[piece].chunk, &shape.outputs, row, &mut bytes);
        pack(&mut bytes, form)
    };
    let key = |state: u32| blocks[state as usize];
    let found = compare(rows.count(), pass_items(setting), &key, &mut form, link)?;
    report(setting, found, &|state| state, link)
}

/// Fails unless `ids` is a branching bisimulation on `graph`, which has no silent cycle inside a
/// block. `state_of` gives an own state of each own node.
pub fn confirm_steps(
    setting: &Setting,
    graph: &Graph,
    ids: &Ids,
    state_of: &dyn Fn(u32) -> u32,
    link: &mut Link,
) -> Result<(), Error> {
    let found = find_unstable(graph, ids, pass_items(setting), link)?;
    report(setting, found, state_of, link)
}

/// Every node reaches a *bottom* node of its block, which has no inert step. So the partition is
/// stable if each bottom node has all the steps, other than inert ones, that its block has.
fn find_unstable(
    graph: &Graph,
    ids: &Ids,
    pass_items: usize,
    link: &mut Link,
) -> Result<Option<[Item; 2]>, Error> {
    // No ghost's id is taken on trust.
    let blocks = graph.layout.spread(|node| ids.get(node), link)?;
    let block = |slot: u32| blocks[slot as usize];
    let mut form = |node: u32, form: &mut Form| {
        let mut claim = Claim::Whole;
        for &Edge { label, target } in graph.successors.get(node) {
            match label == SILENT && block(target) == block(node) {
                true => claim = Claim::Part,
                false => form.push([label.into(), block(target)]),
            }
        }
        form.sort_unstable();
        form.dedup();
        claim
    };
    compare(graph.layout.own(), pass_items, &block, &mut form, link)
}

/// Has the owners of the items that were `found` turn them into states, and names those.
fn report(
    setting: &Setting,
    found: Option<[Item; 2]>,
    state_of: &dyn Fn(u32) -> u32,
    link: &mut Link,
) -> Result<(), Error> {
    link.clear();
    found.inspect(|items| link.broadcast(bytemuck::bytes_of(items)));
    link.exchange([])?;
    let Some(message) = link.mail.iter().find(|message| !message.is_empty()) else {
        return Ok(());
    };
    let rank = link.rank() as u64;
    let known = bytemuck::pod_read_unaligned::<[Item; 2]>(message).map(|item| {
        let state = (item >> 32 == rank).then(|| state_of(item as u32));
        let slot = state.and_then(|state| own_states(&setting.share).nth(state as usize));
        slot.map_or(0, |slot| rank << 32 | u64::from(slot))
    });
    link.clear();
    let witness = link.exchange(known)?;
    conclude(setting, Some(witness), link)
}

/// Where each piece's rows end, if those of all are counted through.
struct Rows(Vec<u32>);

impl Rows {
    fn new(lengths: impl Iterator<Item = usize>) -> Self {
        let mut end = 0;
        let mut add = |length| {
            end += length as u32;
            end
        };
        Self(lengths.map(&mut add).collect())
    }

    fn count(&self) -> u32 {
        self.0.last().copied().unwrap_or(0)
    }

    /// The piece of an `item`, and its row there.
    fn place(&self, item: u32) -> (usize, usize) {
        let piece = self.0.partition_point(|&end| end <= item);
        let start = self.0[..piece].last().unwrap_or(&0);
        (piece, (item - start) as usize)
    }
}

/// Appends the values of constant `nodes`.
fn encode_row(chunk: &Chunk, nodes: &[NodeId], row: usize, bytes: &mut Vec<u8>) {
    for &node in nodes {
        let cell = chunk.cells(node).get(row);
        match chunk.dictionary(node).get(cell as usize) {
            Some(value) => value.encode(bytes),
            None => bytes.extend(cell.to_le_bytes()),
        }
    }
}

/// Moves `bytes` into an empty `form`.
fn pack(bytes: &mut Vec<u8>, form: &mut Form) -> Claim {
    bytes.extend(bytes.len().to_le_bytes());
    form.resize(bytes.len().div_ceil(size_of::<[u64; 2]>()), [0; 2]);
    bytemuck::cast_slice_mut(form)[..bytes.len()].copy_from_slice(bytes);
    bytes.clear();
    Claim::Whole
}
