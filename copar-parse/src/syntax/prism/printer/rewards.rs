//! Puts the expected reward of a choice on its transitions, as the lines of a `.trew`.

use std::borrow::Cow;

use copar_formats::schema::ModelType;
use copar_formats::value::Rational;

use crate::export::state::{Choice, Refusal, State, total_weight};
use crate::export::view::IMPORTING_COMMANDS;

/// The targets and rewards of some lines.
pub struct Lines<'a> {
    pub rewards: Vec<(u64, Cow<'a, Rational>)>,
    /// Whether they need [`LAST_LINE_COUNTS`](crate::syntax::prism::LAST_LINE_COUNTS).
    pub repeat_a_pair: bool,
}

/// A line has no action, so it is unclear where two transitions have one target. The reward goes
/// to a transition that is alone, if there is one.
///
/// Otherwise PRISM's engines differ. The explicit one gives a pair's last line to its first
/// transition, and the others give the sum of its lines to all its transitions. Two lines suit both.
pub fn lines<'a>(
    state: &State<'a>,
    choice: &Choice,
    structure: usize,
    model_type: ModelType,
) -> Result<Lines<'a>, Refusal> {
    let (branches, expected) = (
        state.branches(choice),
        state.expected_reward(choice, structure),
    );
    let (rewarded, reward) = state.spread_reward(choice, structure)?;
    let rewarded = &branches[rewarded];
    let mut pairs = branches.chunk_by(|a, b| a.target == b.target);
    let mut repeat_a_pair = false;
    let rewards = if rewarded.is_sorted_by(|a, b| a.target < b.target) {
        rewarded
            .iter()
            .map(|branch| (branch.target, reward.clone()))
            .collect()
    } else if model_type.has_intervals() {
        return Err(format!(
            "state {} has a reward and several transitions to one state; write .umb, or use --actions ignore in {IMPORTING_COMMANDS}",
            state.number
        ));
    } else if let Some([alone]) = pairs.clone().find(|pair| pair.len() == 1) {
        vec![(alone.target, Cow::Owned(expected / &*alone.weight))]
    } else {
        let pair = pairs.next().unwrap_or(branches);
        let (on_first, on_all) = (expected / &*pair[0].weight, expected / total_weight(pair));
        repeat_a_pair = true;
        [on_all - &on_first, on_first]
            .map(|reward| (pair[0].target, Cow::Owned(reward)))
            .into()
    };
    Ok(Lines {
        rewards,
        repeat_a_pair,
    })
}
