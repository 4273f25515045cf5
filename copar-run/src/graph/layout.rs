//! Where the nodes are.
//!
//! A node has a *number* that all workers share, and a *slot* at each worker that knows it. A
//! worker's own nodes take its first slots, and its ghosts follow in the order of their numbers.

use copar_formats::manifest::MAX_SLOTS;
use copar_transport::{Link, put};

use super::messages::{read, read_all, release};
use crate::Error;
use crate::storage::memory;

/// Numbers things in the order of the workers that own them.
#[derive(Clone)]
pub struct Numbers {
    /// Where each worker's numbers start, and where the last end.
    bounds: Vec<u64>,
    /// This worker's first number.
    pub first: u64,
    /// How many it has.
    pub own: u32,
}

impl Numbers {
    pub fn agree(own: usize, link: &mut Link) -> Result<Self, Error> {
        link.clear();
        link.broadcast(bytemuck::bytes_of(&(own as u64)));
        link.exchange([])?;
        let mut bounds = vec![0];
        for count in read_all::<u64>(&link.mail) {
            bounds.push(bounds[bounds.len() - 1] + count);
        }
        Ok(Self {
            first: bounds[link.rank()],
            own: own as u32,
            bounds,
        })
    }

    pub fn total(&self) -> u64 {
        self.bounds[self.bounds.len() - 1]
    }

    /// The slot of `number`, if it is this worker's.
    #[inline]
    pub fn own_slot(&self, number: u64) -> Option<u32> {
        let slot = number.wrapping_sub(self.first);
        (slot < u64::from(self.own)).then_some(slot as u32)
    }

    /// The owner of `number`, and its slot there.
    #[inline]
    pub fn place(&self, number: u64) -> (usize, u32) {
        let worker = self.bounds.partition_point(|&bound| bound <= number) - 1;
        (worker, (number - self.bounds[worker]) as u32)
    }
}

#[derive(Clone)]
pub struct Layout {
    pub numbers: Numbers,
    /// Each ghost's slot at its owner.
    ghosts: Vec<u32>,
    /// Where each worker's ghosts start among those, and where the last end.
    ghost_bounds: Vec<usize>,
}

impl Layout {
    /// A layout with a slot for each `wanted` number, and those slots.
    pub fn new(numbers: Numbers, wanted: &[u64]) -> Result<(Self, Vec<u32>), Error> {
        let too_many = || Error::Start("a worker would have 2^32 nodes; use more workers".into());
        u32::try_from(wanted.len()).map_err(|_| too_many())?;
        let (mut slots, mut foreign) = (Vec::new(), Vec::new());
        memory::reserve(&mut slots, wanted.len());
        for &number in wanted {
            let slot = numbers.own_slot(number);
            foreign.extend(slot.is_none().then_some(slots.len() as u32));
            slots.push(slot.unwrap_or(0));
        }
        foreign.sort_unstable_by_key(|&index| wanted[index as usize]);
        let (mut ghosts, mut ghost_bounds) = (Vec::new(), Vec::new());
        for equal in foreign.chunk_by(|&a, &b| wanted[a as usize] == wanted[b as usize]) {
            let (worker, there) = numbers.place(wanted[equal[0] as usize]);
            ghost_bounds.resize(worker + 1, ghosts.len());
            let slot = u64::from(numbers.own) + ghosts.len() as u64;
            if slot >= MAX_SLOTS {
                return Err(too_many());
            }
            equal
                .iter()
                .for_each(|&index| slots[index as usize] = slot as u32);
            ghosts.push(there);
        }
        ghost_bounds.resize(numbers.bounds.len(), ghosts.len());
        let layout = Self {
            numbers,
            ghosts,
            ghost_bounds,
        };
        Ok((layout, slots))
    }

    /// The number of own nodes.
    #[inline]
    pub fn own(&self) -> u32 {
        self.numbers.own
    }

    pub fn slots(&self) -> usize {
        self.own() as usize + self.ghosts.len()
    }

    /// The owner of the ghost in `slot`, and the node's slot there.
    pub fn place(&self, slot: u32) -> (usize, u32) {
        let ghost = (slot - self.own()) as usize;
        let worker = self.ghost_bounds.partition_point(|&bound| bound <= ghost) - 1;
        (worker, self.ghosts[ghost])
    }

    /// For each slot, the `value` that the node has at its owner.
    pub fn spread(&self, value: impl Fn(u32) -> u64, link: &mut Link) -> Result<Vec<u64>, Error> {
        let mut values = Vec::new();
        memory::reserve(&mut values, self.slots());
        values.extend((0..self.own()).map(value));
        self.fetch_ghosts(&mut values, link).map(|()| values)
    }

    /// Appends those of the ghosts to the `values` of the own nodes.
    fn fetch_ghosts(&self, values: &mut Vec<u64>, link: &mut Link) -> Result<(), Error> {
        for (message, bounds) in link.mail.iter_mut().zip(self.ghost_bounds.windows(2)) {
            *message = bytemuck::cast_slice(&self.ghosts[bounds[0]..bounds[1]]).to_vec();
        }
        link.exchange([])?;
        for message in &mut link.mail {
            let mut answer = Vec::with_capacity(2 * message.len());
            read::<u32>(message).for_each(|slot| put(&mut answer, values[slot as usize]));
            *message = answer;
        }
        link.exchange([])?;
        values.extend(read_all::<u64>(&link.mail));
        release(link);
        Ok(())
    }
}
