//! What a quotient must preserve so that the user's questions keep their answers.

use std::collections::BTreeSet;
use std::ops::Range;

use copar_formats::handover::Handover;
use copar_formats::schema::Tool;
use foldhash::{HashMap, HashSet};

use super::language::term::{Column, Term};
use super::language::text::Place;
use crate::error::Result;

/// The longest name that is made up for a label, without the number that makes it unique.
const MAX_NAME: usize = 48;

/// A value that each state gets.
#[derive(Debug)]
pub struct Derived<'a> {
    pub name: String,
    pub term: Term,
    /// Where the user asked for it, for an error in its evaluation.
    pub place: Option<Place<'a>>,
}

impl Derived<'_> {
    /// The value in each of the `states`, whose inputs are the first rows.
    pub fn evaluate<'v>(
        &self,
        states: &Range<u64>,
        inputs: &[Column],
        values: &'v mut Column,
    ) -> Result<&'v [f64]> {
        if self.term.evaluate_all(inputs, values).is_none() {
            for (row, state) in states.clone().enumerate() {
                values[row] = self.term.evaluate(inputs, row).map_err(|cause| {
                    let place = self.place.expect("only the user's terms can fail");
                    place.error(format!("in state {state}, {cause}"))
                })?;
            }
        }
        Ok(&values[..(states.end - states.start) as usize])
    }

    /// Confirms that one of [`Demands::expected`] holds in each of the `states`.
    pub fn confirm(
        &self,
        states: &Range<u64>,
        inputs: &[Column],
        values: &mut Column,
    ) -> Result<()> {
        let values = self.evaluate(states, inputs, values)?;
        match (values.iter().position(|&value| value == 0.0), self.place) {
            (Some(row), Some(place)) => {
                let state = states.start + row as u64;
                Err(place.error(format!("in the model's state {state}, {}", self.name)))
            }
            _ => Ok(()),
        }
    }
}

#[derive(Debug, Default)]
pub struct Demands<'a> {
    /// Places among the model's labels.
    pub labels: BTreeSet<usize>,
    /// Whether initial states must be kept apart from the others.
    pub initial: bool,
    /// Whether the states without transitions must be kept apart, and have the label `deadlock`.
    pub deadlock: bool,
    /// One that has the name of a label of the model replaces that.
    pub new_labels: Vec<Derived<'a>>,
    /// Conditions that hold in every state of an export of the source. Each is named by its fault.
    pub expected: Vec<Derived<'a>>,
    /// Places among the model's reward structures.
    pub rewards: BTreeSet<usize>,
    /// Those that a property means by their place in the export, which no source confirms.
    pub rewards_by_position: BTreeSet<usize>,
    /// Places among the model's variables.
    pub variables: BTreeSet<usize>,
    /// The states that a filter counts, each of which needs a block of its own.
    pub counted: Vec<Derived<'a>>,
    /// The constants that the restated properties leave without a value.
    pub open_constants: BTreeSet<&'a str>,
    /// Whose reading of UMB the quotient is for, unless the input or the user says.
    pub tool: Option<Tool>,
    pub handover: Handover,
    new_names: HashSet<String>,
    /// The first new label for each term, by the term's debug form.
    name_of_term: HashMap<String, String>,
    /// The last number that was appended to each made-up name.
    last_number: HashMap<String, usize>,
}

impl<'a> Demands<'a> {
    /// Asks for a label of the given name.
    pub fn define(&mut self, name: &str, term: Term, place: Place<'a>) {
        if self.new_names.insert(name.to_owned()) {
            let known = self.name_of_term.entry(format!("{term:?}"));
            known.or_insert_with(|| name.to_owned());
            self.new_labels.push(Derived {
                name: name.to_owned(),
                term,
                place: Some(place),
            });
        }
    }

    /// The name of a label for the condition at `place`. A new one avoids the names that are `taken`.
    pub fn label_for(
        &mut self,
        term: Term,
        place: Place<'a>,
        taken: impl Fn(&str) -> bool,
    ) -> String {
        if let Some(name) = self.name_of_term.get(&format!("{term:?}")) {
            return name.clone();
        }
        let stem = spelled_out(&place.on_one_line());
        let number = self.last_number.entry(stem.clone()).or_insert(1);
        let mut name = stem.clone();
        while taken(&name) || self.new_names.contains(&name) {
            *number += 1;
            name = format!("{stem}_{number}");
        }
        self.define(&name, term, place);
        name
    }
}

/// An identifier that reads like the condition: `s_eq_5_and_not_done` for `s=5 & !done`.
fn spelled_out(condition: &str) -> String {
    const WORDS: [(&str, &str); 18] = [
        ("<=>", "iff"),
        ("=>", "implies"),
        ("<=", "le"),
        (">=", "ge"),
        ("!=", "ne"),
        ("=", "eq"),
        ("<", "lt"),
        (">", "gt"),
        ("&", "and"),
        ("|", "or"),
        ("!", "not"),
        ("+", "plus"),
        ("-", "minus"),
        ("*", "times"),
        ("/", "over"),
        ("%", "mod"),
        ("?", "then"),
        (":", "else"),
    ];
    let spelled = WORDS
        .iter()
        .fold(condition.to_owned(), |text, (sign, word)| {
            text.replace(sign, &format!(" {word} "))
        });
    let words = spelled.split(|letter: char| !letter.is_ascii_alphanumeric());
    let mut words: Vec<_> = words.filter(|word| !word.is_empty()).collect();
    // One word could be a keyword, or the name of an observable.
    if words.len() < 2 || words[0].starts_with(|first: char| first.is_ascii_digit()) {
        words.insert(0, "is");
    }
    let mut name = words.join("_");
    name.truncate(MAX_NAME);
    name
}
