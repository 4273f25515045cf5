//! Graphs with integer weights, and a naive refinement to compare with.

use std::collections::{BTreeMap, HashMap};
use std::path::Path;

use copar_formats::builder::ChunkBuilder;
use copar_formats::encoding::{Description, Encoding, EncodingWriter};
use copar_formats::frame::{Frame, FrameKind};
use copar_formats::functor::{Alphabet, Functor};
use copar_formats::value::{Domain, Monoid, Value};
use fastrand::Rng;

/// How a state's edges are read.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Kind {
    Set,
    Sum,
    Max,
}

/// A system for `2 x F X`.
#[derive(Debug, Clone)]
pub struct System {
    pub kind: Kind,
    pub states: Vec<(bool, Vec<(usize, i64)>)>,
}

impl System {
    /// A path: one split a round.
    pub fn chain(length: usize) -> Self {
        let edges = |state| Vec::from_iter((state + 1 < length).then_some((state + 1, 1)));
        Self {
            kind: Kind::Set,
            states: (0..length).map(|state| (false, edges(state))).collect(),
        }
    }

    /// A path, and two states that reach all of it.
    pub fn hubs(length: usize) -> Self {
        let mut system = Self::chain(length);
        system.states.extend(vec![
            (false, (0..length).map(|target| (target, 1)).collect());
            2
        ]);
        system
    }

    /// Copies of the states of a small, mostly deep graph, so that many rounds leave many merges.
    pub fn random(random: &mut Rng) -> Self {
        let kind = [Kind::Set, Kind::Sum, Kind::Max][random.usize(..3)];
        let (originals, least_weight) = (random.usize(1..60), random.i64(-1..=1));
        let mut copies = vec![Vec::new(); originals];
        let mut origins: Vec<_> = (0..originals)
            .chain(
                (0..random.usize(..300))
                    .map(|_| random.usize(..originals).min(random.usize(..originals))),
            )
            .collect();
        random.shuffle(&mut origins);
        origins
            .iter()
            .enumerate()
            .for_each(|(state, &origin)| copies[origin].push(state));
        let shape = |origin: usize| {
            let mut edges = Vec::from_iter((origin + 1 < originals).then_some((origin + 1, 1)));
            let extra = [0, 0, 0, 0, 0, 0, 1, 2, 9][random.usize(..9)];
            edges.extend(
                (0..extra).map(|_| (random.usize(..originals), random.i64(least_weight..=1))),
            );
            (random.u8(..30) == 0, edges)
        };
        let shapes: Vec<_> = (0..originals).map(shape).collect();
        let copy = |&origin: &usize| {
            let (output, edges) = &shapes[origin];
            let mut edges: Vec<_> = edges
                .iter()
                .map(|&(target, weight)| (*random.choice(&copies[target]).unwrap(), weight))
                .collect();
            if kind == Kind::Sum && least_weight < 0 && random.bool() {
                let twins = &copies[random.usize(..originals)];
                edges.extend([5, -5].map(|weight| (*random.choice(twins).unwrap(), weight)));
            }
            (*output, edges)
        };
        Self {
            kind,
            states: origins.iter().map(copy).collect(),
        }
    }

    /// A random system under copies of its states that no cycle reaches, some of them changed.
    pub fn with_acyclic_copies(random: &mut Rng) -> Self {
        let mut system = Self::random(random);
        let core = system.states.len();
        let mut copies = Vec::from_iter((0..core).map(|state| vec![state]));
        for state in core..core * random.usize(2..5) {
            let origin = random.usize(..core);
            let (output, mut edges) = system.states[origin].clone();
            for (target, _) in &mut edges {
                *target = *random.choice(&copies[*target]).unwrap();
            }
            system.states.push((output ^ (random.u8(..20) == 0), edges));
            copies[origin].push(state);
        }
        system
    }

    /// The coarsest stable partition, numbered in order of first appearance.
    pub fn blocks(&self) -> Vec<u64> {
        let mut blocks = vec![0; self.states.len()];
        loop {
            let mut numbers = HashMap::new();
            let number = |(output, edges): &(bool, Vec<(usize, i64)>)| {
                let mut totals = BTreeMap::new();
                for &(target, weight) in edges {
                    let total = totals.entry(blocks[target]).or_insert(0);
                    *total = match self.kind {
                        Kind::Set => 1,
                        Kind::Sum => *total + weight,
                        Kind::Max => weight.abs().max(*total),
                    };
                }
                totals.retain(|_, total| *total != 0);
                let next = numbers.len() as u64;
                *numbers.entry((*output, totals)).or_insert(next)
            };
            let refined: Vec<_> = self.states.iter().map(number).collect();
            if refined == blocks {
                return blocks;
            }
            blocks = refined;
        }
    }

    /// Writes the system in chunks of `chunk_states`, with the names `s0`, `s1`, ….
    pub fn encode(&self, path: &Path, chunk_states: usize) -> Encoding {
        let (output_node, edges_node, target_node) = (1, 2, 3);
        let edges = match self.kind {
            Kind::Set => Functor::set(Functor::state()),
            Kind::Sum => Functor::weighted(Monoid::Sum(Domain::Integer), Functor::state()),
            Kind::Max => Functor::weighted(Monoid::Max(Domain::Natural), Functor::state()),
        };
        let functor = Functor::product(vec![Functor::finite(Alphabet::Numbered(2)), edges]);
        let mut builder = ChunkBuilder::new(&functor);
        let mut writer = EncodingWriter::create(path, Description::generic(functor)).unwrap();
        for states in self.states.chunks(chunk_states) {
            for (output, edges) in states {
                builder.push(output_node, u64::from(*output));
                for &(target, weight) in edges {
                    builder.push(target_node, target as u64);
                    match self.kind {
                        Kind::Set => {}
                        Kind::Sum => {
                            builder.push_value(edges_node, &Value::Rational(weight.into()))
                        }
                        Kind::Max => {
                            builder.push_value(edges_node, &Value::Rational(weight.abs().into()))
                        }
                    }
                }
                builder.close(edges_node, edges.len());
            }
            let names: String = (writer.states()..)
                .take(states.len())
                .map(|state| format!("s{state}\n"))
                .collect();
            writer
                .append_lines(&Frame::lines(FrameKind::Names, &names))
                .unwrap();
            writer.append_chunk(&builder.finish()).unwrap();
        }
        writer.finish().unwrap();
        Encoding::open(path).unwrap()
    }
}
