//! Reads definitions into columns, as the functor directs.
//!
//! Each function takes the position at which it starts and returns the one at which it ended. It
//! tries the usual layout first, and only then looks past spaces and comments.
//!
//! Inlining is forced only in optimised builds: in others it makes the frames of this recursion too
//! large for the deepest functor.

mod exponent;
mod states;
mod tokens;
mod workspace;

use std::ops::Range;

use copar_formats::builder::ChunkBuilder;
use copar_formats::functor::NodeId;
use copar_formats::value::{Monoid, Rational, Value};

pub(super) use self::workspace::{Language, Naming, States, Workspace};
use super::header::after_keyword;
use super::lexer::small_number;
use super::numbering::Numbering;
use super::plan::{Shape, Step, Weighting};
use super::{Fault, INITIAL_COMMENT, MODEL_COMMENT, lexer};
use crate::numbers::{Distributions, Numbers, TokenCache};

/// The position after what was read. The fault is boxed so that this fits two registers.
type Scanned<T = usize> = std::result::Result<T, Box<Fault>>;

struct Scanner<'a> {
    text: &'a [u8],
    builder: &'a mut ChunkBuilder,
    caches: &'a mut [(TokenCache, Distributions)],
    numbers: &'a Numbers,
    /// With a numbering a target's cell is its state, and without it is its mention.
    numbering: Option<Numbering>,
    /// The names defined so far, a line each.
    names: &'a mut Vec<u8>,
    /// Under a numbering, the states defined so far and the greatest one used.
    defined: Option<Range<u64>>,
    greatest: u64,
    initial: Vec<u64>,
}

impl Scanner<'_> {
    fn lines(&mut self, root: &Step, lines: Range<usize>, is_header: bool) -> Scanned<()> {
        let mut position = lines.start;
        while position < lines.end {
            position = lexer::blanks_end(self.text, position);
            position = match self.text[position] {
                b'\n' => position + 1,
                b'#' => self.comment(position, is_header)?,
                _ => self.definition(root, position)?,
            };
        }
        Ok(())
    }

    #[cold]
    fn comment(&mut self, start: usize, is_header: bool) -> Scanned {
        let comment = &self.text[start..];
        if !is_header && after_keyword(comment, MODEL_COMMENT).is_some() {
            return Err(Fault::new(
                start,
                format!("{MODEL_COMMENT} must come before the functor"),
            )
            .into());
        }
        if after_keyword(comment, INITIAL_COMMENT).is_some() {
            let mut position = lexer::blanks_end(self.text, start + INITIAL_COMMENT.len());
            while !matches!(self.text[position], b'\n' | b'#') {
                let (cell, end) = self.any_state(position, false)?;
                self.initial.push(cell);
                position = lexer::blanks_end(self.text, end);
            }
        }
        Ok(lexer::next_line(self.text, start))
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn definition(&mut self, root: &Step, start: usize) -> Scanned {
        let position = self.define(start)?;
        let position = self.separator(position, b':', false, "`:` after the state's name")?;
        let end = self.element(root, position)?;
        let end = lexer::blanks_end(self.text, end);
        match self.text[end] {
            b'\n' => Ok(end + 1),
            b'#' => Ok(lexer::next_line(self.text, end)),
            _ => Err(self.expected(end, "the end of the line")),
        }
    }

    /// Reads any value. The leaves are read in place, which spares most values a call.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn value(&mut self, step: &Step, position: usize) -> Scanned {
        match &step.shape {
            Shape::State => self.target(step, position),
            Shape::Member(members) => self.constant(step, members, position),
            Shape::Number(literal) => self.number(step.node, *literal, position, step.in_brackets),
            Shape::Set(element) => self.set(step, element, position),
            Shape::Weighted(element, weighting) => {
                self.weighted(step, element, *weighting, position)
            }
            _ => self.composite(step, position),
        }
    }

    /// Like [`Self::value`], with a product read in place too. Most elements are products.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn element(&mut self, step: &Step, position: usize) -> Scanned {
        match &step.shape {
            Shape::State => self.target(step, position),
            Shape::Product(factors) => self.tuple(step, factors, position),
            _ => self.composite(step, position),
        }
    }

    #[inline(never)]
    fn composite(&mut self, step: &Step, position: usize) -> Scanned {
        match &step.shape {
            Shape::Product(factors) => self.tuple(step, factors, position),
            Shape::Text(members) => self.named_text(step, members, position),
            Shape::Coproduct(summands) => self.injection(step, summands, position),
            Shape::Exponent(base, keys) => self.exponent(step, base, keys, position),
            _ => self.value(step, position),
        }
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn tuple(&mut self, step: &Step, factors: &[Step], position: usize) -> Scanned {
        let mut position = self.bracket(position, b'(', step.in_brackets, "`(`")?;
        let mut rest = factors;
        while let [factor, later @ ..] = rest {
            position = self.value(factor, position)?;
            rest = later;
            if !rest.is_empty() {
                position =
                    self.separator(position, b',', true, "`,` and the product's next part")?;
            }
        }
        self.bracket(position, b')', true, "`)` after the product's last part")
    }

    fn injection(&mut self, step: &Step, summands: &[Step], position: usize) -> Scanned {
        let start = lexer::gap_end(self.text, position, step.in_brackets);
        let digits = match self.text[start..] {
            [b'i', b'n', b'j', b'_', ..] => start + 4,
            [b'i', b'n', b'j', ..] => lexer::gap_end(self.text, start + 3, step.in_brackets),
            _ => return Err(self.expected(start, "an injection such as `inj 0`")),
        };
        let end = lexer::letters_end(self.text, digits);
        match small_number(&self.text[digits..end]).filter(|&index| index < summands.len() as u64) {
            Some(index) => {
                self.builder.push(step.node, index);
                let position = lexer::blanks_end(self.text, end);
                self.value(&summands[index as usize], position)
            }
            None => Err(self.expected(
                digits,
                &format!("an injection from 0 to {}", summands.len() - 1),
            )),
        }
    }

    /// Reads `{`, then calls `element` for each of a list, then reads `}`. Also returns the count.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn braces(
        &mut self,
        step: &Step,
        position: usize,
        mut element: impl FnMut(&mut Self, usize) -> Scanned,
    ) -> Scanned<(usize, usize)> {
        let mut position = self.bracket(position, b'{', step.in_brackets, "`{`")?;
        position = self.skip_gap(position);
        if self.text[position] == b'}' {
            return Ok((position + 1, 0));
        }
        let mut count = 0;
        loop {
            position = element(self, position)?;
            count += 1;
            if self.text[position] != b',' {
                position = self.skip_gap(position);
                if self.text[position] == b'}' {
                    return Ok((position + 1, count));
                }
            }
            position = self.separator(position, b',', true, "`,` or `}`")?;
        }
    }

    #[inline(never)]
    fn set(&mut self, step: &Step, element: &Step, position: usize) -> Scanned {
        let (end, count) = self.braces(
            step,
            position,
            #[cfg_attr(not(debug_assertions), inline(always))]
            |scanner, position| scanner.element(element, position),
        )?;
        self.builder.close(step.node, count);
        Ok(end)
    }

    #[inline(never)]
    fn weighted(
        &mut self,
        step: &Step,
        element: &Step,
        weighting: Weighting,
        start: usize,
    ) -> Scanned {
        let node = step.node;
        let (end, count) = self.braces(
            step,
            start,
            #[cfg_attr(not(debug_assertions), inline(always))]
            |scanner, position| {
                let mut position = scanner.element(element, position)?;
                if scanner.text[position] != b':' && matches!(weighting.monoid, Monoid::Bag) {
                    position = scanner.skip_gap(position);
                    if scanner.text[position] != b':' {
                        scanner.count_once(node);
                        return Ok(position);
                    }
                }
                position = scanner.separator(position, b':', true, "`:` and a weight")?;
                scanner.number(node, weighting.literal, position, true)
            },
        )?;
        self.builder.close(node, count);
        if matches!(weighting.monoid, Monoid::Distribution)
            && (count > 0 || !weighting.may_deadlock)
        {
            let column = &mut self.builder.columns[node];
            let elements = column.cells.len() - count..column.cells.len();
            if let Err(cause) = self.caches[node].1.normalise(column, elements) {
                return Err(Fault::new(lexer::gap_end(self.text, start, true), cause).into());
            }
        }
        Ok(end)
    }

    /// Adds the weight of a bag's element that has no count.
    fn count_once(&mut self, node: NodeId) {
        let one = || {
            Ok::<_, std::convert::Infallible>(
                self.builder.intern(node, &Value::Rational(Rational::ONE)),
            )
        };
        let Ok(index) = self.caches[node].0.index(b"1", one);
        self.builder.push(node, index);
    }
}
