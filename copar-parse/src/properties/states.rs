//! Goes through the states of a chunk, with the inputs that some terms read.

use copar_formats::chunk::Chunk;
use copar_formats::encoding::Encoding;
use copar_formats::frame::{Entry, FrameKind};
use copar_formats::functor::NodeId;
use wide::u8x16;

use super::language::scope::Vocabulary;
use super::language::term::{INTEGER_BOUND, Term};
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

pub struct States<'a> {
    model: &'a Encoding,
    /// What the user calls the model.
    source: &'a Source,
    vocabulary: &'a Vocabulary,
    /// The variables that are read, ascending.
    variables: Vec<usize>,
    /// The input and the column of each label that is read.
    labels: Vec<(usize, NodeId)>,
    initial: Vec<u64>,
    valuations: Vec<Entry>,
}

impl<'a> States<'a> {
    /// `columns` are those of the model's labels.
    pub fn new<'t>(
        model: &'a Encoding,
        source: &'a Source,
        vocabulary: &'a Vocabulary,
        columns: &[NodeId],
        terms: impl Iterator<Item = &'t Term>,
    ) -> Result<Self> {
        let mut used = vec![false; vocabulary.number_input() + 1];
        terms.for_each(|term| term.mark_inputs(&mut used));
        let labels = (vocabulary.label_input(0)..).zip(columns.iter().copied());
        let valuations = model.frames().entries(FrameKind::Valuations);
        Ok(Self {
            model,
            source,
            vocabulary,
            variables: (0..vocabulary.variables.len())
                .filter(|&variable| used[variable])
                .collect(),
            labels: labels.filter(|&(input, _)| used[input]).collect(),
            initial: match used[vocabulary.initial_input()] {
                true => model.initial_states()?,
                false => Vec::new(),
            },
            valuations: valuations.copied().collect(),
        })
    }

    /// Whether any term tells initial states from others.
    pub fn reads_initial(&self) -> bool {
        !self.initial.is_empty()
    }

    /// Calls `visit` with each state of the chunk at `entry`, and its inputs.
    pub fn for_each(
        &self,
        entry: &Entry,
        chunk: &Chunk,
        mut visit: impl FnMut(u64, &[f64]) -> Result<()>,
    ) -> Result<()> {
        let mut inputs = vec![0.0; self.vocabulary.number_input() + 1];
        let (initial_input, number_input) = (inputs.len() - 2, inputs.len() - 1);
        let earlier = self.initial.partition_point(|&state| state < entry.first);
        let mut initial = self.initial[earlier..].iter().peekable();
        let (text, mut position) = self.valuations_of(entry)?;
        for (row, state) in (entry.first..entry.first + entry.items()).enumerate() {
            if !self.variables.is_empty() {
                position = self
                    .read_line(&text, position, &mut inputs)
                    .map_err(|variable| self.bad_value(state, variable, &text[position..]))?;
            }
            for &(input, column) in &self.labels {
                inputs[input] = chunk.cells(column).get(row) as f64;
            }
            inputs[initial_input] = initial.next_if_eq(&&state).is_some().into();
            inputs[number_input] = state as i64 as f64;
            visit(state, &inputs)?;
        }
        Ok(())
    }

    /// A padded text with the lines of the states at `entry`, and where they start in it.
    fn valuations_of(&self, entry: &Entry) -> Result<(Vec<u8>, usize)> {
        let (mut text, mut start) = (Vec::new(), 0);
        if self.variables.is_empty() {
            return Ok((text, start));
        }
        let is_earlier = |frame: &Entry| frame.first + frame.items() <= entry.first;
        let frames = &self.valuations[self.valuations.partition_point(is_earlier)..];
        let end = entry.first + entry.items();
        for frame in frames.iter().take_while(|frame| frame.first < end) {
            let lines = self.model.frames().lines(frame)?.into_bytes();
            if text.is_empty() {
                let skipped = entry.first.saturating_sub(frame.first) as usize;
                let ends = memchr::memchr_iter(b'\n', &lines).take(skipped);
                start = ends.last().map_or(0, |end| end + 1);
                text = lines;
            } else {
                text.extend(lines);
            }
        }
        text.reserve_exact(LANES);
        text.extend([0; LANES]);
        Ok((text, start))
    }

    /// Reads the line `(1,true)` at `start`, and returns where the next one starts, or else the
    /// variable that has no fitting value.
    #[inline]
    fn read_line(
        &self,
        text: &[u8],
        start: usize,
        inputs: &mut [f64],
    ) -> std::result::Result<usize, usize> {
        let (mut wanted, mut variable) = (&self.variables[..], 0);
        let (mut base, mut field) = (start, start + 1);
        loop {
            let lanes = u8x16::from_array(text[base..base + LANES].try_into().expect("all lanes"));
            let find = |byte| lanes.simd_eq(u8x16::splat(byte)).to_bitmask();
            let line_ends = find(b'\n');
            let in_line = line_ends.wrapping_sub(1) & !line_ends;
            let mut field_ends = (find(b',') | find(b')')) & in_line;
            while let (true, [next, rest @ ..]) = (field_ends != 0, wanted) {
                let end = base + field_ends.trailing_zeros() as usize;
                if variable == *next {
                    let is_bool = self.vocabulary.variables[variable].1 == Type::Bool;
                    let token = text.get(field..end).unwrap_or_default();
                    inputs[variable] = value(token, is_bool).ok_or(variable)?;
                    wanted = rest;
                }
                (variable, field) = (variable + 1, end + 1);
                field_ends &= field_ends - 1;
            }
            if line_ends != 0 {
                let next_line = base + line_ends.trailing_zeros() as usize + 1;
                return wanted
                    .first()
                    .map_or(Ok(next_line), |&missing| Err(missing));
            }
            base += LANES;
        }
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
        b"true" if is_bool => Some(1.0),
        b"false" if is_bool => Some(0.0),
        _ if is_bool => None,
        _ if (1..10).contains(&token.len()) && token.iter().all(u8::is_ascii_digit) => {
            let digit = |sum, byte: &u8| sum * 10 + i32::from(byte - b'0');
            Some(token.iter().fold(0, digit).into())
        }
        _ => other_number(str::from_utf8(token).ok()?),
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
