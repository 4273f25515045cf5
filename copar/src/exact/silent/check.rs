//! Whether a partition of a transition system is a branching or a weak bisimulation.
//!
//! It is if every state can answer each step of its block in the quotient. A state with a silent
//! step to one of its own block answers as that one does, so by induction it is enough to ask the
//! *bottom* components, which have no such step out of them. Under branching the components are
//! those of the silent steps inside blocks, and must have each step themselves. Under weak they
//! are those of all silent steps, and may go on through the quotient before and after the step.

use std::ops::Range;

use copar_formats::Result;
use copar_formats::sorting::SharedSort;
use foldhash::HashSet;

use super::components::Subgraph;
use super::images::{Images, Move, Partitioned};
use super::outputs::find_other_outputs;
use super::transitions::{SILENT, Transitions, Triple};
use crate::exact::blocks::Blocks;

/// In place of the number of a state's component: it is not a bottom one.
const ABOVE: u32 = u32::MAX;

/// It is a bottom one, and has no other state.
const SINGLE: u32 = u32::MAX - 1;

/// The bottom components.
struct Bottoms {
    /// By state.
    numbers: Vec<u32>,
    /// For those of several states: the number, each of their blocks and a state in both.
    blocks: Vec<Triple>,
    count: u32,
}

pub fn find_unstable(system: &Transitions, blocks: &Blocks) -> Result<Option<[u64; 2]>> {
    if let Some(found) = find_other_outputs(system.model, &system.shape, blocks, system.progress)? {
        return Ok(Some(found));
    }
    let partitioned = Partitioned::new(system, blocks)?;
    let bottoms = find_bottoms(system, blocks)?;
    let of_cycles = match bottoms.count {
        0 => None,
        count => Some(partitioned.of_groups(0..count, &|state| bottoms.numbers[state as usize])?),
    };
    let passes: Vec<_> = match system.equivalence.is_weak() {
        true => std::iter::once(0..blocks.count() as u32).collect(),
        false => partitioned.passes().collect(),
    };
    for pass in passes {
        let quotient = partitioned.of_blocks(pass.clone())?;
        let judge = || Judge::new(&quotient, system.equivalence.is_weak());
        let of_cycles = of_cycles.as_ref();
        let mut unanswered = of_cycles.and_then(|it| ask_cycles(&bottoms, it, &pass, &mut judge()));
        if unanswered.is_none() {
            unanswered = ask_singles(&partitioned, &bottoms, &pass, &judge)?;
        }
        if let Some([state, label, target]) = unanswered {
            let other = find_mover(&partitioned, blocks.of(state.into()), [label, target])?;
            return Ok(Some([state.into(), other.into()]));
        }
    }
    Ok(None)
}

fn find_bottoms(system: &Transitions, blocks: &Blocks) -> Result<Bottoms> {
    let inside = (!system.equivalence.is_weak()).then_some(blocks);
    let graph = Subgraph::of_silent_steps(system, inside)?;
    let mut bottoms = Bottoms {
        numbers: vec![ABOVE; system.model.states() as usize],
        blocks: Vec::new(),
        count: 0,
    };
    let block = |state: u32| blocks.of(state.into());
    graph.for_each_component(&mut |component| match component.members {
        _ if component.exits().any(|(from, to)| block(from) == block(to)) => {}
        &[state] => bottoms.numbers[state as usize] = SINGLE,
        members => {
            let number = bottoms.count;
            members
                .iter()
                .for_each(|&it| bottoms.numbers[it as usize] = number);
            let mut all: Vec<_> = members.iter().map(|&it| [number, block(it), it]).collect();
            all.arrange();
            all.dedup_by_key(|&mut [_, block, _]| block);
            bottoms.blocks.extend(all);
            bottoms.count += 1;
        }
    });
    Ok(bottoms)
}

/// A state of a bottom component of several, and a step of its block that it cannot answer.
fn ask_cycles(
    bottoms: &Bottoms,
    images: &Images,
    pass: &Range<u32>,
    judge: &mut Judge,
) -> Option<Triple> {
    bottoms
        .blocks
        .chunk_by(|a, b| a[0] == b[0])
        .find_map(|parts| {
            let own = images.of(parts[0][0]).iter();
            let own: Vec<_> = own.map(|&[_, label, block]| [label, block]).collect();
            let blocks: Vec<_> = parts.iter().map(|&[_, block, _]| block).collect();
            pass.contains(&blocks[0]).then_some(())?;
            let [block, label, target] = judge.find_unanswered(&blocks, &own)?;
            let [.., state] = parts.iter().find(|part| part[1] == block)?;
            Some([*state, label, target])
        })
}

/// The same for the bottom components of one state.
fn ask_singles<'a>(
    partitioned: &Partitioned,
    bottoms: &Bottoms,
    pass: &Range<u32>,
    judge: &(dyn Fn() -> Judge<'a> + Sync),
) -> Result<Option<Triple>> {
    let mut first = None;
    partitioned.system.scan(
        "checking",
        &|piece, found| {
            let (mut judge, mut own) = (judge(), Vec::new());
            found.extend(piece.states().find_map(|(state, steps)| {
                let block = partitioned.blocks.of(state.into());
                (bottoms.numbers[state as usize] == SINGLE && pass.contains(&block))
                    .then_some(())?;
                own.clear();
                partitioned.for_each_move(state, steps, |_| false, |image| own.push(image));
                own.arrange();
                own.dedup();
                let [_, label, target] = judge.find_unanswered(&[block], &own)?;
                Some([state, label, target])
            }));
        },
        &mut |found| first = first.or(found.first().copied()),
    )?;
    Ok(first)
}

/// The first state of `block` that has a step with the image `wanted`.
fn find_mover(partitioned: &Partitioned, block: u32, wanted: Move) -> Result<u32> {
    let mut first = None;
    partitioned.system.scan(
        "finding a witness",
        &|piece, found| {
            let members = piece
                .states()
                .filter(|(it, _)| partitioned.blocks.of((*it).into()) == block);
            for (state, steps) in members {
                let note = |image| found.extend((image == wanted).then_some([state; 3]));
                partitioned.for_each_move(state, steps, |_| false, note);
            }
        },
        &mut |found| first = first.or(found.first().map(|found| found[0])),
    )?;
    Ok(first.expect("a step of the quotient is the image of one"))
}

/// Decides whether a component answers the steps of its blocks.
struct Judge<'a> {
    quotient: &'a Images,
    is_weak: bool,
    /// The blocks and the own steps of components that needed a search, and passed.
    passed: HashSet<(Vec<u32>, Vec<Move>)>,
}

impl<'a> Judge<'a> {
    fn new(quotient: &'a Images, is_weak: bool) -> Self {
        Self {
            quotient,
            is_weak,
            passed: HashSet::default(),
        }
    }

    /// A step of one of the ascending `blocks` that a component with the `own` steps cannot answer.
    fn find_unanswered(&mut self, blocks: &[u32], own: &[Move]) -> Option<Triple> {
        if matches!(blocks, &[block] if self.quotient.of(block).len() == own.len()) {
            return None;
        }
        let steps = blocks.iter().flat_map(|&block| self.quotient.of(block));
        let mut missing: Vec<_> = (steps.copied())
            .filter(|&[_, label, target]| {
                let is_inside = label == SILENT && blocks.binary_search(&target).is_ok();
                !is_inside && own.binary_search(&[label, target]).is_err()
            })
            .collect();
        if !self.is_weak || missing.is_empty() {
            return missing.first().copied();
        }
        let case = (blocks.to_vec(), own.to_vec());
        if self.passed.contains(&case) {
            return None;
        }
        let own_targets = |label| own.iter().filter(move |it| it[0] == label).map(|it| it[1]);
        let before = self.reach_silently(own_targets(SILENT).collect());
        missing.arrange_by_key(|&[_, label, _]| label);
        for steps in missing.chunk_by(|a, b| a[1] == b[1]) {
            let label = steps[0][1];
            let later = before.iter().flat_map(|&block| self.targets(block, label));
            let after = self.reach_silently(own_targets(label).chain(later).collect());
            if let Some(step) = steps.iter().find(|step| !after.contains(&step[2])) {
                return Some(*step);
            }
        }
        self.passed.insert(case);
        None
    }

    fn targets(&self, block: u32, label: u32) -> impl Iterator<Item = u32> + use<'a> {
        let steps = self.quotient.of(block);
        let steps = &steps[steps.partition_point(|step| step[1] < label)..];
        (steps.iter().take_while(move |step| step[1] == label)).map(|step| step[2])
    }

    fn reach_silently(&self, mut pending: Vec<u32>) -> HashSet<u32> {
        let mut reached = HashSet::default();
        while let Some(block) = pending.pop() {
            if reached.insert(block) {
                pending.extend(self.targets(block, SILENT));
            }
        }
        reached
    }
}
