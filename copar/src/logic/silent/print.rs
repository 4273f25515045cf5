//! Writes a formula with silent steps in the model's own words.

use super::formula::{Literal, Operator, Part};
use crate::exact::silent::transitions::{DIVERGES, SILENT};

/// A longer part gets a name, and so a line of its own.
const LONGEST: usize = 60;

/// A part no longer than this is repeated rather than named.
const TOO_SHORT_TO_NAME: usize = 24;

/// Stands around the index of a named part until the names are numbered. Quoting escapes it in a
/// name of the model.
const MARK: char = '\0';

/// What [`Operator::Reaches`] means.
#[derive(Clone, Copy)]
pub enum Modality {
    /// One step. No label is special.
    Strong,
    Branching,
    Weak,
}

/// How to spell the parts of a formula.
pub struct Words<'a> {
    pub modality: Modality,
    pub label: &'a dyn Fn(u32) -> String,
    pub fact: &'a dyn Fn(u32) -> String,
}

/// The modal depth, and the formula followed by a definition for each name in it.
pub fn print(parts: &[Part], words: &Words) -> (u32, String) {
    let mut uses = vec![0; parts.len()];
    uses[0] = 1;
    for (index, part) in parts.iter().enumerate() {
        if uses[index] > 0 {
            part.literals().for_each(|(used, _)| uses[used] += 1);
        }
    }
    let mut printer = Printer {
        words,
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
    words: &'a Words<'a>,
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
        let spell = self.words.label;
        match (part.operator, self.words.modality) {
            (Operator::All, _) => self.conjunction(&part.goal),
            (Operator::Shows(fact), _) => (self.words.fact)(fact),
            (Operator::Reaches(label), Modality::Strong) => format!("<{}>{goal}", spell(label)),
            (Operator::Reaches(SILENT), Modality::Branching) => format!("({way} until {goal})"),
            (Operator::Reaches(DIVERGES), Modality::Branching) => format!("(diverges while {way})"),
            (Operator::Reaches(label), Modality::Branching) => {
                format!("({way} until <{}>{goal})", spell(label))
            }
            (Operator::Reaches(SILENT), Modality::Weak) => format!("<<>>{goal}"),
            (Operator::Reaches(DIVERGES), Modality::Weak) => format!("(diverges then {goal})"),
            (Operator::Reaches(label), Modality::Weak) => format!("<<{}>>{goal}", spell(label)),
        }
    }
}
