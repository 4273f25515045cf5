//! PRISM's explicit files: `.tra` with its side files, or all of them as the sections of a `.pexp`.
//!
//! The [`reader`] finds the [`files`], reads their [`headers`] and a POMDP's [`observations`], and
//! builds the [`states`] from [`lines`] and [`rewards`]. It undoes the [`renames`] of the [`printer`].

mod files;
mod headers;
mod lines;
mod observations;
mod printer;
mod reader;
mod renames;
mod rewards;
mod states;

pub use files::{is_tra, replace_side_files};
pub use printer::print;
pub use reader::read;
pub use renames::allows_reward_name;

/// What a file, or a section of a `.pexp`, holds.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Kind {
    Transitions,
    States,
    Observations,
    Labels,
    StateRewards,
    TransitionRewards,
}

/// The comment above the title of a file of rewards, which the structure's name follows.
const REWARD_STRUCTURE: &str = "Reward structure";

/// A comment of our own in a `.trew`, which says how to read several lines for one pair of states.
const LAST_LINE_COUNTS: &str =
    "# Of the lines for one pair of states, the last is the reward of its first transition";

impl Kind {
    const ALL: [Self; 6] = [
        Self::Transitions,
        Self::States,
        Self::Observations,
        Self::Labels,
        Self::StateRewards,
        Self::TransitionRewards,
    ];

    fn ending(self) -> &'static str {
        match self {
            Self::Transitions => "tra",
            Self::States => "sta",
            Self::Observations => "obs",
            Self::Labels => "lab",
            Self::StateRewards => "srew",
            Self::TransitionRewards => "trew",
        }
    }

    /// The comment that starts it.
    fn title(self) -> &'static str {
        match self {
            Self::Transitions => "Transitions",
            Self::States => "States",
            Self::Observations => "Observations",
            Self::Labels => "Labels",
            Self::StateRewards => "State rewards",
            Self::TransitionRewards => "Transition rewards",
        }
    }

    fn is_rewards(self) -> bool {
        matches!(self, Self::StateRewards | Self::TransitionRewards)
    }
}
