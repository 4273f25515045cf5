//! What becomes of a state's choices once all of them are in the columns.

use copar_formats::builder::{ChunkBuilder, Column};
use copar_formats::schema::Columns;
use copar_formats::value::Value;
use foldhash::{HashMap, HashSet};

/// What parts an action's name from the number of its occurrence.
pub const OCCURRENCE: char = '#';

/// Renames repeats among the last `choices` actions: `a`, `a#2`, `a#3`.
///
/// A POMDP's strategy cannot see the state, and names a choice by its position. So two states
/// whose equally named choices do the same in another order are different.
pub fn number_repeated_actions(actions: &mut Column, choices: usize) {
    let start = actions.cells.len() - choices;
    if actions.cells[start..].is_sorted_by(|earlier, later| earlier < later) {
        return;
    }
    let mut taken: HashSet<u64> = actions.cells[start..].iter().copied().collect();
    let mut occurrences = HashMap::<u64, u64>::default();
    for cell in &mut actions.cells[start..] {
        let occurrence = occurrences.entry(*cell).or_default();
        *occurrence += 1;
        if *occurrence == 1 {
            continue;
        }
        let mut name = actions.dictionary[*cell as usize].to_string();
        // The state may have an action that is really called `a#2`.
        while !taken.insert(*cell) {
            name += &format!("{OCCURRENCE}{occurrence}");
            *cell = actions
                .dictionary
                .insert_full(Value::Text(name.as_str().into()))
                .0 as u64;
        }
    }
}

/// Maximal progress: removes the timed one of the last `choices` unless it is alone. Returns how
/// many are left.
pub fn drop_timed_choice(chunk: &mut ChunkBuilder, columns: &Columns, choices: usize) -> usize {
    let (Some(rate), Some(branches), 2..) = (columns.rate, columns.branches, choices) else {
        return choices;
    };
    // The first rate of the dictionary is 0.
    let rates = &chunk.columns[rate].cells;
    let Some(row) = (rates.len() - choices..rates.len()).find(|&row| rates[row] != 0) else {
        return choices;
    };
    let constants = columns
        .choice_rewards
        .iter()
        .chain([&columns.action, &columns.rate]);
    for &node in constants.flatten() {
        chunk.columns[node].cells.remove(row);
    }
    let ends = &mut chunk.columns[branches].ends;
    let (end, start) = (ends.remove(row), ends[..row].last().copied().unwrap_or(0));
    ends[row..]
        .iter_mut()
        .for_each(|later| *later -= end - start);
    for node in [branches, columns.target] {
        chunk.columns[node]
            .cells
            .drain(start as usize..end as usize);
    }
    choices - 1
}
