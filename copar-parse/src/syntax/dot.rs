//! Prints an encoding as a Graphviz picture.
//!
//! A state is a box with its name and its constants. An element of a collection is an edge, with
//! the element's constants and weight on it. Where an element is itself a collection or has several
//! successors, such as a choice of an MDP, the edge forks at a dot.

use std::io::Write;
use std::path::Path;

use copar_formats::chunk::Chunk;
use copar_formats::encoding::Encoding;
use copar_formats::functor::{Functor, Node, NodeId, ROOT};
use copar_formats::output::{Output, OutputSet};
use copar_formats::parallel::map_in_order;
use copar_formats::progress::Progress;
use copar_formats::value::{Rational, Value};

use super::text::{StateNames, ValueWriter, spell_alphabets};
use crate::error::Result;
use crate::numbers::{decimal_text, exact_text};
use crate::options::PrintOptions;

const PREAMBLE: &str = r##"digraph model {
  rankdir=LR;
  node [shape=box, style="rounded,filled", fillcolor="#eef3fb", fontname="Helvetica", fontsize=12, width=0.4, height=0.35];
  edge [fontname="Helvetica", fontsize=11, arrowsize=0.7];
"##;

/// Graphviz refuses a quoted string of 16 KiB, but joins several.
const MAX_STRING: usize = 4096;

/// How the values of a node are shown.
#[derive(Debug, Clone, Copy)]
enum Role<'a> {
    /// It has successors, and so edges.
    Branching,
    /// As CoPaR text spells it.
    Constant,
    /// By its name, where the state has it.
    Label(&'a str),
    /// With its kind and its name, where it is not zero.
    Reward(&'a str, &'a str),
    Observation,
}

fn roles(model: &Encoding) -> Vec<Role<'_>> {
    let functor = model.functor();
    let role = |node| {
        if functor.mentions_states(node) {
            Role::Branching
        } else {
            Role::Constant
        }
    };
    let mut roles: Vec<_> = (0..functor.nodes().len()).map(role).collect();
    if let Some(schema) = &model.description().schema {
        let columns = schema.columns();
        for (&node, name) in columns.labels.iter().zip(&schema.labels) {
            roles[node] = Role::Label(name);
        }
        for (index, reward) in schema.rewards.iter().enumerate() {
            let name = if reward.name.is_empty() {
                "reward"
            } else {
                &reward.name
            };
            if let Some(node) = columns.state_rewards[index] {
                roles[node] = Role::Reward("", name);
            }
            // The one choice of a Markov chain's state is in the box too.
            if let Some(node) = columns.choice_rewards[index] {
                let kind = if schema.model_type.is_chain() {
                    "choice "
                } else {
                    ""
                };
                roles[node] = Role::Reward(kind, name);
            }
        }
        if let Some(node) = columns.observation {
            roles[node] = Role::Observation;
        }
    }
    roles
}

pub(crate) fn print(
    model: &Encoding,
    path: &Path,
    options: &PrintOptions,
    threads: usize,
    progress: &dyn Progress,
) -> Result<OutputSet> {
    let functor = model.functor();
    let names = StateNames::load(model, |name| Ok(name.into()))?;
    let alphabets = spell_alphabets(functor);
    let roles = roles(model);
    let number = if options.fractions {
        Rational::to_string
    } else {
        readable
    };

    let mut output = Output::create(path)?;
    output.put(PREAMBLE.as_bytes())?;
    let mut chances = model.description().initial_distribution.branches().iter();
    for state in model.initial_states()? {
        let chance = (chances.next()).map(|(_, chance)| format!(" [label=\"{}\"]", number(chance)));
        let chance = chance.unwrap_or_default();
        let start = format!(
            "  i{state} [shape=point, style=invis, width=0, height=0];\n  i{state} -> s{state}{chance};\n"
        );
        output.put(start.as_bytes())?;
    }
    progress.begin("writing", Some(model.states()));
    map_in_order(
        threads,
        model.chunks().iter(),
        || (),
        |(), entry| {
            let chunk = model.chunk(entry)?;
            let mut picture = Picture {
                functor,
                chunk: &chunk,
                values: ValueWriter::new(functor, &chunk, &names, &alphabets, number),
                roles: &roles,
                state: 0,
                dots: 0,
                text: Vec::new(),
            };
            for row in 0..chunk.states() {
                picture.state(entry.first + row as u64, row, &names);
            }
            progress.advance(entry.items());
            Ok(picture.text)
        },
        |text| output.put(&text),
    )?;
    output.put(b"}\n")?;
    Ok(output.into())
}

/// Exact while that is short.
fn readable(number: &Rational) -> String {
    match exact_text(number) {
        exact if exact.len() <= 16 => exact,
        _ => decimal_text(number),
    }
}

/// The statements for the states of one chunk.
struct Picture<'a> {
    functor: &'a Functor,
    chunk: &'a Chunk,
    values: ValueWriter<'a>,
    roles: &'a [Role<'a>],
    state: u64,
    /// The vertices so far that belong to the state, besides its box.
    dots: u64,
    text: Vec<u8>,
}

impl Picture<'_> {
    fn state(&mut self, state: u64, row: usize, names: &StateNames) {
        (self.state, self.dots) = (state, 0);
        let vertex = format!("s{state}");
        let mut constants = Vec::new();
        let rest = self.peel(ROOT, row, &mut constants);
        let mut label = written(|out| names.write(state, out));
        if !constants.is_empty() {
            label = format!("{label}\n{}", constants.join(", "));
        }
        self.statement(&vertex, "", &label);
        if let Some((node, row)) = rest {
            self.fan_out(&vertex, node, row);
        }
    }

    /// Moves the constants of a value to `label`, down to where it branches or is a state.
    fn peel(&self, node: NodeId, row: usize, label: &mut Vec<String>) -> Option<(NodeId, usize)> {
        let spelled = || match &self.functor[node] {
            Node::Text => self.chunk.value(node, row).to_string(),
            Node::Finite(members) => members.name(self.chunk.cells(node).get(row)).into_owned(),
            _ => written(|out| self.values.value(node, row, out)),
        };
        let shown = match (self.roles[node], &self.functor[node]) {
            (Role::Branching, Node::Product(factors)) => {
                let (branching, constant): (Vec<_>, Vec<_>) =
                    factors.iter().partition(|&&factor| self.branches(factor));
                for factor in constant {
                    self.peel(factor, row, label);
                }
                return match branching[..] {
                    [only] => self.peel(only, row, label),
                    _ => Some((node, row)),
                };
            }
            (Role::Branching, Node::Coproduct(summands)) => {
                let (injection, row) = self.chunk.injection(node, row);
                label.push(format!("inj {injection}"));
                return self.peel(summands[injection], row, label);
            }
            (Role::Branching, _) => return Some((node, row)),
            (Role::Constant, _) => Some(spelled()),
            (Role::Label(name), _) => {
                (self.chunk.cells(node).get(row) == 1).then(|| name.to_owned())
            }
            (Role::Reward(kind, name), _) => {
                let is_zero = *self.chunk.value(node, row) == Value::Rational(Rational::ZERO);
                (!is_zero).then(|| format!("{kind}{name} = {}", spelled()))
            }
            (Role::Observation, _) => Some(format!("observation {}", spelled())),
        };
        label.extend(shown.filter(|text| !text.is_empty()));
        None
    }

    fn branches(&self, node: NodeId) -> bool {
        matches!(self.roles[node], Role::Branching)
    }

    /// Draws an edge from `vertex` for each part of a value that [`Self::peel`] stopped at.
    fn fan_out(&mut self, vertex: &str, node: NodeId, row: usize) {
        match &self.functor[node] {
            Node::Product(factors) => {
                let branching: Vec<_> = factors
                    .iter()
                    .filter(|&&factor| self.branches(factor))
                    .collect();
                for (place, &factor) in (1..).zip(branching) {
                    self.edge(vertex, factor, row, Some(format!("#{place}")), None);
                }
            }
            Node::Exponent(base, keys) => {
                for key in 0..keys.size() {
                    let row = row * keys.size() as usize + key as usize;
                    self.edge(vertex, *base, row, Some(keys.name(key).into_owned()), None);
                }
            }
            Node::Set(element) => {
                for row in self.chunk.elements(node, row) {
                    self.edge(vertex, *element, row, None, None);
                }
            }
            Node::Weighted(_, element) => {
                for row in self.chunk.elements(node, row) {
                    let weight = written(|out| self.values.weight(node, row, out));
                    self.edge(vertex, *element, row, None, Some(weight));
                }
            }
            _ => self.edge(vertex, node, row, None, None),
        }
    }

    fn edge(
        &mut self,
        from: &str,
        node: NodeId,
        row: usize,
        key: Option<String>,
        weight: Option<String>,
    ) {
        let is_keyed = key.is_some();
        let mut parts = Vec::from_iter(key);
        let rest = self.peel(node, row, &mut parts);
        let label = match (parts.join(", "), weight) {
            (label, None) => label,
            (label, Some(weight)) if label.is_empty() => weight,
            (label, Some(weight)) => format!("{label}: {weight}"),
        };
        match rest.map(|(node, row)| (&self.functor[node], node, row)) {
            Some((Node::State, node, row)) => {
                let target = self.chunk.cells(node).get(row);
                self.statement(&format!("{from} -> s{target}"), "", &label);
            }
            // The successors of a nondeterministic automaton under one letter need no dot.
            Some((&Node::Set(element), node, row))
                if is_keyed && parts.len() == 1 && !self.functor[element].is_collection() =>
            {
                for row in self.chunk.elements(node, row) {
                    self.edge(from, element, row, Some(label.clone()), None);
                }
            }
            _ => {
                self.dots += 1;
                let dot = format!("s{}_{}", self.state, self.dots);
                self.statement(
                    &dot,
                    "shape=point, width=0.07, height=0.07, fillcolor=black",
                    "",
                );
                self.statement(&format!("{from} -> {dot}"), "arrowhead=none", &label);
                if let Some((node, row)) = rest {
                    self.fan_out(&dot, node, row);
                }
            }
        }
    }

    fn statement(&mut self, subject: &str, attributes: &str, label: &str) {
        let _infallible = match (attributes, label) {
            ("", "") => writeln!(self.text, "  {subject};"),
            (_, "") => writeln!(self.text, "  {subject} [{attributes}];"),
            ("", _) => writeln!(self.text, "  {subject} [label={}];", string(label)),
            _ => writeln!(
                self.text,
                "  {subject} [{attributes}, label={}];",
                string(label)
            ),
        };
    }
}

fn written(write: impl FnOnce(&mut Vec<u8>)) -> String {
    let mut bytes = Vec::new();
    write(&mut bytes);
    String::from_utf8_lossy(&bytes).into_owned()
}

/// A DOT string that shows `text` to the letter. Graphviz would expand `\N` and `&amp;` in it.
pub fn string(text: &str) -> String {
    let mut string = String::from('"');
    let mut piece_start = 0;
    for character in text.chars() {
        if string.len() - piece_start > MAX_STRING {
            string += "\" + \"";
            piece_start = string.len();
        }
        match character {
            '"' | '\\' => string.extend(['\\', character]),
            '\n' => string += "\\n",
            '&' => string += "&amp;",
            _ if character.is_control() => string += &format!("\\{}", character.escape_unicode()),
            _ => string.push(character),
        }
    }
    string + "\""
}
