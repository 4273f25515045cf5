//! Who counts a block, and how big it is.
//!
//! A block of `k` states with the id `b` owns the ids `b..b + k`, and its parts share those out.
//! So a counter makes new ids without asking anyone, and ids stay below the number of states.

use foldhash::HashMap;
use strength_reduce::StrengthReducedU64;

use crate::Tuning;
use crate::signature::Digest;
use crate::storage::array::Array;
use crate::storage::memory;

/// Ids go to the counters in turn, this many at a time, so that even ids do not favour one.
const RUN: u64 = 16;

/// Sizes at a home stay below this, which leaves them a bit for the counter's use.
pub const MAX_SMALL: u64 = 1 << 31;

/// A block is large from this fraction of a worker's fair share of the states on.
const LARGE_SHARE: u64 = 8;

/// Gives each id a *home*: a worker, and an index there.
#[derive(Clone, Copy)]
pub struct Homes {
    workers: StrengthReducedU64,
    /// The indices at one home.
    pub capacity: usize,
}

impl Homes {
    pub fn new(states: u64, workers: usize) -> Self {
        Self {
            workers: StrengthReducedU64::new(workers as u64),
            capacity: (states.div_ceil(RUN * workers as u64) * RUN) as usize,
        }
    }

    #[inline(always)]
    pub fn of(self, block: u64) -> (usize, usize) {
        let (cycle, worker) = StrengthReducedU64::div_rem(block / RUN, self.workers);
        (worker as usize, (cycle * RUN + block % RUN) as usize)
    }
}

/// Tells most blocks from a few, faster than a table does.
#[derive(Clone, Copy, Default)]
pub struct Sieve(u64);

impl Sieve {
    pub fn of<'a>(blocks: impl Iterator<Item = &'a u64>) -> Self {
        Self(blocks.fold(0, |bits, &block| bits | 1 << Self::place(block)))
    }

    #[inline(always)]
    fn place(block: u64) -> u64 {
        block.wrapping_mul(0x9E37_79B9_7F4A_7C15) >> 58
    }

    #[inline(always)]
    pub fn may_have(self, block: u64) -> bool {
        self.0 >> Self::place(block) & 1 == 1
    }
}

/// One worker's knowledge of block sizes.
pub struct Sizes {
    pub homes: Homes,
    /// By home, the sizes of the small blocks. Only this worker's are here, unless it works alone.
    tables: Vec<Array<u32>>,
    /// Whether a large block is spread over all counters. That takes an exchange of its own, which
    /// a round with few states does not repay.
    pub spreads: bool,
    /// The sizes of all large blocks. Every worker has the same few.
    pub large: HashMap<u64, u64>,
    /// The least size of a large block.
    pub large_size: u64,
}

impl Sizes {
    /// One block of all `states`.
    pub fn new(states: u64, rank: usize, workers: usize, tuning: &Tuning) -> Self {
        let homes = Homes::new(states, workers);
        let fraction = if workers > 1 {
            states / (LARGE_SHARE * workers as u64)
        } else {
            MAX_SMALL
        };
        let large_size = fraction.clamp(tuning.min_large_block, MAX_SMALL);
        let mut blocks = Self {
            homes,
            tables: (0..workers)
                .map(|home| Array::zeros(if home == rank { homes.capacity } else { 0 }))
                .collect(),
            spreads: true,
            large: HashMap::default(),
            large_size,
        };
        if states > 0 {
            blocks.record(0, states);
        }
        blocks
    }

    #[inline(always)]
    pub fn has_large(&self) -> bool {
        !self.large.is_empty()
    }

    /// The counter for states of a large `block` with `signature`. The block is spread by signature,
    /// so that no counter gets all of it.
    #[inline(always)]
    pub fn counter_of_large(&self, block: u64, signature: Digest) -> usize {
        match self.spreads {
            true => (((signature.1 >> 32) * self.homes.workers.get()) >> 32) as usize,
            false => self.homes.of(block).0,
        }
    }

    /// Learns the size of a block.
    #[inline]
    pub fn record(&mut self, block: u64, size: u64) {
        if size >= self.large_size {
            self.large.insert(block, size);
            return;
        }
        if self.has_large() {
            self.large.remove(&block);
        }
        // Its home hears of it too.
        let _ = self.record_small(block, size);
    }

    /// Learns the size of a small block, or returns the home that must.
    #[inline(always)]
    pub fn record_small(&mut self, block: u64, size: u64) -> Result<(), usize> {
        let (home, index) = self.homes.of(block);
        *self.tables[home].get_mut(index).ok_or(home)? = size as u32;
        Ok(())
    }

    /// The size of a small block whose home is here.
    #[inline(always)]
    pub fn small(&mut self, block: u64) -> &mut u32 {
        let (home, index) = self.homes.of(block);
        &mut self.tables[home][index]
    }

    /// Starts loading [`Self::small`].
    #[inline(always)]
    pub fn prefetch(&self, block: u64) {
        let (home, index) = self.homes.of(block);
        memory::prefetch(&self.tables[home], index);
    }

    /// Trades the table of `home` with its `owner`.
    pub fn trade(&mut self, home: usize, owner: &mut Self) {
        std::mem::swap(&mut self.tables[home], &mut owner.tables[home]);
    }

    /// Takes every block for small, which needs all tables and no block of [`MAX_SMALL`] states.
    /// Returns what [`Self::restore_large`] needs.
    pub fn suspend_large(&mut self) -> (HashMap<u64, u64>, u64) {
        let large = std::mem::take(&mut self.large);
        for (&block, &size) in &large {
            *self.small(block) = size as u32;
        }
        (large, std::mem::replace(&mut self.large_size, MAX_SMALL))
    }

    /// Blocks that were made in the meantime stay small, whatever their size.
    pub fn restore_large(&mut self, (mut large, large_size): (HashMap<u64, u64>, u64)) {
        large.retain(|&block, size| {
            *size = u64::from(*self.small(block));
            *size >= large_size
        });
        (self.large, self.large_size) = (large, large_size);
    }
}
