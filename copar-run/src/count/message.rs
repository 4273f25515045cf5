//! The records that workers and counters send each other, in the byte order of their machines.

use bytemuck::{Pod, Zeroable};

use crate::signature::Digest;
use crate::storage::ids::U40;

/// The paper's COUNT: some states of one block have one signature.
#[derive(Debug, Clone, Copy, Pod, Zeroable)]
#[repr(C, packed)]
pub struct Count {
    pub signature: Digest,
    /// Flagged if the block is large, and so spread over all counters.
    pub block: U40,
    /// Flagged if one of the states is light.
    pub states: U40,
}

/// A counter's answer to a [`Count`].
#[derive(Debug, Clone, Copy, Default, Pod, Zeroable)]
#[repr(C, packed)]
pub struct Verdict {
    /// The block that the states are now in.
    pub block: U40,
    pub flags: u8,
}

impl Verdict {
    /// The block's id is new.
    pub const MOVED: u8 = 1;
    /// The block has one state, and cannot split.
    pub const ALONE: u8 = 2;
    /// The block is big enough that its clean states may be renamed, so workers list its members.
    pub const LISTED: u8 = 4;
    /// All the block's states are heavy, so it waits until the light work is done.
    pub const PATIENT: u8 = 8;

    /// The flags above these have the block's size class.
    pub const CLASS_SHIFT: u8 = 4;

    #[inline(always)]
    pub fn has(self, flag: u8) -> bool {
        self.flags & flag != 0
    }
}

/// What a counter tells workers unasked, before its verdicts.
#[derive(Debug, Clone, Copy, Pod, Zeroable)]
#[repr(C, packed)]
pub struct Notice {
    /// Flagged if the block's clean states move.
    pub block: U40,
    /// For a move the new block, flagged if that is listed. Otherwise the block's size.
    pub value: U40,
    /// The new block's size class.
    pub class: u8,
}

/// What one counter received of a large block.
#[derive(Debug, Clone, Copy, Pod, Zeroable)]
#[repr(C, packed)]
pub struct Tally {
    pub block: u64,
    pub states: u64,
    pub largest_part: u64,
}

/// How many size classes there are.
pub const CLASSES: usize = 16;

/// A block's rough size: one class for each power of two at first, then for every third.
#[inline(always)]
pub fn class_of(size: u64) -> u8 {
    let power = (size | 1).ilog2();
    power.min((power + 20) / 3).min(CLASSES as u32 - 1) as u8
}

impl Notice {
    /// That `block` has `size` states.
    #[inline(always)]
    pub fn of_size(block: u64, size: u64) -> Self {
        Self {
            block: U40::new(block),
            value: U40::new(size),
            class: 0,
        }
    }
}
