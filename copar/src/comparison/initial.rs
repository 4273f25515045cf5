//! The initial states of the two models, and whether a partition of their union matches them up.

use std::collections::BTreeMap;

use anyhow::{Result, bail};
use copar_formats::encoding::Encoding;
use copar_formats::question::Tolerance;
use copar_formats::value::Rational;
use foldhash::HashSet;

use super::union::Side;
use crate::exact::blocks::Blocks;
use crate::names::{initial_or_first, marked_initial, name_of};
use crate::pipeline::Pipeline;
use crate::words::counted;

/// The initial states of one model, as states of the union.
pub struct Initial<'a> {
    pub side: &'a Side<'a>,
    /// 0 for the first model and 1 for the second.
    position: usize,
    /// The number of the model's first state in the union.
    pub offset: u64,
    states: Vec<u64>,
    /// For each of them, unless there are several and the model gives none.
    probabilities: Option<Vec<Rational>>,
}

/// The states that stand for one side of a comparison.
pub struct Party<'a> {
    /// 0 for the first side and 1 for the second.
    pub position: usize,
    /// What messages call the states.
    pub name: String,
    /// The model that has their names.
    pub model: &'a Encoding,
    /// The number of that model's first state among the states of both sides.
    pub offset: u64,
    pub states: Vec<u64>,
}

impl Party<'_> {
    /// What messages call some state of these.
    pub fn name_one(&self) -> String {
        match self.states.len() {
            1 => self.name.clone(),
            _ => format!("one of {}", self.name),
        }
    }

    /// Whether each of these states is in one block with a state of `other`.
    pub fn is_among(&self, other: &Self, blocks: &Blocks) -> bool {
        let theirs: HashSet<_> = other.states.iter().map(|&state| blocks.of(state)).collect();
        (self.states.iter()).all(|&state| theirs.contains(&blocks.of(state)))
    }
}

/// Why two models do not start alike: a formula is to hold in `state` and fail in `others`.
pub struct Mismatch {
    /// The model of `state`.
    pub side: usize,
    pub state: u64,
    pub others: Vec<u64>,
    /// Where chance picks the initial state, how likely each model starts in the block of `state`.
    pub probabilities: Option<[Rational; 2]>,
}

impl<'a> Initial<'a> {
    /// Those of each model that the options name, or else its own.
    pub fn of_both([a, b]: &'a [Side; 2], pipeline: &Pipeline) -> Result<[Self; 2]> {
        let options = pipeline.options;
        let (both, own) = (&options.quotient.initial[..], &options.compare);
        Ok([
            Self::find(a, 0, 0, &[both, &own.initial_a].concat())?,
            Self::find(b, 1, a.model.states(), &[both, &own.initial_b].concat())?,
        ])
    }

    fn find(side: &'a Side, position: usize, offset: u64, names: &[String]) -> Result<Self> {
        let marked = marked_initial(side.model, &side.label, names)?;
        let mut states = initial_or_first(side.model, &marked);
        states.iter_mut().for_each(|state| *state += offset);
        states.sort_unstable();
        states.dedup();
        let probabilities = match side.model.description().initial_distribution.branches() {
            _ if states.len() == 1 => Some(vec![Rational::ONE]),
            branches @ [_, ..] if names.is_empty() => {
                Some(branches.iter().map(|(_, chance)| chance.clone()).collect())
            }
            _ => None,
        };
        Ok(Self {
            side,
            position,
            offset,
            states,
            probabilities,
        })
    }

    fn is_random(&self) -> bool {
        self.states.len() > 1 && self.probabilities.is_some()
    }

    /// What messages call `state` of the union, which is one of this model.
    pub fn name(&self, state: u64) -> Result<String> {
        let name = name_of(self.side.model, state - self.offset)?;
        Ok(format!("state {name} of {}", self.side.label))
    }

    /// All of them, as one side of a comparison.
    pub fn party(&self) -> Result<Party<'a>> {
        Ok(Party {
            position: self.position,
            name: self.name_all()?,
            model: self.side.model,
            offset: self.offset,
            states: self.states.clone(),
        })
    }

    /// One of them, as one side of a comparison.
    pub fn party_of(&self, state: u64) -> Result<Party<'a>> {
        Ok(Party {
            name: self.name(state)?,
            states: vec![state],
            ..self.party()?
        })
    }

    /// What messages call them all.
    pub fn name_all(&self) -> Result<String> {
        let states = counted(self.states.len() as u64, "initial state");
        match self.states[..] {
            [only] => self.name(only),
            _ if self.is_random() => Ok(format!("the initial distribution of {}", self.side.label)),
            _ => Ok(format!("the {states} of {}", self.side.label)),
        }
    }
}

/// Refuses to set an initial distribution against several initial states that have none.
pub fn refuse_unlike([a, b]: &[Initial; 2]) -> Result<()> {
    for (own, other) in [(a, b), (b, a)] {
        if own.is_random() && other.probabilities.is_none() {
            let (own, other) = (own.name_all()?, other.name_all()?);
            bail!(
                "{own} cannot be compared with {other}, which have no probabilities; name initial states with --initial-a and --initial-b"
            );
        }
    }
    Ok(())
}

/// `None` if the models start alike. Initial probabilities need only agree to `tolerance`.
pub fn mismatch(initial: &[Initial; 2], blocks: &Blocks, tolerance: Tolerance) -> Option<Mismatch> {
    if initial.iter().any(Initial::is_random) {
        return unlike_chances(initial, blocks, tolerance);
    }
    (0..2).find_map(|side| {
        let others = &initial[1 - side].states;
        let matches: HashSet<_> = others.iter().map(|&state| blocks.of(state)).collect();
        let is_unmatched = |&&state: &&u64| !matches.contains(&blocks.of(state));
        Some(Mismatch {
            side,
            state: *initial[side].states.iter().find(is_unmatched)?,
            others: others.clone(),
            probabilities: None,
        })
    })
}

fn unlike_chances(
    initial: &[Initial; 2],
    blocks: &Blocks,
    tolerance: Tolerance,
) -> Option<Mismatch> {
    let mut by_block = BTreeMap::new();
    for (side, own) in initial.iter().enumerate() {
        for (&state, probability) in own.states.iter().zip(own.probabilities.as_ref()?) {
            let entry = by_block.entry(blocks.of(state));
            entry.or_insert((side, state, [Rational::ZERO; 2])).2[side] += probability;
        }
    }
    let tolerance = tolerance.as_rational();
    let mut entries = by_block.into_iter();
    let (block, (side, state, probabilities)) =
        entries.find(|(_, (.., [a, b]))| Tolerance::deviation(a, b) > tolerance)?;
    let all = initial.iter().flat_map(|own| own.states.iter().copied());
    Some(Mismatch {
        side,
        state,
        others: all.filter(|&other| blocks.of(other) != block).collect(),
        probabilities: Some(probabilities),
    })
}
