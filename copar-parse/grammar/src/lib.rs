//! The grammar of PRISM's properties and expressions.
//!
//! It has a crate of its own so that it need not be optimised: its parser is large, and reads only
//! short texts. This crate serves copar-parse. Programs should depend on the `copar` crate.

#![allow(missing_docs, reason = "pest generates the rules")]

use pest::Parser;
use pest::error::Error;
use pest::iterators::Pairs;

#[derive(pest_derive::Parser)]
#[grammar = "properties.pest"]
struct Grammar;

/// Matches `text` against `rule`.
pub fn parse(rule: Rule, text: &str) -> Result<Pairs<'_, Rule>, Error<Rule>> {
    Grammar::parse(rule, text)
}
