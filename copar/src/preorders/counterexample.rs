//! A path that one model has and the other lacks, as data, as text and as a picture.

use std::fmt::{self, Write};

use copar_parse::dot_string;

use crate::words::counted;

/// A path of one model that shows behaviour which the other lacks. It has been replayed on both.
///
/// It displays as the commands print it: a sentence, and then a line for each step.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Counterexample {
    pub(super) side: usize,
    pub(super) states: Vec<usize>,
    /// What the input calls each of `states`.
    pub(super) names: Vec<String>,
    pub(super) steps: Vec<Step>,
    pub(super) ending: Ending,
    /// The sentence above the steps.
    pub(super) claim: String,
    /// What happens in the last state.
    pub(super) outcome: String,
}

/// A step of a [`Counterexample`].
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Step {
    /// The action as the input has it, also where it is hidden.
    pub action: String,
    /// Whether it is the silent label or hidden.
    pub is_silent: bool,
}

/// What the other model cannot do after the visible actions of a [`Counterexample`].
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub enum Ending {
    /// It cannot even do the last action.
    Trace,
    /// It cannot come to a state after which no visible action is possible.
    Deadlock,
    /// It cannot refuse all of these actions at once. Where there are none, it cannot come to a
    /// state without a silent step at all.
    Refusal(Vec<String>),
    /// It cannot take silent steps for ever. The steps from this index on are such a cycle.
    Divergence(usize),
    /// It cannot come to a state with this label, reward or constant, which is spelled as in a
    /// formula.
    Observation(String),
}

impl Counterexample {
    /// Which of the two models or states has the path: 0 for the first and 1 for the second.
    pub fn side(&self) -> usize {
        self.side
    }

    /// The states along the path. Step `i` leads from state `i` of these to the next.
    pub fn states(&self) -> &[usize] {
        &self.states
    }

    /// The steps, with the silent ones.
    pub fn steps(&self) -> &[Step] {
        &self.steps
    }

    /// What the path shows.
    pub fn ending(&self) -> &Ending {
        &self.ending
    }

    /// A picture for Graphviz, in which silent steps are dashed.
    pub fn to_dot(&self) -> String {
        let cycle = match self.ending {
            Ending::Divergence(first) => Some(first),
            _ => None,
        };
        // The last step of a cycle leads back, so its target is drawn only once.
        let vertex = |place: usize| cycle.filter(|_| place == self.steps.len()).unwrap_or(place);
        let mut lines = vec![
            format!("label={};", dot_string(&self.claim)),
            "labelloc=t;".to_owned(),
            "node [shape=box, style=rounded];".to_owned(),
        ];
        for (place, name) in self.names.iter().enumerate() {
            if vertex(place) == place {
                lines.push(format!("{place} [label={}];", dot_string(name)));
            }
        }
        for (place, step) in self.steps.iter().enumerate() {
            let style = if step.is_silent { "dashed" } else { "solid" };
            let (next, action) = (vertex(place + 1), dot_string(&step.action));
            lines.push(format!(
                "{place} -> {next} [label={action}, style={style}];"
            ));
        }
        let outcome = dot_string(&self.outcome);
        lines.push(format!("outcome [shape=plaintext, label={outcome}];"));
        let last = vertex(self.steps.len());
        lines.push(format!("{last} -> outcome [style=dotted, dir=none];"));
        format!("digraph {{\n  {}\n}}\n", lines.join("\n  "))
    }

    /// The text, in which at most `most` steps have a line.
    pub(crate) fn abridged(&self, most: usize) -> String {
        let count = self.steps.len();
        let left_out = match count > most {
            true => most / 2..count - most / 2,
            false => count..count,
        };
        let mut text = format!("{}:", self.claim);
        for (place, step) in self.steps.iter().enumerate() {
            if place == left_out.start {
                let more = counted(left_out.len() as u64, "more step");
                text += &format!("\n  ... {more}; --path writes them all");
            } else if !left_out.contains(&place) {
                let (source, target) = (&self.names[place], &self.names[place + 1]);
                let action = on_one_line(&step.action);
                let mark = if step.is_silent { "  (silent)" } else { "" };
                let _infallible = write!(text, "\n  {source} --{action}--> {target}{mark}");
            }
        }
        text + "\n  " + &self.outcome
    }
}

impl fmt::Display for Counterexample {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(&self.abridged(usize::MAX))
    }
}

fn on_one_line(action: &str) -> String {
    match action.contains(char::is_control) {
        true => action.escape_debug().to_string(),
        false => action.to_owned(),
    }
}
