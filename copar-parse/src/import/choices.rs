//! What becomes of a state's choices once all of them are in the columns.

use copar_formats::builder::{ChunkBuilder, Column};
use copar_formats::chunk::Chunk;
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

/// Maximal progress: removes the timed choices of the states in `chunk` that have an instant one.
pub fn drop_timed_choices(chunk: &mut ChunkBuilder, columns: &Columns) {
    let (Some(choices), Some(rate), Some(branches)) =
        (columns.choices, columns.rate, columns.branches)
    else {
        return;
    };
    let rates = &chunk.columns[rate];
    let is_instant = |row: usize| {
        let rate = rates.dictionary[rates.cells[row] as usize].as_rational();
        rate.is_some_and(|rate| rate.is_zero())
    };
    let mut is_kept = Vec::new();
    for &end in &chunk.columns[choices].ends {
        let rows = is_kept.len()..end as usize;
        let is_urgent = rows.clone().any(is_instant);
        is_kept.extend(rows.map(|row| !is_urgent || is_instant(row)));
    }
    let mut is_branch_kept = Vec::new();
    for (&end, &is_kept) in chunk.columns[branches].ends.iter().zip(&is_kept) {
        is_branch_kept.resize(end as usize, is_kept);
    }
    recount(&mut chunk.columns[choices].ends, &is_kept);
    recount(&mut chunk.columns[branches].ends, &is_branch_kept);
    keep(&mut chunk.columns[branches].ends, &is_kept);
    let constants = (columns.choice_rewards.iter()).chain([&columns.action, &columns.rate]);
    for &node in constants.flatten() {
        keep(&mut chunk.columns[node].cells, &is_kept);
    }
    for node in [branches, columns.target] {
        keep(&mut chunk.columns[node].cells, &is_branch_kept);
    }
}

/// [`drop_timed_choices`] for a chunk that is stored. `builder` is an empty one for its functor.
pub fn without_timed_choices(
    chunk: &Chunk,
    builder: &mut ChunkBuilder,
    columns: &Columns,
) -> Chunk {
    for node in 0..builder.columns.len() {
        let values = chunk.dictionary(node).iter();
        let indices: Vec<_> = values.map(|value| builder.intern(node, value)).collect();
        let translate = |cell: u64| indices.get(cell as usize).copied().unwrap_or(cell);
        let column = &mut builder.columns[node];
        column.cells.extend(chunk.cells(node).iter().map(translate));
        column.ends.extend(chunk.offsets(node).iter().skip(1));
    }
    drop_timed_choices(builder, columns);
    (builder.finish_in_memory()).expect("a valid chunk stays valid without some choices")
}

fn keep(cells: &mut Vec<u64>, is_kept: &[bool]) {
    let mut is_kept = is_kept.iter();
    cells.retain(|_| is_kept.next() == Some(&true));
}

/// Makes the `ends` of some collections count only the elements that are kept.
fn recount(ends: &mut [u64], is_kept: &[bool]) {
    let (mut start, mut count) = (0, 0);
    for end in ends {
        count += is_kept[start..*end as usize]
            .iter()
            .filter(|&&is_kept| is_kept)
            .count() as u64;
        start = std::mem::replace(end, count) as usize;
    }
}
