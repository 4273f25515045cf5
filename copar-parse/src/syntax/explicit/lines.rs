//! The lines of transitions and of their rewards: `source [choice] target value [action]`.
//!
//! A Markov automaton has a line `source action` for each choice, whose branches follow as
//! `* target value`. The action `!` marks the one with rates.

use copar_formats::schema::ModelType;
use copar_formats::sorting::SharedSort;

use crate::error::Result;
use crate::import::builder::Step;
use crate::import::scanner::{Place, Scanner};
use crate::import::section::leading_number;
use crate::import::span::Span;

/// A transition, or a transition's reward.
#[derive(Debug, Clone, Copy)]
pub struct Entry<'a> {
    pub choice: u64,
    /// Counted from 0.
    pub target: u64,
    /// What stands for the number.
    pub value: u64,
    pub action: &'a [u8],
    pub place: Place,
}

/// The action of a Markov automaton's timed choice.
pub const TIMED: &[u8] = b"!";

/// How the lines of a model are written.
#[derive(Debug, Clone, Copy)]
pub struct Form {
    pub states: u64,
    pub first_state: u64,
    pub has_choices: bool,
}

/// The highest source and the highest target in `span`. Its faults are left for the reading proper.
pub fn highest_states(span: &Span, model_type: ModelType) -> [Option<u64>; 2] {
    let skipped = usize::from(!model_type.is_chain());
    span.lines().fold([None; 2], |[source, target], line| {
        let mut words = (line.split(|&byte| byte <= b' ')).filter(|word| !word.is_empty());
        let own_source = words.next().and_then(leading_number);
        let own_target = match model_type {
            ModelType::Ma => line.trim_ascii_start().strip_prefix(b"*"),
            _ => own_source.and(words.nth(skipped)),
        };
        [
            source.max(own_source),
            target.max(own_target.and_then(leading_number)),
        ]
    })
}

impl Form {
    /// Reads a state, and counts it from 0.
    pub fn state(self, scanner: &mut Scanner) -> Result<u64> {
        let (
            place,
            Self {
                states,
                first_state,
                ..
            },
        ) = (scanner.place(), self);
        let written = scanner.integer("a state's number", b"")?;
        let state = written
            .checked_sub(first_state)
            .filter(|&state| state < states);
        state.ok_or_else(|| {
            scanner.error_at(
                place,
                format!("there is no state {written}: the model has {states} states, which count from {first_state}"),
            )
        })
    }

    /// Whether the next line is about `state`, whose number is then passed.
    pub fn next_line_of(self, scanner: &mut Scanner, state: u64) -> Result<bool> {
        scanner.next_line_of(state, |scanner| self.state(scanner).map(Some))
    }

    /// Reads the entries of `state`, and orders them by choice and target.
    pub fn read_entries<'a>(
        self,
        scanner: &mut Scanner<'a>,
        state: u64,
        intern: &mut dyn FnMut(&[u8]) -> Step<u64>,
        entries: &mut Vec<Entry<'a>>,
    ) -> Result<()> {
        entries.clear();
        while self.next_line_of(scanner, state)? {
            let choice = match self.has_choices {
                true => scanner.integer("a choice's number", b"")?,
                false => 0,
            };
            let target = self.state(scanner)?;
            let place = scanner.place();
            let value = intern(scanner.token()).map_err(|cause| scanner.error_at(place, cause))?;
            // A further number would be a column too many.
            let is_named =
                self.has_choices && !scanner.at_line_end() && !scanner.peek().is_ascii_digit();
            entries.push(Entry {
                choice,
                target,
                value,
                action: if is_named { scanner.token() } else { &[] },
                place: scanner.line(),
            });
            scanner.end_line()?;
        }
        order(entries, scanner)
    }

    /// Like [`Self::read_entries`], for the transitions of a Markov automaton.
    pub fn read_choices<'a>(
        self,
        scanner: &mut Scanner<'a>,
        state: u64,
        intern: &mut dyn FnMut(&[u8]) -> Step<u64>,
        entries: &mut Vec<Entry<'a>>,
    ) -> Result<()> {
        entries.clear();
        let (mut choice, mut has_timed) = (0, false);
        while self.next_line_of(scanner, state)? {
            let (line, start) = (scanner.line(), entries.len());
            if scanner.at_line_end() {
                return Err(scanner.expected("an action, or `!`"));
            }
            let action = scanner.token();
            if action == TIMED && std::mem::replace(&mut has_timed, true) {
                return Err(scanner.error_at(line, "this state has a choice with rates already"));
            }
            scanner.end_line()?;
            while scanner.next_line() && scanner.eat(b'*') {
                let (target, place) = (self.state(scanner)?, scanner.place());
                let value =
                    intern(scanner.token()).map_err(|cause| scanner.error_at(place, cause))?;
                entries.push(Entry {
                    choice,
                    target,
                    value,
                    action,
                    place: scanner.line(),
                });
                scanner.end_line()?;
            }
            if entries.len() == start {
                return Err(scanner.error_at(line, "no line `* target value` follows this choice"));
            }
            choice += 1;
        }
        order(entries, scanner)
    }
}

/// Orders the entries of one state, and refuses a repeated one, which the tools do not add up.
fn order(entries: &mut [Entry], scanner: &Scanner) -> Result<()> {
    let key = |entry: &Entry| (entry.choice, entry.target);
    entries.arrange_by_key(key);
    match entries
        .windows(2)
        .find(|pair| key(&pair[0]) == key(&pair[1]))
    {
        Some(pair) => Err(scanner.error_at(pair[1].place, "this transition has a line already")),
        None => Ok(()),
    }
}
