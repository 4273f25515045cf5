//! An imported model in a form that does not depend on its syntax or on any order.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;

use copar_formats::encoding::Encoding;
use copar_formats::schema::ModelType;
use copar_formats::value::{Rational, Value};

pub type Rewards = BTreeMap<String, Rational>;

/// Shown as `MDP; > goal cost=1 | action cost=2 0:1/2 1:1/2; ...`, a state after each `;`.
/// `>` marks an initial state, `!3` an exit rate and `1/4..1/2` an interval.
#[derive(Debug, Clone)]
pub struct Listing {
    pub model_type: ModelType,
    pub states: Vec<State>,
}

#[derive(Debug, Clone, Default)]
pub struct State {
    pub initial: bool,
    pub labels: BTreeSet<String>,
    pub observation: Option<String>,
    pub rewards: Rewards,
    pub choices: Vec<Choice>,
}

#[derive(Debug, Clone, Default)]
pub struct Choice {
    pub action: String,
    pub rewards: Rewards,
    /// By target and action.
    pub branches: BTreeMap<(u64, String), Rational>,
    /// Where `branches` has the lower bounds of intervals.
    pub uppers: BTreeMap<(u64, String), Rational>,
    pub exit_rate: Rational,
}

impl Listing {
    pub fn of(model: &Encoding) -> Self {
        let schema = model.description().schema.as_ref().unwrap();
        let (columns, mut states) = (schema.columns(), Vec::new());
        for entry in model.chunks() {
            let chunk = model.chunk(entry).unwrap();
            let number = |node, row| chunk.value(node, row).as_rational().unwrap().clone();
            let text =
                |node: Option<usize>, row| node.map(|node| chunk.value(node, row).to_string());
            let rows = |node: Option<usize>, row| {
                node.map_or(row..row + 1, |node| chunk.elements(node, row))
            };
            let rewards = |nodes: &[Option<usize>], row| {
                let named = schema.rewards.iter().zip(nodes);
                named
                    .filter_map(|(reward, node)| Some((reward.name.clone(), number((*node)?, row))))
                    .collect()
            };
            let (on_branch, on_choice) = match columns.choices {
                None => (columns.action, None),
                Some(_) => (None, columns.action),
            };
            let choice = |row| {
                let (mut branches, mut uppers) = (BTreeMap::new(), BTreeMap::new());
                for element in rows(columns.branches, row) {
                    let key = (
                        chunk.cells(columns.target).get(element),
                        text(on_branch, element).unwrap_or_default(),
                    );
                    *branches.entry(key.clone()).or_default() +=
                        match columns.branches.map(|node| chunk.value(node, element)) {
                            Some(Value::Interval(bounds)) => {
                                *uppers.entry(key).or_default() += &bounds[1];
                                bounds[0].clone()
                            }
                            point => point.map_or(Rational::ONE, |point| {
                                point.as_rational().unwrap().clone()
                            }),
                        };
                }
                Choice {
                    action: text(on_choice, row).unwrap_or_default(),
                    rewards: rewards(&columns.choice_rewards, row),
                    branches,
                    uppers,
                    exit_rate: columns
                        .rate
                        .map_or(Rational::ZERO, |node| number(node, row)),
                }
            };
            states.extend((0..chunk.states()).map(|row| {
                let labels = schema.labels.iter().zip(&columns.labels);
                State {
                    initial: false,
                    labels: labels
                        .filter(|(_, node)| chunk.cells(**node).get(row) == 1)
                        .map(|(name, _)| name.clone())
                        .collect(),
                    observation: text(columns.observation, row),
                    rewards: rewards(&columns.state_rewards, row),
                    choices: rows(columns.choices, row).map(choice).collect(),
                }
            }));
        }
        for state in model.initial_states().unwrap() {
            states[state as usize].initial = true;
        }
        Self {
            model_type: schema.model_type,
            states,
        }
    }
}

fn rewards(rewards: &Rewards) -> String {
    let given = rewards.iter().filter(|(_, reward)| !reward.is_zero());
    given
        .map(|(name, reward)| format!(" {name}={reward}"))
        .collect()
}

fn word(before: &str, word: &str) -> String {
    if word.is_empty() {
        String::new()
    } else {
        format!("{before}{word}")
    }
}

impl fmt::Display for Listing {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{}", self.model_type)?;
        for state in &self.states {
            f.write_str(if state.initial { "; >" } else { ";" })?;
            state
                .labels
                .iter()
                .try_for_each(|label| write!(f, " {label}"))?;
            state
                .observation
                .iter()
                .try_for_each(|observation| write!(f, " {{{observation}}}"))?;
            f.write_str(&rewards(&state.rewards))?;
            let choices = state.choices.iter().map(|choice| {
                let branches = choice
                    .branches
                    .iter()
                    .filter(|(key, weight)| !weight.is_zero() || choice.uppers.contains_key(key));
                let branches: String = branches
                    .map(|(key @ (target, action), weight)| {
                        let upper = choice
                            .uppers
                            .get(key)
                            .map(Rational::to_string)
                            .unwrap_or_default();
                        format!(
                            " {target}:{weight}{}{}",
                            word("..", &upper),
                            word(":", action)
                        )
                    })
                    .collect();
                format!(
                    "{}{}{}{branches}",
                    word(" ", &choice.action),
                    word(" !", choice.exit_rate.to_string().trim_start_matches('0')),
                    rewards(&choice.rewards)
                )
            });
            choices
                .collect::<BTreeSet<_>>()
                .iter()
                .try_for_each(|choice| f.write_str(&word(" |", choice)))?;
        }
        Ok(())
    }
}
