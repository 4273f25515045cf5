//! Looks through the body for its labels, rewards and variables.
//!
//! Most lines are transitions, which tell nothing. They are passed sixteen bytes at a time.

use copar_formats::cpu::native;
use copar_formats::parallel::map_in_order;
use copar_formats::schema::ModelType;
use indexmap::IndexSet;
use serde::{Deserialize, Serialize};
use wide::u8x16;

use super::fields::{read_labels, read_rewards};
use super::usual;
use super::valuations::{self, Variables};
use crate::error::{Error, Result};
use crate::import::parts::own_spans;
use crate::import::scanner::Scanner;
use crate::import::section::Section;
use crate::import::span::Span;
use crate::job::Job;
use crate::numbers::TokenCache;

pub type LabelSet = IndexSet<Box<[u8]>, foldhash::fast::RandomState>;

const WINDOW: usize = 64;

/// What some lines of the body use.
#[derive(Default, Serialize, Deserialize)]
pub struct Usage {
    pub labels: LabelSet,
    /// For each structure, whether a state and whether an action has a reward.
    pub rewards: Vec<[bool; 2]>,
    /// The first list such as `[0,5]`. It is an error unless the header names a structure for each number.
    #[serde(skip)]
    pub doubtful_list: Option<Error>,
    pub variables: Variables,
}

/// The ends of the lines of states and of actions that were looked at.
type Seen = [TokenCache; 2];

impl Usage {
    /// Adds what `body` uses.
    pub fn survey(&mut self, body: &Section, model_type: ModelType, job: &Job) -> Result<()> {
        let mut own = Self::default();
        map_in_order(
            job.threads,
            own_spans(body, "collecting labels", job)?,
            Seen::default,
            |seen, span: Result<Span>| Self::of(span?, model_type, seen),
            |found| {
                own.add(found);
                Ok(())
            },
        )?;
        if own.doubtful_list.is_some() {
            job.expect_alone("a list of its rewards may have a decimal comma")?;
        }
        job.gather(own)?.into_iter().for_each(|part| self.add(part));
        Ok(())
    }

    fn of(span: Span, model_type: ModelType, seen: &mut Seen) -> Result<Self> {
        seen.iter_mut().for_each(TokenCache::clear);
        let has_lists = memchr::memchr(b'[', span.bytes()).is_some();
        let (spans, mut usage) = ([span], Self::default());
        let (text, range) = (spans[0].padded(), spans[0].range.clone());
        let scanner = &mut Scanner::new(&spans, 0);
        usage.line(scanner, model_type, seen)?;
        native(
            #[inline(always)]
            || {
                // The last byte is a line feed, which no line follows.
                for start in (range.start..range.end - 1).step_by(WINDOW) {
                    let mut feeds = telling_lines(&text[start..], has_lists);
                    while let line = start + feeds.trailing_zeros() as usize + 1
                        && feeds != 0
                        && line < range.end
                    {
                        feeds &= feeds - 1;
                        if !is_known(&text[line..], model_type, seen) {
                            scanner.move_to(line);
                            usage.line(scanner, model_type, seen)?;
                        }
                    }
                }
                Ok(usage)
            },
        )
    }

    /// Looks at the line that `scanner` is at the start of.
    fn line(
        &mut self,
        scanner: &mut Scanner,
        model_type: ModelType,
        seen: &mut Seen,
    ) -> Result<()> {
        scanner.skip(0);
        if scanner.eat_keyword(b"state") {
            scanner.token();
            for (mark, fits, owner) in [
                (b'!', model_type.is_timed(), "a CTMC or a Markov automaton"),
                (b'{', model_type == ModelType::Pomdp, "a POMDP"),
            ] {
                if scanner.peek() == mark {
                    if !fits {
                        return Err(scanner.error_at(
                            scanner.place(),
                            format!("only a state of {owner} has this field"),
                        ));
                    }
                    scanner.token();
                }
            }
            if scanner.peek() != b'\n' {
                seen[0].index(scanner.rest_of_line(), || {
                    self.state_fields(scanner).map(|()| 0)
                })?;
            }
        } else if scanner.eat_keyword(b"action") {
            scanner.token();
            if scanner.peek() == b'[' {
                seen[1].index(scanner.rest_of_line(), || {
                    self.note_rewards(scanner, 1).map(|()| 0)
                })?;
            }
        } else if scanner.upcoming().starts_with(valuations::START) {
            self.variables.learn(scanner);
        } else if !matches!(
            scanner.upcoming(),
            [b'0'..=b'9' | b'\n' | b'#', ..] | [b'/', b'/', ..]
        ) {
            return Err(scanner.expected("`state`, `action` or a transition"));
        }
        Ok(())
    }

    fn state_fields(&mut self, scanner: &mut Scanner) -> Result<()> {
        self.note_rewards(scanner, 0)?;
        read_labels(scanner, |label| {
            if !self.labels.contains(label) {
                self.labels.insert(label.into());
            }
        })
    }

    fn note_rewards(&mut self, scanner: &mut Scanner, place: usize) -> Result<()> {
        if let ([b'[', list @ ..], None) = (scanner.rest_of_line(), &self.doubtful_list) {
            let numbers = list
                .split(|byte| b"[]".contains(byte))
                .next()
                .unwrap_or_default();
            if numbers
                .windows(3)
                .any(|three| matches!(three, [b'0'..=b'9', b',', b'0'..=b'9']))
            {
                let cause =
                    "a list of rewards has a decimal comma, or lacks the space after a comma";
                self.doubtful_list = Some(scanner.error_at(scanner.place(), cause));
            }
        }
        let note = |structure: usize, token: &[u8]| {
            if structure == self.rewards.len() {
                self.rewards.push([false; 2]);
            }
            self.rewards[structure][place] |= token != b"0";
            Ok(())
        };
        read_rewards(scanner, note).map(drop)
    }

    fn add(&mut self, other: Self) {
        self.labels.extend(other.labels);
        self.variables.add(other.variables);
        self.doubtful_list = self.doubtful_list.take().or(other.doubtful_list);
        self.rewards
            .resize(self.rewards.len().max(other.rewards.len()), [false; 2]);
        for (own, other) in self.rewards.iter_mut().zip(other.rewards) {
            *own = [own[0] | other[0], own[1] | other[1]];
        }
    }
}

/// Whether the line that `text` starts with is a usual one that tells nothing new.
#[inline(always)]
fn is_known(text: &[u8], model_type: ModelType, [states, actions]: &Seen) -> bool {
    let is_in = |seen: &TokenCache, end: &[u8]| end.is_empty() || seen.get(end).is_some();
    match text {
        [b'\t', line @ ..] => usual::action(line).is_some_and(|line| is_in(actions, line.rewards)),
        _ => {
            usual::state(text, model_type.is_timed()).is_some_and(|line| is_in(states, line.fields))
        }
    }
}

/// A bit for each line feed in the window that `text` starts with, unless the line behind it is
/// laid out as a transition, or as an action where those cannot have rewards.
#[inline(always)]
fn telling_lines(text: &[u8], has_lists: bool) -> u64 {
    // The padding is too short for a window that starts at the very end of a text.
    let Some(text) = text.first_chunk::<{ WINDOW + 3 }>() else {
        return text
            .iter()
            .take(WINDOW)
            .rfold(0, |bits, &byte| bits << 1 | u64::from(byte == b'\n'));
    };
    let lanes = |at: usize| u8x16::new(text[at..at + 16].try_into().expect("sixteen bytes"));
    let is = |at, byte| lanes(at).cmp_eq(u8x16::splat(byte));
    let skips_actions = u8x16::splat(if has_lists { 0 } else { 0xFF });
    let mut bits = 0u64;
    for at in [0, 16, 32, 48] {
        let digit = lanes(at + 3) - u8x16::splat(b'0');
        let is_transition = is(at + 2, b'\t') & digit.min(u8x16::splat(9)).cmp_eq(digit);
        let is_dull = is(at + 1, b'\t') & (is_transition | is(at + 2, b'a') & skips_actions);
        bits |= u64::from((is(at, b'\n') & !is_dull).move_mask().cast_unsigned()) << at;
    }
    bits
}
