//! The lines of transitions and of their rewards: `source [choice] target value [action]`.

use copar_formats::schema::ModelType;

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

/// How the lines of a model are written.
#[derive(Debug, Clone, Copy)]
pub struct Form {
    pub states: u64,
    pub first_state: u64,
    pub has_choices: bool,
}

/// The highest state that `span` mentions. Its faults are left for the reading proper.
pub fn highest_state(span: &Span, model_type: ModelType) -> Option<u64> {
    let skipped = usize::from(!model_type.is_chain());
    let of_line = |line: &[u8]| {
        let mut words = (line.split(|&byte| byte <= b' ')).filter(|word| !word.is_empty());
        let source = leading_number(words.next()?)?;
        Some(source.max(words.nth(skipped).and_then(leading_number).unwrap_or(0)))
    };
    span.lines().filter_map(of_line).max()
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
}

/// Orders the entries of one state, and refuses a repeated one, which the tools do not add up.
pub fn order(entries: &mut [Entry], scanner: &Scanner) -> Result<()> {
    let key = |entry: &Entry| (entry.choice, entry.target);
    entries.sort_by_key(key);
    match entries
        .windows(2)
        .find(|pair| key(&pair[0]) == key(&pair[1]))
    {
        Some(pair) => Err(scanner.error_at(pair[1].place, "this transition has a line already")),
        None => Ok(()),
    }
}
