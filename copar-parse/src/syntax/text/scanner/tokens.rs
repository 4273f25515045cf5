//! The scanner's leaves: punctuation, members and numbers, and the errors about them.

use copar_formats::functor::{Alphabet, NodeId};
use copar_formats::value::{Domain, Value};

use super::{Scanned, Scanner};
use crate::error::quote;
use crate::input::Block;
use crate::numbers::interval_length;
use crate::syntax::text::literal::Literal;
use crate::syntax::text::plan::{Members, Step};
use crate::syntax::text::{Fault, lexer};

impl Scanner<'_> {
    /// Skips a gap inside brackets.
    #[inline(always)]
    pub(super) fn skip_gap(&self, position: usize) -> usize {
        match self.text[position] {
            ..=b'#' => lexer::gap_end(self.text, position, true),
            _ => position,
        }
    }

    #[inline(always)]
    pub(super) fn bracket(
        &self,
        position: usize,
        byte: u8,
        in_brackets: bool,
        what: &str,
    ) -> Scanned {
        match self.text[position] == byte {
            true => Ok(position + 1),
            false => self.after_gap(position, byte, in_brackets, what),
        }
    }

    /// Reads `byte`, and the one space that usually follows.
    #[inline(always)]
    pub(super) fn separator(
        &self,
        position: usize,
        byte: u8,
        in_brackets: bool,
        what: &str,
    ) -> Scanned {
        match self.text[position..position + 2] == [byte, b' '] {
            true => Ok(position + 2),
            false => self.bracket(position, byte, in_brackets, what),
        }
    }

    #[cold]
    fn after_gap(&self, position: usize, byte: u8, in_brackets: bool, what: &str) -> Scanned {
        let position = lexer::gap_end(self.text, position, in_brackets);
        match self.text[position] == byte {
            true => Ok(position + 1),
            false => Err(self.expected(position, what)),
        }
    }

    #[inline(always)]
    pub(super) fn constant(&mut self, step: &Step, members: &Members, position: usize) -> Scanned {
        let (member, end) = self.member(members, position, step.in_brackets)?;
        self.builder.push(step.node, member);
        Ok(end)
    }

    /// A member and its end.
    #[inline(always)]
    pub(super) fn member(
        &self,
        members: &Members,
        start: usize,
        in_brackets: bool,
    ) -> Scanned<(u64, usize)> {
        match self.text[start..start + 2] {
            [digit @ b'0'..=b'9', b','] if u64::from(digit - b'0') < members.numbered => {
                Ok(((digit - b'0').into(), start + 1))
            }
            _ => self.any_member(members, start, in_brackets),
        }
    }

    #[inline(never)]
    fn any_member(
        &self,
        members: &Members,
        position: usize,
        in_brackets: bool,
    ) -> Scanned<(u64, usize)> {
        if let Some(length) = lexer::short_name(self.text, position)
            && let Some(member) = members.find(&self.text[position..position + length])
        {
            return Ok((member, position + length));
        }
        let start = lexer::gap_end(self.text, position, in_brackets);
        let end = lexer::name_end(self.text, start);
        let name =
            lexer::unquote(&self.text[start..end]).map_err(|cause| Fault::new(start, cause))?;
        match members.find(&name).filter(|_| end > start) {
            Some(member) => Ok((member, end)),
            None => Err(self.expected(
                start,
                &match &members.alphabet {
                    Alphabet::Numbered(size @ 1..) => format!("a number from 0 to {}", size - 1),
                    alphabet => format!("a member of {}", quote(alphabet.to_string())),
                },
            )),
        }
    }

    pub(super) fn named_text(
        &mut self,
        step: &Step,
        members: &Members,
        position: usize,
    ) -> Scanned {
        let (member, end) = self.member(members, position, step.in_brackets)?;
        let name = || Value::Text(members.alphabet.name(member).into());
        let intern = || Ok::<_, std::convert::Infallible>(self.builder.intern(step.node, &name()));
        let Ok(index) = self.caches[step.node]
            .0
            .index(&member.to_le_bytes()[..4], intern);
        self.builder.push(step.node, index);
        Ok(end)
    }

    #[inline(always)]
    pub(super) fn number(
        &mut self,
        node: NodeId,
        literal: Literal,
        start: usize,
        in_brackets: bool,
    ) -> Scanned {
        let end = lexer::number_end(self.text, start);
        let known = self.caches[node].0.known(self.text, start..end);
        match known.filter(|_| !matches!(literal, Literal::Number(Domain::Complex))) {
            Some(index) => {
                self.builder.push(node, index);
                Ok(end)
            }
            None => self.any_number(node, literal, start, in_brackets),
        }
    }

    #[inline(never)]
    fn any_number(
        &mut self,
        node: NodeId,
        literal: Literal,
        position: usize,
        in_brackets: bool,
    ) -> Scanned {
        let start = lexer::gap_end(self.text, position, in_brackets);
        let end = match literal {
            Literal::Number(Domain::Complex) => lexer::complex_end(self.text, start),
            Literal::Interval if self.text[start] == b'[' => {
                start + interval_length(&self.text[start..])
            }
            _ => lexer::number_end(self.text, start),
        };
        if end == start {
            return Err(self.expected(start, "a number"));
        }
        let token = &self.text[start..end];
        let intern = || {
            let value = literal
                .read(token, self.numbers)
                .map_err(|cause| Fault::new(start, cause))?;
            Ok::<_, Fault>(self.builder.columns[node].dictionary.insert_full(value).0 as u64)
        };
        let index = self.caches[node].0.index(token, intern)?;
        self.builder.push(node, index);
        Ok(end)
    }

    #[cold]
    pub(super) fn expected(&self, position: usize, what: &str) -> Box<Fault> {
        let text = self.text;
        let name = &text[position..lexer::name_end(text, position)];
        let found = match lexer::character_at(text, position) {
            _ if position + Block::PADDING >= text.len() => "the end of the file".into(),
            _ if !name.is_empty() => quote(name),
            '\n' => "the end of the line".into(),
            '#' => "a comment".into(),
            '"' => "a quotation that its line does not close".into(),
            other if other.is_ascii_graphic() => quote(other.to_string()),
            other => format!("{} (U+{:04X})", quote(other.to_string()), u32::from(other)),
        };
        let hint = decimal_comma(text, position)
            .map(|number| format!("; if {} has a decimal comma, write a point", quote(number)));
        Fault::new(
            position,
            format!("expected {what}, found {found}{}", hint.unwrap_or_default()),
        )
        .into()
    }
}

/// Digits, a comma and digits, at or just before `position`.
fn decimal_comma(text: &[u8], position: usize) -> Option<&[u8]> {
    let is_part = |byte: &&u8| byte.is_ascii_digit() || **byte == b',';
    let start = position - text[..position].iter().rev().take_while(is_part).count();
    let end = position + text[position..].iter().take_while(is_part).count();
    let number = text[start..end]
        .strip_suffix(b",")
        .unwrap_or(&text[start..end]);
    let mut parts = number.split(|&byte| byte == b',');
    let stands_alone = !text[..start].last().is_some_and(u8::is_ascii_alphabetic);
    let is_number = matches!(
        (parts.next(), parts.next(), parts.next()),
        (Some([_, ..]), Some([_, ..]), None)
    );
    (stands_alone && is_number).then_some(number)
}
