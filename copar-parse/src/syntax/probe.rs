//! What a caller may want to know before it parses.

use std::path::Path;

use super::detect;
use crate::input::Source;
use crate::options::{ImportOptions, Syntax};

/// The syntax in which [`parse`](crate::parse) would read `model`, if that can be told. A stream is
/// left unread.
pub fn syntax_of_file(model: &Path) -> Option<Syntax> {
    (model != Path::new("-") && model != Path::new("/dev/stdin") && model.is_file())
        .then(|| detect::input_syntax(&Source::open(model).ok()?, None).ok())?
}

impl ImportOptions {
    /// Whether parsing an encoding with these options would only copy it.
    pub fn leave_encodings_alone(&self) -> bool {
        matches!(self.from, None | Some(Syntax::Encoding))
            && self.selection_flag().or(self.side_file_flag()).is_none()
            && !self.asks_about_variables()
    }
}
