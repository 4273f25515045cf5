//! Makes a quotient safe to hand to a model checker.
//!
//! `valuations` finds the variables that are true of whole blocks, and `recast` writes the quotient
//! with only those. `soundness` refuses a quotient that the user's properties do not survive, and
//! `properties` puts them beside one that they do.

pub mod properties;
pub mod recast;
pub mod soundness;
pub mod valuations;
