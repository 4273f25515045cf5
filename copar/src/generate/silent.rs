//! Shapes that are hard for branching bisimilarity, as `.aut` with the silent label `i`.

use copar_formats::Result;

use super::random::Random;
use super::sink::{Sink, Text};

#[derive(Debug, Clone, Copy)]
pub(super) enum Shape {
    Chain,
    Ring,
    Comb,
    Fan,
    Ladder,
}

fn step(text: &mut Text, source: u64, label: &str, target: u64) {
    text.put("(").number(source).put(", \"").put(label);
    text.put("\", ").number(target).put(")\n");
}

pub(super) fn write(shape: Shape, size: u64, seed: u64, sink: &mut Sink) -> Result<()> {
    let (states, steps) = match shape {
        Shape::Chain | Shape::Ring => (size + 1, size + 1),
        Shape::Comb => (size + 1, 2 * size),
        Shape::Fan | Shape::Ladder => (2 * size + 1, 3 * size - 1),
    };
    sink.put(&format!("des (0, {steps}, {states})\n"))?;
    let ring = match shape {
        Shape::Ring => random_cycle(size, seed),
        _ => Vec::new(),
    };
    // A fan's hub has a line for each state of the countdown, so it goes by lines, not by states.
    let hub = if matches!(shape, Shape::Fan) { size } else { 0 };
    sink.each(hub + states, 40, |item, text| {
        let Some(state) = item.checked_sub(hub) else {
            return step(text, 0, "a", size + item);
        };
        match (shape, state < size) {
            (Shape::Chain, true) => step(text, state, "i", state + 1),
            (Shape::Chain, false) => step(text, state, "a", state),
            (Shape::Ring, true) => {
                step(text, state, "i", ring[state as usize]);
                if state + 1 == size {
                    step(text, state, "a", size);
                }
            }
            (Shape::Comb, true) => {
                step(text, state, "i", state + 1);
                step(text, state, &format!("a{state}"), size);
            }
            (Shape::Fan, true) if state > 0 => step(text, state, "i", 0),
            (Shape::Ladder, true) => {
                step(text, state, "a", size + state);
                if state > 0 {
                    step(text, state, "i", state - 1);
                }
            }
            (Shape::Fan | Shape::Ladder, _) if state > size => step(text, state, "b", state - 1),
            _ => {}
        }
    })
}

/// Each state's successor on one cycle through all, by Sattolo's shuffle.
fn random_cycle(size: u64, seed: u64) -> Vec<u64> {
    let (mut next, mut random) = (Vec::from_iter(0..size), Random::stream(seed, 0));
    for last in (1..size).rev() {
        next.swap(last as usize, random.below(last) as usize);
    }
    next
}
