//! The check and the quotient of a Markov chain under weak bisimilarity.
//!
//! A state's *jumps* are its weights into the other blocks: in a CTMC the rates, and in a DTMC the
//! probabilities given that it leaves. For a state of a DTMC with a reward every step is a jump.
//! The states of a block must have the same jumps, but one of a DTMC may have none if it is sure to
//! reach one that has.

use std::ops::Range;

use copar_formats::Result;
use copar_formats::chunk::Chunk;
use copar_formats::encoding::{Encoding, EncodingWriter};
use copar_formats::functor::{Node, NodeId};
use copar_formats::progress::Progress;
use copar_formats::question::{Shape, Steps};
use copar_formats::value::{Domain, Monoid, Rational, Value};
use foldhash::HashMap;

use super::components::Subgraph;
use super::outputs::{find_other_outputs, write_states};
use crate::exact::blocks::{Blocks, states_of};
use crate::exact::normal::{Interned, Normaliser};
use crate::exact::values::{ValueId, Values};

pub struct Chain<'a> {
    pub(super) model: &'a Encoding,
    shape: Shape,
    rewards: Vec<NodeId>,
    progress: &'a dyn Progress,
}

/// Whether a quotient has steps that are no jumps.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Loops {
    /// Where a block would otherwise deadlock, or lose the steps that earn its rewards.
    WhereNeeded,
    Never,
}

/// The jumps of each block: those of its first state that shows them.
#[derive(Default)]
struct Jumps {
    values: Values,
    /// By block, that state and where its jumps are.
    sources: Vec<Option<(u64, Range<usize>)>>,
    /// Blocks with weights.
    all: Vec<[u32; 2]>,
    /// That state and the first with other jumps.
    mismatch: Option<[u64; 2]>,
    /// The steps of the states that show no jumps, and whether a state does.
    lingering: Subgraph,
    shows: Vec<bool>,
}

impl Jumps {
    fn of(&self, block: u32) -> &[[u32; 2]] {
        let source = self.sources[block as usize].as_ref();
        source.map_or(&[], |(_, range)| &self.all[range.clone()])
    }

    fn add(&mut self, state: u64, block: u32, jumps: &[[u32; 2]]) {
        match &self.sources[block as usize] {
            None => {
                let range = self.all.len()..self.all.len() + jumps.len();
                self.sources[block as usize] = Some((state, range));
                self.all.extend_from_slice(jumps);
            }
            Some((first, _)) if self.of(block) != jumps => {
                self.mismatch = self.mismatch.or(Some([*first, state]));
            }
            Some(_) => {}
        }
    }
}

fn number(value: &Value) -> Rational {
    value.as_rational().cloned().unwrap_or_default()
}

impl<'a> Chain<'a> {
    pub fn new(model: &'a Encoding, shape: Shape, progress: &'a dyn Progress) -> Self {
        let mut rewards = shape.outputs.clone();
        rewards.retain(|&node| model.functor()[node] == Node::Number(Domain::Real));
        Self {
            model,
            shape,
            rewards,
            progress,
        }
    }

    fn earns(&self, chunk: &Chunk, row: usize) -> bool {
        (self.rewards.iter()).any(|&node| !number(chunk.value(node, row)).is_zero())
    }

    /// Only a check needs the jumps of every state, and the steps of those without.
    fn find_jumps(&self, blocks: &Blocks, is_check: bool) -> Result<Jumps> {
        let (functor, values) = (self.model.functor(), Values::default());
        let (collection, has_rates) = (self.shape.collection, self.shape.steps == Steps::Rates);
        let mut jumps = Jumps {
            sources: vec![None; blocks.count()],
            ..Jumps::default()
        };
        let mut normaliser = Normaliser::new(functor, &values);
        let mut ratios = HashMap::<[ValueId; 2], ValueId>::default();
        let (mut form, mut own) = (Vec::new(), Vec::new());
        (self.progress).begin("finding the jumps", Some(self.model.states()));
        for entry in self.model.chunks() {
            let source = Interned::new(functor, self.model.chunk(entry)?, &values);
            for (row, state) in states_of(entry).enumerate() {
                let block = blocks.of(state);
                if !is_check && !matches!(jumps.sources.get(block as usize), Some(None)) {
                    continue;
                }
                form.clear();
                normaliser.append(&source, collection, row, &|it| blocks.of(it), &mut form);
                let counts_steps = !has_rates && self.earns(&source.chunk, row);
                own.clear();
                own.extend(
                    (form[1..].as_chunks::<2>().0.iter())
                        .filter(|it| counts_steps || it[0] != block),
                );
                let weights = own.iter().map(|&[_, weight]: &[u32; 2]| weight);
                if !has_rates
                    && let Some(total) = normaliser.total(collection, Monoid::Distribution, weights)
                {
                    for [_, weight] in &mut own {
                        *weight = *ratios.entry([*weight, total]).or_insert_with(|| {
                            let ratio = number(&values.get(*weight)) / number(&values.get(total));
                            values.intern_all(&[Value::Rational(ratio)])[0]
                        });
                    }
                }
                let shows = has_rates || counts_steps || !own.is_empty();
                jumps.shows.extend(is_check.then_some(shows));
                if shows {
                    jumps.add(state, block, &own);
                } else if is_check {
                    for step in source.chunk.elements(collection, row) {
                        if !number(source.chunk.value(collection, step)).is_zero() {
                            let target = source.chunk.cells(self.shape.target).get(step);
                            jumps.lingering.add(state as u32, target as u32);
                        }
                    }
                }
            }
            ratios.clear();
            self.progress.advance(entry.items());
        }
        drop(normaliser);
        Ok(Jumps { values, ..jumps })
    }

    pub fn find_unstable(&self, blocks: &Blocks) -> Result<Option<[u64; 2]>> {
        if let Some(found) = find_other_outputs(self.model, &self.shape, blocks, self.progress)? {
            return Ok(Some(found));
        }
        let jumps = self.find_jumps(blocks, true)?;
        let mut found = jumps.mismatch;
        let lingering = jumps.lingering.finish(self.model)?;
        lingering.for_each_component(&mut |component| {
            let state = u64::from(component.members[0]);
            let is_trap = !jumps.shows[state as usize] && component.exits().next().is_none();
            if is_trap && let Some((leaver, _)) = jumps.sources[blocks.of(state) as usize] {
                found = found.or(Some([leaver, state]));
            }
        });
        Ok(found)
    }

    pub fn successors(&self, blocks: &Blocks) -> Result<(Vec<usize>, Vec<u32>)> {
        let jumps = self.find_jumps(blocks, false)?;
        let (mut offsets, mut targets) = (vec![0], Vec::new());
        for block in 0..blocks.count() as u32 {
            targets.extend(jumps.of(block).iter().map(|&[target, _]| target));
            offsets.push(targets.len());
        }
        Ok((offsets, targets))
    }

    /// Gives `writer` a state for each block.
    pub fn write_blocks(
        &self,
        blocks: &Blocks,
        loops: Loops,
        writer: &mut EncodingWriter,
    ) -> Result<()> {
        let (jumps, shape) = (self.find_jumps(blocks, false)?, &self.shape);
        let all = (blocks, 0..blocks.count() as u32);
        write_states(
            self.model,
            shape,
            all,
            writer,
            self.progress,
            &mut |builder, block, chunk, row| {
                let own = jumps.of(block).iter();
                let mut steps: Vec<_> = own
                    .map(|&[to, weight]| (to, jumps.values.get(weight)))
                    .collect();
                let keeps_loop =
                    steps.is_empty() || (shape.steps == Steps::Rates && self.earns(chunk, row));
                if keeps_loop && loops == Loops::WhereNeeded {
                    let stays =
                        |&step: &usize| blocks.of(chunk.cells(shape.target).get(step)) == block;
                    let inside = chunk.elements(shape.collection, row).filter(stays);
                    let weights = inside.map(|step| number(chunk.value(shape.collection, step)));
                    let weight = weights.fold(Rational::ZERO, |sum, weight| sum + weight);
                    if !weight.is_zero() {
                        let place = steps.partition_point(|&(target, _)| target < block);
                        steps.insert(place, (block, Value::Rational(weight)));
                    }
                }
                builder.close(shape.collection, steps.len());
                for (target, weight) in steps {
                    builder.push_value(shape.collection, &weight);
                    builder.push(shape.target, target.into());
                }
            },
        )
    }
}
