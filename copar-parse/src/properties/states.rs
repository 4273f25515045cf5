//! Goes through the states of a chunk, with the inputs that some terms read.

use std::ops::Range;

use bytes::Bytes;
use copar_formats::chunk::Chunk;
use copar_formats::encoding::Encoding;
use copar_formats::frame::{Entry, FrameKind};
use copar_formats::functor::NodeId;
use copar_formats::schema::Columns;
use copar_formats::valuation;
use wide::u8x16;

use super::language::scope::Vocabulary;
use super::language::term::{Column, INTEGER_BOUND, ROWS, Term};
use super::language::tree::Type;
use crate::error::{Result, quote};
use crate::input::Source;

const LANES: usize = 16;

/// The model's variables. Their types are those of the first state's values.
pub fn variables(model: &Encoding) -> Result<Vec<(String, Type)>> {
    let mut frames = model.frames().entries(FrameKind::Valuations);
    let lines = match frames.find(|entry| entry.items() > 0) {
        Some(entry) => model.frames().lines(entry)?,
        None => String::new(),
    };
    let first = lines.lines().next().unwrap_or_default();
    let mut values = first.trim_matches(['(', ')']).split(',');
    let typed = |name: &String| {
        let found = match values.next().unwrap_or_default() {
            "true" | "false" => Type::Bool,
            value if value.contains(['.', 'e', 'E', '/']) => Type::Double,
            _ => Type::Int,
        };
        (name.clone(), found)
    };
    Ok(model.description().variables.iter().map(typed).collect())
}

/// A frame of valuations.
#[derive(Default)]
struct Lines {
    text: Bytes,
    /// The first state that is not in it.
    end_state: u64,
}

/// A bit for each of some bytes that ends a field of the line, and for each that ends a line.
struct Marks {
    field_ends: u32,
    line_ends: u32,
}

impl Marks {
    #[inline]
    fn at(text: &[u8], position: usize) -> Self {
        let rest = text.get(position..).unwrap_or_default();
        let lanes = u8x16::new(rest.first_chunk().copied().unwrap_or_else(|| {
            let mut padded = [b'\n'; LANES];
            padded[..rest.len()].copy_from_slice(rest);
            padded
        }));
        let equal = |byte| lanes.cmp_eq(u8x16::splat(byte));
        let line_ends = equal(b'\n').move_mask().cast_unsigned();
        let in_line = line_ends.wrapping_sub(1) & !line_ends;
        Self {
            field_ends: (equal(b',') | equal(b')')).move_mask().cast_unsigned() & in_line,
            line_ends,
        }
    }
}

pub struct States<'a> {
    model: &'a Encoding,
    /// What the user calls the model.
    source: &'a Source,
    vocabulary: &'a Vocabulary,
    /// The variables that are read, ascending.
    variables: Vec<usize>,
    /// The input and the column of each label that is read.
    labels: Vec<(usize, NodeId)>,
    /// The column that is empty in a deadlock, if a term asks about that.
    transitions: Option<NodeId>,
    initial: Vec<u64>,
    valuations: Vec<Entry>,
}

impl<'a> States<'a> {
    pub fn new<'t>(
        model: &'a Encoding,
        source: &'a Source,
        vocabulary: &'a Vocabulary,
        columns: &Columns,
        terms: impl Iterator<Item = &'t Term>,
    ) -> Result<Self> {
        let mut used = vec![false; vocabulary.deadlock_input() + 1];
        terms.for_each(|term| term.mark_inputs(&mut used));
        let labels = (vocabulary.label_input(0)..).zip(columns.labels.iter().copied());
        let valuations = model.frames().entries(FrameKind::Valuations);
        Ok(Self {
            model,
            source,
            vocabulary,
            variables: (0..vocabulary.variables.len())
                .filter(|&variable| used[variable])
                .collect(),
            labels: labels.filter(|&(input, _)| used[input]).collect(),
            transitions: (columns.choices.or(columns.branches))
                .filter(|_| used[vocabulary.deadlock_input()]),
            initial: match used[vocabulary.initial_input()] {
                true => model.initial_states()?,
                false => Vec::new(),
            },
            valuations: valuations.copied().collect(),
        })
    }

    /// Calls `visit` with each run of states of the chunk at `entry`, and their inputs.
    pub fn for_each(
        &self,
        entry: &Entry,
        chunk: &Chunk,
        mut visit: impl FnMut(&Range<u64>, &[Column]) -> Result<()>,
    ) -> Result<()> {
        let mut inputs = vec![[0.0; ROWS]; self.vocabulary.deadlock_input() + 1];
        let initial_input = self.vocabulary.initial_input();
        let number_input = self.vocabulary.number_input();
        let earlier = self.initial.partition_point(|&state| state < entry.first);
        let mut initial = self.initial[earlier..].iter().peekable();
        let mut frames = self.valuations_from(entry.first);
        let (mut lines, mut position) = (Lines::default(), 0);
        let end = entry.first + entry.items();
        for start in (entry.first..end).step_by(ROWS) {
            let states = start..end.min(start + ROWS as u64);
            for (row, state) in states.clone().enumerate() {
                if !self.variables.is_empty() {
                    while state >= lines.end_state {
                        let frame = frames.next().expect("each state has a valuation");
                        (lines, position) = self.lines_from(frame, state)?;
                    }
                    let line = lines.text.get(position..).unwrap_or_default();
                    position += (self.read_line(line, &mut inputs, row))
                        .map_err(|variable| self.bad_value(state, variable, line))?;
                }
                for &(input, column) in &self.labels {
                    let cell = chunk.cells(column).get((state - entry.first) as usize);
                    inputs[input][row] = cell as f64;
                }
                if let Some(column) = self.transitions {
                    let transitions = chunk.elements(column, (state - entry.first) as usize);
                    inputs[self.vocabulary.deadlock_input()][row] = transitions.is_empty().into();
                }
                inputs[initial_input][row] = initial.next_if_eq(&&state).is_some().into();
                inputs[number_input][row] = state as i64 as f64;
            }
            visit(&states, &inputs)?;
        }
        Ok(())
    }

    fn valuations_from(&self, state: u64) -> impl Iterator<Item = &Entry> {
        let is_earlier = |frame: &Entry| frame.first + frame.items() <= state;
        self.valuations[self.valuations.partition_point(is_earlier)..].iter()
    }

    /// The lines of `frame`, and where that of `state` starts. What is used of them is validated
    /// as it is read, which spares two passes.
    fn lines_from(&self, frame: &Entry, state: u64) -> Result<(Lines, usize)> {
        let text = (self.model.frames()).decode(frame, |payload| Ok(payload.clone()))?;
        let earlier = memchr::memchr_iter(b'\n', &text).take((state - frame.first) as usize);
        let start = earlier.last().map_or(0, |end| end + 1);
        let end_state = frame.first + frame.items();
        Ok((Lines { text, end_state }, start))
    }

    /// Reads the line `(1,true)` at the start of `text` into a `row`, and returns its length, or
    /// else the variable that has no fitting value.
    #[inline]
    fn read_line(
        &self,
        text: &[u8],
        inputs: &mut [Column],
        row: usize,
    ) -> std::result::Result<usize, usize> {
        let (mut base, mut marks) = (0, Marks::at(text, 0));
        // The field that starts at `start` is the first that ends within or after `marks`.
        let (mut field, mut start) = (0, 1);
        for &variable in &self.variables {
            loop {
                if marks.field_ends == 0 {
                    if marks.line_ends != 0 {
                        return Err(variable);
                    }
                    base += LANES;
                    marks = Marks::at(text, base);
                    continue;
                }
                let end = base + marks.field_ends.trailing_zeros() as usize;
                marks.field_ends &= marks.field_ends - 1;
                let token = std::mem::replace(&mut start, end + 1)..end;
                field += 1;
                if field > variable {
                    let is_bool = self.vocabulary.variables[variable].1 == Type::Bool;
                    let token = text.get(token).unwrap_or_default();
                    inputs[variable][row] = value(token, is_bool).ok_or(variable)?;
                    break;
                }
            }
        }
        while marks.line_ends == 0 {
            base += LANES;
            marks = Marks::at(text, base);
        }
        Ok(base + marks.line_ends.trailing_zeros() as usize + 1)
    }

    #[cold]
    fn bad_value(&self, state: u64, variable: usize, text: &[u8]) -> crate::Error {
        let mut values = text.split(|byte| b"(,)".contains(byte));
        let (name, expected) = &self.vocabulary.variables[variable];
        let expected = match expected {
            Type::Bool => "true or false",
            _ => "a number, below 2^53 if it is an integer",
        };
        self.source.error(format!(
            "in state {state}, the variable {} has the value {}; expected {expected}",
            quote(name),
            quote(values.nth(variable + 1).unwrap_or_default())
        ))
    }
}

#[inline]
fn value(token: &[u8], is_bool: bool) -> Option<f64> {
    match token {
        &[digit @ b'0'..=b'9'] if !is_bool => Some((digit - b'0').into()),
        b"true" if is_bool => Some(1.0),
        b"false" if is_bool => Some(0.0),
        _ if is_bool => None,
        _ => match valuation::integer(token) {
            Some(integer) => Some(integer as f64).filter(|it| it.abs() < INTEGER_BOUND),
            None => other_number(str::from_utf8(token).ok()?),
        },
    }
}

fn other_number(token: &str) -> Option<f64> {
    if let Some((numerator, denominator)) = token.split_once('/') {
        return Some(numerator.parse::<f64>().ok()? / denominator.parse::<f64>().ok()?);
    }
    let is_integer = token.bytes().all(|byte| matches!(byte, b'0'..=b'9' | b'-'));
    let number: f64 = token.parse().ok()?;
    (!is_integer || number.abs() < INTEGER_BOUND).then_some(number)
}
