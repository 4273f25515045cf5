//! A worker's part of a graph, with what it takes to follow its edges backwards.

use bytemuck::{Pod, Zeroable};
use copar_transport::{Link, put};

use super::layout::Layout;
use super::lists::Lists;
use super::messages::{read, release};
use crate::Error;

/// The label of a silent step.
pub const SILENT: u32 = 0;

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Zeroable)]
pub struct Edge {
    pub label: u32,
    /// A slot.
    pub target: u32,
}

/// Own nodes with edges, in some layout.
pub trait Successors {
    fn layout(&self) -> &Layout;

    /// No fewer than the edges of all own nodes.
    fn size(&self) -> usize;

    /// Appends the edges of `node`.
    fn append(&self, node: u32, edges: &mut Vec<Edge>);
}

/// Which edges to follow.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Along {
    Silent,
    Visible,
    All,
}

/// A ghost of an own node.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, packed)]
pub struct Reader {
    pub slot: u32,
    pub worker: u16,
}

pub struct Graph {
    pub layout: Layout,
    pub successors: Lists<Edge>,
    /// Two lists for each slot: the own nodes with a silent edge to it, and with a visible one.
    predecessors: Lists<u32>,
    /// Two lists for each own node: its ghosts that a silent edge leads to, and the others that
    /// any edge leads to.
    readers: Lists<Reader>,
}

fn list_of(slot: u32, is_visible: bool) -> usize {
    2 * slot as usize + usize::from(is_visible)
}

#[inline]
fn lists_of(slot: u32, along: Along) -> std::ops::Range<usize> {
    list_of(slot, along == Along::Visible)..list_of(slot, along != Along::Silent) + 1
}

impl Graph {
    pub fn new(layout: Layout, successors: Lists<Edge>, link: &mut Link) -> Result<Self, Error> {
        let put_on = |edge: &Edge| list_of(edge.target, edge.label != SILENT);
        let predecessors = successors.reversed(2 * layout.slots(), put_on);
        link.clear();
        for ghost in layout.own()..layout.slots() as u32 {
            if !predecessors.span(lists_of(ghost, Along::All)).is_empty() {
                let is_visible = predecessors.span(lists_of(ghost, Along::Silent)).is_empty();
                let (worker, node) = layout.place(ghost);
                put(&mut link.mail[worker], [node, is_visible.into(), ghost]);
            }
        }
        link.exchange([])?;
        let readers = Lists::group(2 * layout.own() as usize, || {
            link.mail.iter().enumerate().flat_map(|(worker, message)| {
                read::<[u32; 3]>(message).map(move |[node, is_visible, slot]| {
                    let worker = worker as u16;
                    (list_of(node, is_visible != 0), Reader { slot, worker })
                })
            })
        })?;
        release(link);
        Ok(Self {
            layout,
            successors,
            predecessors,
            readers,
        })
    }

    /// Frees the edges.
    pub fn into_layout(self) -> Layout {
        self.layout
    }

    /// The own nodes with an edge to `slot`, once for each edge.
    #[inline]
    pub fn predecessors(&self, slot: u32, along: Along) -> &[u32] {
        self.predecessors.span(lists_of(slot, along))
    }

    /// The ghosts of `slot`, if it is an own node.
    #[inline]
    pub fn readers(&self, slot: u32, along: Along) -> &[Reader] {
        self.readers.span(lists_of(slot, along))
    }

    /// Sends each ghost of `slot` its own slot, followed by `payload`.
    #[inline]
    pub fn tell(&self, slot: u32, along: Along, payload: &[u8], mail: &mut [Vec<u8>]) {
        for reader in self.readers(slot, along) {
            let message = &mut mail[usize::from(reader.worker)];
            put(message, reader.slot);
            message.extend_from_slice(payload);
        }
    }
}

impl Successors for Graph {
    fn layout(&self) -> &Layout {
        &self.layout
    }

    fn size(&self) -> usize {
        self.successors.items.len()
    }

    fn append(&self, node: u32, edges: &mut Vec<Edge>) {
        edges.extend_from_slice(self.successors.get(node));
    }
}
