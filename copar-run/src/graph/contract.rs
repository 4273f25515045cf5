//! Merges each node into its leader. The leader's owner gets the edges of all, each once.

use copar_transport::{Link, put};
use foldhash::HashMap;

use super::indexed::{Edge, SILENT, Successors};
use super::labels::ABSENT;
use super::layout::{Layout, Numbers};
use super::lists::{Lists, sort_distinct};
use super::messages::{read_all, release, volume};
use crate::Error;

/// The bytes of edges that a worker sends between two exchanges.
const INSTALMENT: u64 = 1 << 20;

pub struct Contracted {
    pub layout: Layout,
    pub successors: Lists<Edge>,
    pub images: Images,
}

/// How the old own nodes and the new ones correspond.
pub struct Images {
    /// The new slot of each old node.
    pub slots: Vec<u32>,
    /// The old node that leads each new one.
    pub leaders: Vec<u32>,
}

impl Images {
    /// For each new node, what `old` has for its leader.
    pub fn forward(&self, old: &[u64]) -> Vec<u64> {
        self.leaders.iter().map(|&it| old[it as usize]).collect()
    }

    /// For each old node, the `value` of the node of the new `layout` that it was merged into.
    pub fn back(
        &self,
        layout: &Layout,
        value: &dyn Fn(u32) -> u64,
        link: &mut Link,
    ) -> Result<Vec<u64>, Error> {
        let values = layout.spread(value, link)?;
        Ok(self.slots.iter().map(|&it| values[it as usize]).collect())
    }
}

/// `leaders` has the number of each own node's leader. A silent edge within a merged node becomes a
/// loop with the label `silent_loop`, or goes.
pub fn contract(
    old: &dyn Successors,
    leaders: Vec<u64>,
    silent_loop: Option<u32>,
    link: &mut Link,
) -> Result<Contracted, Error> {
    let (numbers, leaders, mut names) = renumber(old.layout(), leaders, link)?;
    let old_nodes = old.layout().own();
    let arrivals = move_edges(old, &numbers, &mut names, link)?;
    let (layout, mut slots) = Layout::new(numbers, &names)?;
    drop(names);
    let members = Lists::group(layout.own() as usize, || {
        let all = (0..old_nodes).map(|node| (slots[node as usize] as usize, node));
        all.filter(|&(slot, _)| slot < layout.own() as usize)
    })?;
    let mut successors = Lists::with_room(leaders.len(), old.size() + arrivals.items.len());
    let loop_label = silent_loop.unwrap_or(ABSENT);
    for node in 0..layout.own() {
        let (members, arrivals) = (members.get(node), arrivals.get(node));
        let edges = &mut successors.items;
        let (mut merger, mut renamed) = (Merger::new(edges.len()), edges.len());
        edges.extend_from_slice(arrivals);
        for &member in members {
            old.append(member, edges);
            let mut kept = renamed;
            for index in renamed..edges.len() {
                let (label, target) = (edges[index].label, slots[edges[index].target as usize]);
                let is_loop = (label == SILENT) & (target == node);
                let label = if is_loop { loop_label } else { label };
                edges[kept] = Edge { label, target };
                kept += usize::from(label != ABSENT);
            }
            edges.truncate(kept);
            merger.keep_short(edges);
            renamed = edges.len();
        }
        if members.len() > 1 || !arrivals.is_empty() {
            merger.merge(edges);
        }
        successors.close()?;
    }
    slots.truncate(old_nodes as usize);
    slots.shrink_to_fit();
    Ok(Contracted {
        layout,
        successors,
        images: Images { slots, leaders },
    })
}

/// Numbers the leaders. Returns the own ones, and the new number of each old slot.
fn renumber(
    old: &Layout,
    numbers: Vec<u64>,
    link: &mut Link,
) -> Result<(Numbers, Vec<u32>, Vec<u64>), Error> {
    let (with_leaders, leader_slots) = Layout::new(old.numbers.clone(), &numbers)?;
    drop(numbers);
    let leads = |&node: &u32| leader_slots[node as usize] == node;
    let own: Vec<_> = (0..old.own()).filter(leads).collect();
    let mut places = vec![0; leader_slots.len()];
    for (place, &leader) in (0u32..).zip(&own) {
        places[leader as usize] = place;
    }
    let numbers = Numbers::agree(own.len(), link)?;
    let number = |node: u32| numbers.first + u64::from(places[node as usize]);
    let of_leader = with_leaders.spread(number, link)?;
    drop(places);
    let names = old.spread(|node| of_leader[leader_slots[node as usize] as usize], link)?;
    Ok((numbers, own, names))
}

/// Sends away the edges of the nodes that others lead, and returns those that arrive by new node.
/// Their targets index `names`, which grows for them.
fn move_edges(
    old: &dyn Successors,
    numbers: &Numbers,
    names: &mut Vec<u64>,
    link: &mut Link,
) -> Result<Lists<Edge>, Error> {
    let mut leaving: Vec<_> = (names.iter().copied().zip(0..old.layout().own()))
        .filter(|&(name, _)| numbers.own_slot(name).is_none())
        .collect();
    leaving.sort_unstable();
    let mut groups = leaving.chunk_by(|a, b| a.0 == b.0).peekable();
    let (mut edges, mut named) = (Vec::new(), Vec::new());
    let (mut arrivals, mut indices) = (Vec::new(), HashMap::default());
    loop {
        link.clear();
        while volume(link) < INSTALMENT
            && let Some(group) = groups.next()
        {
            let mut merger = Merger::new(0);
            for &(_, member) in group {
                old.append(member, &mut edges);
                named.extend((edges.drain(..)).map(|it| (it.label, names[it.target as usize])));
                merger.keep_short(&mut named);
            }
            merger.merge(&mut named);
            let (worker, node) = numbers.place(group[0].0);
            for (label, target) in named.drain(..) {
                let head = u64::from(node) << 32 | u64::from(label);
                put(&mut link.mail[worker], [head, target]);
            }
        }
        let [more] = link.exchange([groups.peek().is_some().into()])?;
        for [head, target] in read_all::<[u64; 2]>(&link.mail) {
            let target = *indices.entry(target).or_insert_with(|| {
                names.push(target);
                names.len() as u32 - 1
            });
            let label = head as u32;
            arrivals.push(((head >> 32) as u32, Edge { label, target }));
        }
        if more == 0 {
            release(link);
            let entries = || arrivals.iter().map(|&(node, edge)| (node as usize, edge));
            return Lists::group(numbers.own as usize, entries);
        }
    }
}

/// Drops repeated items from the end of a growing list.
struct Merger {
    start: usize,
    /// With this many items, merging is paid for.
    limit: usize,
}

impl Merger {
    const LEAST: usize = 1 << 12;

    fn new(start: usize) -> Self {
        Self {
            start,
            limit: Self::LEAST,
        }
    }

    fn keep_short<T: Copy + Ord>(&mut self, items: &mut Vec<T>) {
        if items.len() - self.start > self.limit {
            self.merge(items);
        }
    }

    fn merge<T: Copy + Ord>(&mut self, items: &mut Vec<T>) {
        let distinct = sort_distinct(&mut items[self.start..]);
        self.limit = Self::LEAST + 2 * distinct;
        items.truncate(self.start + distinct);
    }
}
