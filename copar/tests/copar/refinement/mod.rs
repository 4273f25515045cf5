//! Paths, preorders, trace equivalences and composition. Random systems are held to the [`naive`]
//! definitions, and the [`manual`] is run as it is printed.

mod automata;
mod commands;
mod composition;
mod manual;
mod naive;
mod paths;
mod preorders;
