//! The lines of a `.tra` or a `.trew`, in plain form and in rows form.

use std::ops::Range;

use copar_formats::sorting::SharedSort;

use crate::error::{Result, quote};
use crate::import::builder::Step;
use crate::import::line::Line;
use crate::import::scanner::{Place, Scanner, leading_digits};

/// A transition, or a transition's reward.
#[derive(Debug, Clone, Copy)]
pub struct Entry {
    pub choice: u64,
    pub target: u64,
    pub value: u32,
    pub action: u32,
    pub place: Place,
}

/// The fields that a line has besides its source and its target.
#[derive(Debug, Clone, Copy)]
pub struct Fields {
    pub choice: bool,
    pub value: bool,
    pub observation: bool,
    /// Whether an action may start with a digit. Where nothing confirms the fields, such a word is
    /// more likely a number out of place.
    pub numeric_actions: bool,
}

/// Turns the tokens of one batch into indices.
pub trait Interner {
    fn value(&mut self, token: &[u8]) -> Step<u64>;
    /// What [`Self::value`] gave for `text[token]`, if that is at hand. Eight bytes must follow its start.
    fn known_value(&self, text: &[u8], token: Range<usize>) -> Option<u64>;
    fn action(&mut self, token: &[u8]) -> Step<u64>;
}

/// Reads the state at the start of a line.
#[inline(always)]
pub fn source(scanner: &mut Scanner) -> Result<Option<u64>> {
    scanner.state(b"").map(Some)
}

/// How many entries a line has at most.
pub fn entries_of(line: &[u8]) -> u64 {
    (memchr::memchr_iter(b':', line).count() as u64).max(1)
}

impl Fields {
    /// Reads the start of a line. A POMDP's lines for its initial states were read earlier.
    #[inline(always)]
    pub fn source(self, scanner: &mut Scanner) -> Result<Option<u64>> {
        if self.observation && scanner.peek() == b'-' {
            scanner.skip_line();
            return Ok(None);
        }
        source(scanner)
    }

    /// Reads the entries of `state`, ordered by choice and otherwise as the file has them.
    #[inline(always)]
    pub fn read_state(
        self,
        scanner: &mut Scanner,
        state: u64,
        interner: &mut impl Interner,
        entries: &mut Vec<Entry>,
    ) -> Result<()> {
        entries.clear();
        let mut rows = 0;
        while self.usual_lines(scanner, state, interner, entries)
            && scanner.next_line_of(state, |scanner| self.source(scanner))?
        {
            match scanner.plain_integer() {
                Some(second) => entries.push(self.plain(scanner, second, interner)?),
                None => {
                    self.row(
                        scanner,
                        if self.choice { rows } else { 0 },
                        interner,
                        entries,
                    )?;
                    rows += 1;
                }
            }
            scanner.end_line()?;
        }
        if self.choice && !entries.is_sorted_by_key(|entry| entry.choice) {
            entries.arrange_by_key(|entry| entry.choice);
        }
        Ok(())
    }

    /// Reads the lines of `state` while they are laid out as PRISM does it and their values are
    /// known. Returns whether it may have more.
    #[inline(always)]
    fn usual_lines(
        self,
        scanner: &mut Scanner,
        state: u64,
        interner: &mut impl Interner,
        entries: &mut Vec<Entry>,
    ) -> bool {
        while let Some(text) = scanner.fresh_lines() {
            let (source, digits) = leading_digits(text);
            if digits == 0 || text[digits] != b' ' {
                break;
            } else if source != state {
                return source < state;
            }
            let Some((entry, length)) = self.usual(scanner, digits + 1, interner) else {
                break;
            };
            entries.push(entry);
            scanner.pass(length);
        }
        true
    }

    /// The entry and the length of the upcoming line, whose second number is at `start`.
    #[inline(always)]
    fn usual(
        self,
        scanner: &Scanner,
        start: usize,
        interner: &mut impl Interner,
    ) -> Option<(Entry, usize)> {
        let text = scanner.upcoming();
        let line = Line::new(text, b"").filter(|_| !self.observation)?;
        let (mut choice, (mut target, mut gap)) = (0, line.number(start)?);
        let next = |gap: usize| (line.bytes[gap] == b' ').then_some(gap + 1);
        if self.choice {
            (choice, (target, gap)) = (target, line.number(next(gap)?)?);
        }
        let mut value = 0;
        if self.value {
            let start = next(gap)?;
            gap = line.field(start)?.1;
            value = interner.known_value(text, start..gap)?;
        }
        let (action, length) = line.rest(text, gap)?;
        let is_word = |byte: &u8| *byte > b' ';
        if action.first().is_some_and(|&first| first <= b'9')
            || !action.iter().all(is_word)
            || target >= scanner.states()
        {
            return None;
        }
        let entry = Entry {
            choice,
            target,
            value: value as u32,
            action: interner.action(action).ok()? as u32,
            place: scanner.place(),
        };
        Some((entry, length))
    }

    /// `source [choice] target [value] [observation] [action]`, from behind its second number.
    #[inline(always)]
    fn plain(
        self,
        scanner: &mut Scanner,
        second: (u64, Place),
        interner: &mut impl Interner,
    ) -> Result<Entry> {
        let (choice, target) = match self.choice {
            true => (second.0, scanner.state(b"")?),
            false => (0, scanner.check_state(second.0, second.1)?),
        };
        let place = scanner.place();
        let value = match self.value {
            true => interner
                .value(scanner.weight())
                .map_err(|cause| scanner.error_at(place, cause))?,
            false => 0,
        };
        if self.observation {
            scanner.integer("an observation's number", b"")?;
        }
        let action = self.action(scanner, interner)?;
        Ok(Entry {
            choice,
            target,
            value: value as u32,
            action,
            place: scanner.line(),
        })
    }

    /// `source value:target[:action] ... [action]`, from behind its source.
    fn row(
        self,
        scanner: &mut Scanner,
        choice: u64,
        interner: &mut impl Interner,
        entries: &mut Vec<Entry>,
    ) -> Result<()> {
        let is_pair = |scanner: &Scanner| {
            scanner
                .upcoming()
                .iter()
                .take_while(|&&byte| byte > b' ')
                .any(|&byte| byte == b':')
        };
        if !self.value || self.observation || !(is_pair(scanner) || scanner.at_line_end()) {
            return Err(scanner.expected(if self.choice {
                "a choice's number"
            } else {
                "a state's number"
            }));
        }
        let mut unnamed = Vec::new();
        while !scanner.at_line_end() && is_pair(scanner) {
            let place = scanner.place();
            let value = interner
                .value(scanner.token_until(|byte| byte == b':'))
                .map_err(|cause| scanner.error_at(place, cause))?;
            scanner.expect(b':')?;
            let target = scanner.state(b":")?;
            let action = match scanner.eat(b':') {
                true => self.action(scanner, interner)?,
                false => {
                    unnamed.push(entries.len());
                    0
                }
            };
            entries.push(Entry {
                choice,
                target,
                value: value as u32,
                action,
                place,
            });
        }
        if !unnamed.is_empty() {
            let action = self.action(scanner, interner)?;
            unnamed
                .into_iter()
                .for_each(|index| entries[index].action = action);
        }
        Ok(())
    }

    #[inline(always)]
    fn action(self, scanner: &mut Scanner, interner: &mut impl Interner) -> Result<u32> {
        let place = scanner.place();
        let token = if scanner.at_line_end() {
            &[]
        } else {
            scanner.token()
        };
        if !self.numeric_actions && token.first().is_some_and(u8::is_ascii_digit) {
            return Err(scanner.error_at(
                place,
                format!("the line has a number too many, {}", quote(token)),
            ));
        }
        interner
            .action(token)
            .map(|action| action as u32)
            .map_err(|cause| scanner.error_at(place, cause))
    }
}
