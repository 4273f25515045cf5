//! CoPaR's text format. The `.pest` files define it and `docs/text-format.md` explains it.
//!
//! A state may be used before it is defined, so reading takes two passes in general: [`outline`]
//! finds the definitions and their names, and [`scanner`] reads the values against the finished
//! table. Where names count up ([`numbering`]), the scanner alone does. Nothing keeps edges.

mod functor;
mod header;
mod lexer;
mod literal;
mod names;
mod numbering;
mod outline;
mod plan;
mod printer;
mod reader;
mod scanner;
mod values;

#[cfg(test)]
mod agreement;

pub(crate) use self::printer::print;
pub(crate) use self::reader::read;
pub(crate) use self::values::{StateNames, ValueWriter, spell_alphabets};

/// Starts the comment that says what the parts of an imported model mean.
const MODEL_COMMENT: &str = "#copar-model";

/// Starts a comment that lists initial states.
const INITIAL_COMMENT: &str = "#copar-initial";

/// Starts the comment with the probabilities of the initial states. It starts like
/// [`MODEL_COMMENT`], so that release 0.1.0 refuses the file and does not overlook them.
const DISTRIBUTION_COMMENT: &str = "#copar-model initial";

/// A fault at a byte of the text in hand.
#[derive(Debug)]
struct Fault {
    offset: usize,
    cause: String,
}

impl Fault {
    fn new(offset: usize, cause: impl Into<String>) -> Self {
        Self {
            offset,
            cause: cause.into(),
        }
    }
}
