//! Finds a shortest path to a state at which the successor function fails.

use crate::table::Table;
use crate::{Failure, Limits, Search, TooLarge};

/// How many states are expanded between two reports of progress.
const REPORT_EVERY: usize = 1 << 12;

/// Searches breadth first and on one thread for a state at which `successors` fails. Returns
/// nothing if there is none.
pub fn first_fault<E>(
    search: &Search,
    successors: impl FnMut(&[u64], &mut Vec<u64>) -> Result<(), E>,
) -> Option<Failure<E>> {
    breadth_first(search, successors).err()
}

fn breadth_first<E>(
    search: &Search,
    mut successors: impl FnMut(&[u64], &mut Vec<u64>) -> Result<(), E>,
) -> Result<(), Failure<E>> {
    search.progress.begin("finding a path to a fault", None);
    let (words, limits) = (search.words, Limits::new(search));
    let out_of_memory = |found: usize| TooLarge::Memory {
        found: found as u64,
    };
    let mut visited = Table::new(words).map_err(|_| out_of_memory(0))?;
    // The states in the order of their discovery, and for each the one that led to it.
    let (mut states, mut parents) = (Vec::new(), Vec::<Option<u32>>::new());
    let (mut reached, mut parent) = (search.initial.to_vec(), None);
    for next in 0.. {
        let record = |state: &[u64]| {
            states.extend_from_slice(state);
            parents.push(parent);
        };
        (visited.insert_all(&reached, record)).map_err(|_| out_of_memory(parents.len()))?;
        let state = |index: usize| &states[index * words..][..words];
        if next == parents.len() {
            break;
        }
        reached.clear();
        if let Err(cause) = successors(state(next), &mut reached) {
            let earlier = |&index: &usize| parents[index].map(|parent| parent as usize);
            let backwards: Vec<_> = std::iter::successors(Some(next), earlier).collect();
            let path = backwards
                .into_iter()
                .rev()
                .flat_map(state)
                .copied()
                .collect();
            return Err(Failure::Fault { cause, path });
        }
        parent = Some(next as u32);
        if next % REPORT_EVERY == REPORT_EVERY - 1 {
            search.progress.advance(REPORT_EVERY as u64);
            limits.check(parents.len() as u64)?;
        }
    }
    Ok(())
}
