//! Storm's direct encoding, DRN.
//!
//! After a header of `@` directives, each state is
//!
//! ```text
//! state 0 !exit-rate {observation} [reward, reward] label "other label"
//! //[x=1 & !b]
//!     action name [reward, reward]
//!         target : weight
//! ```
//!
//! In a CTMC the weights are rates, and an action's reward is earned once a step. In a Markov
//! automaton an exit rate other than 0 belongs to the state's first action.
//!
//! The [`header`] declares neither labels nor variables, so a [`survey`] of the body comes before the
//! [`reader`]. Both know a line's [`fields`] and the comments with [`valuations`], and take short cuts
//! through the [`usual`] lines. A CTMC's [`rewards`] need its rates.

mod fields;
mod header;
mod printer;
mod reader;
mod rewards;
mod survey;
mod usual;
mod valuations;

pub use printer::print;
pub use reader::read;

/// The name of an action that has none.
const NO_ACTION: &str = "__NOLABEL__";

/// What `@type` calls a Markov automaton.
const AUTOMATON: &str = "Markov Automaton";

/// A comment of our own. DRN declares no labels, so one that no state has would be lost.
const ALL_LABELS: &str = "// Labels:";
