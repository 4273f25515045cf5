//! What counts as equivalent: a module for each answer, which takes a worker from its loaded
//! shards to its part of the partition. [`strong`] is the paper's.

mod strong;

pub use strong::refine;

use crate::partition::LocalPartition;

/// A stable partition.
pub struct Refined {
    pub partition: LocalPartition,
    pub blocks: u64,
    pub rounds: u64,
    /// This worker's.
    pub signatures: u64,
}
