//! Writes an encoding anew with the labels and rewards that are demanded.
//!
//! A number that must be preserved, such as a variable, becomes a label for each bit that some
//! state sets. Every stage then keeps its values apart, and the quotient drops those labels.

use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use copar_formats::encoding::{Encoding, EncodingWriter};
use copar_formats::frame::Entry;
use copar_formats::parallel::map_in_order;
use copar_formats::question::Kept;
use copar_formats::relabel::Relabelling;
use copar_formats::schema::{INIT, ModelType, Schema};

use super::demands::{Demands, Derived};
use super::language::scope::{DEADLOCK, Vocabulary};
use super::language::term::{Column, INTEGER_BOUND, Operation, ROWS, Term};
use super::language::text::Place;
use super::rewards::name_in_quotient;
use super::states::States;
use crate::error::Result;
use crate::import::plan::MAX_COLUMNS;
use crate::input::Source;
use crate::job::Job;
use crate::options::Valuations;

pub fn write(
    model: &Encoding,
    source: &Source,
    whole: &Schema,
    vocabulary: &Vocabulary,
    mut demands: Demands,
    job: &Job,
) -> Result<()> {
    if demands.initial {
        match whole.labels.iter().position(|name| name == INIT) {
            Some(label) => drop(demands.labels.insert(label)),
            None => demands.new_labels.push(Derived {
                name: INIT.into(),
                term: Term::Input(vocabulary.initial_input()),
                place: None,
            }),
        }
    }
    let mut numbers = numbers(&mut demands, vocabulary);
    if demands.deadlock {
        let own = whole.labels.iter().position(|name| name == DEADLOCK);
        let inputs = own.map(|label| vocabulary.label_input(label));
        let inputs = inputs.into_iter().chain([vocabulary.deadlock_input()]);
        let deadlock = Derived {
            name: DEADLOCK.into(),
            term: Term::Any(inputs.map(Term::Input).collect()),
            place: None,
        };
        // The syntaxes of transition systems need not have labels on states.
        match own.is_none() && whole.model_type == ModelType::Lts {
            true => numbers.push(deadlock),
            false => demands.new_labels.push(deadlock),
        }
    }
    let (labels, expected) = (&demands.new_labels, &demands.expected);
    let is_replaced = |index: &usize| labels.iter().any(|it| it.name == whole.labels[*index]);
    let kept = Kept {
        labels: (demands.labels.iter().copied())
            .filter(|it| !is_replaced(it))
            .collect(),
        rewards: demands.rewards.iter().copied().collect(),
        ..Kept::all(whole)
    };
    let terms = labels.iter().chain(&numbers).map(|derived| &derived.term);
    let mut used = vec![false; vocabulary.deadlock_input() + 1];
    terms.clone().for_each(|term| term.mark_inputs(&mut used));
    let terms = terms.chain(expected.iter().map(|derived| &derived.term));
    let states = States::new(model, source, vocabulary, &whole.columns(), terms)?;
    let bits = bits_in_use(model, &states, &numbers, job)?;
    let rounded = Rounded::among(labels);

    let mut handover = demands.handover;
    handover.marks_initial = demands.initial || used[vocabulary.initial_input()];
    for (number, bits) in numbers.iter().zip(&bits) {
        let name = |bit| format!("{}: bit {bit}", number.name);
        handover.auxiliary_labels.extend(bits.iter().map(name));
    }
    let new = labels.iter().map(|label| &label.name);
    let added: Vec<_> = new.chain(&handover.auxiliary_labels).cloned().collect();
    let fresh = added.len();
    if fresh + kept.labels.len() + kept.rewards.len() > MAX_COLUMNS {
        return Err(source.error(format!(
            "more than {MAX_COLUMNS} labels, bits of variables and reward structures are to be preserved"
        )));
    }
    let relabelling = Relabelling::new(whole, &kept, added);
    let mut schema = relabelling.schema.clone();
    schema.tool = demands.tool.or(schema.tool);
    if handover.properties.is_some() {
        for (reward, &index) in schema.rewards.iter_mut().zip(&kept.rewards) {
            reward.name = name_in_quotient(&whole.rewards, index, kept.rewards.len());
        }
    }
    let mut description = model.description().with_schema(schema);
    (description.variables).retain(|_| job.options.valuations != Some(Valuations::None));
    let mut writer = EncodingWriter::create(job.output, description)?;
    writer.set_handover(handover);

    job.progress.begin("labelling", Some(model.states()));
    let label = |columns: &mut Vec<Vec<u8>>, entry: &Entry| -> Result<_> {
        let chunk = model.chunk(entry)?;
        columns.iter_mut().for_each(Vec::clear);
        let (of_labels, of_bits) = columns.split_at_mut(labels.len());
        let values = &mut [0.0; ROWS];
        states.for_each(entry, &chunk, |states, inputs| {
            for expectation in expected {
                expectation.confirm(states, inputs, values)?;
            }
            rounded.watch(states, inputs);
            for (label, column) in labels.iter().zip(&mut *of_labels) {
                let values = label.evaluate(states, inputs, values)?;
                column.extend(values.iter().map(|&value| u8::from(value != 0.0)));
            }
            let mut columns = of_bits.iter_mut();
            for (number, bits) in numbers.iter().zip(&bits) {
                let count = number.evaluate(states, inputs, values)?.len();
                let codes = values.map(code);
                for (bit, column) in bits.iter().zip(&mut columns) {
                    column.extend(codes[..count].iter().map(|code| (code >> bit) as u8 & 1));
                }
            }
            Ok(())
        })?;
        job.progress.advance(entry.items());
        Ok(relabelling.apply(&chunk, columns))
    };
    map_in_order(
        job.threads,
        model.chunks().iter(),
        || vec![Vec::new(); fresh],
        label,
        |chunk| Ok(writer.append_chunk(&chunk)?),
    )?;
    rounded.note(job);
    Ok(writer.finish_with_states_of(model)?)
}

/// The conditions that compute with fractions, each with the first state in which rounding errors
/// decide it.
struct Rounded<'l, 'a>(Vec<(&'l Derived<'a>, AtomicU64)>);

impl<'l, 'a> Rounded<'l, 'a> {
    fn among(labels: &'l [Derived<'a>]) -> Self {
        let labels = labels.iter().filter(|label| label.term.has_fractions());
        Self(labels.map(|label| (label, u64::MAX.into())).collect())
    }

    fn watch(&self, states: &Range<u64>, inputs: &[Column]) {
        for (label, first) in &self.0 {
            let mut earlier = (states.start..states.end.min(first.load(Relaxed))).zip(0..);
            let found = earlier.find(|&(_, row)| label.term.depends_on_rounding(inputs, row));
            if let Some((state, _)) = found {
                first.fetch_min(state, Relaxed);
            }
        }
    }

    fn note(self, job: &Job) {
        for (label, first) in self.0 {
            if let Some(place) = label.place {
                note_rounding(place, first.into_inner(), job);
            }
        }
    }
}

/// Says that rounding errors decide the condition at `place` in `state`, unless that is `u64::MAX`.
pub fn note_rounding(place: Place, state: u64, job: &Job) {
    if state < u64::MAX {
        job.progress.note(&place.remark(format!(
                    "in state {state}, rounding or an undefined value decides {}, so model checkers and their engines may differ; compare integers, or leave a margin",
                    place.quoted()
                )));
    }
}

/// The variables to preserve, and for each counted set a number that no two of its states share.
fn numbers<'a>(demands: &mut Demands<'a>, vocabulary: &Vocabulary) -> Vec<Derived<'a>> {
    let variables = demands.variables.iter().map(|&variable| Derived {
        name: vocabulary.variables[variable].0.clone(),
        term: Term::Input(variable),
        place: None,
    });
    let counted = demands.counted.drain(..).map(|set| {
        let state = Term::Input(vocabulary.number_input());
        let positive = state.then(Operation::Add, true, Term::Value(1.0));
        Derived {
            term: Term::Cases(vec![set.term, positive, Term::Value(0.0)]),
            ..set
        }
    });
    variables.chain(counted).collect()
}

/// For each of the `numbers`, the bits that its [`code`] has in some state.
fn bits_in_use(
    model: &Encoding,
    states: &States,
    numbers: &[Derived],
    job: &Job,
) -> Result<Vec<Vec<u32>>> {
    if numbers.is_empty() {
        return Ok(Vec::new());
    }
    job.progress.begin("reading values", Some(model.states()));
    let mut all = vec![0u128; numbers.len()];
    let gather = |(): &mut (), entry: &Entry| -> Result<_> {
        let mut seen = vec![0; numbers.len()];
        let values = &mut [0.0; ROWS];
        states.for_each(entry, &model.chunk(entry)?, |states, inputs| {
            for (number, seen) in numbers.iter().zip(&mut seen) {
                for &value in number.evaluate(states, inputs, values)? {
                    *seen |= code(value);
                }
            }
            Ok(())
        })?;
        job.progress.advance(entry.items());
        Ok(seen)
    };
    let join = |seen: Vec<u128>| {
        all.iter_mut().zip(seen).for_each(|(all, own)| *all |= own);
        Ok(())
    };
    map_in_order(job.threads, model.chunks().iter(), || (), gather, join)?;
    let bits = |all: u128| (0..u128::BITS).filter(|bit| all >> bit & 1 == 1).collect();
    Ok(all.into_iter().map(bits).collect())
}

/// Differs for different numbers, and has few bits for a small integer.
fn code(number: f64) -> u128 {
    let magnitude = number.abs() as u64;
    match magnitude as f64 == number.abs() && number.abs() < INTEGER_BOUND {
        true => u128::from(magnitude) | u128::from(number.is_sign_negative()) << 63,
        false => u128::from(number.to_bits()) | 1 << 64,
    }
}
