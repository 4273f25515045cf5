//! The explorer against a plain breadth-first search.

use std::collections::BTreeSet;

use copar_explore::{Failure, Packing, Search, TooLarge, explore};
use copar_formats::progress::Silent;

fn search(words: usize, initial: &[u64], threads: usize) -> Search<'_> {
    Search {
        words,
        initial,
        max_states: u64::MAX,
        threads,
        progress: &Silent,
    }
}

/// A wide graph with many ways to each state, whose words all differ.
fn scatter(state: &[u64], out: &mut Vec<u64>) -> Result<(), ()> {
    let key = state[state.len() - 1];
    for next in [key * 3 + 1, key * 7 + 2, key / 2].map(|next| next % 40_009) {
        out.extend((1..state.len() as u64).map(|word| next % (word + 2)));
        out.push(next);
    }
    Ok(())
}

#[test]
fn states_are_numbered_in_order_on_any_threads() {
    for words in 1..=4 {
        let initial = vec![0; words];
        let (mut expected, mut waiting) =
            (BTreeSet::from([initial.clone()]), vec![initial.clone()]);
        while let Some(state) = waiting.pop() {
            let mut next = Vec::new();
            scatter(&state, &mut next).unwrap();
            let next = next.chunks(words).map(<[u64]>::to_vec);
            waiting.extend(next.filter(|state| expected.insert(state.clone())));
        }
        let expected: Vec<_> = expected.into_iter().flatten().collect();
        for threads in [1, 3] {
            let space = explore(&search(words, &initial, threads), || scatter).unwrap();
            assert!(space.len() > 30_000);
            assert_eq!(space.states(0..space.len()), expected);
            assert_eq!(space.edges(), 3 * space.len() as u64);
            let mut numbers = Vec::<u32>::new();
            space.number_all(&expected, &mut numbers);
            assert!(numbers.into_iter().eq(0..space.len() as u32));
        }
    }
}

#[test]
fn a_fault_comes_with_a_shortest_path() {
    let successors = |state: &[u64], out: &mut Vec<u64>| match state[0] {
        number @ (10 | 17) => Err(number),
        number => {
            out.extend([number + 1, number * 2]);
            Ok(())
        }
    };
    let failure = explore(&search(1, &[1], 2), || successors).unwrap_err();
    let (cause, path) = (10, vec![1, 2, 4, 5, 10]);
    assert_eq!(failure, Failure::Fault { cause, path });
}

#[test]
fn the_limit_on_states_is_exact() {
    let count_to_99 = |state: &[u64], out: &mut Vec<u64>| {
        out.push((state[0] + 1) % 100);
        Ok::<_, ()>(())
    };
    let within = |max_states| {
        let search = Search {
            max_states,
            ..search(1, &[0], 2)
        };
        explore(&search, || count_to_99).map(|space| space.len())
    };
    assert_eq!(within(100), Ok(100));
    assert_eq!(within(99), Err(TooLarge::States { limit: 99 }.into()));
}

#[test]
fn packed_states_sort_as_their_values_do() {
    let mut packing = Packing::default();
    let greatest = [5, 0, u64::from(u32::MAX), u64::from(u32::MAX), 1];
    let fields = greatest.map(|greatest| packing.field(greatest));
    let pack = |values: [u64; 5]| {
        let mut state = vec![0; packing.words()];
        fields
            .iter()
            .zip(values)
            .for_each(|(field, value)| field.set(&mut state, value));
        assert_eq!(fields.map(|field| field.get(&state)), values);
        state
    };
    let ascending = [
        [0, 0, 7, 9, 1],
        [0, 0, 8, 0, 0],
        [0, 0, 8, 0, 1],
        [1, 0, 0, 0, 0],
        greatest,
    ];
    assert!(ascending.map(pack).is_sorted());
    assert_eq!(pack(greatest)[0] >> 63, 0);
}
