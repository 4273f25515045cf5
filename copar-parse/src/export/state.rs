//! One state as the printers see it: its labels, rewards, choices and branches.

use std::borrow::Cow;
use std::ops::Range;

use copar_formats::chunk::Chunk;
use copar_formats::functor::{Functor, Node, NodeId};
use copar_formats::schema::ModelType;
use copar_formats::sorting::SharedSort;
use copar_formats::value::{Rational, Value};

use super::layout::Layout;
use crate::import::choices::OCCURRENCE;

static ZERO: Rational = Rational::ZERO;
static ONE: Rational = Rational::ONE;

/// Why a syntax cannot hold a model.
pub type Refusal = String;

/// One successor. Within a choice they ascend by target and action, and none has the weight 0.
#[derive(Debug)]
pub struct Branch<'a> {
    pub target: u64,
    /// Empty unless the model is a Markov chain.
    pub action: Cow<'a, str>,
    /// In an interval model, the lower bound.
    pub weight: Cow<'a, Rational>,
    pub upper: Option<Cow<'a, Rational>>,
}

/// One alternative of a state. A state of a Markov chain has exactly one, maybe without branches.
#[derive(Debug)]
pub struct Choice<'a> {
    /// Empty in a Markov chain.
    pub action: Cow<'a, str>,
    /// A loop that was added has none.
    row: Option<usize>,
    branches: Range<usize>,
}

/// The state that a printer is at.
pub struct State<'a> {
    pub number: u64,
    pub initial: bool,
    /// Whether the model gives it no transition.
    pub is_deadlock: bool,
    /// In a Markov automaton the timed one is first, and in a POMDP they ascend by action.
    pub choices: Vec<Choice<'a>>,
    branches: Vec<Branch<'a>>,
    layout: &'a Layout,
    functor: &'a Functor,
    chunk: &'a Chunk,
    row: usize,
}

impl Choice<'_> {
    /// The action of one of its branches, which is its own outside a Markov chain.
    pub fn action_of<'s>(&'s self, branch: &'s Branch) -> &'s str {
        if self.action.is_empty() {
            &branch.action
        } else {
            &self.action
        }
    }
}

pub fn total_weight(branches: &[Branch]) -> Rational {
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
        Some((above, 1)) => above.into(),
        Some((above, below)) => Rational::from_parts(above.into(), below.into()),
        None => branches
            .iter()
            .fold(Rational::ZERO, |sum, branch| sum + &*branch.weight),
    }
}

impl<'a> State<'a> {
    /// A place for the states of `chunk`, which [`Self::load`] fills.
    pub(super) fn new(layout: &'a Layout, functor: &'a Functor, chunk: &'a Chunk) -> Self {
        Self {
            number: 0,
            initial: false,
            is_deadlock: false,
            choices: Vec::new(),
            branches: Vec::new(),
            layout,
            functor,
            chunk,
            row: 0,
        }
    }

    #[inline]
    pub(super) fn is_last_of_chunk(&self) -> bool {
        self.row + 1 == self.chunk.states()
    }

    #[inline]
    pub fn has_label(&self, label: usize) -> bool {
        let layout = self.layout;
        self.chunk.cells(layout.columns.labels[label]).get(self.row) == layout.label_members[label]
    }

    pub fn reward(&self, structure: usize) -> &'a Rational {
        self.number_in(self.layout.columns.state_rewards[structure], self.row)
    }

    /// The sum of weight × reward over the branches of `choice`.
    pub fn expected_reward(&self, choice: &Choice, structure: usize) -> &'a Rational {
        let node = self.layout.columns.choice_rewards[structure];
        choice.row.map_or(&ZERO, |row| self.number_in(node, row))
    }

    /// The reward that, on every branch of `choice`, gives its expected reward.
    pub fn reward_per_step(
        &self,
        choice: &Choice,
        structure: usize,
    ) -> Result<Cow<'a, Rational>, Refusal> {
        let expected = self.expected_reward(choice, structure);
        if expected.is_zero() {
            Ok(Cow::Borrowed(expected))
        } else if choice.branches.is_empty() {
            Err(format!(
                "state {} has a transition reward but no transition",
                self.number
            ))
        } else if self.layout.schema.model_type == ModelType::Ctmc {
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
    ) -> Result<(Range<usize>, Cow<'a, Rational>), Refusal> {
        let branches = self.branches(choice);
        let mut best = (0..branches.len(), self.reward_per_step(choice, structure)?);
        let mut start = 0;
        for pair in branches.chunk_by(|a, b| a.target == b.target) {
            if self.layout.schema.model_type != ModelType::Ctmc || best.1.is_int() {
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
        self.name_in(self.layout.columns.observation, self.row)
    }

    pub fn branches(&self, choice: &Choice) -> &[Branch<'a>] {
        &self.branches[choice.branches.clone()]
    }

    /// The sum of a CTMC's rates, or the rate of a Markov automaton's timed choice.
    pub fn exit_rate(&self) -> Rational {
        match self.layout.schema.model_type {
            ModelType::Ma => self
                .choices
                .first()
                .map_or(&ZERO, |choice| self.rate(choice))
                .clone(),
            _ => total_weight(&self.branches),
        }
    }

    fn rate(&self, choice: &Choice) -> &'a Rational {
        // A loop that was added lets time pass.
        let of_loop = self.layout.columns.rate.map_or(&ZERO, |_| &ONE);
        choice
            .row
            .map_or(of_loop, |row| self.number_in(self.layout.columns.rate, row))
    }

    fn number_in(&self, node: Option<NodeId>, row: usize) -> &'a Rational {
        node.and_then(|node| self.chunk.value(node, row).as_rational())
            .unwrap_or(&ZERO)
    }

    fn name_in(&self, node: Option<NodeId>, row: usize) -> Cow<'a, str> {
        let Some(node) = node else {
            return Cow::Borrowed("");
        };
        match &self.functor[node] {
            Node::Finite(members) => members.name(self.chunk.cells(node).get(row)),
            _ => match self.chunk.value(node, row) {
                Value::Text(text) => Cow::Borrowed(text),
                number => Cow::Owned(number.to_string()),
            },
        }
    }

    pub(super) fn load(&mut self, number: u64, row: usize) -> Result<(), Refusal> {
        let columns = &self.layout.columns;
        (self.number, self.row) = (number, row);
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
                let (weight, upper) = match columns
                    .branches
                    .map(|node| self.chunk.value(node, element))
                {
                    Some(Value::Interval(bounds)) => (&bounds[0], Some(Cow::Borrowed(&bounds[1]))),
                    point => (point.and_then(Value::as_rational).unwrap_or(&ONE), None),
                };
                self.branches.push(Branch {
                    target: self.chunk.cells(columns.target).get(element),
                    action: self.name_in(branch_action, element),
                    weight: Cow::Borrowed(weight),
                    upper,
                });
            }
            self.merge_branches(start)?;
            if columns.choices.is_some() && start == self.branches.len() {
                return Err(format!("state {number} has a choice without transitions"));
            }
            let action = self.name_in(choice_action, row);
            self.choices.push(Choice {
                action,
                row: Some(row),
                branches: start..self.branches.len(),
            });
        }
        self.is_deadlock = self.branches.is_empty();
        match self.layout.schema.model_type {
            ModelType::Ma => self.put_timed_choice_first()?,
            ModelType::Pomdp => self.order_by_action(),
            _ => {}
        }
        Ok(())
    }

    /// Gives a deadlock a certain transition to itself.
    pub(super) fn add_loop(&mut self) {
        self.branches.push(Branch {
            target: self.number,
            action: Cow::Borrowed(""),
            weight: Cow::Borrowed(&ONE),
            upper: self
                .layout
                .schema
                .model_type
                .has_intervals()
                .then_some(Cow::Borrowed(&ONE)),
        });
        let row = self.choices.pop().and_then(|choice| choice.row);
        self.choices.push(Choice {
            action: Cow::Borrowed(""),
            row,
            branches: 0..1,
        });
    }

    fn put_timed_choice_first(&mut self) -> Result<(), Refusal> {
        let mut timed =
            (0..self.choices.len()).filter(|&index| !self.rate(&self.choices[index]).is_zero());
        match (timed.next(), timed.next()) {
            (None, _) => {}
            (Some(index), None) if *self.rate(&self.choices[index]) > ZERO => {
                self.choices[..=index].rotate_right(1)
            }
            _ => {
                return Err(format!(
                    "state {} has several exit rates, or a negative one",
                    self.number
                ));
            }
        }
        Ok(())
    }

    /// Model checkers tell a POMDP's choices by their positions, so all states must use one order.
    /// That also makes the numbers of repeated actions needless.
    fn order_by_action(&mut self) {
        let mut names: Vec<_> = self
            .choices
            .iter()
            .map(|choice| choice.action.clone())
            .collect();
        names.arrange();
        let split = |action: &str| {
            let (name, occurrence) = action.rsplit_once(OCCURRENCE)?;
            names.binary_search_by(|known| (**known).cmp(name)).ok()?;
            Some((name.len(), occurrence.parse::<u64>().ok()?))
        };
        self.choices.sort_by_cached_key(|choice| {
            let (length, occurrence) = split(&choice.action).unwrap_or((choice.action.len(), 1));
            let name = &choice.action[..length];
            (name.parse::<u64>().ok(), name.to_owned(), occurrence)
        });
        for choice in &mut self.choices {
            if let Some((length, _)) = split(&choice.action) {
                choice.action.to_mut().truncate(length);
            }
        }
    }

    /// Sorts the branches from `start` on, adds up repeated ones and drops those of weight 0.
    fn merge_branches(&mut self, start: usize) -> Result<(), Refusal> {
        let order = |a: &Branch, b: &Branch| {
            a.target
                .cmp(&b.target)
                .then_with(|| a.action.cmp(&b.action))
        };
        let positive = |branch: &Branch| {
            let most = branch.upper.as_ref().unwrap_or(&branch.weight);
            !most.is_zero() && most.sign() == dashu_int::Sign::Positive
        };
        let own = &self.branches[start..];
        if own.is_sorted_by(|a, b| order(a, b).is_lt()) && own.iter().all(positive) {
            return Ok(());
        }
        let mut own = self.branches.split_off(start);
        own.arrange_by(order);
        own.dedup_by(|later, earlier| {
            let repeated = order(later, earlier).is_eq();
            if repeated {
                *earlier.weight.to_mut() += &*later.weight;
                if let (Some(upper), Some(more)) = (&mut earlier.upper, &later.upper) {
                    *upper = Cow::Owned((&**upper + &**more).min(Rational::ONE));
                    earlier.weight = earlier.weight.clone().min(Cow::Borrowed(&ONE));
                }
            }
            repeated
        });
        own.retain(|branch| !branch.upper.as_ref().unwrap_or(&branch.weight).is_zero());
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
