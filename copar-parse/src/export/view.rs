//! An encoding as the printers see it: states with labels, rewards, choices and branches.

use std::borrow::Cow;
use std::ops::Range;
use std::path::Path;

use copar_formats::chunk::Chunk;
use copar_formats::encoding::Encoding;
use copar_formats::functor::{Node, NodeId};
use copar_formats::parallel::map_in_order;
use copar_formats::progress::Progress;
use copar_formats::schema::{INIT, ModelType, Schema};
use copar_formats::value::{Rational, Value};
use copar_formats::{Error, Result};

use super::layout::Layout;

static ZERO: Rational = Rational::ZERO;
static ONE: Rational = Rational::ONE;

/// Why a syntax cannot hold a model.
pub type Refusal = String;

/// A model on its way to one output.
pub struct View<'a> {
    pub model: &'a Encoding,
    pub output: &'a Path,
    pub fractions: bool,
    pub progress: &'a dyn Progress,
    /// Ascending and not empty.
    pub initial: Vec<u64>,
    layout: Layout,
    syntax: &'static str,
    threads: usize,
}

/// One successor. Within a choice they ascend by target and action, and none has the weight 0.
#[derive(Debug)]
pub struct Branch<'a> {
    pub target: u64,
    /// Empty unless the model is a Markov chain.
    pub action: Cow<'a, str>,
    pub weight: Cow<'a, Rational>,
}

/// One alternative of a state. A state of a Markov chain has exactly one, maybe without branches.
#[derive(Debug)]
pub struct Choice<'a> {
    /// Empty in a Markov chain.
    pub action: Cow<'a, str>,
    row: usize,
    branches: Range<usize>,
}

/// The state that a printer is at.
pub struct State<'a> {
    pub number: u64,
    pub initial: bool,
    pub choices: Vec<Choice<'a>>,
    branches: Vec<Branch<'a>>,
    view: &'a View<'a>,
    chunk: &'a Chunk,
    row: usize,
}

impl<'a> View<'a> {
    /// `syntax` names the output's syntax in refusals.
    pub fn new(
        model: &'a Encoding,
        output: &'a Path,
        syntax: &'static str,
        fractions: bool,
        threads: usize,
        progress: &'a dyn Progress,
    ) -> Result<Self> {
        let layout =
            Layout::of(model.description()).map_err(|why| refusal(output, syntax, &why))?;
        if layout.schema.model_type.has_intervals() || layout.columns.rate.is_some() {
            return Err(refusal(output, syntax, "it has intervals or exit rates"));
        }
        if model.states() == 0 {
            return Err(refusal(output, syntax, "it has no states"));
        }
        let mut initial = model.initial_states()?;
        if initial.is_empty() {
            initial.push(0);
        }
        Ok(Self {
            model,
            output,
            fractions,
            progress,
            initial,
            layout,
            syntax,
            threads,
        })
    }

    pub fn schema(&self) -> &Schema {
        &self.layout.schema
    }

    pub fn model_type(&self) -> ModelType {
        self.schema().model_type
    }

    /// The labels and their indices, without `init`: every syntax has its own mark for that.
    pub fn labels(&self) -> impl Iterator<Item = (usize, &str)> {
        self.schema()
            .labels
            .iter()
            .map(String::as_str)
            .enumerate()
            .filter(|&(_, name)| name != INIT)
    }

    pub fn refuse(&self, why: &str) -> Error {
        refusal(self.output, self.syntax, why)
    }

    /// Says which options make the output read back as this model, where the defaults do not.
    pub fn note_how_to_read_back(&self, keeps_actions: bool, model_type: ModelType) {
        let schema = self.schema();
        let mut options = Vec::new();
        if schema.actions && !keeps_actions {
            options.push("--actions keep".to_owned());
        }
        if model_type != schema.model_type {
            options.push(format!("--type {}", schema.model_type).to_lowercase());
        }
        if schema.labels.iter().any(|name| name == INIT) {
            options.push(format!("--labels {}", schema.labels.join(",")));
        }
        if !options.is_empty() {
            self.progress.note(&format!(
                "{}: read it back with {}",
                self.output.display(),
                options.join(" ")
            ));
        }
    }

    /// Visits the states in parallel. Each chunk gets a fresh `T`, and `consume` takes them in order.
    pub fn visit<T: Send>(
        &self,
        phase: &str,
        fresh: impl Fn() -> T + Sync,
        each: impl Fn(&mut T, &State) -> std::result::Result<(), Refusal> + Sync,
        mut consume: impl FnMut(T) -> Result<()> + Send,
    ) -> Result<()> {
        self.progress.begin(phase, Some(self.model.states()));
        map_in_order(
            self.threads,
            self.model.chunks().iter(),
            || (),
            |(), entry| {
                let chunk = self.model.chunk(entry)?;
                let mut result = fresh();
                let mut state = State {
                    number: 0,
                    initial: false,
                    choices: Vec::new(),
                    branches: Vec::new(),
                    view: self,
                    chunk: &chunk,
                    row: 0,
                };
                for row in 0..chunk.states() {
                    state
                        .load(entry.first + row as u64, row)
                        .and_then(|()| each(&mut result, &state))
                        .map_err(|why| self.refuse(&why))?;
                }
                self.progress.advance(entry.items());
                Ok(result)
            },
            &mut consume,
        )
    }
}

fn total_weight(branches: &[Branch]) -> Rational {
    // Machine words need no reducing until the end.
    let add_small = |(above, below): (u64, u64), branch: &Branch| {
        let numerator = u64::try_from(branch.weight.numerator()).ok()?;
        let denominator = u64::try_from(branch.weight.denominator()).ok()?;
        let (own, other) = if below.is_multiple_of(denominator) {
            (1, below / denominator)
        } else {
            (denominator, below)
        };
        Some((
            above
                .checked_mul(own)?
                .checked_add(numerator.checked_mul(other)?)?,
            below.checked_mul(own)?,
        ))
    };
    match branches.iter().try_fold((0, 1), add_small) {
        Some((above, below)) => Rational::from_parts(above.into(), below.into()),
        None => branches
            .iter()
            .fold(Rational::ZERO, |sum, branch| sum + &*branch.weight),
    }
}

fn refusal(output: &Path, syntax: &str, why: &str) -> Error {
    Error::unusable(output, format!("{syntax} cannot hold this model: {why}"))
}

impl<'a> State<'a> {
    pub fn has_label(&self, label: usize) -> bool {
        let layout = &self.view.layout;
        self.chunk.cells(layout.columns.labels[label]).get(self.row) == layout.label_members[label]
    }

    pub fn reward(&self, structure: usize) -> &'a Rational {
        self.number_in(self.view.layout.columns.state_rewards[structure], self.row)
    }

    /// The sum of weight × reward over the branches of `choice`.
    pub fn expected_reward(&self, choice: &Choice, structure: usize) -> &'a Rational {
        self.number_in(
            self.view.layout.columns.choice_rewards[structure],
            choice.row,
        )
    }

    /// The reward that, on every branch of `choice`, gives its expected reward.
    pub fn reward_per_step(
        &self,
        choice: &Choice,
        structure: usize,
    ) -> std::result::Result<Cow<'a, Rational>, Refusal> {
        let expected = self.expected_reward(choice, structure);
        if expected.is_zero() {
            Ok(Cow::Borrowed(expected))
        } else if choice.branches.is_empty() {
            Err(format!(
                "state {} has a transition reward but no transition",
                self.number
            ))
        } else if self.view.model_type() == ModelType::Ctmc {
            Ok(Cow::Owned(expected / self.exit_rate()))
        } else {
            Ok(Cow::Borrowed(expected))
        }
    }

    /// Some branches of `choice`, and the reward on each of them that makes up its expected reward.
    ///
    /// They are all branches, except in a CTMC. A quotient by its exit rate rarely has a short
    /// decimal, so there the branches to one target take it all if that gives a simpler number.
    pub fn spread_reward(
        &self,
        choice: &Choice,
        structure: usize,
    ) -> std::result::Result<(Range<usize>, Cow<'a, Rational>), Refusal> {
        let branches = self.branches(choice);
        let mut best = (0..branches.len(), self.reward_per_step(choice, structure)?);
        let mut start = 0;
        for pair in branches.chunk_by(|a, b| a.target == b.target) {
            if self.view.model_type() != ModelType::Ctmc || best.1.is_int() {
                break;
            }
            let reward = self.expected_reward(choice, structure) / total_weight(pair);
            if reward.denominator() < best.1.denominator() {
                best = (start..start + pair.len(), Cow::Owned(reward));
            }
            start += pair.len();
        }
        Ok(best)
    }

    /// Empty where the model has none, or does not know this state's.
    pub fn observation(&self) -> Cow<'a, str> {
        self.name_in(self.view.layout.columns.observation, self.row)
    }

    pub fn branches(&self, choice: &Choice) -> &[Branch<'a>] {
        &self.branches[choice.branches.clone()]
    }

    /// The sum of all weights.
    pub fn exit_rate(&self) -> Rational {
        total_weight(&self.branches)
    }

    fn number_in(&self, node: Option<NodeId>, row: usize) -> &'a Rational {
        node.and_then(|node| self.chunk.value(node, row).as_rational())
            .unwrap_or(&ZERO)
    }

    fn name_in(&self, node: Option<NodeId>, row: usize) -> Cow<'a, str> {
        let Some(node) = node else {
            return Cow::Borrowed("");
        };
        match &self.view.model.functor()[node] {
            Node::Finite(members) => members.name(self.chunk.cells(node).get(row)),
            _ => match self.chunk.value(node, row) {
                Value::Text(text) => Cow::Borrowed(text),
                number => Cow::Owned(number.to_string()),
            },
        }
    }

    fn load(&mut self, number: u64, row: usize) -> std::result::Result<(), Refusal> {
        let columns = &self.view.layout.columns;
        (self.number, self.row) = (number, row);
        self.initial = self.view.initial.binary_search(&number).is_ok();
        self.choices.clear();
        self.branches.clear();
        let (rows, choice_action, branch_action) = match columns.choices {
            Some(choices) => (self.chunk.elements(choices, row), columns.action, None),
            None => (row..row + 1, None, columns.action),
        };
        for row in rows {
            let start = self.branches.len();
            for element in columns
                .branches
                .map_or(row..row + 1, |node| self.chunk.elements(node, row))
            {
                let weight = columns
                    .branches
                    .map_or(&ONE, |node| self.number_in(Some(node), element));
                self.branches.push(Branch {
                    target: self.chunk.cells(columns.target).get(element),
                    action: self.name_in(branch_action, element),
                    weight: Cow::Borrowed(weight),
                });
            }
            self.merge_branches(start)?;
            if columns.choices.is_some() && start == self.branches.len() {
                return Err(format!("state {number} has a choice without transitions"));
            }
            let action = self.name_in(choice_action, row);
            self.choices.push(Choice {
                action,
                row,
                branches: start..self.branches.len(),
            });
        }
        Ok(())
    }

    /// Sorts the branches from `start` on, adds up repeated ones and drops those of weight 0.
    fn merge_branches(&mut self, start: usize) -> std::result::Result<(), Refusal> {
        let order = |a: &Branch, b: &Branch| {
            a.target
                .cmp(&b.target)
                .then_with(|| a.action.cmp(&b.action))
        };
        let positive = |branch: &Branch| {
            !branch.weight.is_zero() && branch.weight.sign() == dashu_int::Sign::Positive
        };
        let own = &self.branches[start..];
        if own.is_sorted_by(|a, b| order(a, b).is_lt()) && own.iter().all(positive) {
            return Ok(());
        }
        let mut own = self.branches.split_off(start);
        own.sort_by(order);
        own.dedup_by(|later, earlier| {
            let repeated = order(later, earlier).is_eq();
            if repeated {
                *earlier.weight.to_mut() += &*later.weight;
            }
            repeated
        });
        own.retain(|branch| !branch.weight.is_zero());
        if let Some(branch) = own.iter().find(|branch| !positive(branch)) {
            return Err(format!(
                "state {} has the negative weight {}",
                self.number, branch.weight
            ));
        }
        self.branches.append(&mut own);
        Ok(())
    }
}
