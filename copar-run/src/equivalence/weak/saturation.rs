//! Gives a graph an edge for each path τ* and τ* a τ*.
//!
//! The paths are found backwards from their targets, a batch of targets at a time. Each batch is a
//! random sample, so the first few tell how large the whole will be.

use copar_transport::Link;
use foldhash::{HashMap, HashSet};

use super::budget::Budget;
use crate::Error;
use crate::graph::election::priority;
use crate::graph::indexed::{Along, Edge, Graph, SILENT};
use crate::graph::labels::SILENT_PATH;
use crate::graph::layout::Layout;
use crate::graph::lists::Lists;
use crate::graph::messages::{release, take, volume};

/// What an edge of the saturated graph takes at the peak, which is while it is signed.
const BYTES_PER_EDGE: u64 = 32;

/// The targets of the first batch, over all workers.
const FIRST_BATCH: u64 = 4;

/// Batches grow until they find about this many paths for each worker, which the cache holds.
const BATCH_PATHS: u64 = 1 << 16;

/// The paths that a worker follows between two exchanges, so that all hear of an excess in time.
const INSTALMENT: usize = 1 << 16;

/// A path from a slot. Its target indexes [`Saturation::targets`].
type Path = (u32, Edge);

struct Saturation<'a> {
    graph: &'a Graph,
    /// By slot, the visible edges that lead there, each with its source as its target.
    entrances: Lists<Edge>,
    /// The numbers of the targets so far, and the places there of those of this batch.
    targets: Vec<u64>,
    places: HashMap<u64, u32>,
    /// The paths from own nodes, and those of this batch again.
    paths: Vec<Path>,
    seen: HashSet<[u32; 3]>,
    pending: Vec<Path>,
}

pub fn saturate(
    layout: Layout,
    successors: Lists<Edge>,
    budget: Budget,
    link: &mut Link,
) -> Result<Graph, Error> {
    let graph = Graph::new(layout, successors, link)?;
    let (targets, paths) = Saturation::new(&graph)?.run(budget, link)?;
    let (layout, slots) = Layout::new(graph.into_layout().numbers, &targets)?;
    let successors = Lists::group(layout.own() as usize, || {
        paths.iter().map(|&(source, Edge { label, target })| {
            let target = slots[target as usize];
            (source as usize, Edge { label, target })
        })
    })?;
    drop(paths);
    Graph::new(layout, successors, link)
}

impl<'a> Saturation<'a> {
    fn new(graph: &'a Graph) -> Result<Self, Error> {
        let entrances = Lists::group(graph.layout.slots(), || {
            (0..graph.layout.own()).flat_map(|source| {
                let edges = graph.successors.get(source).iter();
                edges.filter(|edge| edge.label != SILENT).map(move |edge| {
                    let (label, target) = (edge.label, source);
                    (edge.target as usize, Edge { label, target })
                })
            })
        })?;
        Ok(Self {
            graph,
            entrances,
            targets: Vec::new(),
            places: HashMap::default(),
            paths: Vec::new(),
            seen: HashSet::default(),
            pending: Vec::new(),
        })
    }

    fn run(mut self, budget: Budget, link: &mut Link) -> Result<(Vec<u64>, Vec<Path>), Error> {
        let numbers = &self.graph.layout.numbers;
        let (nodes, workers) = (numbers.total(), link.workers() as u64);
        // Each node draws a place in the order of the batches.
        let draw = |node: u32| {
            let hash = priority(numbers.first + u64::from(node), 1) >> 40;
            (hash * nodes) >> 24
        };
        let mut order: Vec<_> = (0..numbers.own).map(|node| (draw(node), node)).collect();
        order.sort_unstable();
        let mut order = order.into_iter().peekable();
        let (mut end, mut size, mut earlier_estimate) = (0, FIRST_BATCH, 0);
        while end < nodes {
            end += size;
            let (before, mut started) = (self.paths.len(), 0);
            while let Some((_, node)) = order.next_if(|&(place, _)| place < end) {
                let (label, target) = (SILENT_PATH, self.place(numbers.first + u64::from(node)));
                self.add((node, Edge { label, target }));
                started += 1;
            }
            let fits = self.follow_all(budget, link)?;
            let found = (self.paths.len() - before) as u64;
            let [found, started, all] = link.exchange([found, started, self.paths.len() as u64])?;
            // One target that everything reaches would mislead, so two batches must agree.
            let estimate = (found / started.max(1)).saturating_mul(nodes);
            let agreed = estimate.min(earlier_estimate);
            if !fits || agreed > budget.total / BYTES_PER_EDGE {
                return Err(refusal(nodes, agreed.max(all), budget));
            }
            earlier_estimate = if started > 0 {
                estimate
            } else {
                earlier_estimate
            };
            size = match found < BATCH_PATHS * workers {
                true => size * 2,
                false => (size - size / 4).max(FIRST_BATCH),
            };
            self.seen.shrink_to(4 * self.seen.len());
            self.seen.clear();
            self.places.clear();
        }
        release(link);
        Ok((self.targets, self.paths))
    }

    fn place(&mut self, number: u64) -> u32 {
        *self.places.entry(number).or_insert_with(|| {
            self.targets.push(number);
            self.targets.len() as u32 - 1
        })
    }

    #[inline]
    fn add(&mut self, path @ (node, Edge { label, target }): Path) {
        if self.seen.insert([node, label, target]) {
            self.paths.push(path);
            self.pending.push(path);
        }
    }

    /// Prolongs the pending paths at their fronts for as long as they are new. Returns whether
    /// every worker stayed within its budget.
    fn follow_all(&mut self, budget: Budget, link: &mut Link) -> Result<bool, Error> {
        loop {
            link.clear();
            let (limit, mut steps) = (self.paths.len() + INSTALMENT, 0);
            while self.paths.len() < limit
                && steps < INSTALMENT
                && let Some(path) = self.pending.pop()
            {
                self.follow(path, link);
                steps += 1;
            }
            let held = (self.paths.len() + self.seen.len()) as u64;
            let is_over = held > budget.own / BYTES_PER_EDGE;
            match link.exchange([volume(link) + self.pending.len() as u64, is_over.into()])? {
                [0, 0] => return Ok(true),
                [_, 0] => {}
                _ => return Ok(false),
            }
            for mut message in link.mail.iter().map(Vec::as_slice) {
                while !message.is_empty() {
                    let [ghost, label] = take(&mut message);
                    let target = self.place(take(&mut message));
                    self.pending.push((ghost, Edge { label, target }));
                }
            }
        }
    }

    fn follow(&mut self, (slot, path @ Edge { label, target }): Path, link: &mut Link) {
        for &node in self.graph.predecessors(slot, Along::Silent) {
            self.add((node, path));
        }
        let mut along = Along::Silent;
        if label == SILENT_PATH {
            along = Along::All;
            for index in 0..self.entrances.get(slot).len() {
                let Edge {
                    label,
                    target: node,
                } = self.entrances.get(slot)[index];
                self.add((node, Edge { label, target }));
            }
        }
        let mut payload = [0; 12];
        payload[..4].copy_from_slice(&label.to_ne_bytes());
        payload[4..].copy_from_slice(&self.targets[target as usize].to_ne_bytes());
        self.graph.tell(slot, along, &payload, &mut link.mail);
    }
}

fn refusal(nodes: u64, edges: u64, budget: Budget) -> Error {
    let gigabytes = |bytes: f64| bytes / 1e9;
    Error::Start(format!(
        "weak bisimilarity would not fit in memory: saturating the branching quotient of {nodes} states takes about {edges} transitions or more, {:.1} GB, and the workers have {:.1} GB; use --equivalence branching or dpbranching, which need no saturation and keep all that weak keeps",
        gigabytes(edges as f64 * BYTES_PER_EDGE as f64),
        gigabytes(budget.total as f64),
    ))
}
