//! Writes UMB: a tar file in gzip, without dates or owners, so that its bytes depend on the model alone.
//!
//! Each state adds to the arrays, of which [`numbers`] fills some. [`package`] describes and packs them.

mod gzip;
mod numbers;
mod package;

use copar_formats::output::{Output, OutputSet};
use copar_formats::parallel::map_in_order;
use copar_formats::schema::{ModelType, Tool};

use super::valuations::Packing;
use crate::error::{Error, Result};
use crate::export::actions::{self, Names};
use crate::export::observations::Observations;
use crate::export::render::{Part, Rendered};
use crate::export::view::{Piece, Refusal, State, View};

/// The label that PRISM gives to the states that it gave a loop.
const DEADLOCK: &str = "deadlock";

/// The parts. From `INITIAL` on they are bits. One for each label follows, and then two for each reward structure.
mod part {
    pub const STATE_CHOICES: usize = 0;
    pub const CHOICE_BRANCHES: usize = 1;
    pub const TARGETS: usize = 2;
    pub const PROBABILITIES: usize = 3;
    pub const EXIT_RATES: usize = 4;
    pub const ACTIONS: usize = 5;
    pub const OBSERVATIONS: usize = 6;
    pub const VALUATIONS: usize = 7;
    pub const OBSERVABLES: usize = 8;
    pub const INITIAL: usize = 9;
    /// Follows the Markovian states. It has the loops that were added, and counts all deadlocks.
    pub const DEADLOCKS: usize = 11;
    pub const LABELS: usize = 12;
}

type Written = std::result::Result<(), Refusal>;

struct Printer<'a> {
    view: &'a View<'a>,
    labels: Vec<(usize, &'a str)>,
    observations: Observations,
    actions: Names,
    /// The bytes of a numerator and of a denominator, where numbers are rationals.
    half_width: usize,
}

pub fn print(view: &View) -> Result<OutputSet> {
    let for_prism = view.tool == Some(Tool::Prism);
    if for_prism && view.model_type() == ModelType::Ma {
        return Err(view
            .refuse("it is a Markov automaton, which PRISM does not read; drop --for prism")
            .into());
    }
    let mut view = view.clone();
    // Storm crashes on a state without a choice, and reads no transition system at all.
    view.adds_loops = for_prism || (view.tool.is_some() && view.model_type() != ModelType::Lts);
    let view = &view;
    let mut printer = Printer {
        view,
        labels: view.labels().collect(),
        observations: Observations::of_model(view, for_prism)?,
        actions: actions::collect(view)?,
        half_width: 0,
    };
    printer.half_width = printer.half_width()?;
    let mut rendered = printer.render()?;
    let mut index = printer.index(&rendered);
    index.valuations = printer.valuations(&mut rendered)?;
    let mut output = Output::create(view.output)?;
    printer
        .pack(&index, &rendered, &mut output)
        .map_err(Error::io(view.output))?;
    printer.note_differences(rendered.counts[part::DEADLOCKS]);
    view.note_how_to_read_back(
        matches!(view.model_type(), ModelType::Lts | ModelType::Pomdp),
        view.model_type(),
    );
    Ok(output.into())
}

impl Printer<'_> {
    fn first_reward_part(&self) -> usize {
        part::LABELS + self.labels.len()
    }

    /// What has the transition rewards. PRISM reads a chain's from branches only, but Storm gets
    /// those wrong in a CTMC, with intervals, and where two branches have one target, and takes no
    /// reward bound on them.
    fn rewarded(&self) -> &'static str {
        match self.view.model_type() {
            chain if chain.is_chain() && self.view.tool == Some(Tool::Prism) => "branches",
            ModelType::Dtmc if !self.view.schema().actions && self.view.tool.is_none() => {
                "branches"
            }
            _ => "choices",
        }
    }

    /// Says what suits only one of PRISM and Storm.
    fn note_differences(&self, deadlocks: u64) {
        let (view, model_type) = (self.view, self.view.model_type());
        let has_step_rewards = view.schema().rewards.iter().any(|reward| reward.on_choices);
        if has_step_rewards
            && model_type.is_chain()
            && view.tool.is_none()
            && self.rewarded() == "choices"
        {
            view.note("the transition rewards are stored for Storm, and PRISM overlooks them; for PRISM give --for prism");
        }
        if has_step_rewards
            && view.schema().tool == Some(Tool::Prism)
            && view.tool == view.schema().tool
            && view.schema().tools_differ()
        {
            view.note("the transition rewards are stored for PRISM, as in the input, and Storm misreads them; for Storm give --for storm");
        }
        if has_step_rewards && model_type == ModelType::Idtmc && view.tool == Some(Tool::Prism) {
            view.note("PRISM refuses the transition rewards of an interval DTMC, as it does on the original");
        }
        if deadlocks > 0 && view.adds_loops {
            let tool = match view.tool {
                Some(Tool::Storm) => "Storm",
                _ => "PRISM",
            };
            view.note(&format!(
                "{tool} refuses deadlocks, so each has a loop and the label {DEADLOCK:?}"
            ));
        } else if deadlocks > 0
            && view.tool.is_none()
            && !model_type.is_timed()
            && model_type != ModelType::Lts
        {
            view.note(
                "some states have no transitions, which model checkers refuse; --for prism or --for storm gives them a loop",
            );
        }
    }

    /// Packs the valuations of the states and of the observations, and describes them.
    fn valuations(&self, rendered: &mut Rendered) -> Result<Option<serde_json::Value>> {
        let (variables, table) = (
            self.view.variables(),
            self.observations.observables.as_ref(),
        );
        let texts = |part: usize| -> Box<dyn Iterator<Item = Piece> + Send> {
            match part {
                part::VALUATIONS => Box::new(self.view.valuation_pieces()),
                _ => Box::new(table.into_iter().map(|table| Piece::Text(&table.lines))),
            }
        };
        let mut descriptions = serde_json::Map::new();
        for (entities, part, names) in [
            ("states", part::VALUATIONS, &variables[..]),
            (
                "observations",
                part::OBSERVABLES,
                table.map_or(&[], |table| &table.names),
            ),
        ] {
            if let Some(packing) = Packing::of(names.len(), texts(part), self.view.threads)? {
                descriptions.insert(entities.into(), packing.describe(names));
                let pack = |(): &mut (), piece: Piece| {
                    let mut packed = packing.pack(&piece.read()?);
                    gzip::deflate_ahead(&mut packed);
                    Ok(packed)
                };
                let append = |packed: Part| rendered.append(part, &packed);
                map_in_order(self.view.threads, texts(part), || (), pack, append)?;
            } else if !names.is_empty() {
                self.view.note(&format!("left out the valuations of the {entities}, which are not all integers and Booleans"));
            }
        }
        Ok((!descriptions.is_empty()).then_some(descriptions.into()))
    }

    /// What has the actions.
    fn named(&self) -> &'static str {
        if self.view.model_type().is_chain() {
            "branches"
        } else {
            "choices"
        }
    }

    /// Writes lengths for offsets and bytes for bits, which [`Self::render`] then turns into those.
    fn state(&self, state: &State, parts: &mut [Part]) -> Written {
        let is_chain = self.view.model_type().is_chain();
        let mut word =
            |part: usize, word: u64| parts[part].bytes.extend_from_slice(&word.to_le_bytes());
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
        let is_markovian = self.view.model_type() == ModelType::Ma && !state.exit_rate().is_zero();
        let has_added_loop = state.is_deadlock && self.view.adds_loops;
        let has_label = |&(label, name): &(usize, &str)| {
            state.has_label(label) || (has_added_loop && name == DEADLOCK)
        };
        let bits = [state.initial, is_markovian, has_added_loop]
            .into_iter()
            .chain(self.labels.iter().map(has_label));
        parts[part::DEADLOCKS].count += u64::from(state.is_deadlock);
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
        let deflate = |parts: &mut [Part]| {
            // `adjust` has yet to see the others.
            let (earlier, rewards) = parts.split_at_mut(self.first_reward_part());
            let numbers = earlier[part::TARGETS..part::INITIAL].iter_mut();
            numbers.chain(rewards).for_each(gzip::deflate_ahead);
        };
        let each = |state: &State, parts: &mut [Part], _: &mut _| self.state(state, parts);
        let mut rendered = (self.view).render_finishing(parts, each, deflate, adjust)?;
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
                    ..Part::default()
                },
            )?;
        }
        Ok(rendered)
    }
}

/// Up to 64 bytes of 0 or 1 as a word, the first in its lowest bit.
fn pack_bits(bits: &[u8]) -> [u8; 8] {
    bits.iter()
        .rfold(0u64, |word, &bit| word << 1 | u64::from(bit))
        .to_le_bytes()
}
