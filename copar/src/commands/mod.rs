//! A module for each subcommand.

pub mod check;
pub mod compare;
pub mod explain;
pub mod inspect;
pub mod minimize;
pub mod quotient;

use std::num::NonZeroUsize;

use clap::builder::{RangedU64ValueParser, TypedValueParser};
use copar_formats::manifest::MAX_WORKERS;

/// Reads the value of `--workers`.
fn worker_count() -> impl TypedValueParser<Value = NonZeroUsize> {
    let counts = RangedU64ValueParser::<usize>::new().range(1..=MAX_WORKERS as u64);
    counts.try_map(NonZeroUsize::try_from)
}
