//! Reads the states of a DRN file.

use std::sync::atomic::{AtomicBool, Ordering};

use copar_formats::schema::{INIT, ModelType};

use super::fields::{read_labels, read_rewards};
use super::header::{Count, Header};
use super::rewards::StepRewards;
use super::valuations::take_comment;
use super::{NO_ACTION, usual};
use crate::error::Result;
use crate::import::batches::Batch;
use crate::import::builder::{Builder, Step};
use crate::import::miscount;
use crate::import::parts::{Texts, encode_texts};
use crate::import::plan::{Offer, Plan, refuse_side_files};
use crate::import::scanner::{Place, Scanner};
use crate::import::section::{Section, leading_number};
use crate::import::weights::{number, reward};
use crate::input::Source;
use crate::job::Job;
use crate::numbers::{TokenCache, nearest_double};

pub fn read(source: &Source, job: &Job) -> Result<()> {
    refuse_side_files(source, job.options)?;
    let mut body = Section::whole(source);
    body.key = |line| leading_number(line.trim_ascii_start().strip_prefix(b"state")?);
    let header = Header::read(&mut body, job)?;
    let labels = header
        .labels
        .iter()
        .map(|label| String::from_utf8_lossy(label).into_owned());
    let offer = Offer {
        model_type: header.model_type,
        labels: labels.collect(),
        rewards: header.rewards.clone(),
    };
    let plan = Plan::new(offer, source, job)?;
    let Count(states, line) = &header.states;
    body.expect_room(&plan, *states, line)?;
    let lacks_valuation = AtomicBool::new(false);
    let step_rewards = StepRewards::new(job.options.weights);
    let read_with = |variables: &[String]| {
        let texts = Texts {
            sections: &[&body],
            states: *states,
        };
        encode_texts(job, &plan, variables, 1, texts, &|builder, batch| {
            let valuations = (!variables.is_empty()).then_some(&lacks_valuation);
            Reader::new(&header, &step_rewards, valuations, builder, &batch).fill(&batch)
        })
    };
    let variables = if job.options.skips_valuations() {
        Vec::new()
    } else {
        header.variables.names()
    };
    let encoded = match read_with(&variables) {
        Err(_) if lacks_valuation.load(Ordering::Relaxed) => {
            let path = source.path().display();
            job.progress.note(&format!("{path}: left out the valuations, since the states' comments do not all have the same variables"));
            read_with(&[])
        }
        encoded => encoded,
    }?;
    if let Some(Count(choices, line)) = &header.choices {
        line.expect_count("choices", *choices, encoded.counts[0])?;
    }
    encoded.finish()
}

/// Those of an action that are preserved and not 0, each with its structure in the schema.
type Rewards<'a> = Vec<(usize, &'a [u8])>;

struct Reader<'a, 'b> {
    header: &'a Header,
    step_rewards: &'a StepRewards,
    /// If valuations are read, what to set when a state lacks its own.
    valuations: Option<&'a AtomicBool>,
    scanner: Scanner<'a>,
    builder: &'a mut Builder<'b>,
    /// Whether the scanner is at a line.
    has_line: bool,
    /// What stands for the weight 0, once it was met.
    zero: Option<u64>,
    /// The first state of the batch.
    first: u64,
    /// By the rewards and labels of a state's line, a row of the batch that has them.
    known_fields: TokenCache,
    /// The lists of rewards that actions have, starting with the empty one, and where each text's is.
    lists: Vec<Rewards<'a>>,
    known_lists: TokenCache,
    /// A CTMC's exit rates, roughly, and where each token's is.
    rates: Vec<f64>,
    rate_tokens: TokenCache,
    key: Vec<u8>,
}

impl<'a, 'b> Reader<'a, 'b> {
    fn new(
        header: &'a Header,
        step_rewards: &'a StepRewards,
        valuations: Option<&'a AtomicBool>,
        builder: &'a mut Builder<'b>,
        batch: &'a Batch,
    ) -> Self {
        let mut scanner = Scanner::new(&batch.texts[0], header.states.0);
        Self {
            header,
            step_rewards,
            valuations,
            has_line: scanner.next_line(),
            scanner,
            builder,
            zero: None,
            first: batch.states.start,
            known_fields: TokenCache::default(),
            lists: vec![Vec::new()],
            known_lists: TokenCache::default(),
            rates: Vec::new(),
            rate_tokens: TokenCache::default(),
            key: Vec::new(),
        }
    }

    fn fill(mut self, batch: &Batch) -> Result<()> {
        batch
            .states
            .clone()
            .try_for_each(|state| self.state(state))?;
        if self.has_line {
            let place = self.scanner.place();
            self.scanner.token();
            self.scanner.state(b"")?;
            return Err(self.scanner.error_at(
                place,
                format!("expected state {}: states come in order", batch.states.end),
            ));
        }
        Ok(())
    }

    fn state(&mut self, state: u64) -> Result<()> {
        let (start, model_type) = (self.scanner.place(), self.header.model_type);
        let exit_rate = self.begin_state(state)?;
        let mut choices = 0;
        while self.has_line && self.scanner.peek() != b's' {
            if choices > 0 && model_type.is_chain() {
                return Err(self.scanner.error_at(
                    self.scanner.line(),
                    "a state of a Markov chain has only one action",
                ));
            }
            let is_choice = self.choice(state)?;
            if let (Some((place, token)), ModelType::Ma, 0, true) =
                (exit_rate, model_type, choices, is_choice)
            {
                let timed = self
                    .builder
                    .exit_rate(token, |numbers| number(numbers, token));
                timed.map_err(|cause| self.scanner.error_at(place, cause))?;
            }
            choices += 1;
        }
        self.builder.counts[0] += choices;
        if choices == 0 && model_type.is_chain() {
            self.builder
                .end_choice(0)
                .map_err(|cause| self.scanner.error_at(start, cause))?;
        }
        if let (Some((place, token)), ModelType::Ctmc) = (exit_rate, model_type) {
            let rate = self
                .rough_rate(token)
                .map_err(|cause| self.scanner.error_at(place, cause))?;
            self.builder
                .check_exit_rate(rate)
                .map_err(|cause| self.scanner.error_at(start, cause))?;
        }
        self.builder.end_state();
        Ok(())
    }

    fn rough_rate(&mut self, token: &[u8]) -> Step<f64> {
        let index = self.rate_tokens.index(token, || -> Step<u64> {
            let quickly = str::from_utf8(token)
                .ok()
                .and_then(|token| token.parse::<f64>().ok());
            self.rates
                .push(match quickly.filter(|rate| rate.is_finite()) {
                    Some(rate) => rate,
                    None => nearest_double(&number(self.builder.numbers, token)?),
                });
            Ok(self.rates.len() as u64 - 1)
        })?;
        Ok(self.rates[index as usize])
    }

    /// Like [`Self::state_line`], but reads the same rewards and labels only once in a batch.
    #[inline(always)]
    fn begin_state(&mut self, state: u64) -> Result<Option<(Place, &'a [u8])>> {
        let model_type = self.header.model_type;
        if !self.has_line
            || state == 0
            || self.valuations.is_some()
            || model_type == ModelType::Pomdp
        {
            return self.state_line(state);
        }
        let Some(line) = usual::state(self.scanner.upcoming(), model_type.is_timed())
            .filter(|line| line.number == state && line.exit_rate.first() != Some(&b'$'))
        else {
            return self.state_line(state);
        };
        if line.fields.is_empty() {
            self.builder.begin_state(state);
        } else if let Some(row) = self.known_fields.get(line.fields) {
            self.builder.begin_state_like(state, row as usize);
        } else {
            let exit_rate = self.state_line(state)?;
            if !self.builder.is_initial() {
                (self.known_fields).remember(line.fields, (state - self.first) as usize);
            }
            return Ok(exit_rate);
        }
        let place = self.scanner.place().later(line.exit_rate_start);
        self.scanner.pass(line.length);
        self.has_line = self.scanner.next_worded_line();
        Ok(model_type.is_timed().then_some((place, line.exit_rate)))
    }

    /// Returns the exit rate, with its place.
    #[inline(never)]
    fn state_line(&mut self, state: u64) -> Result<Option<(Place, &'a [u8])>> {
        let (header, scanner, builder) = (self.header, &mut self.scanner, &mut *self.builder);
        if !self.has_line {
            return Err(header.states.1.error(format!(
                "state {state} is missing or out of order: {}",
                miscount("states", header.states.0, state)
            )));
        }
        let start = scanner.place();
        if !scanner.eat_keyword(b"state") || scanner.state(b"")? != state {
            return Err(scanner.error_at(
                start,
                format!("expected state {state}: states come in order"),
            ));
        }
        builder.begin_state(state);
        let mut exit_rate = None;
        if scanner.eat(b'!') {
            let place = scanner.place();
            let token = header.placeholders.resolve(scanner.token());
            exit_rate = Some((
                place,
                token.map_err(|cause| scanner.error_at(place, cause))?,
            ));
        } else if header.model_type == ModelType::Ma {
            return Err(scanner.expected("an exit rate such as !0"));
        }
        if header.model_type == ModelType::Pomdp {
            scanner.expect(b'{')?;
            let observation = scanner.integer("an observation's number", b"}")?;
            scanner.expect(b'}')?;
            builder
                .observation(itoa::Buffer::new().format(observation).as_bytes())
                .map_err(|cause| scanner.error_at(start, cause))?;
        }
        if scanner.peek() == b'[' {
            read_kept_rewards(scanner, header, builder.plan, |structure, token| {
                builder.state_reward(structure, token, |numbers| reward(numbers, token))
            })?;
        }
        read_labels(scanner, |label| {
            header
                .labels
                .get_index_of(label)
                .into_iter()
                .for_each(|label| builder.label(label))
        })?;
        if state == 0 && !header.labels.contains(INIT.as_bytes()) {
            builder.mark_initial();
        }
        if let Some(is_lacking) = self.valuations
            && (take_comment(scanner)
                .and_then(|line| header.variables.write(line, &mut builder.valuations)))
            .is_none()
        {
            is_lacking.store(true, Ordering::Relaxed);
            return Err(scanner.error_at(start, "this state lacks its valuation"));
        }
        self.has_line = scanner.next_worded_line();
        Ok(exit_rate)
    }

    /// Like [`Self::action_line`], but reads the same rewards only once in a batch.
    #[inline(always)]
    fn begin_choice(&mut self) -> Result<(&'a [u8], usize)> {
        let Some(line) = usual::action(self.scanner.upcoming()) else {
            return self.action_line();
        };
        let known = match line.rewards {
            [] => Some(0),
            rewards => self.known_lists.get(rewards),
        };
        let Some(list) = known else {
            let (name, list) = self.action_line()?;
            self.known_lists.remember(line.rewards, list);
            return Ok((name, list));
        };
        self.scanner.pass(line.length);
        Ok((line.name, list as usize))
    }

    /// Returns the name, and the place of the rewards among the lists. The line may be absent.
    #[inline(never)]
    fn action_line(&mut self) -> Result<(&'a [u8], usize)> {
        let scanner = &mut self.scanner;
        if !scanner.eat_keyword(b"action") {
            return match scanner.peek().is_ascii_digit() {
                true => Ok((&[], 0)),
                false => Err(scanner.expected("`state`, `action` or a transition")),
            };
        }
        let (name, mut rewards) = (scanner.token(), Vec::new());
        if scanner.peek() == b'[' {
            read_kept_rewards(
                scanner,
                self.header,
                self.builder.plan,
                |structure, token| {
                    rewards.push((structure, token));
                    Ok(())
                },
            )?;
        }
        scanner.end_line()?;
        if rewards.is_empty() {
            return Ok((name, 0));
        }
        self.lists.push(rewards);
        Ok((name, self.lists.len() - 1))
    }

    /// Returns whether the choice has transitions.
    #[inline]
    fn choice(&mut self, state: u64) -> Result<bool> {
        let start = self.scanner.place();
        let (name, rewards) = self.begin_choice()?;
        let (header, scanner, builder) = (self.header, &mut self.scanner, &mut *self.builder);
        let mut action = 0;
        if builder.plan.schema.actions {
            let name = if name == NO_ACTION.as_bytes() {
                &[]
            } else {
                name
            };
            action = builder
                .action(name)
                .map_err(|cause| scanner.error_at(start, cause))?;
        }
        let (mut is_empty, mut has_lines) = (true, false);
        loop {
            let length = usual::transitions(
                scanner.upcoming(),
                header.states.0,
                action,
                self.zero,
                builder,
            );
            scanner.pass(length);
            is_empty &= length == 0;
            self.has_line = scanner.next_worded_line();
            if !self.has_line || !scanner.peek().is_ascii_digit() {
                break;
            }
            let (target, weight) = any_transition(scanner, header, builder)?;
            has_lines = true;
            if builder.is_zero(weight) {
                self.zero = Some(weight);
            } else {
                builder.branch(action, weight, target);
                is_empty = false;
            }
        }
        if is_empty && !has_lines && !self.has_line && state + 1 == header.states.0 {
            return Err(scanner.error_at(
                start,
                "the last action has no transitions; the file was probably cut short",
            ));
        }
        // Storm has a row in every state, so an empty one is a deadlock and not a choice.
        if !is_empty || header.model_type.is_chain() {
            builder
                .end_choice(action)
                .map_err(|cause| scanner.error_at(start, cause))?;
        }
        if !is_empty && rewards > 0 {
            self.reward_choice(rewards)
                .map_err(|cause| self.scanner.error_at(start, cause))?;
        }
        Ok(!is_empty)
    }

    fn reward_choice(&mut self, list: usize) -> Step {
        let (builder, rewards) = (&mut *self.builder, &self.lists[list]);
        if self.header.model_type != ModelType::Ctmc {
            return rewards.iter().try_for_each(|&(structure, token)| {
                builder.choice_reward(structure, token, |numbers| reward(numbers, token))
            });
        }
        self.step_rewards.apply(rewards, builder, &mut self.key)
    }
}

/// Reads a line `target : weight`.
#[inline(never)]
fn any_transition(
    scanner: &mut Scanner,
    header: &Header,
    builder: &mut Builder,
) -> Result<(u64, u64)> {
    let target = scanner.state(b":")?;
    scanner.expect(b':')?;
    let place = scanner.place();
    let weight = (header.placeholders.resolve(scanner.weight()))
        .and_then(|token| builder.written_weight(token))
        .map_err(|cause| scanner.error_at(place, cause))?;
    scanner.end_line().map(|()| (target, weight))
}

/// Reads a list of rewards, and shows `each` those that are preserved and not 0.
fn read_kept_rewards<'a>(
    scanner: &mut Scanner<'a>,
    header: &'a Header,
    plan: &Plan,
    mut each: impl FnMut(usize, &'a [u8]) -> Step,
) -> Result<()> {
    if scanner.upcoming().starts_with(&header.zeros) {
        scanner.skip(header.zeros.len());
        return Ok(());
    }
    let (start, structures) = (scanner.place(), header.rewards.len());
    let count = read_rewards(scanner, |place, token| {
        let offered = match header.is_reversed {
            true => structures.wrapping_sub(place + 1),
            false => place,
        };
        match (token != b"0").then(|| plan.rewards.binary_search(&offered)) {
            Some(Ok(structure)) => each(structure, header.placeholders.resolve(token)?),
            _ => Ok(()),
        }
    })?;
    match count == structures {
        true => Ok(()),
        false => Err(scanner.error_at(start, format!("this list has {count} rewards, but the header or another list has {structures}; does a number have a decimal comma?"))),
    }
}
