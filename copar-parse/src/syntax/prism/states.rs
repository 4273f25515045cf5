//! Builds the states of one batch from the lines of every file.

use std::ops::Range;

use copar_formats::schema::ModelType;

use super::Kind;
use super::headers::{Counted, Labels, Valuations};
use super::lines::{Entry, Fields, Interner, source};
use super::observations::Observations;
use super::renames::{Named, Renames};
use super::rewards::TransitionRewards;
use crate::error::Result;
use crate::import::batches::Batch;
use crate::import::builder::{Builder, Step};
use crate::import::scanner::Scanner;
use crate::import::weights::reward;

/// The places of the counters. Those of the files of rewards follow.
pub const TRANSITIONS: usize = 0;
pub const CHOICES: usize = 1;
pub const REWARDS: usize = 2;

/// How to read a batch, whose texts are the transitions, the rewards, the labels and the valuations.
pub struct States<'a> {
    pub count: u64,
    pub fields: Fields,
    /// For each text of rewards, its kind, its file, and the place of its structure in the schema.
    pub rewards: Vec<(Kind, &'a Counted<'a>, usize)>,
    pub renames: &'a Renames,
    pub labels: Option<&'a Labels<'a>>,
    pub valuations: Option<&'a Valuations<'a>>,
    pub observations: &'a Observations,
    /// The initial states besides those with the label, ascending.
    pub initial: &'a [u64],
}

/// Interns the tokens of a `.tra`.
struct Tokens<'a, 'b>(&'a mut Builder<'b>, &'a Renames);

impl Interner for Tokens<'_, '_> {
    #[inline(always)]
    fn value(&mut self, token: &[u8]) -> Step<u64> {
        self.0.written_weight(token)
    }

    #[inline(always)]
    fn known_value(&self, text: &[u8], token: Range<usize>) -> Option<u64> {
        self.0.known_weight(text, token)
    }

    #[inline(always)]
    fn action(&mut self, token: &[u8]) -> Step<u64> {
        let (renames, mut token) = (self.1, token);
        if renames.has(Named::Action)
            && let Ok(written) = str::from_utf8(token)
        {
            token = renames.of(Named::Action, written).as_bytes();
        }
        self.0.action(token)
    }
}

/// Reads `state:` at the start of a line.
fn source_and_colon(scanner: &mut Scanner) -> Result<Option<u64>> {
    let state = scanner.state(b":")?;
    scanner.expect(b':').map(|()| Some(state))
}

impl States<'_> {
    pub fn fill(&self, builder: &mut Builder, batch: &Batch) -> Result<()> {
        let scanner = |text: usize| {
            Scanner::new(batch.texts.get(text).map_or(&[], Vec::as_slice), self.count)
        };
        let mut lines = scanner(0);
        let (mut state_rewards, mut transition_rewards, mut counters) =
            (Vec::new(), Vec::new(), Vec::new());
        for (index, &(kind, file, structure)) in self.rewards.iter().enumerate() {
            if kind == Kind::StateRewards {
                state_rewards.push((REWARDS + index, structure, scanner(1 + index)));
            } else {
                transition_rewards.push(TransitionRewards::new(
                    structure,
                    scanner(1 + index),
                    file,
                    builder.numbers,
                ));
                counters.push(REWARDS + index);
            }
        }
        let mut labels = self
            .labels
            .map(|file| (file, scanner(1 + self.rewards.len())));
        let mut valuations = self
            .valuations
            .map(|file| (file, scanner(batch.texts.len() - 1)));
        let mut transitions = Vec::new();
        let earlier = self
            .initial
            .partition_point(|&state| state < batch.states.start);
        let mut initial = self.initial[earlier..]
            .chunk_by(PartialEq::eq)
            .map(|same| &same[0])
            .peekable();
        for state in batch.states.clone() {
            builder.begin_state(state);
            if initial.next_if(|&&initial| initial == state).is_some() {
                builder.mark_initial();
            }
            if self.fields.observation {
                self.observe(state, builder)
                    .map_err(|cause| lines.error_at(lines.line(), cause))?;
            }
            if let Some((file, scanner)) = &mut labels {
                read_labels(file, scanner, state, builder)?;
            }
            if let Some((file, scanner)) = &mut valuations {
                read_valuation(file, scanner, state, &mut builder.valuations)?;
            }
            for (counter, structure, scanner) in &mut state_rewards {
                builder.counts[*counter] += read_state_reward(scanner, state, *structure, builder)?;
            }
            self.fields.read_state(
                &mut lines,
                state,
                &mut Tokens(builder, self.renames),
                &mut transitions,
            )?;
            transition_rewards
                .iter_mut()
                .try_for_each(|rewards| rewards.begin_state(state))?;
            add_choices(&transitions, &lines, &mut transition_rewards, builder)?;
            transition_rewards
                .iter()
                .try_for_each(TransitionRewards::end_state)?;
            builder.end_state();
        }
        lines.finish(&|scanner| self.fields.source(scanner))?;
        for (rewards, counter) in transition_rewards.iter_mut().zip(counters) {
            rewards.finish()?;
            builder.counts[counter] = rewards.count;
        }
        state_rewards
            .iter_mut()
            .try_for_each(|(.., scanner)| scanner.finish(&source))?;
        labels
            .iter_mut()
            .try_for_each(|(_, scanner)| scanner.finish(&source_and_colon))?;
        valuations
            .iter_mut()
            .try_for_each(|(_, scanner)| scanner.finish(&source_and_colon))
    }

    fn observe(&self, state: u64, builder: &mut Builder) -> Step {
        let mut digits = itoa::Buffer::new();
        let written = self
            .observations
            .of(state)
            .map_or("", |observation| digits.format(observation));
        builder.observation(self.renames.of(Named::Observation, written).as_bytes())
    }
}

fn add_choices(
    transitions: &[Entry],
    lines: &Scanner,
    rewards: &mut [TransitionRewards],
    builder: &mut Builder,
) -> Result<()> {
    let model_type = builder.plan.schema.model_type;
    builder.counts[TRANSITIONS] += transitions.len() as u64;
    if transitions.is_empty() && model_type.is_chain() {
        return builder
            .end_choice(0)
            .map_err(|cause| lines.error_at(lines.line(), cause));
    }
    for choice in transitions.chunk_by(|a, b| a.choice == b.choice) {
        let first = choice[0];
        if model_type == ModelType::Lts && choice.len() > 1 {
            return Err(lines.error_at(
                choice[1].place,
                "a choice without probabilities has a second target",
            ));
        }
        for entry in choice {
            if entry.action != first.action && !model_type.is_chain() {
                return Err(lines.error_at(
                    entry.place,
                    "another line of this choice has another action",
                ));
            }
            builder.branch(entry.action.into(), entry.value.into(), entry.target);
        }
        builder
            .end_choice(first.action.into())
            .map_err(|cause| lines.error_at(first.place, cause))?;
        builder.counts[CHOICES] += 1;
        rewards
            .iter_mut()
            .try_for_each(|rewards| rewards.reward_choice(choice, builder))?;
    }
    Ok(())
}

/// `state: label label ...`
fn read_labels(
    file: &Labels,
    scanner: &mut Scanner,
    state: u64,
    builder: &mut Builder,
) -> Result<()> {
    while scanner.next_line_of(state, source_and_colon)? {
        while !scanner.at_line_end() {
            let place = scanner.place();
            let index = scanner.integer("a label's index", b"")?;
            let label = file.names.get_index_of(&index);
            builder.label(label.ok_or_else(|| {
                scanner.error_at(
                    place,
                    format!("no label with the index {index} is declared"),
                )
            })?);
        }
        scanner.end_line()?;
    }
    Ok(())
}

/// `state:(value,value)`
fn read_valuation(
    file: &Valuations,
    scanner: &mut Scanner,
    state: u64,
    valuations: &mut String,
) -> Result<()> {
    if !scanner.next_line_of(state, source_and_colon)? {
        return Err(file.body.source.error(format!(
            "state {state} has no line; the file was cut short or belongs to another model"
        )));
    }
    file.read_values(scanner, valuations)?;
    valuations.push('\n');
    match scanner.next_line_of(state, source_and_colon)? {
        true => Err(scanner.error_at(scanner.line(), "this state has a line already")),
        false => Ok(()),
    }
}

/// `state reward`. Returns how many lines the state has.
fn read_state_reward(
    scanner: &mut Scanner,
    state: u64,
    structure: usize,
    builder: &mut Builder,
) -> Result<u64> {
    if !scanner.next_line_of(state, source)? {
        return Ok(0);
    }
    let (place, token) = (scanner.place(), scanner.token());
    builder
        .state_reward(structure, token, |numbers| reward(numbers, token))
        .map_err(|cause| scanner.error_at(place, cause))?;
    scanner.end_line()?;
    match scanner.next_line_of(state, source)? {
        true => Err(scanner.error_at(scanner.line(), "this state has a reward already")),
        false => Ok(1),
    }
}
