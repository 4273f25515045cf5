//! Writes UMB: a tar file in gzip, without dates or owners, so that its bytes depend on the model alone.

mod package;

use copar_formats::frame::FrameKind;
use copar_formats::output::Output;
use copar_formats::schema::ModelType;
use copar_formats::value::{Integer, Rational};
use dashu_int::ops::BitTest;
use indexmap::IndexSet;

use super::valuations::Packing;
use crate::error::{Error, Result};
use crate::export::render::{Observations, Part, Rendered, nearest_double};
use crate::export::view::{Refusal, State, View};

/// The parts. A part for each label follows the initial states, and then two for each reward structure.
mod part {
    pub const STATE_CHOICES: usize = 0;
    pub const CHOICE_BRANCHES: usize = 1;
    pub const TARGETS: usize = 2;
    pub const PROBABILITIES: usize = 3;
    pub const EXIT_RATES: usize = 4;
    pub const ACTIONS: usize = 5;
    pub const OBSERVATIONS: usize = 6;
    pub const VALUATIONS: usize = 7;
    pub const INITIAL: usize = 8;
}

type Written = std::result::Result<(), Refusal>;
type Names = IndexSet<Box<str>, foldhash::fast::RandomState>;

struct Printer<'a> {
    view: &'a View<'a>,
    labels: Vec<(usize, &'a str)>,
    observations: Observations,
    actions: Names,
    /// The bytes of a numerator and of a denominator, where numbers are rationals.
    half_width: usize,
}

pub fn print(view: &View) -> Result<()> {
    let mut printer = Printer {
        view,
        labels: view.labels().collect(),
        observations: view.observations()?,
        actions: Names::default(),
        half_width: 0,
    };
    (printer.actions, printer.half_width) = printer.survey()?;
    let mut rendered = printer.render()?;
    let mut index = printer.index(&rendered);
    let (frames, variables) = (view.model.frames(), &view.model.description().variables);
    if let Some(packing) = Packing::of(view.model)? {
        index.valuations = Some(packing.describe(variables));
        for entry in frames.entries(FrameKind::Valuations) {
            rendered.append(part::VALUATIONS, &packing.pack(&frames.lines(entry)?))?;
        }
    } else if !variables.is_empty() {
        view.progress.note(&format!(
            "{}: left out the valuations, which are not all integers and Booleans",
            view.output.display()
        ));
    }
    let mut output = Output::create(view.output)?;
    printer
        .pack(&index, &rendered, &mut output)
        .map_err(Error::io(view.output))?;
    output.commit()?;
    let has_step_rewards = view.schema().rewards.iter().any(|reward| reward.on_choices);
    if has_step_rewards && view.model_type().is_chain() && printer.rewarded() == "choices" {
        view.progress.note(&format!(
            "{}: the transition rewards are stored for Storm, and PRISM overlooks them; for PRISM write .tra",
            view.output.display()
        ));
    }
    view.note_how_to_read_back(
        matches!(view.model_type(), ModelType::Lts | ModelType::Pomdp),
        view.model_type(),
    );
    Ok(())
}

impl Printer<'_> {
    fn first_reward_part(&self) -> usize {
        part::INITIAL + 1 + self.labels.len()
    }

    /// What has the transition rewards. PRISM reads a chain's from branches only, but Storm gets
    /// those wrong in a CTMC, and where two branches have one target.
    fn rewarded(&self) -> &'static str {
        match self.view.model_type() == ModelType::Dtmc && !self.view.schema().actions {
            true => "branches",
            false => "choices",
        }
    }

    /// What has the actions.
    fn named(&self) -> &'static str {
        if self.view.model_type().is_chain() {
            "branches"
        } else {
            "choices"
        }
    }

    /// Finds the actions, and the width that the rationals need.
    fn survey(&self) -> Result<(Names, usize)> {
        let (mut actions, mut widest) = (Names::default(), 0);
        let is_chain = self.view.model_type().is_chain();
        let look = |(names, bits): &mut (Names, usize), state: &State| {
            for choice in state.choices.iter().filter(|_| self.view.schema().actions) {
                for branch in state.branches(choice) {
                    let name = &**(if is_chain {
                        &branch.action
                    } else {
                        &choice.action
                    });
                    if !names.contains(name) {
                        names.insert(name.into());
                    }
                }
            }
            if !self.view.fractions {
                return Ok(());
            }
            self.numbers(state, |_, number, divisor| {
                let number = quotient(number, divisor);
                *bits = (*bits)
                    .max(number.numerator().bit_len() + 1)
                    .max(number.denominator().bit_len());
                Ok(())
            })
        };
        if self.view.fractions || self.view.schema().actions {
            self.view.visit(
                "collecting actions",
                Default::default,
                look,
                |(names, bits)| {
                    actions.extend(names);
                    widest = widest.max(bits);
                    Ok(())
                },
            )?;
        }
        Ok((actions, 8 * widest.div_ceil(64).max(1)))
    }

    /// Shows `put` each number of a state: its part, its value, and what to divide that by.
    fn numbers(
        &self,
        state: &State,
        mut put: impl FnMut(usize, &Rational, Option<&Rational>) -> Written,
    ) -> Written {
        let model_type = self.view.model_type();
        let exit_rate = (model_type == ModelType::Ctmc).then(|| state.exit_rate());
        exit_rate
            .iter()
            .try_for_each(|rate| put(part::EXIT_RATES, rate, None))?;
        for choice in state
            .choices
            .iter()
            .filter(|_| model_type != ModelType::Lts)
        {
            state.branches(choice).iter().try_for_each(|branch| {
                put(part::PROBABILITIES, &branch.weight, exit_rate.as_ref())
            })?;
        }
        for (structure, reward) in self.view.schema().rewards.iter().enumerate() {
            let on_states = self.first_reward_part() + 2 * structure;
            if reward.on_states || !reward.on_choices {
                put(on_states, state.reward(structure), None)?;
            }
            for choice in state.choices.iter().filter(|_| reward.on_choices) {
                let reward = state.reward_per_step(choice, structure)?;
                let copies = if self.rewarded() == "branches" {
                    state.branches(choice).len()
                } else {
                    1
                };
                (0..copies).try_for_each(|_| put(on_states + 1, &reward, None))?;
            }
        }
        Ok(())
    }

    fn put_number(
        &self,
        number: &Rational,
        divisor: Option<&Rational>,
        out: &mut Vec<u8>,
    ) -> Written {
        if !self.view.fractions {
            let mut double = nearest_double(number)? / divisor.map_or(Ok(1.0), nearest_double)?;
            if !double.is_normal() {
                double = nearest_double(&quotient(number, divisor))?;
            }
            out.extend(double.to_le_bytes());
            return Ok(());
        }
        let number = quotient(number, divisor);
        let filler = if *number.numerator() < Integer::ZERO {
            0xFF
        } else {
            0
        };
        for (bytes, filler) in [
            (number.numerator().to_le_bytes(), filler),
            (number.denominator().to_le_bytes(), 0),
        ] {
            out.extend(
                bytes
                    .iter()
                    .copied()
                    .chain(std::iter::repeat(filler))
                    .take(self.half_width),
            );
        }
        Ok(())
    }

    /// Writes lengths for offsets and bytes for bits, which [`Self::render`] then turns into those.
    fn state(&self, state: &State, parts: &mut [Part]) -> Written {
        let is_chain = self.view.model_type().is_chain();
        let mut word = |part: usize, word: u64| parts[part].bytes.extend(word.to_le_bytes());
        word(part::STATE_CHOICES, state.choices.len() as u64);
        self.observations
            .of(state.number)
            .into_iter()
            .for_each(|observation| word(part::OBSERVATIONS, observation));
        for choice in &state.choices {
            word(part::CHOICE_BRANCHES, state.branches(choice).len() as u64);
            state
                .branches(choice)
                .iter()
                .for_each(|branch| word(part::TARGETS, branch.target));
        }
        let mut action = |name: &str| {
            parts[part::ACTIONS]
                .bytes
                .extend((self.actions.get_index_of(name).unwrap_or(0) as u32).to_le_bytes())
        };
        for choice in state.choices.iter().filter(|_| !self.actions.is_empty()) {
            match is_chain {
                true => state
                    .branches(choice)
                    .iter()
                    .for_each(|branch| action(&branch.action)),
                false => action(&choice.action),
            }
        }
        let bits = [state.initial]
            .into_iter()
            .chain(self.labels.iter().map(|&(label, _)| state.has_label(label)));
        parts[part::INITIAL..]
            .iter_mut()
            .zip(bits)
            .for_each(|(part, bit)| part.bytes.push(bit.into()));
        self.numbers(state, |part, number, divisor| {
            self.put_number(number, divisor, &mut parts[part].bytes)
        })
    }

    fn render(&self) -> Result<Rendered> {
        let bit_parts = part::INITIAL..self.first_reward_part();
        let mut totals = [0, 0];
        let mut unpacked = vec![Vec::new(); bit_parts.len()];
        let adjust = |parts: &mut [Part]| {
            for (part, total) in parts.iter_mut().zip(&mut totals) {
                for length in part.bytes.as_chunks_mut().0 {
                    part.count += u64::from_le_bytes(*length);
                    *length = (*total + part.count - u64::from_le_bytes(*length)).to_le_bytes();
                }
                *total += part.count;
            }
            for (part, unpacked) in parts[bit_parts.clone()].iter_mut().zip(&mut unpacked) {
                unpacked.append(&mut part.bytes);
                let whole = unpacked.len() / 64 * 64;
                part.bytes
                    .extend(unpacked[..whole].chunks(64).flat_map(pack_bits));
                unpacked.drain(..whole);
            }
        };
        let parts = self.first_reward_part() + 2 * self.view.schema().rewards.len();
        let mut rendered =
            self.view
                .render(parts, |state, parts, _| self.state(state, parts), adjust)?;
        let last_words = totals.map(u64::to_le_bytes).into_iter().enumerate();
        let last_bits = bit_parts
            .zip(&unpacked)
            .filter(|(_, bits)| !bits.is_empty())
            .map(|(part, bits)| (part, pack_bits(bits)));
        for (part, word) in last_words.chain(last_bits) {
            rendered.append(
                part,
                &Part {
                    bytes: word.into(),
                    count: 0,
                },
            )?;
        }
        Ok(rendered)
    }
}

fn quotient(number: &Rational, divisor: Option<&Rational>) -> Rational {
    divisor.map_or_else(|| number.clone(), |divisor| number / divisor)
}

/// Up to 64 bytes of 0 or 1 as a word, the first in its lowest bit.
fn pack_bits(bits: &[u8]) -> [u8; 8] {
    bits.iter()
        .rfold(0u64, |word, &bit| word << 1 | u64::from(bit))
        .to_le_bytes()
}
