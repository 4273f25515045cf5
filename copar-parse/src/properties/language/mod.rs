//! PRISM's language of expressions and properties.
//!
//! `parser` turns a [`text::Text`] into a `tree`, and `program` does so for a whole model.
//! A `scope` says what the names in it mean, and
//! `compile` makes of a condition a `term`, which is evaluated for each state.

pub mod compile;
pub mod parser;
pub mod program;
pub mod scope;
pub mod term;
pub mod text;
pub mod tree;
