//! The grammar of PRISM's properties and expressions, and that of a [`umb`] file's index.
//!
//! They have a crate of their own since their generated parsers are large, and so compile beside
//! the rest. This crate serves copar-parse. Programs should depend on the
//! `copar` crate.

#![allow(missing_docs, reason = "the names are those of the grammars")]

pub mod umb;

use pest::Parser;
use pest::error::Error;
use pest::iterators::Pairs;

#[derive(pest_derive::Parser)]
#[grammar = "properties.pest"]
#[grammar = "program.pest"]
struct Grammar;

/// Matches `text` against `rule`.
pub fn parse(rule: Rule, text: &str) -> Result<Pairs<'_, Rule>, Error<Rule>> {
    Grammar::parse(rule, text)
}
