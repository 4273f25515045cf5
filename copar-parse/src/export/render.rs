//! Renders a model into parts that wait on disk until their counts, which headers need, are known.

use std::io::{self, Read, Write};
use std::sync::Arc;

use copar_formats::output::Output;
use copar_formats::value::Rational;
use copar_formats::{Error, Result};
use flate2::Crc;
use foldhash::HashMap;

use super::state::{Branch, State};
use super::view::{Refusal, View};
use crate::numbers;
use crate::numbers::decimal_text;
use crate::spool::{Extent, Spool};

/// What one chunk adds to a part of the output.
#[derive(Debug, Clone, Default)]
pub struct Part {
    pub bytes: Vec<u8>,
    /// Whatever the printer counts, such as lines.
    pub count: u64,
    /// If the bytes are compressed already, the checksum and the length of what they stand for.
    pub deflated_from: Option<Arc<Crc>>,
}

/// Spells numbers, each distinct one once.
#[derive(Debug)]
pub struct Speller {
    fractions: bool,
    known: HashMap<Rational, Box<str>>,
}

/// The finished parts.
#[derive(Debug)]
pub struct Rendered {
    spool: Spool,
    extents: Vec<Vec<Extent>>,
    /// For each extent, its [`Part::deflated_from`].
    deflated_from: Vec<Vec<Option<Arc<Crc>>>>,
    pub counts: Vec<u64>,
}

impl Part {
    #[inline]
    pub fn text(&mut self, text: &str) -> &mut Self {
        self.bytes.extend_from_slice(text.as_bytes());
        self
    }

    #[inline]
    pub fn integer(&mut self, integer: u64) -> &mut Self {
        self.text(itoa::Buffer::new().format(integer))
    }

    /// The weight of `branch`. An interval has `separator` between its bounds.
    #[inline]
    pub fn weight(
        &mut self,
        branch: &Branch,
        separator: &str,
        speller: &mut Speller,
    ) -> std::result::Result<&mut Self, Refusal> {
        let Some(upper) = &branch.upper else {
            return Ok(self.text(speller.spell(&branch.weight)?));
        };
        self.text("[")
            .text(speller.spell(&branch.weight)?)
            .text(separator);
        Ok(self.text(speller.spell(upper)?).text("]"))
    }

    /// Ends a line and counts it.
    #[inline]
    pub fn end_line(&mut self) {
        self.bytes.push(b'\n');
        self.count += 1;
    }
}

/// The double nearest to `number`, unless that is infinite or a false 0.
#[inline(always)]
pub fn nearest_double(number: &Rational) -> std::result::Result<f64, Refusal> {
    // A double holds these exactly, and its division rounds to the nearest.
    let double = match (
        i32::try_from(number.numerator()),
        u32::try_from(number.denominator()),
    ) {
        (Ok(above), Ok(below)) => f64::from(above) / f64::from(below),
        _ => numbers::nearest_double(number),
    };
    if double.is_normal() || number.is_zero() {
        Ok(double)
    } else {
        Err("a number is beyond the range of a double; --fractions writes it exactly".into())
    }
}

impl Speller {
    pub fn spell(&mut self, number: &Rational) -> std::result::Result<&str, Refusal> {
        if number.is_zero() {
            return Ok("0");
        }
        if !self.known.contains_key(number) {
            let text = match self.fractions {
                true => number.to_string(),
                false => nearest_double(number).map(|_| decimal_text(number))?,
            };
            self.known.insert(number.clone(), text.into());
        }
        Ok(&self.known[number])
    }
}

impl View<'_> {
    /// Lets `each` write every state into `parts` parts. `adjust` then sees each chunk's parts in order.
    pub fn render(
        &self,
        parts: usize,
        each: impl Fn(&State, &mut [Part], &mut Speller) -> std::result::Result<(), Refusal> + Sync,
        adjust: impl FnMut(&mut [Part]) + Send,
    ) -> Result<Rendered> {
        self.render_finishing(parts, each, |_| {}, adjust)
    }

    /// Like [`Self::render`]. Before `adjust`, the thread that wrote a chunk's parts may `finish` them.
    pub fn render_finishing(
        &self,
        parts: usize,
        each: impl Fn(&State, &mut [Part], &mut Speller) -> std::result::Result<(), Refusal> + Sync,
        finish: impl Fn(&mut [Part]) + Sync,
        mut adjust: impl FnMut(&mut [Part]) + Send,
    ) -> Result<Rendered> {
        let mut rendered = Rendered {
            spool: Spool::new()?,
            extents: vec![Vec::new(); parts],
            deflated_from: vec![Vec::new(); parts],
            counts: vec![0; parts],
        };
        self.visit(
            "writing",
            || {
                (
                    vec![Part::default(); parts],
                    Speller {
                        fractions: self.fractions,
                        known: HashMap::default(),
                    },
                )
            },
            |(parts, speller), state| {
                each(state, parts, speller)?;
                if state.is_last_of_chunk() {
                    finish(parts);
                }
                Ok(())
            },
            |(mut parts, _)| {
                adjust(&mut parts);
                parts
                    .iter()
                    .enumerate()
                    .try_for_each(|(index, part)| rendered.append(index, part))
            },
        )?;
        Ok(rendered)
    }
}

impl Rendered {
    pub fn append(&mut self, index: usize, part: &Part) -> Result<()> {
        self.counts[index] += part.count;
        if !part.bytes.is_empty() {
            self.extents[index].push(self.spool.append(&part.bytes)?);
            self.deflated_from[index].push(part.deflated_from.clone());
        }
        Ok(())
    }

    /// The size of a part in bytes, before any compression.
    pub fn length(&self, part: usize) -> u64 {
        let pieces = self.extents[part].iter().zip(&self.deflated_from[part]);
        let length = |(extent, of): (&Extent, &Option<Arc<Crc>>)| {
            of.as_ref().map_or(extent.length, |of| of.amount().into())
        };
        pieces.map(length).sum()
    }

    /// What each chunk added to a part, and what that was deflated from.
    pub fn pieces(&self, part: usize) -> impl Iterator<Item = Result<(Vec<u8>, Option<&Crc>)>> {
        let pieces = self.extents[part].iter().zip(&self.deflated_from[part]);
        pieces.map(|(&extent, of)| Ok((self.spool.read(extent)?, of.as_deref())))
    }

    pub fn reader(&self, part: usize) -> impl Read + '_ {
        self.spool.reader(&self.extents[part])
    }

    /// Writes `header` and then a part.
    pub fn copy(&self, header: &str, part: usize, output: &mut Output) -> Result<()> {
        let path = output.path().to_owned();
        output
            .write_all(header.as_bytes())
            .and_then(|()| io::copy(&mut self.reader(part), output))
            .map(drop)
            .map_err(Error::io(&path))
    }
}

/// Refuses a name with a character that is `forbidden`, or that reading a text would not keep.
pub fn check_name(
    kind: &str,
    name: &str,
    forbidden: impl Fn(char) -> bool,
) -> std::result::Result<(), Refusal> {
    match name.chars().find(|&letter| {
        forbidden(letter)
            || letter.is_control()
            || letter == '\u{FEFF}'
            || (letter.is_whitespace() && letter != ' ')
    }) {
        Some(letter) => Err(format!(
            "the {kind} {name:?} contains {letter:?}; UMB and CoPaR text hold any name"
        )),
        None => Ok(()),
    }
}
