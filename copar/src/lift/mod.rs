//! Brings a model checker's answers about a quotient back to the original states.
//!
//! `answers` reads a value or a choice for each block, and `scheduler` reads the
//! strategies of Storm. `strategy` finds for each state a choice
//! that does what its block's choice does, and `table` writes a line for each state, or `choices`
//! keeps them in memory. `describing` names a choice by its action or its commands.

mod answers;
mod choices;
mod describing;
mod scheduler;
mod strategy;
mod table;

pub use choices::lift_choices;
pub use table::{Lifting, lift};
