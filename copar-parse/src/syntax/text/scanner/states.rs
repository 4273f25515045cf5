//! The scanner's reading of states' names, where they are defined and where they are used.

use std::ops::Range;

use copar_formats::MAX_STATES;

use super::{Scanned, Scanner};
use crate::syntax::text::names::Mention;
use crate::syntax::text::plan::Step;
use crate::syntax::text::{Fault, lexer};

impl Scanner<'_> {
    /// Reads the name that starts a definition.
    #[inline(always)]
    pub(super) fn define(&mut self, start: usize) -> Scanned {
        let (cell, end) = self.state(start, false)?;
        if self.numbering.is_some() {
            let defined = self.defined.get_or_insert(cell..cell);
            if cell != defined.end || cell > MAX_STATES {
                return Err(unnumbered(start));
            }
            defined.end += 1;
        }
        let token = &self.text[start..end];
        match token {
            [b'"', ..] => self
                .names
                .extend_from_slice(&lexer::unquote(token).unwrap_or_default()),
            _ => self.names.extend_from_slice(token),
        }
        self.names.push(b'\n');
        Ok(end)
    }

    #[inline(always)]
    pub(super) fn target(&mut self, step: &Step, position: usize) -> Scanned {
        let (cell, end) = self.state(position, step.in_brackets)?;
        self.greatest = self.greatest.max(cell);
        self.builder.push(step.node, cell);
        Ok(end)
    }

    /// The cell for the name at `start`, and its end.
    #[inline(always)]
    fn state(&self, start: usize, in_brackets: bool) -> Scanned<(u64, usize)> {
        let quick = match &self.numbering {
            Some(numbering) => numbering.scan(self.text, start),
            None => lexer::short_name(self.text, start)
                .map(|length| (Mention::new(start, length).0, start + length)),
        };
        match quick {
            Some(found) => Ok(found),
            None => self.any_state(start, in_brackets),
        }
    }

    #[cold]
    pub(super) fn any_state(&self, position: usize, in_brackets: bool) -> Scanned<(u64, usize)> {
        let start = lexer::gap_end(self.text, position, in_brackets);
        let token @ Range { end, .. } = start..lexer::name_end(self.text, start);
        if token.is_empty() {
            return Err(self.expected(start, "a state's name"));
        }
        let name =
            lexer::state_name(&self.text[token]).map_err(|cause| Fault::new(start, cause))?;
        let cell = match &self.numbering {
            Some(numbering) => numbering.find(&name).ok_or_else(|| unnumbered(start))?,
            None => Mention::new(start, end - start).0,
        };
        Ok((cell, end))
    }
}

/// No user sees this: the reader starts over with a table of names.
#[cold]
fn unnumbered(position: usize) -> Box<Fault> {
    Fault::new(position, "the names do not count up").into()
}
