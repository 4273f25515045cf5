//! Aldebaran's `.aut`, as CADP and mCRL2 write it.
//!
//! The header is `des (initial, transitions, states)`, and each line `(source, label, target)`. In
//! mCRL2's probabilistic form a target, and also the initial state, is
//! `state probability ... state`, where the last state takes the probability that is left.

mod header;
mod labels;
mod printer;
mod reader;
mod usual;

pub use printer::print;
pub use reader::read;
