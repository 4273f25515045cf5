//! Lets the blocks that were costly to sign wait for the cheaper ones.
//!
//! One dirty node can make a long inert path dirty, round after round. Waiting gathers those rounds
//! into one. All workers know the same costs, so a block waits everywhere or nowhere.

use copar_transport::{Link, put};
use foldhash::HashMap;

use crate::graph::messages::take;

/// Each level is for 16 times the cost of the one before. A sum has 16 bits for each.
const LEVELS: usize = 4;

pub struct Waiting {
    /// The least cost of a block that waits.
    threshold: u64,
    /// The level of each block that does.
    levels: HashMap<u64, usize>,
    /// The nodes and edges that this round signed, by block.
    costs: HashMap<u64, u64>,
    /// By level.
    nodes: [Vec<u32>; LEVELS],
}

impl Waiting {
    pub fn new(threshold: u64) -> Self {
        Self {
            threshold,
            levels: HashMap::default(),
            costs: HashMap::default(),
            nodes: Default::default(),
        }
    }

    pub fn charge(&mut self, block: u64, cost: u64) {
        *self.costs.entry(block).or_default() += cost;
    }

    /// Starts each message with the costs that can change a level.
    pub fn send_costs(&mut self, link: &mut Link) {
        let (mut news, charged) = (Vec::new(), self.costs.len());
        for (block, cost) in self.costs.drain() {
            if cost >= self.threshold || self.levels.contains_key(&block) {
                put(&mut news, [block, cost]);
            }
        }
        self.costs.shrink_to(4 * charged + 16);
        link.broadcast(&(news.len() / size_of::<[u64; 2]>()).to_ne_bytes());
        link.broadcast(&news);
    }

    /// Takes the costs off the front of a `message`.
    pub fn receive_costs(&mut self, message: &mut &[u8]) {
        for _ in 0..take::<usize>(message) {
            let [block, cost] = take(message);
            self.charge(block, cost);
        }
    }

    /// Call once all costs are received.
    pub fn set_levels(&mut self) {
        for (block, cost) in self.costs.drain() {
            match (cost / self.threshold).checked_ilog(16) {
                Some(level) => self.levels.insert(block, (level as usize).min(LEVELS - 1)),
                None => self.levels.remove(&block),
            };
        }
    }

    /// Keeps a dirty `node` for later if its `block` waits, and returns whether it does.
    #[inline]
    pub fn holds_back(&mut self, node: u32, block: u64) -> bool {
        let level = self.levels.get(&block);
        level.inspect(|&&it| self.nodes[it].push(node)).is_some()
    }

    /// This worker's term of a sum that says which levels have nodes.
    pub fn term(&self) -> u64 {
        let has_nodes = |level: usize| u64::from(!self.nodes[level].is_empty()) << (16 * level);
        (0..LEVELS).map(has_nodes).sum()
    }

    /// Adds the nodes of the lowest level in `sum` to `dirty`.
    pub fn release(&mut self, sum: u64, dirty: &mut Vec<u32>) {
        dirty.extend(std::mem::take(
            &mut self.nodes[sum.trailing_zeros() as usize / 16],
        ));
        // Each round added its nodes in order, and this sort merges such runs.
        dirty.sort();
    }
}
