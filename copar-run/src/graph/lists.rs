//! Many lists in one array.

use std::ops::Range;

use bytemuck::Zeroable;

use crate::Error;
use crate::signature::expand;
use crate::storage::memory;

pub struct Lists<T> {
    /// Where each list starts, and where the last ends. Empty if all lists are.
    starts: Vec<u32>,
    /// The items of the closed lists, then those of the next.
    pub items: Vec<T>,
}

pub fn too_many() -> Error {
    Error::Start("a worker would hold 2^32 transitions or more; use more workers".into())
}

/// Replaces each size by the sum of those before it.
pub fn sizes_to_starts(sizes: &mut [u32]) {
    let mut next = 0;
    for size in sizes {
        next += std::mem::replace(size, next);
    }
}

/// Brings one of each item to the front, and returns how many those are.
pub fn sort_distinct<T: Copy + Ord>(items: &mut [T]) -> usize {
    items.sort_unstable();
    let mut last = 0;
    for index in 1..items.len() {
        last += usize::from(items[index] != items[last]);
        items[last] = items[index];
    }
    items.len().min(last + 1)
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

    /// The lists between `starts`.
    pub fn of(starts: Vec<u32>, items: Vec<T>) -> Self {
        Self { starts, items }
    }

    /// Adds lists, which have their `ends` among `items`.
    pub fn append(&mut self, items: &[T], ends: impl Iterator<Item = u32>) -> Result<(), Error> {
        u32::try_from(self.items.len() + items.len()).map_err(|_| too_many())?;
        let before = self.items.len() as u32;
        self.items.extend_from_slice(items);
        self.starts.extend(ends.map(|end| before + end));
        Ok(())
    }

    /// As many `lists`, with the number of each item's list here on the one that it is `put_on`.
    pub fn reversed(&self, lists: usize, put_on: impl Fn(&T) -> usize) -> Lists<u32> {
        const BATCH: usize = 256;
        if self.items.is_empty() {
            return Lists::of(Vec::new(), Vec::new());
        }
        // An entry is its list's next free place, and ends as the start of the list after.
        let mut starts = memory::zeros::<u32>(lists + 1);
        self.items.iter().for_each(|it| starts[put_on(it) + 1] += 1);
        sizes_to_starts(&mut starts);
        let (mut sources, mut expanded) = (memory::blank(self.items.len()), Vec::new());
        for first in (0..self.starts.len() - 1).step_by(BATCH) {
            let bounds = &self.starts[first..self.starts.len().min(first + BATCH + 1)];
            let items = &self.items[bounds[0] as usize..bounds[bounds.len() - 1] as usize];
            let sizes = (first as u32..).zip(bounds.windows(2).map(|span| span[1] - span[0]));
            for (item, &source) in items
                .iter()
                .zip(expand::<0>(sizes, items.len(), &mut expanded))
            {
                let place = &mut starts[put_on(item) + 1];
                sources[*place as usize] = source;
                *place += 1;
            }
        }
        Lists::of(starts, sources)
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
        sizes_to_starts(&mut starts);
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

    /// Where `list` is among the items.
    #[inline]
    pub fn places(&self, list: u32) -> Range<u32> {
        let bound = |list: usize| self.starts.get(list).copied().unwrap_or(0);
        bound(list as usize)..bound(list as usize + 1)
    }

    /// Starts loading [`Self::places`].
    #[inline]
    pub fn prefetch(&self, list: u32) {
        memory::prefetch(&self.starts, list as usize);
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
