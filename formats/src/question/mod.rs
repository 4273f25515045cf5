//! What a run is asked about a model: the equivalence, what is hidden and what is left out.
//!
//! A result and a checkpoint record their [`Question`]. Its [`Equivalence`] has a [`Method`] for each
//! functor that it is defined for, and a [`Shape`] finds the parts of a functor that has silent
//! steps. A [`Hiding`] says which actions turn silent, a [`Narrowing`] which labels and rewards
//! count, and a [`Tolerance`] lets near numbers count as equal. A [`View`] shows the stored model as
//! the question sees it.

pub mod actions;
mod equivalence;
mod hiding;
mod shape;
mod tolerance;
mod view;

use std::fmt;

use serde::{Deserialize, Serialize};

pub use crate::model::selection::{Kept, Narrowing, PROPERTIES_LOST, numbered_reward};
pub use equivalence::{Definition, Equivalence, Method};
pub use hiding::{Hider, Hiding, split_names};
pub use shape::{Shape, Steps, action_node};
pub use tolerance::Tolerance;
pub use view::View;

use crate::kind::{FORMAT_VERSION, NEWEST_VERSION};

/// Everything but the model that a result depends on. The default is strong bisimilarity of all
/// that the model preserves.
///
/// A key that this release does not know would change the meaning, so reading refuses it.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Question {
    /// When two states count as the same.
    pub equivalence: Equivalence,
    /// The silent label. A run settles it where it matters, and clears it elsewhere.
    #[serde(skip_serializing_if = "is_default")]
    pub silent: Option<String>,
    /// The actions that turn silent.
    #[serde(skip_serializing_if = "is_default")]
    pub hiding: Hiding,
    /// What is left out.
    #[serde(skip_serializing_if = "is_default")]
    pub narrowing: Narrowing,
    /// How far weights and rewards may differ and still count as equal.
    #[serde(skip_serializing_if = "is_default")]
    pub tolerance: Tolerance,
}

fn is_default<T: Default + PartialEq>(value: &T) -> bool {
    *value == T::default()
}

impl Question {
    /// Whether this is the only question that version 1 of the format knows.
    pub fn is_default(&self) -> bool {
        is_default(self)
    }

    /// The format version of a file that records this question.
    pub(crate) fn version(&self) -> u32 {
        match self.is_default() {
            true => FORMAT_VERSION,
            false => NEWEST_VERSION,
        }
    }

    /// Whether a silent step is a step like any other.
    pub fn counts_every_step(&self) -> bool {
        Definition::of(self.equivalence).counts_every_step
    }

    /// Whether the answer depends on which label is silent.
    pub fn needs_silent(&self) -> bool {
        !self.counts_every_step() || !self.hiding.is_empty()
    }

    /// The flags that ask this question, each with its value.
    pub fn flags(&self) -> Vec<(&'static str, String)> {
        let selection = |names: &Vec<String>| match names.is_empty() {
            true => "none".to_owned(),
            false => crate::lists::join(names),
        };
        let (hiding, narrowing) = (&self.hiding, &self.narrowing);
        let names = Some(&hiding.names).filter(|names| !names.is_empty());
        let ignored = narrowing.ignores_actions.then(|| "ignore".to_owned());
        let mut flags = vec![
            ("--equivalence", Some(self.equivalence.to_string())),
            ("--silent", self.silent.clone()),
            ("--hide", names.map(|names| names.join(","))),
            (
                "--hide-all-but",
                hiding.all_but.as_ref().map(|names| names.join(",")),
            ),
            ("--labels", narrowing.labels.as_ref().map(selection)),
            ("--rewards", narrowing.rewards.as_ref().map(selection)),
            ("--actions", ignored),
            (
                "--tolerance",
                (!self.tolerance.is_exact()).then(|| self.tolerance.to_string()),
            ),
        ];
        let patterns = hiding.patterns.iter().cloned();
        flags.extend(patterns.map(|pattern| ("--hide-matching", Some(pattern))));
        let given = |(flag, value): (_, Option<String>)| Some((flag, value?));
        flags.into_iter().filter_map(given).collect()
    }
}

/// As a shell takes it.
impl fmt::Display for Question {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let spell = |(flag, value): (&str, String)| format!("{flag} {}", shell_word(&value));
        let flags: Vec<_> = self.flags().into_iter().map(spell).collect();
        f.write_str(&flags.join(" "))
    }
}

/// `value` as one word of a shell's command line, for advice that is to be copied.
pub fn shell_word(value: &str) -> String {
    let is_plain = |letter: char| letter.is_alphanumeric() || "_,.-".contains(letter);
    match value.chars().all(is_plain) && !value.is_empty() {
        true => value.to_owned(),
        false => format!("'{}'", value.replace('\'', r"'\''")),
    }
}
