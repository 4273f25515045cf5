//! A run's question, as the command lines spell it.

use std::convert::Infallible;

use clap::Args;
use copar_formats::lists;
use copar_formats::question::{Equivalence, Hiding, Narrowing, Question, Tolerance, split_names};

/// The equivalence, the silent steps and the tolerance.
#[derive(Debug, Clone, Default, Args)]
#[command(next_help_heading = "Equivalence options", about = None, long_about = None)]
pub struct EquivalenceArguments {
    /// strong, branching, dpbranching, weak or dpweak; dp preserves divergence
    #[arg(short, long, value_name = "NAME", default_value_t)]
    equivalence: Equivalence,
    #[command(flatten)]
    abstraction: AbstractionArguments,
}

impl EquivalenceArguments {
    /// The question, about all that the model preserves.
    pub fn question(&self) -> Question {
        self.abstraction.question(self.equivalence)
    }
}

/// The differences that an equivalence is to overlook: silent steps and near numbers.
#[derive(Debug, Clone, Default, Args)]
#[command(next_help_heading = "Equivalence options", about = None, long_about = None)]
pub struct AbstractionArguments {
    /// The silent label [default: tau, or i if the model has that and no tau]
    #[arg(long, value_name = "NAME")]
    pub silent: Option<String>,
    /// Make these actions silent; a name matches a whole label, or its part before "(" or " !"
    #[arg(long, value_name = "A,B")]
    pub hide: Vec<String>,
    /// Make the actions silent whose label or name this pattern matches as a whole
    #[arg(long, value_name = "REGEX", value_parser = pattern)]
    pub hide_matching: Vec<String>,
    /// Make all other actions silent
    #[arg(long, value_name = "A,B")]
    pub hide_all_but: Vec<String>,
    /// Count weights into a block, and rewards, as equal if they agree to this relative error
    #[arg(
        long,
        value_name = "EPS",
        default_value_t,
        allow_negative_numbers = true
    )]
    pub tolerance: Tolerance,
}

fn pattern(text: &str) -> Result<String, String> {
    let hiding = Hiding {
        patterns: vec![text.to_owned()],
        ..Hiding::default()
    };
    hiding.compile().map(|_| text.to_owned())
}

impl AbstractionArguments {
    /// The question for `equivalence`, about all that the model preserves.
    pub fn question(&self, equivalence: Equivalence) -> Question {
        let names = |lists: &[String]| lists.iter().flat_map(|list| split_names(list)).collect();
        Question {
            equivalence,
            silent: self.silent.clone(),
            hiding: Hiding {
                names: names(&self.hide),
                patterns: self.hide_matching.clone(),
                all_but: (!self.hide_all_but.is_empty()).then(|| names(&self.hide_all_but)),
            },
            tolerance: self.tolerance,
            ..Question::default()
        }
    }
}

/// What a run leaves out of what its shards preserve.
#[derive(Debug, Clone, Default, Args)]
#[command(next_help_heading = "Narrowing options", about = None, long_about = None)]
pub struct NarrowingArguments {
    /// Preserve only these labels, or none [default: all that the shards have]
    #[arg(long, value_name = "A,B|none", value_parser = selection)]
    labels: Option<Selection>,
    /// Preserve only these reward structures, or none [default: all that the shards have]
    #[arg(long, value_name = "A,B|none", value_parser = selection)]
    rewards: Option<Selection>,
    /// Let action names tell no transitions apart
    #[arg(long, value_name = "ignore", value_parser = ["ignore"], hide_possible_values = true)]
    actions: Option<String>,
}

/// An alias, or clap would take the field for a list of arguments.
type Selection = Vec<String>;

fn selection(list: &str) -> Result<Selection, Infallible> {
    Ok(lists::selection(list))
}

impl NarrowingArguments {
    /// What the flags leave out.
    pub fn narrowing(&self) -> Narrowing {
        Narrowing {
            labels: self.labels.clone(),
            rewards: self.rewards.clone(),
            ignores_actions: self.actions.is_some(),
        }
    }
}
