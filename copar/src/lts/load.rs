//! Reads an encoding into memory.

use anyhow::{Context, Result};
use copar_formats::encoding::Encoding;
use copar_formats::functor::Node;
use copar_formats::question::{Question, Shape};
use copar_formats::value::{Rational, Value};
use foldhash::fast::RandomState;
use indexmap::IndexSet;

use super::rows::{Rows, make_set};
use super::system::{Label, Lts, Step};
use crate::exact::silent::transitions::{Transitions, constant, too_large};
use crate::logic::Constants;
use crate::pipeline::Pipeline;

/// What counts as a fact about a state.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Facts {
    /// The value of each of its constants.
    Values,
    /// Each label that it has. The model must be an imported one without rewards, and its fact `i`
    /// is its label `i`.
    Labels,
}

/// Whether [`Lts::load`] takes `model`.
pub fn is_transition_system(model: &Encoding) -> bool {
    Shape::of_system(model.functor()).is_some()
}

/// About how many bytes `model` takes once it is loaded.
pub fn loaded_size(model: &Encoding) -> u64 {
    let steps = copar_formats::sorts::targets(model.functor(), model.rows());
    8 * (model.states() + steps)
}

impl Lts {
    pub fn load(model: &Encoding, facts: Facts, pipeline: &Pipeline) -> Result<Self> {
        let shape = Shape::of_system(model.functor()).context("this is no transition system")?;
        if model.rows()[shape.target] >= u64::from(u32::MAX - 1) {
            return Err(too_large(model).into());
        }
        let (threads, progress) = (pipeline.threads, pipeline.progress);
        let source = Transitions::new(model, shape, &Question::default(), threads, progress);
        let mut steps = Rows::default();
        source.scan(
            "loading the steps",
            &|piece, found| {
                for (state, steps) in piece.states() {
                    found.extend(steps.map(|(label, target)| [state, label, target]));
                }
            },
            &mut |found| {
                for &[state, label, target] in found {
                    steps.complete(state);
                    steps.push(Step { label, target });
                }
            },
        )?;
        steps.complete(model.states() as u32);
        let labels = sort_labels(&source, steps.items_mut());
        let (facts, shown) = load_facts(&source, facts)?;
        Ok(Self {
            labels,
            steps,
            facts,
            shown,
        })
    }
}

/// The labels of `steps` in ascending order, which is how the steps number them afterwards.
fn sort_labels(source: &Transitions, steps: &mut [Step]) -> Vec<Label> {
    let stored = source.labels();
    let mut spelled = vec![None; stored.len()];
    for step in &*steps {
        let number = step.label as usize;
        spelled[number].get_or_insert_with(|| spell(source, &stored[number]));
    }
    let mut labels: Vec<_> = spelled.iter().flatten().cloned().collect();
    make_set(&mut labels);
    let place = |label: &Label| labels.partition_point(|other| other < label) as u32;
    let places: Vec<_> = (spelled.iter().map(|it| it.as_ref().map_or(0, place))).collect();
    for step in steps {
        step.label = places[step.label as usize];
    }
    labels
}

fn spell(source: &Transitions, values: &[Value]) -> Label {
    let (action, rewards) = values.split_at(source.shape.action.iter().len());
    let node = source.shape.action.map(|it| &source.model.functor()[it]);
    let mut label = match (node, action) {
        (Some(Node::Finite(members)), [Value::Word(member)]) => {
            Label::of_action(&members.name(*member))
        }
        (_, [Value::Text(name)]) => Label::of_action(name),
        _ => Label::of_action(""),
    };
    if (rewards.iter()).any(|reward| *reward != Value::Rational(Rational::ZERO)) {
        label.rewards = rewards.iter().map(|it| format!(", {it}")).collect();
    }
    label
}

fn load_facts(source: &Transitions, kind: Facts) -> Result<(Vec<String>, Rows<u32>)> {
    const HOLDS: Value = Value::Word(1);
    let (model, outputs) = (source.model, &source.shape.outputs);
    let (mut facts, mut shown) = (IndexSet::<_, RandomState>::default(), Rows::default());
    if kind == Facts::Labels {
        facts.extend(outputs.iter().map(|&node| (node, HOLDS)));
    }
    for entry in model.chunks().iter().filter(|_| !outputs.is_empty()) {
        source.progress.advance(0);
        let chunk = model.chunk(entry)?;
        for row in 0..chunk.states() {
            let own = (outputs.iter()).map(|&node| (node, constant(&chunk, node, row)));
            let own = own.filter(|(_, value)| kind == Facts::Values || *value == HOLDS);
            shown.push_row(own.map(|fact| facts.insert_full(fact).0 as u32));
        }
    }
    let constants = Constants::new(source);
    let texts = facts.iter().map(|(node, it)| constants.fact(*node, it));
    Ok((texts.collect(), shown))
}
