//! The paper's random weighted tree automata: 50 transitions a state, at most 50 distinct weights.

use copar_formats::Result;

use super::random::Random;
use super::sink::{Sink, Text};

const TRANSITIONS: u64 = 50;
const WEIGHTS: u64 = 50;
const SYMBOLS: u64 = 4;

/// The streams of a seed that no state has.
const WEIGHT_STREAM: u64 = u64::MAX;
const TWIN_STREAMS: u64 = 1 << 63;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Weights {
    None,
    Max,
    Or,
}

#[derive(Debug)]
pub(super) struct Automaton {
    pub(super) weights: Weights,
    /// The states of one copy.
    pub(super) originals: u64,
    /// Each copy of a state has the same transitions, to random copies of the same successors.
    pub(super) copies: u64,
    pub(super) rank: u32,
    pub(super) seed: u64,
    pub(super) boa: bool,
}

impl Automaton {
    pub(super) fn write(&self, sink: &mut Sink) -> Result<()> {
        if !self.boa {
            let head = match self.weights {
                Weights::None => "2 x P",
                Weights::Max => "Z x (Z,max)^",
                Weights::Or => "N x (Word,or)^",
            };
            sink.put(&format!(
                "{head}({SYMBOLS}{})\n\n",
                " x X".repeat(self.rank as usize)
            ))?;
        }
        let mut random = Random::stream(self.seed, WEIGHT_STREAM);
        let weight = |small: u64| match self.weights {
            Weights::None => String::new(),
            Weights::Max => self.weight_text(small),
            Weights::Or => self.weight_text(random.word() >> 2 | 1),
        };
        let weights: Vec<_> = (1..=WEIGHTS).map(weight).collect();
        let bytes = TRANSITIONS * (10 + 9 * u64::from(self.rank));
        sink.each(self.originals * self.copies, bytes, |state, text| {
            self.state(state, &weights, text)
        })
    }

    fn weight_text(&self, weight: u64) -> String {
        format!("{}{weight}", if self.boa { ":" } else { ": " })
    }

    fn state(&self, state: u64, weights: &[String], text: &mut Text) {
        let mut shape = Random::stream(self.seed, state % self.originals);
        let mut twins = Random::stream(self.seed, TWIN_STREAMS | state);
        let output = shape.below(if self.weights == Weights::None {
            2
        } else {
            WEIGHTS
        });
        match (self.boa, self.weights) {
            (false, _) => text
                .put("s")
                .number(state)
                .put(": (")
                .number(output)
                .put(", {"),
            (true, Weights::None) => text.put("Set[").number(output).put("]{"),
            (true, Weights::Max) => text.put("Max[").number(output).put("]{"),
            (true, Weights::Or) => text.put("Or[").number(output).put("]{"),
        };
        // A tiny automaton has fewer terms than a state should have transitions.
        let terms = self
            .originals
            .saturating_pow(self.rank)
            .saturating_mul(SYMBOLS);
        let mut drawn = Vec::with_capacity(TRANSITIONS as usize);
        let mut children = Vec::with_capacity(self.rank as usize);
        while (drawn.len() as u64) < terms.min(TRANSITIONS) {
            let symbol = shape.below(SYMBOLS);
            children.clear();
            children.extend((0..self.rank).map(|_| shape.below(self.originals)));
            // The term's number modulo 2^64. Two terms that share it cost only another draw.
            let term = children.iter().fold(symbol, |term, child| {
                term.wrapping_mul(self.originals).wrapping_add(*child)
            });
            if drawn.contains(&term) {
                continue;
            }
            if !drawn.is_empty() {
                text.put(if self.boa { "," } else { ", " });
            }
            drawn.push(term);
            if self.copies > 1 {
                children
                    .iter_mut()
                    .for_each(|child| *child += self.originals * twins.below(self.copies));
            }
            self.term(symbol, &children, text);
            text.put(&weights[shape.below(WEIGHTS) as usize]);
        }
        text.put(if self.boa { "}\n" } else { "})\n" });
    }

    fn term(&self, symbol: u64, children: &[u64], text: &mut Text) {
        if self.boa {
            text.put("List[")
                .number(symbol)
                .put("]{@")
                .number(children[0]);
            for &child in &children[1..] {
                text.put(",@").number(child);
            }
            text.put("}");
        } else {
            text.put("(").number(symbol);
            for &child in children {
                text.put(", s").number(child);
            }
            text.put(")");
        }
    }
}
