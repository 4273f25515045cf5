//! Storm's direct encoding, DRN.
//!
//! After a header of `@` directives, each state is
//!
//! ```text
//! state 0 !exit-rate {observation} [reward, reward] label "other label"
//!     action name [reward, reward]
//!         target : weight
//! ```
//!
//! In a CTMC the weights are rates, and an action's reward is earned once a step.

mod header;
mod printer;
mod reader;

pub use printer::print;
pub use reader::read;

/// The name of an action that has none.
const NO_ACTION: &str = "__NOLABEL__";

/// A comment of our own. DRN declares no labels, so one that no state has would be lost.
const ALL_LABELS: &str = "// Labels:";
