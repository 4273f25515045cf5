//! The flags that commands share with the library, grouped by the calls that follow them.
//!
//! A field here, or in [`copar_parse::ImportOptions`] or [`copar_parse::PrintOptions`], is a flag
//! of the commands, a flag of [`Options::from_flags`](super::Options::from_flags) and a keyword
//! argument in Python.

use std::num::NonZeroUsize;

use clap::Args;
use clap::builder::{RangedU64ValueParser, TypedValueParser};
use copar_formats::manifest::MAX_WORKERS;
use copar_formats::question::Question;
use copar_run::{AbstractionArguments, Algorithm};
use copar_shard::Strategy;

use super::relation::{Relation, Traces};
use crate::exact::budget::Budget;

/// Of all that refines: `minimize`, `compare` and `explain`.
#[derive(Debug, Clone, Default, Args)]
#[command(about = None, long_about = None)]
pub struct RefineOptions {
    /// The number of threads that refine, each with its share of the states [default: the cores, or 1 for a small model]
    #[arg(long, value_name = "W", value_parser = worker_count())]
    pub workers: Option<NonZeroUsize>,
    /// strong, branching, dpbranching, weak, dpweak, trace or weak-trace; dp preserves divergence [default: strong]
    #[arg(short, long, value_name = "NAME", help_heading = "Equivalence options")]
    pub equivalence: Option<Relation>,
    #[command(flatten)]
    pub abstraction: AbstractionArguments,
}

impl RefineOptions {
    /// What the engine is asked. For a trace equivalence that is only the first step.
    pub fn question(&self) -> Question {
        let equivalence = self.equivalence.map(Relation::bisimilarity);
        self.abstraction.question(equivalence.unwrap_or_default())
    }

    pub fn traces(&self) -> Option<Traces> {
        match self.equivalence? {
            Relation::Bisimilarity(_) => None,
            Relation::Traces(traces) => Some(traces),
        }
    }

    /// Refuses a trace equivalence, of which `why` goes on to speak.
    pub fn refuse_traces(&self, why: &str) -> anyhow::Result<()> {
        match self.traces() {
            Some(traces) => anyhow::bail!("{} {why}", traces.flag()),
            None => Ok(()),
        }
    }
}

/// Of `minimize` alone.
#[derive(Debug, Clone, Default, Args)]
#[command(about = None, long_about = None)]
pub struct MinimizeOptions {
    /// Which signatures a round computes
    #[arg(long, value_name = "NAME", value_enum, default_value_t)]
    pub algorithm: Algorithm,
    /// How the states are dealt out to the workers
    #[arg(long, value_name = "NAME", value_enum, default_value_t)]
    pub strategy: Strategy,
}

/// Of the quotient, in `minimize` and `quotient`.
#[derive(Debug, Clone, Default, Args)]
#[command(about = None, long_about = None)]
pub struct QuotientOptions {
    /// Keep only the blocks that the initial states reach
    #[arg(long)]
    pub reachable: bool,
    /// Make this state initial, in place of those that the model marks or its first; may be repeated
    #[arg(long, value_name = "NAME", value_delimiter = ',')]
    pub initial: Vec<String>,
    /// Keep the check and the quotient within this much memory, such as 512M, by further passes and scratch space. A trace equivalence stops at it [default there: 2G]
    #[arg(long, value_name = "SIZE")]
    pub memory: Option<Budget>,
}

/// Of `compare` alone, which also follows [`QuotientOptions::initial`].
#[derive(Debug, Clone, Default, Args)]
#[command(about = None, long_about = None)]
pub struct CompareOptions {
    /// Like --initial, for MODEL_A alone
    #[arg(
        long,
        value_name = "NAME",
        value_delimiter = ',',
        conflicts_with = "initial"
    )]
    pub initial_a: Vec<String>,
    /// Like --initial, for MODEL_B alone
    #[arg(
        long,
        value_name = "NAME",
        value_delimiter = ',',
        conflicts_with = "initial"
    )]
    pub initial_b: Vec<String>,
    /// Say "not equivalent" also where only the printing of doubles separates the models
    #[arg(long, conflicts_with = "tolerance")]
    pub strict: bool,
}

/// Reads the value of `--workers`.
pub fn worker_count() -> impl TypedValueParser<Value = NonZeroUsize> {
    let counts = RangedU64ValueParser::<usize>::new().range(1..=MAX_WORKERS as u64);
    counts.try_map(NonZeroUsize::try_from)
}
