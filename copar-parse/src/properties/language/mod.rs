//! The language of PRISM and Storm: expressions, properties and models.
//!
//! `parser` turns a [`text::Text`] into a `tree`, and `program` does so for a whole model. Operators
//! get PRISM's `precedence`, unless the `dialect` is Storm's. A `scope` says what the names in a tree
//! mean, and `compile` makes of a condition a `term`, which is evaluated for each state. Before any
//! of that, `choice` applies `--property` to a text, and `ranges` spells out those of `--const`.

pub mod choice;
pub mod compile;
pub mod dialect;
pub mod parser;
mod precedence;
pub mod program;
pub mod ranges;
pub mod scope;
pub mod term;
pub mod text;
pub mod tree;
