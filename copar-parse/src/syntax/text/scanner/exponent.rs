//! Exponents, whose keys come in any order while their columns go by key.

use copar_formats::sorting::SharedSort;

use super::{Scanned, Scanner};
use crate::error::quote;
use crate::syntax::text::plan::{Members, Step};
use crate::syntax::text::{Fault, lexer};

impl Scanner<'_> {
    /// Values whose keys come in order are read at once. The others are skipped, and read when
    /// every key is known.
    pub(super) fn exponent(
        &mut self,
        step: &Step,
        base: &Step,
        keys: &Members,
        start: usize,
    ) -> Scanned {
        let mut next_key = 0;
        let mut postponed = Vec::new();
        let (end, _) = self.braces(step, start, |scanner, key_start| {
            let (key, key_end) = scanner.member(keys, key_start, true)?;
            let position = scanner.separator(key_end, b':', true, "`:` after the key")?;
            if key == next_key && postponed.is_empty() {
                next_key += 1;
                return scanner.value(base, position);
            }
            postponed.push((key, key_start, position));
            Ok(value_end(scanner.text, position))
        })?;
        postponed.arrange();
        for (key, key_start, position) in postponed {
            if key < next_key {
                return Err(self.bad_key(key_start, keys, key, "is repeated"));
            }
            if key > next_key {
                break;
            }
            next_key += 1;
            let end = self.value(base, position)?;
            let end = self.skip_gap(end);
            if !matches!(self.text[end], b',' | b'}') {
                return Err(self.expected(end, "`,` or `}`"));
            }
        }
        if next_key < keys.alphabet.size() {
            return Err(self.bad_key(start, keys, next_key, "is missing"));
        }
        Ok(end)
    }

    #[cold]
    fn bad_key(&self, position: usize, keys: &Members, key: u64, fault: &str) -> Box<Fault> {
        let key = quote(&*keys.alphabet.name(key));
        Fault::new(self.skip_gap(position), format!("the key {key} {fault}")).into()
    }
}

/// The comma or the closing bracket that follows the value at `position`.
fn value_end(text: &[u8], mut position: usize) -> usize {
    let mut depth = 0usize;
    loop {
        match text[position] {
            0 => return position,
            b',' | b')' | b'}' if depth == 0 => return position,
            b'(' | b'{' => depth += 1,
            b')' | b'}' => depth -= 1,
            b'#' => position = lexer::next_line(text, position) - 1,
            b'"' => match lexer::quoted_end(text, position) {
                Some(end) => position = end - 1,
                None => return position,
            },
            _ => {}
        }
        position += 1;
    }
}
