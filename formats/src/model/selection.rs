//! Which labels, reward structures and actions of a model are preserved.
//!
//! The flags give names, which a [`Narrowing`] holds. They are resolved against a model's [`Schema`]
//! here and nowhere else, so they mean the same for a text, an encoding and shards.

use serde::{Deserialize, Serialize};

use super::functor::{Node, NodeId};
use super::schema::{INIT, ModelType, Schema};
use crate::lists::{listed, quote, rejoin};

/// What the user is told where a narrowing takes a model's properties with it.
pub const PROPERTIES_LOST: &str = "--labels or --rewards leaves out what the stored properties need, so the quotient comes without them; drop those flags to keep them";

/// What an imported model preserves and a run is to leave out.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Narrowing {
    /// The labels to preserve, if not all.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub labels: Option<Vec<String>>,
    /// The reward structures to preserve, if not all.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub rewards: Option<Vec<String>>,
    /// Whether action names are left out.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub ignores_actions: bool,
}

/// The parts of a [`Schema`] that are preserved.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Kept {
    /// Places among its labels, ascending.
    pub labels: Vec<usize>,
    /// Places among its reward structures, ascending.
    pub rewards: Vec<usize>,
    /// Whether its action names stay.
    pub actions: bool,
    /// Whether `init` is wanted too, which it does not have as a label.
    pub adds_initial: bool,
}

/// The name that is made up for the reward structure at `index`, where it needs one.
pub fn numbered_reward(index: usize) -> String {
    format!("reward{}", index + 1)
}

impl Narrowing {
    /// What is left of `whole`, or why it cannot be narrowed in this way.
    pub fn resolve(&self, whole: &Schema) -> Result<Kept, String> {
        if self.ignores_actions && whole.model_type == ModelType::Pomdp {
            return Err("a POMDP's actions are always kept, since a strategy sees only them and the observations; drop --actions ignore".into());
        }
        let mut labels = self.labels.clone();
        let lacks_initial = !whole.labels.iter().any(|name| name == INIT);
        if let Some(names) = labels.as_mut().filter(|_| lacks_initial) {
            names.retain(|name| name != INIT);
        }
        // A structure whose name is made up may still be wanted by its number.
        let (mut rewards, known) = (self.rewards.clone(), reward_names(whole));
        for name in rewards
            .iter_mut()
            .flatten()
            .filter(|name| !known.contains(name))
        {
            let index = name.parse::<usize>().ok().and_then(|it| it.checked_sub(1));
            if let Some(made_up) = index.map(numbered_reward).filter(|it| known.contains(it)) {
                *name = made_up;
            }
        }
        Ok(Kept {
            rewards: places("--rewards names the reward structure", &known, &rewards)?,
            labels: places("--labels names the label", &whole.labels, &labels)?,
            actions: whole.actions && !self.ignores_actions,
            adds_initial: labels != self.labels,
        })
    }
}

/// A structure without a name goes by its number from 1.
fn reward_names(schema: &Schema) -> Vec<String> {
    let rewards = schema.rewards.iter().zip(1usize..);
    let names = rewards.map(|(reward, number)| match &reward.name[..] {
        "" => number.to_string(),
        name => name.to_owned(),
    });
    names.collect()
}

fn places(
    flag: &str,
    known: &[String],
    wanted: &Option<Vec<String>>,
) -> Result<Vec<usize>, String> {
    let all = 0..known.len();
    let Some(wanted) = wanted.as_ref().map(|wanted| rejoin(wanted, known)) else {
        return Ok(all.collect());
    };
    match wanted.iter().find(|name| !known.contains(name)) {
        None => Ok(all.filter(|&it| wanted.contains(&known[it])).collect()),
        Some(name) => {
            let (name, known) = (quote(name), listed(known.iter()));
            Err(format!("{flag} {name}, but the model has {known}"))
        }
    }
}

impl Kept {
    /// All that `whole` has.
    pub fn all(whole: &Schema) -> Self {
        Self {
            labels: (0..whole.labels.len()).collect(),
            rewards: (0..whole.rewards.len()).collect(),
            actions: whole.actions,
            adds_initial: false,
        }
    }

    /// The schema that is left of `whole`.
    pub fn schema(&self, whole: &Schema) -> Schema {
        Schema {
            labels: pick(&whole.labels, &self.labels),
            rewards: pick(&whole.rewards, &self.rewards),
            actions: self.actions,
            ..whole.clone()
        }
    }

    /// The narrowing that leaves this of `whole`. It is the same however the flags were spelled.
    pub fn narrowing(&self, whole: &Schema) -> Narrowing {
        let names =
            |all: &[String], kept: &[usize]| (kept.len() < all.len()).then(|| pick(all, kept));
        Narrowing {
            labels: names(&whole.labels, &self.labels),
            rewards: names(&reward_names(whole), &self.rewards),
            ignores_actions: self.actions != whole.actions,
        }
    }

    /// The nodes of the functor of `whole` whose columns are left, in their order.
    pub(crate) fn columns(&self, whole: &Schema) -> Vec<NodeId> {
        let (functor, columns) = (whole.functor(), whole.columns());
        let has_column = |node: &Node| !matches!(node, Node::Product(_));
        let mut is_left: Vec<_> = functor.nodes().iter().map(has_column).collect();
        let mut keep = |node: Option<NodeId>, is_kept| node.map(|node| is_left[node] = is_kept);
        keep(columns.action, self.actions);
        for (label, &node) in columns.labels.iter().enumerate() {
            keep(Some(node), self.labels.binary_search(&label).is_ok());
        }
        for reward in 0..whole.rewards.len() {
            let is_kept = self.rewards.binary_search(&reward).is_ok();
            keep(columns.state_rewards[reward], is_kept);
            keep(columns.choice_rewards[reward], is_kept);
        }
        (0..is_left.len()).filter(|&node| is_left[node]).collect()
    }
}

fn pick<T: Clone>(all: &[T], places: &[usize]) -> Vec<T> {
    places.iter().map(|&place| all[place].clone()).collect()
}
