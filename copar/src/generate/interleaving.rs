//! Two copies of one random process that move in turn. Swapping the copies gives an equivalent
//! state, so a process of `n` states has `n²` states in at most `n(n+1)/2` blocks.

use copar_formats::Result;
use copar_formats::sorting::SharedSort;

use super::random::Random;
use super::sink::Sink;

/// The pairs of two processes of `side` states each.
#[derive(Debug, Clone, Copy)]
struct Square {
    side: u64,
}

impl Square {
    fn states(self) -> u64 {
        self.side * self.side
    }

    /// For each copy: its state within `state`, the state with that copy at 0, and its stride.
    fn copies(self, state: u64) -> [(usize, u64, u64); 2] {
        let (left, right) = (state / self.side, state % self.side);
        [
            (left as usize, right, self.side),
            (right as usize, state - right, 1),
        ]
    }
}

/// A process goes round a ring under three actions, and jumps under a fourth.
pub(super) fn write_lts(states: u64, seed: u64, sink: &mut Sink) -> Result<()> {
    let square @ Square { side } = Square {
        side: states.isqrt(),
    };
    let mut random = Random::stream(seed, 0);
    let moves = |state| {
        [
            (random.below(3), (state + 1) % side),
            (3, random.below(side)),
        ]
    };
    let process: Vec<_> = (0..side).map(moves).collect();
    sink.put(&format!(
        "des (0, {}, {})\n",
        4 * square.states(),
        square.states()
    ))?;
    sink.each(square.states(), 100, |state, text| {
        for (own, base, stride) in square.copies(state) {
            for (action, target) in process[own] {
                text.put("(")
                    .number(state)
                    .put(", \"a")
                    .number(action)
                    .put("\", ");
                text.number(base + stride * target).put(")\n");
            }
        }
    })
}

/// A process either risks a step round a ring, or jumps by a coin. The label `goal` holds where a
/// copy is in its last state.
pub(super) fn write_mdp(states: u64, seed: u64, sink: &mut Sink) -> Result<()> {
    const TENTHS: [&str; 11] = [
        "0", "0.1", "0.2", "0.3", "0.4", "0.5", "0.6", "0.7", "0.8", "0.9", "1",
    ];
    let square @ Square { side } = Square {
        side: states.isqrt(),
    };
    let mut random = Random::stream(seed, 0);
    let choices = |state| {
        let step = choice(
            (state + 1) % side,
            random.below(side),
            1 + random.below(9) as usize,
        );
        [step, choice(random.below(side), random.below(side), 5)]
    };
    let process: Vec<_> = (0..side).map(choices).collect();
    let branches = process
        .iter()
        .flatten()
        .map(|choice| choice.len() as u64)
        .sum::<u64>();
    let states = square.states();
    sink.put(&format!(
        "# Transitions (MDP)\n{states} {} {}\n",
        4 * states,
        2 * side * branches
    ))?;
    sink.each(states, 160, |state, text| {
        for (copy, (own, base, stride)) in (0..).zip(square.copies(state)) {
            for (choice, branches) in (2 * copy..).zip(&process[own]) {
                for &(target, tenths) in branches {
                    text.number(state).put(" ").number(choice).put(" ");
                    text.number(base + stride * target)
                        .put(" ")
                        .put(TENTHS[tenths])
                        .put("\n");
                }
            }
        }
    })?;

    // Under any other name the labels follow the transitions, as in a .pexp.
    if sink
        .path()
        .extension()
        .is_some_and(|ending| ending.eq_ignore_ascii_case("tra"))
    {
        sink.switch_to(&sink.path().with_extension("lab"))?;
    }
    let first = if side == 1 { "0: 0 2" } else { "0: 0" };
    sink.put(&format!(
        "# Labels\n0=\"init\" 1=\"deadlock\" 2=\"goal\"\n{first}\n"
    ))?;
    let last = side - 1;
    let mut goals = (0..last)
        .map(|left| left * side + last)
        .chain((last * side).max(1)..states);
    goals.try_for_each(|state| sink.put(&format!("{state}: 2\n")))
}

/// The branches, by target, of going to `first` with `tenths` and else to `second`.
fn choice(first: u64, second: u64, tenths: usize) -> Vec<(u64, usize)> {
    if first == second {
        return vec![(first, 10)];
    }
    let mut branches = vec![(first, tenths), (second, 10 - tenths)];
    branches.arrange();
    branches
}
