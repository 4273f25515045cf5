//! The time to minimise a small automaton, from its arrays or its text to its partition. A part of
//! `bench/library.py`.
//!
//!     cargo run --release --example latency

use std::fmt::Write;
use std::time::Instant;

use copar::{Arrays, Error, Model, Options, Partition};

const STATES: u32 = 100;
const AUTOMATA: usize = 2000;

/// A random automaton over two letters, in which each state has a twin.
struct Automaton {
    successors: Vec<u32>,
    accepting: Vec<bool>,
    text: String,
}

impl Automaton {
    fn new(random: &mut fastrand::Rng) -> Self {
        let half = STATES / 2;
        let successors: Vec<_> = (0..2 * half).map(|_| random.u32(..half)).collect();
        let twinned = successors.repeat(2).into_iter();
        let successors: Vec<_> = twinned
            .map(|state| state + half * random.u32(..2))
            .collect();
        let accepting = (0..half)
            .map(|_| random.bool())
            .collect::<Vec<_>>()
            .repeat(2);
        let mut text = String::from("2 x X^{a,b}\n");
        for (state, (next, &accepts)) in successors.chunks(2).zip(&accepting).enumerate() {
            let (accepts, a, b) = (u8::from(accepts), next[0], next[1]);
            let _infallible = writeln!(text, "s{state}: ({accepts}, {{a: s{a}, b: s{b}}})");
        }
        Self {
            successors,
            accepting,
            text,
        }
    }
}

fn from_arrays(automaton: &Automaton) -> Result<Partition, Error> {
    let options = Options::default();
    let arrays = Arrays::automaton(&["a", "b"], &automaton.successors, &automaton.accepting);
    Model::from_arrays(&arrays, &options)?
        .minimize(&options)?
        .partition()
}

fn from_text(automaton: &Automaton) -> Result<Partition, Error> {
    copar::minimize_text(&automaton.text, &Options::default())
}

fn main() -> Result<(), Error> {
    let mut random = fastrand::Rng::with_seed(1);
    let automata: Vec<_> = (0..AUTOMATA).map(|_| Automaton::new(&mut random)).collect();
    let ways: [(_, fn(&Automaton) -> _); 2] = [("arrays", from_arrays), ("text", from_text)];
    for (name, minimize) in ways {
        let mut times = Vec::new();
        for automaton in &automata {
            let start = Instant::now();
            let partition = minimize(automaton)?;
            times.push(start.elapsed());
            assert!(partition.block_count() <= STATES as usize / 2);
        }
        times.sort();
        println!("{name} {:.0}", times[AUTOMATA / 2].as_secs_f64() * 1e6);
    }
    Ok(())
}
