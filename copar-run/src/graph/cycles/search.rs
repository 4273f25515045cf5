//! The state of a search for components, and trimming.

use copar_transport::Link;

use crate::Error;
use crate::graph::indexed::{Along, Graph};
use crate::graph::messages::{exchange_any, read_all};

/// The zone of a node whose component is known.
pub const DONE: u64 = u64::MAX;

pub struct Search<'a> {
    pub graph: &'a Graph,
    /// By slot. No component crosses from one zone to another.
    pub zones: Vec<u64>,
    /// By own node.
    pub leaders: Vec<u64>,
}

impl<'a> Search<'a> {
    pub fn new(graph: &'a Graph) -> Self {
        let numbers = &graph.layout.numbers;
        Self {
            graph,
            zones: vec![0; graph.layout.slots()],
            leaders: (numbers.first..).take(numbers.own as usize).collect(),
        }
    }

    /// The own nodes that are not done.
    pub fn open_nodes(&self) -> Vec<u32> {
        let nodes = 0..self.graph.layout.own();
        nodes
            .filter(|&it| self.zones[it as usize] != DONE)
            .collect()
    }

    /// The successors of an open `node` within its zone.
    pub fn successors(&self, node: u32) -> impl Iterator<Item = u32> + '_ {
        let zone = self.zones[node as usize];
        let targets = self.graph.successors.get(node).iter().map(|it| it.target);
        targets.filter(move |&target| self.zones[target as usize] == zone)
    }

    /// Finishes the nodes that reach no cycle. Returns how many edges all workers have left.
    pub fn trim(&mut self, link: &mut Link) -> Result<u64, Error> {
        let mut degrees = vec![0u32; self.leaders.len()];
        let mut ends = self.open_nodes();
        ends.retain(|&node| {
            degrees[node as usize] = self.successors(node).count() as u32;
            degrees[node as usize] == 0
        });
        loop {
            link.clear();
            while let Some(slot) = ends.pop() {
                let zone = std::mem::replace(&mut self.zones[slot as usize], DONE);
                for &node in self.graph.predecessors(slot, Along::All) {
                    if self.zones[node as usize] == zone {
                        degrees[node as usize] -= 1;
                        ends.extend((degrees[node as usize] == 0).then_some(node));
                    }
                }
                self.graph.tell(slot, Along::All, &[], &mut link.mail);
            }
            if !exchange_any(link)? {
                let [edges] = link.exchange([degrees.into_iter().map(u64::from).sum()])?;
                return Ok(edges);
            }
            ends.extend(read_all::<u32>(&link.mail));
        }
    }
}
