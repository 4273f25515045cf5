//! Writes UMB: a tar file in gzip, without dates or owners, so that its bytes depend on the model alone.

use std::io::{self, Read, Write};

use copar_formats::frame::FrameKind;
use copar_formats::output::Output;
use copar_formats::schema::ModelType;
use copar_formats::value::{Integer, Rational};
use dashu_int::ops::BitTest;
use flate2::{Compression, write::GzEncoder};
use indexmap::IndexSet;

use super::index::{Annotation, Annotations, Index, TransitionSystem, Type, VERSION};
use super::valuations::Packing;
use super::{
    CHOICE_BRANCHES, EXIT_RATES, INDEX, INITIAL, OBSERVATIONS, PROBABILITIES, STATE_CHOICES,
    TARGETS, VALUATIONS, action_files, annotation_file,
};
use crate::error::{Error, Result};
use crate::imported::render::{Observations, Part, Rendered, nearest_double};
use crate::imported::view::{Refusal, State, View};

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

/// Identifiers allow few characters, and readers order by them. The alias carries the name.
fn identifier(index: usize) -> String {
    format!("{index:05}")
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
            self.numbers(state, |_, number| {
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

    /// Shows `put` each number of a state, with its part.
    fn numbers(&self, state: &State, mut put: impl FnMut(usize, &Rational) -> Written) -> Written {
        let model_type = self.view.model_type();
        let exit_rate = (model_type == ModelType::Ctmc).then(|| state.exit_rate());
        exit_rate
            .iter()
            .try_for_each(|rate| put(part::EXIT_RATES, rate))?;
        for choice in state
            .choices
            .iter()
            .filter(|_| model_type != ModelType::Lts)
        {
            state
                .branches(choice)
                .iter()
                .try_for_each(|branch| match &exit_rate {
                    Some(rate) => put(part::PROBABILITIES, &(&*branch.weight / rate)),
                    None => put(part::PROBABILITIES, &branch.weight),
                })?;
        }
        for (structure, reward) in self.view.schema().rewards.iter().enumerate() {
            let on_states = self.first_reward_part() + 2 * structure;
            if reward.on_states || !reward.on_choices {
                put(on_states, state.reward(structure))?;
            }
            for choice in state.choices.iter().filter(|_| reward.on_choices) {
                let reward = state.reward_per_step(choice, structure)?;
                let copies = if self.rewarded() == "branches" {
                    state.branches(choice).len()
                } else {
                    1
                };
                (0..copies).try_for_each(|_| put(on_states + 1, &reward))?;
            }
        }
        Ok(())
    }

    fn put_number(&self, number: &Rational, out: &mut Vec<u8>) -> Written {
        if !self.view.fractions {
            out.extend(nearest_double(number)?.to_le_bytes());
            return Ok(());
        }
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
        self.numbers(state, |part, number| {
            self.put_number(number, &mut parts[part].bytes)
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

    fn index(&self, rendered: &Rendered) -> Index {
        let (view, model_type) = (self.view, self.view.model_type());
        let number = if view.fractions {
            Type::new("rational", 16 * self.half_width as u64)
        } else {
            Type::new("double", 64)
        };
        let annotation = |name: &str, applies_to, value_type: Type| Annotation {
            alias: Some(name.into()),
            applies_to,
            value_type,
            probability_type: None,
        };
        let aps = self.labels.iter().enumerate().map(|(index, (_, name))| {
            (
                identifier(index),
                annotation(name, vec!["states".into()], Type::new("bool", 1)),
            )
        });
        let rewards = view
            .schema()
            .rewards
            .iter()
            .enumerate()
            .map(|(index, reward)| {
                let entities = [
                    (reward.on_states || !reward.on_choices, "states"),
                    (reward.on_choices, self.rewarded()),
                ];
                let applies_to = entities
                    .into_iter()
                    .filter(|&(applies, _)| applies)
                    .map(|(_, entities)| entities.into());
                (
                    identifier(index),
                    annotation(&reward.name, applies_to.collect(), number.clone()),
                )
            });
        let annotations = Annotations {
            aps: aps.collect(),
            rewards: rewards.collect(),
        };
        let actions = self.actions.len() as u64;
        Index {
            format_version: VERSION,
            file_data: [("tool", "copar")].into(),
            transition_system: TransitionSystem {
                time: if model_type == ModelType::Ctmc {
                    "stochastic"
                } else {
                    "discrete"
                }
                .into(),
                players: (!model_type.is_chain()).into(),
                states: view.model.states(),
                initial_states: view.initial.len() as u64,
                choices: rendered.counts[part::STATE_CHOICES],
                choice_actions: if model_type.is_chain() { 0 } else { actions },
                branches: rendered.counts[part::CHOICE_BRANCHES],
                branch_actions: if model_type.is_chain() { actions } else { 0 },
                observations: self.observations.count,
                observations_apply_to: (model_type == ModelType::Pomdp).then(|| "states".into()),
                branch_probability_type: (model_type != ModelType::Lts).then(|| number.clone()),
                exit_rate_type: (model_type == ModelType::Ctmc).then(|| number.clone()),
                observation_probability_type: None,
            },
            annotations: (annotations.aps.len() + annotations.rewards.len() > 0)
                .then_some(annotations),
            ..Index::default()
        }
    }

    /// The name of each part's file, where the model has that file.
    fn files(&self) -> Vec<Option<String>> {
        let model_type = self.view.model_type();
        let mut files = vec![
            (!model_type.is_chain()).then(|| STATE_CHOICES.into()),
            (model_type != ModelType::Lts).then(|| CHOICE_BRANCHES.into()),
            Some(TARGETS.into()),
            Some(PROBABILITIES.into()),
            Some(EXIT_RATES.into()),
            action_files(self.named()).into_iter().next(),
            Some(OBSERVATIONS.into()),
            Some(VALUATIONS.into()),
            Some(INITIAL.into()),
        ];
        files.extend(
            (0..self.labels.len())
                .map(|label| Some(annotation_file("aps", &identifier(label), "states"))),
        );
        for structure in 0..self.view.schema().rewards.len() {
            files.extend(["states", self.rewarded()].map(|entities| {
                Some(annotation_file("rewards", &identifier(structure), entities))
            }));
        }
        files
    }

    fn pack(&self, index: &Index, rendered: &Rendered, output: &mut Output) -> io::Result<()> {
        let mut tar = tar::Builder::new(io::BufWriter::with_capacity(
            1 << 16,
            GzEncoder::new(output, Compression::fast()),
        ));
        let mut add = |name: &str, length: u64, content: &mut dyn Read| {
            let mut header = tar::Header::new_ustar();
            header.set_size(length);
            header.set_mode(0o644);
            header.set_mtime(0);
            header.set_uid(0);
            header.set_gid(0);
            tar.append_data(&mut header, name, content)
        };
        let json = serde_json::to_vec_pretty(index)?;
        add(INDEX, json.len() as u64, &mut &json[..])?;
        for (part, name) in self
            .files()
            .iter()
            .enumerate()
            .filter(|&(part, _)| rendered.length(part) > 0)
        {
            name.iter().try_for_each(|name| {
                add(name, rendered.length(part), &mut rendered.reader(part))
            })?;
        }
        if !self.actions.is_empty() {
            let [_, mapping_file, strings_file] = action_files(self.named());
            let (mut mapping, mut strings) = (vec![0; 8], Vec::new());
            for name in &self.actions {
                strings.extend(name.bytes());
                mapping.extend((strings.len() as u64).to_le_bytes());
            }
            add(&mapping_file, mapping.len() as u64, &mut &mapping[..])?;
            add(&strings_file, strings.len() as u64, &mut &strings[..])?;
        }
        tar.into_inner()?.into_inner()?.finish()?.flush()
    }
}

/// Up to 64 bytes of 0 or 1 as a word, the first in its lowest bit.
fn pack_bits(bits: &[u8]) -> [u8; 8] {
    bits.iter()
        .rfold(0u64, |word, &bit| word << 1 | u64::from(bit))
        .to_le_bytes()
}
