//! Writes a formula with silent steps in the model's own words.

use copar_formats::functor::{Node, NodeId};
use copar_formats::value::Value;
use foldhash::HashMap;

use super::formula::{Literal, Operator, Part};
use super::graph::Graph;
use crate::exact::silent::transitions::{DIVERGES, SILENT, Transitions};
use crate::logic::print::{Meaning, bare_or_quoted, meanings};

/// A longer part gets a name, and so a line of its own.
const LONGEST: usize = 60;

/// A part no longer than this is repeated rather than named.
const TOO_SHORT_TO_NAME: usize = 24;

/// Stands around the index of a named part until the names are numbered. Quoting escapes it in a
/// name of the model.
const MARK: char = '\0';

/// The modal depth, and the formula followed by a definition for each name in it.
pub fn print(parts: &[Part], graph: &Graph, system: &Transitions) -> (u32, String) {
    let mut uses = vec![0; parts.len()];
    uses[0] = 1;
    for (index, part) in parts.iter().enumerate() {
        if uses[index] > 0 {
            part.literals().for_each(|(used, _)| uses[used] += 1);
        }
    }
    let schema = system.model.description().schema.as_ref();
    let mut printer = Printer {
        graph,
        system,
        meanings: schema.map(meanings).unwrap_or_default(),
        terms: vec![String::new(); parts.len()],
    };
    let (mut depths, mut definitions) = (vec![0; parts.len()], Vec::new());
    for (index, part) in parts
        .iter()
        .enumerate()
        .rev()
        .filter(|(it, _)| uses[*it] > 0)
    {
        let below = part.literals().map(|(used, _)| depths[used]).max();
        depths[index] =
            below.unwrap_or(0) + u32::from(matches!(part.operator, Operator::Reaches(_)));
        let mut text = printer.part(part);
        let is_whole = index == 0 || (parts[0].goal.len() == 1 && parts[0].goal[0].0 == index);
        if !is_whole
            && text.len()
                > if uses[index] > 1 {
                    TOO_SHORT_TO_NAME
                } else {
                    LONGEST
                }
        {
            let name = format!("${MARK}{}{MARK}", definitions.len());
            definitions.push(std::mem::replace(&mut text, name));
        }
        printer.terms[index] = text;
    }
    // Each definition comes before those that it uses.
    let numbered = |text: &str| -> String {
        let pieces = text.split(MARK).zip([false, true].into_iter().cycle());
        let number = |(piece, is_name): (&str, bool)| match piece.parse::<usize>() {
            Ok(index) if is_name => (definitions.len() - index).to_string(),
            _ => piece.to_owned(),
        };
        pieces.map(number).collect()
    };
    let mut text = format!("  {}", numbered(&printer.terms[0]));
    for (definition, number) in definitions.iter().rev().zip(1..) {
        let heading = if number == 1 { "\nwhere" } else { "" };
        text += &format!("{heading}\n  ${number} = {}", numbered(definition));
    }
    (depths[0], text)
}

struct Printer<'a> {
    graph: &'a Graph,
    system: &'a Transitions<'a>,
    meanings: HashMap<NodeId, Meaning>,
    /// By part, what stands for it. Each binds tighter than `and`.
    terms: Vec<String>,
}

impl Printer<'_> {
    fn conjunction(&self, literals: &[Literal]) -> String {
        let literal =
            |&(part, holds): &Literal| match (holds, self.terms[part].strip_prefix("not ")) {
                (true, _) => self.terms[part].clone(),
                (false, Some(positive)) => positive.to_owned(),
                (false, None) => format!("not {}", self.terms[part]),
            };
        match literals {
            [] => "true".into(),
            _ => literals
                .iter()
                .map(literal)
                .collect::<Vec<_>>()
                .join(" and "),
        }
    }

    fn term(&self, literals: &[Literal]) -> String {
        match literals.len() {
            0 | 1 => self.conjunction(literals),
            _ => format!("({})", self.conjunction(literals)),
        }
    }

    fn part(&self, part: &Part) -> String {
        let (way, goal) = (self.term(&part.way), self.term(&part.goal));
        match (part.operator, self.graph.is_weak) {
            (Operator::All, _) => self.conjunction(&part.goal),
            (Operator::Shows(fact), _) => self.fact(fact),
            (Operator::Reaches(SILENT), false) => format!("({way} until {goal})"),
            (Operator::Reaches(DIVERGES), false) => format!("(diverges while {way})"),
            (Operator::Reaches(label), false) => {
                format!("({way} until <{}>{goal})", self.label(label))
            }
            (Operator::Reaches(SILENT), true) => format!("<<>>{goal}"),
            (Operator::Reaches(DIVERGES), true) => format!("(diverges then {goal})"),
            (Operator::Reaches(label), true) => format!("<<{}>>{goal}", self.label(label)),
        }
    }

    fn fact(&self, fact: u32) -> String {
        let (node, value) = &self.graph.facts[fact as usize];
        let constant = self.constant(*node, value);
        match self.meanings.get(node) {
            Some(Meaning::Label(name)) if *value == Value::Word(1) => name.clone(),
            Some(Meaning::Label(name)) => format!("not {name}"),
            Some(Meaning::Quantity(name)) => format!("({name} = {constant})"),
            None => {
                let shape = &self.system.shape;
                let earlier = shape
                    .outputs
                    .iter()
                    .chain([&shape.collection])
                    .filter(|it| *it < node);
                format!("(.{} = {constant})", earlier.count())
            }
        }
    }

    fn label(&self, label: u32) -> String {
        let labels = self.system.labels();
        let values = self.system.label_nodes.iter().zip(&labels[label as usize]);
        let words: Vec<_> = values
            .map(|(&node, value)| self.constant(node, value))
            .collect();
        words.join(", ")
    }

    fn constant(&self, node: NodeId, value: &Value) -> String {
        match (&self.system.model.functor()[node], value) {
            (Node::Finite(members), Value::Word(member)) => bare_or_quoted(&members.name(*member)),
            (_, Value::Text(name)) => bare_or_quoted(name),
            _ => value.to_string(),
        }
    }
}
