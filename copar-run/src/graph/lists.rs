//! Many lists in one array.

use std::ops::Range;

use bytemuck::Zeroable;

use crate::Error;
use crate::storage::memory;

pub struct Lists<T> {
    /// Where each list starts, and where the last ends. Empty if all lists are.
    starts: Vec<u32>,
    /// The items of the closed lists, then those of the next.
    pub items: Vec<T>,
}

fn too_many() -> Error {
    Error::Start("a worker would hold 2^32 transitions or more; use more workers".into())
}

impl<T: Copy + Zeroable> Lists<T> {
    /// No lists yet. Room that stays unused costs no memory.
    pub fn with_room(lists: usize, items: usize) -> Self {
        let (mut starts, mut room) = (Vec::new(), Vec::new());
        memory::reserve(&mut starts, lists + 1);
        memory::reserve(&mut room, items);
        starts.push(0);
        Self {
            starts,
            items: room,
        }
    }

    /// Sorts items into as many `lists`. `entries` gives each with its list, and is called twice.
    pub fn group<I: Iterator<Item = (usize, T)>>(
        lists: usize,
        entries: impl Fn() -> I,
    ) -> Result<Self, Error> {
        if entries().next().is_none() {
            return Ok(Self {
                starts: Vec::new(),
                items: Vec::new(),
            });
        }
        // An entry is its list's next free place, and ends as the start of the list after.
        let (mut starts, mut total) = (memory::zeros::<u32>(lists + 1), 0u64);
        entries().for_each(|(list, _)| {
            starts[list + 1] = starts[list + 1].wrapping_add(1);
            total += 1;
        });
        u32::try_from(total).map_err(|_| too_many())?;
        let mut next = 0;
        for start in &mut starts {
            next += std::mem::replace(start, next);
        }
        let mut items = memory::zeros(total as usize);
        entries().for_each(|(list, item)| {
            items[starts[list + 1] as usize] = item;
            starts[list + 1] += 1;
        });
        Ok(Self { starts, items })
    }

    /// The same lists with other items.
    pub fn map<U>(self, convert: impl Fn(T) -> U) -> Lists<U> {
        let mut items = Vec::new();
        memory::reserve(&mut items, self.items.len());
        items.extend(self.items.into_iter().map(convert));
        Lists {
            starts: self.starts,
            items,
        }
    }

    /// Ends the list that the latest items are on.
    #[inline]
    pub fn close(&mut self) -> Result<(), Error> {
        let end = u32::try_from(self.items.len()).map_err(|_| too_many())?;
        self.starts.push(end);
        Ok(())
    }

    #[inline]
    pub fn get(&self, list: u32) -> &[T] {
        self.span(list as usize..list as usize + 1)
    }

    /// The items of consecutive lists.
    #[inline]
    pub fn span(&self, lists: Range<usize>) -> &[T] {
        match self.starts.get(lists.end) {
            Some(&end) => &self.items[self.starts[lists.start] as usize..end as usize],
            None => &[],
        }
    }
}
