//! Builds the states of one batch from the lines of every file.

use copar_formats::schema::ModelType;
use copar_formats::value::Rational;

use super::files::Kind;
use super::headers::Labels;
use super::lines::{Entry, Form, TIMED};
use crate::error::{Result, quote};
use crate::import::batches::Batch;
use crate::import::builder::{Builder, Step};
use crate::import::scanner::Scanner;
use crate::import::weights::number;
use crate::numbers::{TokenCache, exact_sum};

/// The places of the counters. Those of the files of rewards follow.
pub const TRANSITIONS: usize = 0;
pub const LOOPS: usize = 1;
pub const REWARDS: usize = 2;

/// How to read a batch, whose texts are the transitions, the rewards and the labels.
pub struct States<'a> {
    pub form: Form,
    /// Given in Storm's form, where a state without transitions gets a loop. In a Markov automaton
    /// Storm makes it a timed one only after this state.
    pub last_source: Option<u64>,
    /// For each text of rewards, its kind and the place of its structure in the schema.
    pub rewards: Vec<(Kind, usize)>,
    pub labels: Option<&'a Labels<'a>>,
}

/// One batch of one file of rewards.
struct RewardLines<'a> {
    kind: Kind,
    structure: usize,
    scanner: Scanner<'a>,
    /// The transition rewards of the current state, and what their values stand for.
    entries: Vec<Entry<'a>>,
    tokens: TokenCache,
    values: Vec<Rational>,
}

impl States<'_> {
    pub fn fill(&self, builder: &mut Builder, batch: &Batch) -> Result<()> {
        let form = self.form;
        let scanner = |text: usize| Scanner::new(&batch.texts[text], form.states);
        let mut lines = scanner(0);
        let mut rewards: Vec<_> = (self.rewards.iter().zip(1..))
            .map(|(&(kind, structure), text)| RewardLines {
                kind,
                structure,
                scanner: scanner(text),
                entries: Vec::new(),
                tokens: TokenCache::default(),
                values: Vec::new(),
            })
            .collect();
        let mut labels = self.labels.map(|file| (file, scanner(1 + rewards.len())));
        let mut transitions = Vec::new();
        let read_transitions = match builder.plan.schema.model_type {
            ModelType::Ma => Form::read_choices,
            _ => Form::read_entries,
        };
        for state in batch.states.clone() {
            builder.begin_state(state);
            if let Some((file, scanner)) = &mut labels {
                read_labels(file, form, scanner, state, builder)?;
            }
            let weight =
                &mut |token: &[u8]| builder.weight(token, |numbers| number(numbers, token));
            read_transitions(form, &mut lines, state, weight, &mut transitions)?;
            builder.counts[TRANSITIONS] += transitions.len() as u64;
            for (rewards, counter) in rewards.iter_mut().zip(REWARDS..) {
                builder.counts[counter] += rewards.read(form, state, &transitions, builder)?;
            }
            for choice in transitions.chunk_by(|a, b| a.choice == b.choice) {
                add_choice(choice, &lines, builder)?;
                (rewards.iter()).try_for_each(|rewards| rewards.reward_choice(choice, builder))?;
            }
            if transitions.is_empty() {
                self.add_deadlock(state, builder)
                    .map_err(|cause| lines.error_at(lines.line(), cause))?;
            }
            builder.end_state();
        }
        let others = rewards.iter_mut().map(|rewards| &mut rewards.scanner);
        let others = others.chain(labels.iter_mut().map(|(_, scanner)| scanner));
        for scanner in others.chain([&mut lines]) {
            scanner.finish(&|scanner| form.state(scanner).map(Some))?;
        }
        Ok(())
    }

    fn add_deadlock(&self, state: u64, builder: &mut Builder) -> Step {
        let unnamed = builder.action(b"")?;
        if let Some(last_source) = self.last_source {
            let one = builder.weight(b"1", |_| Ok(Rational::ONE))?;
            builder.branch(unnamed, one, state);
            builder.counts[LOOPS] += 1;
            if builder.plan.schema.model_type == ModelType::Ma && state > last_source {
                return builder.end_timed_choice(unnamed);
            }
        }
        builder.end_choice(unnamed)
    }
}

fn add_choice(choice: &[Entry], lines: &Scanner, builder: &mut Builder) -> Result<()> {
    let first = choice[0];
    let fault = |cause| lines.error_at(first.place, cause);
    let is_timed = builder.plan.schema.model_type == ModelType::Ma && first.action == TIMED;
    let name = if is_timed { &[] } else { first.action };
    let action = builder.action(name).map_err(fault)?;
    for entry in choice {
        if entry.action != first.action {
            let cause = "another line of this choice has another action";
            return Err(lines.error_at(entry.place, cause));
        }
        builder.branch(action, entry.value, entry.target);
    }
    match is_timed {
        true => builder.end_timed_choice(action).map_err(fault),
        false => builder.end_choice(action).map_err(fault),
    }
}

/// `state label label ...`
fn read_labels(
    file: &Labels,
    form: Form,
    scanner: &mut Scanner,
    state: u64,
    builder: &mut Builder,
) -> Result<()> {
    while form.next_line_of(scanner, state)? {
        while !scanner.at_line_end() {
            let (place, name) = (scanner.place(), scanner.token());
            builder.label(*file.places.get(name).ok_or_else(|| {
                scanner.error_at(place, format!("the label {} is not declared", quote(name)))
            })?);
        }
        scanner.end_line()?;
    }
    Ok(())
}

impl RewardLines<'_> {
    /// Reads the lines of `state`, which has these `transitions`, and returns their number.
    fn read(
        &mut self,
        form: Form,
        state: u64,
        transitions: &[Entry],
        builder: &mut Builder,
    ) -> Result<u64> {
        if self.kind == Kind::StateRewards {
            return self.read_state_reward(form, state, builder);
        }
        let intern = &mut |token: &[u8]| {
            self.tokens.index(token, || {
                self.values.push(number(builder.numbers, token)?);
                Ok(self.values.len() as u64 - 1)
            })
        };
        form.read_entries(&mut self.scanner, state, intern, &mut self.entries)?;
        match (self.entries.iter()).find(|entry| find(transitions, entry).is_none()) {
            Some(entry) => {
                let cause = "the model has no transition for this reward";
                Err(self.scanner.error_at(entry.place, cause))
            }
            None => Ok(self.entries.len() as u64),
        }
    }

    /// `state reward`
    fn read_state_reward(&mut self, form: Form, state: u64, builder: &mut Builder) -> Result<u64> {
        let scanner = &mut self.scanner;
        if !form.next_line_of(scanner, state)? {
            return Ok(0);
        }
        let (place, token) = (scanner.place(), scanner.token());
        builder
            .state_reward(self.structure, token, |numbers| number(numbers, token))
            .map_err(|cause| scanner.error_at(place, cause))?;
        scanner.end_line()?;
        match form.next_line_of(scanner, state)? {
            true => Err(scanner.error_at(scanner.line(), "this state has a reward already")),
            false => Ok(1),
        }
    }

    /// Gives the choice that `builder` ended last the sum of weight × reward over its transitions.
    fn reward_choice(&self, choice: &[Entry], builder: &mut Builder) -> Result<()> {
        let (mut products, mut place) = (Vec::new(), None);
        for (transition, &weight) in choice.iter().zip(builder.weights()) {
            if let Some(reward) = find(&self.entries, transition) {
                products.push(builder.weight_value(weight) * &self.values[reward.value as usize]);
                place = Some(reward.place);
            }
        }
        if let Some(place) = place {
            let sum = exact_sum(&products).map_err(|cause| self.scanner.error_at(place, cause))?;
            builder.computed_choice_reward(self.structure, sum);
        }
        Ok(())
    }
}

/// The one of the ordered `entries` that has the choice and the target of `like`.
fn find<'a>(entries: &'a [Entry<'a>], like: &Entry) -> Option<&'a Entry<'a>> {
    let key = |entry: &Entry| (entry.choice, entry.target);
    let index = entries.binary_search_by_key(&key(like), key).ok()?;
    Some(&entries[index])
}
