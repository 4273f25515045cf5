//! What the user wants to ask of a model's quotient, carried from `copar-parse` to `copar quotient`.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use crate::model::schema::{Schema, Tool};

/// The first line of restated properties. Only a file that starts with it is ever replaced.
pub const WRITTEN_BY_COPAR: &str = "// Written by copar for the quotient beside this file.";

/// An optional part of an encoding's footer. The states and their values mean the same without it.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Handover {
    /// The property file for the quotient, over the labels of the encoding.
    pub properties: Option<String>,
    /// Labels that only keep states apart. A quotient leaves them out.
    pub auxiliary_labels: Vec<String>,
    /// A part of a property that sees single steps, so that only strong equivalence preserves it.
    pub counts_steps: Option<String>,
    /// A part of a property that may ask about states that the initial ones do not reach.
    pub leaves_initial: Option<String>,
    /// Whether some label depends on which states are initial.
    pub marks_initial: bool,
    /// Whether some variables are preserved, which a quotient must then have.
    pub needs_valuations: bool,
    /// Whether a quotient is to have all variables, with the values of each block's first state.
    pub representative: bool,
    /// The source of a model with choices, by whose commands `copar lift` names them.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub explored_from: Option<ExploredFrom>,
}

/// A source in PRISM's language, and what it was read with.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct ExploredFrom {
    /// The whole text.
    pub text: String,
    /// The values of `--const`.
    pub constants: Vec<String>,
    /// The tool whose reading of expressions held, if one was known.
    pub dialect: Option<Tool>,
}

impl Handover {
    /// Whether the labels were made for some properties or variables.
    pub fn is_prepared(&self) -> bool {
        let asked = Self {
            explored_from: None,
            ..self.clone()
        };
        !asked.is_empty()
    }

    /// Whether nothing is asked.
    pub fn is_empty(&self) -> bool {
        *self == Self::default()
    }

    /// What remains when only `left` is kept of `whole`. Properties stay with all their conditions on
    /// the quotient, unless something that they need is left out: then the model no longer has them.
    pub fn narrowed(&self, whole: &Schema, left: &Schema) -> Self {
        let is_lost = |name: &str| {
            let has_it = |schema: &Schema| schema.labels.iter().any(|label| label == name);
            has_it(whole) && !has_it(left)
        };
        let text = self.properties.as_deref().unwrap_or_default();
        let lacks_something = mentions(text).any(|(_, mention)| match mention {
            Mention::Label(name) => is_lost(name),
            Mention::Reward(Some(name)) => left.rewards.iter().all(|reward| reward.name != name),
            Mention::Reward(None) => left.rewards != whole.rewards,
        });
        let mut rest = self.clone();
        rest.auxiliary_labels.retain(|name| !is_lost(name));
        if lacks_something || rest.auxiliary_labels != self.auxiliary_labels {
            (rest.properties, rest.counts_steps, rest.leaves_initial) = (None, None, None);
            rest.needs_valuations = false;
        }
        rest.marks_initial &= !left.labels.is_empty();
        rest
    }
}

/// What restated properties ask of their model.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Mention<'a> {
    /// A name in quotes that is a label, or else another property or an observable.
    Label(&'a str),
    /// A reward structure, by its name or else by its place.
    Reward(Option<&'a str>),
}

/// Each mention in the restated `properties` with its place, which includes its quotes.
pub fn mentions(properties: &str) -> impl Iterator<Item = (Range<usize>, Mention<'_>)> {
    let is_letter = |letter: char| letter.is_ascii_alphanumeric() || letter == '_';
    // A `:` that ends no case of a `?` follows the name of a property.
    let (mut end, mut open_cases) = (0, 0usize);
    std::iter::from_fn(move || {
        loop {
            let (start, rest) = (end, &properties[end..]);
            let first = rest.chars().next()?;
            end += match first {
                '/' if rest.starts_with("//") => rest.find('\n').unwrap_or(rest.len()),
                '"' => rest[1..].find('"').map_or(rest.len(), |close| close + 2),
                _ if is_letter(first) => rest.find(|it| !is_letter(it)).unwrap_or(rest.len()),
                _ => first.len_utf8(),
            };
            if first.is_whitespace() {
                continue;
            }
            let (before, after) = (
                properties[..start].trim_end(),
                properties[end..].trim_start(),
            );
            let mention = match &properties[start..end] {
                "R" | "Rmin" | "Rmax" | "rew" | "Frew" | "Urew" | "Crew" => {
                    (!after.starts_with("{\"")).then_some(Mention::Reward(None))
                }
                "?" if !before.ends_with('=') => {
                    open_cases += 1;
                    None
                }
                ":" => {
                    open_cases = open_cases.saturating_sub(1);
                    None
                }
                // These name a property, or a proposition of an automaton.
                _ if after.starts_with(':') && open_cases == 0 || after.starts_with("->") => None,
                quoted if first == '"' => {
                    let name = quoted.trim_matches('"');
                    // PRISM's older filter has a label in braces too, and it ends its query.
                    let next = after.trim_start_matches('}').trim_start();
                    let is_reward = before.ends_with('{')
                        && after.starts_with('}')
                        && !next.starts_with([']', '{']);
                    Some(match is_reward {
                        true => Mention::Reward(Some(name)),
                        false => Mention::Label(name),
                    })
                }
                _ => None,
            };
            if let Some(mention) = mention {
                return Some((start..end, mention));
            }
        }
    })
}
