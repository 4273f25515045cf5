//! Contracts the silent cycles on a lone worker, and orders the nodes successors first.
//!
//! The edges stream past once and fall into their places, since no other worker has any of them.

use copar_transport::Link;

use super::contract::{Contracted, Images};
use super::cycles::tarjan::for_each_component;
use super::indexed::{Edge, SILENT, Successors};
use super::labels::ABSENT;
use super::layout::{Layout, Numbers};
use super::lists::{Lists, sizes_to_starts, sort_distinct, too_many};
use super::model::Model;
use crate::Error;
use crate::storage::memory;
use crate::storage::slot_set::Flags;

/// Merges each component of the `silent` edges into one node. A silent edge within that becomes a
/// loop with the label `silent_loop`, or goes.
pub fn condense(
    model: &Model,
    silent: Lists<u32>,
    silent_loop: Option<u32>,
    link: &mut Link,
) -> Result<Contracted, Error> {
    u32::try_from(model.size()).map_err(|_| too_many())?;
    let nodes = model.layout().own() as usize;
    let (mut leaders, mut is_merged) = (Vec::new(), Flags::new(nodes));
    memory::reserve(&mut leaders, nodes);
    let slots = for_each_component(&silent, nodes, &mut |members| {
        if members.len() > 1 {
            is_merged.raise(leaders.len() as u32);
        }
        leaders.push(members[0]);
    });
    drop(silent);
    let mut starts = make_room(model, &slots, leaders.len());
    let (mut edges, ends) = scatter(model, &slots, &starts, silent_loop.unwrap_or(ABSENT));
    close_gaps(&mut edges, &mut starts, &ends, &is_merged);
    Ok(Contracted {
        layout: Layout::new(Numbers::agree(leaders.len(), link)?, &[])?.0,
        successors: Lists::of(starts, edges),
        images: Images { slots, leaders },
    })
}

/// Where the edges of each of the new `nodes` would start if none went.
fn make_room(model: &Model, slots: &[u32], nodes: usize) -> Vec<u32> {
    let (mut starts, mut slots) = (memory::zeros::<u32>(nodes + 1), slots.iter());
    model.for_each_degrees(&mut |degrees| {
        for (degree, &slot) in degrees.iter().zip(&mut slots) {
            starts[slot as usize] += degree;
        }
    });
    sizes_to_starts(&mut starts);
    starts
}

/// The renamed edges from the `starts` of their nodes on, and where those of each end.
fn scatter(model: &Model, slots: &[u32], starts: &[u32], loop_label: u32) -> (Vec<Edge>, Vec<u32>) {
    let (mut edges, mut ends) = (memory::blank(model.size()), Vec::new());
    memory::reserve(&mut ends, starts.len());
    ends.extend_from_slice(starts);
    model.for_each_stretch(&mut |stretch| {
        let (edges, ends) = (&mut edges[..], &mut ends[..]);
        let steps = (stretch.sources.iter().zip(stretch.labels)).zip(stretch.targets);
        for ((&source, &label), &target) in steps {
            let (node, target) = (slots[source as usize], slots[target as usize]);
            let is_loop = (label == SILENT) & (target == node);
            let label = std::hint::select_unpredictable(is_loop, loop_label, label);
            let end = &mut ends[node as usize];
            edges[*end as usize] = Edge { label, target };
            *end += u32::from(label != ABSENT);
        }
    });
    (edges, ends)
}

/// Drops the repeated edges of merged nodes, and the room that is left over.
fn close_gaps(edges: &mut Vec<Edge>, starts: &mut [u32], ends: &[u32], is_merged: &Flags) {
    // The edges from `unmoved` on have yet to move `gap` places down.
    let (mut unmoved, mut gap) = (0, 0);
    for node in 0..starts.len() - 1 {
        let (start, mut end, next) = (starts[node], ends[node], starts[node + 1]);
        if is_merged.get(node as u32) {
            end = start + sort_distinct(&mut edges[start as usize..end as usize]) as u32;
        }
        starts[node] -= gap;
        if end < next {
            edges.copy_within(unmoved as usize..end as usize, (unmoved - gap) as usize);
            (unmoved, gap) = (next, gap + next - end);
        }
    }
    if gap > 0 {
        edges.copy_within(unmoved as usize.., (unmoved - gap) as usize);
        edges.truncate(edges.len() - gap as usize);
        edges.shrink_to_fit();
        starts[starts.len() - 1] -= gap;
    }
}
