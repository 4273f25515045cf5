//! The reachable states in ascending order, and the number of each.

use std::convert::Infallible;
use std::ops::Range;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use copar_formats::cpu::prefetch;
use copar_formats::parallel::map_in_order;
use memmap2::MmapMut;

use crate::table::{LOOKAHEAD, Table, hash, home, zeroed};
use crate::{Search, TooLarge};

/// Fewer states than this are not worth a thread.
const PIECE: usize = 1 << 14;

/// The states that a search found. They are numbered from 0, in the order of their words.
#[derive(Debug)]
pub struct StateSpace {
    words: usize,
    len: usize,
    edges: u64,
    sorted: MmapMut,
    tables: Vec<Numbered>,
}

/// A table, and the number of the state in each of its slots.
#[derive(Debug)]
struct Numbered {
    table: Table,
    numbers: MmapMut,
}

impl Numbered {
    #[inline(always)]
    fn numbers(&self) -> &[u32] {
        bytemuck::cast_slice(&self.numbers)
    }
}

impl StateSpace {
    pub(crate) fn new(search: &Search, tables: Vec<Table>, edges: u64) -> Result<Self, TooLarge> {
        let (words, threads) = (search.words, search.threads);
        let len: usize = tables.iter().map(|table| table.len).sum();
        let out_of_memory = |_| TooLarge::Memory { found: len as u64 };
        let threads = threads.min(len.div_ceil(PIECE));
        search.progress.begin("sorting states", Some(len as u64));

        let mut sorted = zeroed(len * words * size_of::<u64>()).map_err(out_of_memory)?;
        let states = &mut bytemuck::cast_slice_mut(&mut sorted)[..len * words];
        let mut rest = &mut *states;
        let shares = tables.iter().map(|table| {
            let share = rest.split_off_mut(..table.len * words);
            (table, share.expect("the list has room for every table"))
        });
        for_each(threads, shares, |(table, share)| {
            table.copy_states(0..table.slots, share);
        });
        let report = |states: usize| search.progress.advance(states as u64);
        sort_states(states, words, threads, &report);

        let numbers = tables
            .iter()
            .map(|table| zeroed(table.slots * size_of::<u32>()));
        let mut numbers = (numbers.collect::<Result<Vec<_>, _>>()).map_err(out_of_memory)?;
        let cells: Vec<_> = numbers.iter_mut().map(shareable).collect();
        let pieces = states.chunks(PIECE * words).enumerate();
        for_each(threads, pieces, |(piece, states)| {
            let mut number = (piece * PIECE) as u32;
            let table = |index: usize| (&tables[index], cells[index]);
            crate::with_constant_width!(
                words,
                look_up(words, states, tables.len(), table, |cell| {
                    cell.store(number, Relaxed);
                    number += 1;
                })
            );
        });
        let numbered = tables.into_iter().zip(numbers);
        Ok(Self {
            words,
            len,
            edges,
            sorted,
            tables: (numbered.map(|(table, numbers)| Numbered { table, numbers })).collect(),
        })
    }

    /// The number of states.
    pub fn len(&self) -> usize {
        self.len
    }

    /// Whether there is no state.
    pub fn is_empty(&self) -> bool {
        self.len == 0
    }

    /// How many successors the states have together, with repeats.
    pub fn edges(&self) -> u64 {
        self.edges
    }

    /// The states with these `numbers`, end to end.
    pub fn states(&self, numbers: Range<usize>) -> &[u64] {
        &bytemuck::cast_slice(&self.sorted)[numbers.start * self.words..numbers.end * self.words]
    }

    /// Appends the number of each of `states` to `numbers`. Give it some hundreds at a time, so that
    /// their cache misses overlap.
    ///
    /// # Panics
    /// If the search did not find one of them.
    pub fn number_all<N: From<u32>>(&self, states: &[u64], numbers: &mut Vec<N>) {
        let (words, count) = (self.words, self.tables.len());
        let table = |index: usize| (&self.tables[index].table, self.tables[index].numbers());
        crate::with_constant_width!(
            words,
            look_up(words, states, count, table, |&number| numbers
                .push(number.into()))
        );
    }
}

/// Calls `found` with the cell that goes with each of `states`, in one of `count` tables.
#[inline(always)]
fn look_up<'t, T: 't>(
    words: usize,
    states: &[u64],
    count: usize,
    table: impl Fn(usize) -> (&'t Table, &'t [T]),
    mut found: impl FnMut(&T),
) {
    let fetch = |state: &[u64]| {
        let hash = hash(state);
        let (table, cells) = table(hash as usize & (count - 1));
        table.prefetch(home(table.slots, hash));
        prefetch(cells, home(table.slots, hash));
    };
    let mut ahead = states.chunks_exact(words);
    ahead.by_ref().take(LOOKAHEAD).for_each(fetch);
    for state in states.chunks_exact(words) {
        if let Some(later) = ahead.next() {
            fetch(later);
        }
        let hash = hash(state);
        let (table, cells) = table(hash as usize & (count - 1));
        found(
            &cells[table
                .slot_of(state, hash)
                .expect("every successor was found")],
        );
    }
}

/// Lets several threads write the numbers in `memory`.
fn shareable(memory: &mut MmapMut) -> &[AtomicU32] {
    let cells: &mut [u32] = bytemuck::cast_slice_mut(memory);
    // SAFETY: an `AtomicU32` has the size of a `u32`, the memory starts at a page, and the borrow
    // is exclusive for as long as the result lives.
    unsafe { std::slice::from_raw_parts(cells.as_mut_ptr().cast(), cells.len()) }
}

fn for_each<T: Send>(
    threads: usize,
    items: impl Iterator<Item = T> + Send,
    work: impl Fn(T) + Sync,
) {
    let work = |(): &mut (), item| {
        work(item);
        Ok::<_, Infallible>(())
    };
    let Ok(()) = map_in_order(threads, items, || (), work, Ok);
}

/// Sorts `states` of so many `words`, and has `report` hear of each part that is done.
pub(crate) fn sort_states(
    states: &mut [u64],
    words: usize,
    threads: usize,
    report: &(dyn Fn(usize) + Sync),
) {
    match words {
        1 => sort(states, threads, report),
        2 => sort(states.as_chunks_mut::<2>().0, threads, report),
        3 => sort(states.as_chunks_mut::<3>().0, threads, report),
        _ => {
            let mut wide: Vec<_> = states.chunks_exact(words).collect();
            sort(&mut wide, threads, report);
            let in_order = wide.concat();
            states.copy_from_slice(&in_order);
        }
    }
}

/// Splits `items` at medians until each thread has a part, and a part is short enough to be sorted
/// between two looks at the caller.
fn sort<T: Ord + Send>(items: &mut [T], threads: usize, report: &(dyn Fn(usize) + Sync)) {
    const LONGEST_PART: usize = 1 << 22;
    let mut parts = vec![items];
    while parts[0].len() > PIECE && (parts.len() < threads || parts[0].len() > LONGEST_PART) {
        for_each(threads, parts.iter_mut(), |part| {
            part.select_nth_unstable(part.len() / 2);
            report(0);
        });
        let halves = parts
            .into_iter()
            .map(|part| part.split_at_mut(part.len() / 2));
        parts = halves.flat_map(|(low, high)| [low, high]).collect();
    }
    for_each(threads, parts.into_iter(), |part| {
        part.sort_unstable();
        report(part.len());
    });
}
