//! Reads the states of a DRN file.

use copar_formats::schema::{INIT, ModelType};
use copar_formats::value::Rational;
use dashu_int::ops::BitTest;

use super::NO_ACTION;
use super::header::{Count, Header, read_labels, read_rewards};
use crate::error::Result;
use crate::import::batches::{Batch, batches};
use crate::import::builder::{Builder, Step, encode};
use crate::import::miscount;
use crate::import::plan::{Offer, Plan, refuse_side_files};
use crate::import::scanner::{Place, Scanner};
use crate::import::section::{Section, leading_number};
use crate::import::weights::{number, undo_division};
use crate::input::Source;
use crate::job::Job;
use crate::numbers::{exact_sum, nearest_double};
use crate::options::Weights;

/// A decimal of 15 digits or more that was not recovered has a denominator of more bits than this.
const DOUBLE_DENOMINATOR_BITS: usize = 40;

pub fn read(source: &Source, job: &Job) -> Result<()> {
    refuse_side_files(source, job.options)?;
    let mut body = Section::whole(source);
    body.key = |line| leading_number(line.trim_ascii_start().strip_prefix(b"state")?);
    let header = Header::read(&mut body, job)?;
    let labels = header
        .labels
        .iter()
        .map(|label| String::from_utf8_lossy(label).into_owned())
        .collect();
    let plan = Plan::new(
        Offer {
            model_type: header.model_type,
            labels,
            rewards: header.rewards.clone(),
        },
        source,
        job,
    )?;
    let Count(states, line) = &header.states;
    body.expect_room(&plan, *states, line)?;
    let batches = batches(&[&body], *states, &plan, job.progress);
    let encoded = encode(job, &plan, &[], 1, batches, |builder, batch| {
        fill(&header, job.options.weights, builder, &batch)
    })?;
    if let Some(Count(choices, line)) = &header.choices {
        line.expect_count("choices", *choices, encoded.counts[0])?;
    }
    encoded.finish()
}

struct Reader<'a, 'b> {
    header: &'a Header,
    weights: Weights,
    scanner: Scanner<'a>,
    builder: &'a mut Builder<'b>,
    /// Whether the scanner is at a line.
    has_line: bool,
    /// The rewards of the current choice that are preserved and not 0, by structure of the schema.
    rewards: Vec<(usize, &'a [u8])>,
}

fn fill(header: &Header, weights: Weights, builder: &mut Builder, batch: &Batch) -> Result<()> {
    let mut scanner = Scanner::new(&batch.texts[0], header.states.0);
    let mut reader = Reader {
        header,
        weights,
        has_line: scanner.next_line(),
        scanner,
        builder,
        rewards: Vec::new(),
    };
    batch
        .states
        .clone()
        .try_for_each(|state| reader.state(state))?;
    if reader.has_line {
        let place = reader.scanner.place();
        reader.scanner.token();
        reader.scanner.state(b"")?;
        return Err(reader.scanner.error_at(
            place,
            format!("expected state {}: states come in order", batch.states.end),
        ));
    }
    Ok(())
}

impl Reader<'_, '_> {
    fn state(&mut self, state: u64) -> Result<()> {
        let (start, exit_rate) = self.state_line(state)?;
        let mut choices = 0;
        while self.has_line && self.scanner.peek() != b's' {
            if choices > 0 && self.header.model_type.is_chain() {
                return Err(self.scanner.error_at(
                    self.scanner.line(),
                    "a state of a Markov chain has only one action",
                ));
            }
            self.choice(state)?;
            choices += 1;
        }
        self.builder.counts[0] += choices;
        let mut end = || {
            if choices == 0 && self.header.model_type.is_chain() {
                self.builder.end_choice(0)?;
            }
            exit_rate.map_or(Ok(()), |rate| self.builder.check_exit_rate(rate))
        };
        end().map_err(|cause| self.scanner.error_at(start, cause))?;
        self.builder.end_state();
        Ok(())
    }

    /// Returns the place of the line, and the exit rate roughly.
    fn state_line(&mut self, state: u64) -> Result<(Place, Option<f64>)> {
        let Self {
            header,
            scanner,
            builder,
            ..
        } = self;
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
            let (place, token) = (scanner.place(), scanner.token());
            let quickly = str::from_utf8(token)
                .ok()
                .and_then(|token| token.parse::<f64>().ok())
                .filter(|rate| rate.is_finite());
            let rate = quickly.map_or_else(
                || number(builder.numbers, token).map(|rate| nearest_double(&rate)),
                Ok,
            );
            exit_rate = Some(rate.map_err(|cause| scanner.error_at(place, cause))?);
        }
        if header.model_type == ModelType::Pomdp {
            scanner.expect(b'{')?;
            let observation = scanner.integer("an observation's number", b"}")?;
            scanner.expect(b'}')?;
            builder
                .observation(itoa::Buffer::new().format(observation).as_bytes())
                .map_err(|cause| scanner.error_at(start, cause))?;
        }
        let plan = builder.plan;
        read_all_rewards(scanner, header, plan, |structure, token| {
            builder.state_reward(structure, token, |numbers| number(numbers, token))
        })?;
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
        self.has_line = scanner.next_line();
        Ok((start, exit_rate))
    }

    fn choice(&mut self, state: u64) -> Result<()> {
        let Self {
            header,
            scanner,
            builder,
            rewards,
            ..
        } = self;
        let (start, mut name) = (scanner.place(), &[][..]);
        rewards.clear();
        if scanner.eat_keyword(b"action") {
            name = Some(scanner.token())
                .filter(|&name| name != NO_ACTION.as_bytes())
                .unwrap_or_default();
            read_all_rewards(scanner, header, builder.plan, |structure, token| {
                rewards.push((structure, token));
                Ok(())
            })?;
            scanner.end_line()?;
            self.has_line = scanner.next_line();
            if !self.has_line && state + 1 == header.states.0 {
                return Err(scanner.error_at(
                    start,
                    "the last action has no transitions; the file was probably cut short",
                ));
            }
        } else if !scanner.peek().is_ascii_digit() {
            return Err(scanner.expected("`state`, `action` or a transition"));
        }
        let action = builder
            .action(name)
            .map_err(|cause| scanner.error_at(start, cause))?;
        let mut is_empty = true;
        while self.has_line && scanner.peek().is_ascii_digit() {
            let target = scanner.state(b":")?;
            scanner.expect(b':')?;
            let (place, token) = (scanner.place(), scanner.token());
            let weight = builder
                .weight(token, |numbers| number(numbers, token))
                .map_err(|cause| scanner.error_at(place, cause))?;
            if !builder.weight_value(weight).is_zero() {
                builder.branch(action, weight, target);
                is_empty = false;
            }
            scanner.end_line()?;
            self.has_line = scanner.next_line();
        }
        // Storm has a row in every state, so an empty one is a deadlock and not a choice.
        if is_empty && !header.model_type.is_chain() {
            return Ok(());
        }
        let ended = builder.end_choice(action).and_then(|()| {
            if is_empty {
                Ok(())
            } else {
                self.reward_choice()
            }
        });
        ended.map_err(|cause| self.scanner.error_at(start, cause))
    }

    fn reward_choice(&mut self) -> Step {
        let builder = &mut *self.builder;
        let mut known_exit_rate = None;
        for &(structure, token) in &self.rewards {
            if self.header.model_type != ModelType::Ctmc {
                builder.choice_reward(structure, token, |numbers| number(numbers, token))?;
                continue;
            }
            let per_step = number(builder.numbers, token)?;
            let exit_rate = match &mut known_exit_rate {
                Some(rate) => &*rate,
                unknown => unknown.insert(exact_sum(
                    builder
                        .weights()
                        .iter()
                        .map(|&weight| builder.weight_value(weight)),
                )?),
            };
            let is_double = !token.contains(&b'/')
                && per_step.denominator().bit_len() > DOUBLE_DENOMINATOR_BITS;
            let expected: Rational = match is_double && self.weights == Weights::Recover {
                true => undo_division(
                    builder.numbers,
                    nearest_double(&per_step),
                    nearest_double(exit_rate),
                )?,
                false => per_step * exit_rate,
            };
            builder.computed_choice_reward(structure, expected);
        }
        Ok(())
    }
}

/// Reads a list of rewards, and shows `each` those that are preserved and not 0.
fn read_all_rewards<'a>(
    scanner: &mut Scanner<'a>,
    header: &Header,
    plan: &Plan,
    mut each: impl FnMut(usize, &'a [u8]) -> Step,
) -> Result<()> {
    let start = scanner.place();
    let count = read_rewards(scanner, |offered, token| {
        match plan.rewards.binary_search(&offered) {
            Ok(structure) if token != b"0" => each(structure, token),
            _ => Ok(()),
        }
    })?;
    match header.rewards.len() {
        most if count == 0 || count == most => Ok(()),
        most => Err(scanner.error_at(start, format!("this list has {count} rewards, but the header or another list has {most}; does a number have a decimal comma?"))),
    }
}
