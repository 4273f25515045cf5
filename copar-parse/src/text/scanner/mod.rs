//! The second pass: reads definitions into columns, as the functor directs.
//!
//! Each function takes the position at which it starts and returns the one at which it ended. It
//! tries the usual layout first, and only then looks past spaces and comments.

mod exponent;
mod tokens;

use std::ops::Range;

use copar_formats::builder::{ChunkBuilder, EncodedChunk};
use copar_formats::functor::{Functor, Node, NodeId};
use copar_formats::value::{Monoid, Rational, Value};

use super::header::{Header, after_keyword};
use super::names::{Mention, Names};
use super::plan::{Shape, Step, Weighting, small_number};
use super::{Fault, INITIAL_COMMENT, MODEL_COMMENT, lexer};
use crate::error::{Result, quote};
use crate::input::Block;
use crate::numbers::{Distributions, Numbers, TokenCache};

/// The position after what was read. The fault is boxed so that this fits two registers.
type Scanned<T = usize> = std::result::Result<T, Box<Fault>>;

/// What a thread keeps from block to block.
pub(super) struct Workspace {
    builder: ChunkBuilder,
    /// Indexed by node.
    caches: Vec<(TokenCache, Distributions)>,
}

/// The states of one block.
pub(super) struct States {
    pub(super) chunk: EncodedChunk,
    pub(super) initial: Vec<u64>,
}

/// What the threads share.
pub(super) struct Language<'a> {
    pub(super) header: &'a Header,
    pub(super) root: Step,
    pub(super) numbers: &'a Numbers,
}

impl Workspace {
    pub(super) fn new(functor: &Functor) -> Self {
        Self {
            builder: ChunkBuilder::new(functor),
            caches: vec![Default::default(); functor.nodes().len()],
        }
    }

    /// Reads a block of whole definitions. Its targets stay [`Mention`]s, as do the initial states
    /// returned.
    pub(super) fn scan(&mut self, block: &Block, language: &Language) -> Result<Vec<u64>> {
        for (column, (tokens, distributions)) in
            self.builder.columns.iter_mut().zip(&mut self.caches)
        {
            column.cells.clear();
            column.ends.clear();
            column.dictionary.clear();
            tokens.clear();
            distributions.clear();
        }
        let mut scanner = Scanner {
            text: block.padded(),
            builder: &mut self.builder,
            caches: &mut self.caches,
            numbers: language.numbers,
            initial: Vec::new(),
        };
        let functor_line = language.header.place_in(block);
        for (lines, is_header) in [
            (0..functor_line.start, true),
            (functor_line.end..block.bytes().len(), false),
        ] {
            let scanned = scanner.lines(&language.root, lines, is_header);
            scanned.map_err(|fault| block.error(fault.offset, fault.cause))?;
        }
        Ok(scanner.initial)
    }

    /// Looks up the names that [`Self::scan`] met in `block`, and packs its states.
    pub(super) fn finish(
        &mut self,
        block: &Block,
        mut initial: Vec<u64>,
        functor: &Functor,
        names: &Names,
    ) -> Result<States> {
        let columns = functor.nodes().iter().zip(&mut self.builder.columns);
        let targets = columns
            .filter(|(node, _)| **node == Node::State)
            .map(|(_, column)| &mut column.cells);
        let undefined = targets
            .chain([&mut initial])
            .filter_map(|cells| names.resolve(block.padded(), cells));
        if let Some(mention) = undefined.min() {
            let name = quote(mention.token(block.bytes()));
            return Err(block.error(mention.start(), format!("the state {name} is not defined")));
        }
        Ok(States {
            chunk: self.builder.finish(),
            initial,
        })
    }
}

struct Scanner<'a> {
    text: &'a [u8],
    builder: &'a mut ChunkBuilder,
    caches: &'a mut [(TokenCache, Distributions)],
    numbers: &'a Numbers,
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
                let name = self.state_name(position, false)?;
                self.initial.push(Mention::new(name.start, name.len()).0);
                position = lexer::blanks_end(self.text, name.end);
            }
        }
        Ok(lexer::next_line(self.text, start))
    }

    #[inline(always)]
    fn definition(&mut self, root: &Step, start: usize) -> Scanned {
        let name = self.state_name(start, false)?;
        let position = self.separator(name.end, b':', false, "`:` after the state's name")?;
        let end = self.composite(root, position)?;
        let end = lexer::blanks_end(self.text, end);
        match self.text[end] {
            b'\n' => Ok(end + 1),
            b'#' => Ok(lexer::next_line(self.text, end)),
            _ => Err(self.expected(end, "the end of the line")),
        }
    }

    /// Reads any value. The leaves are read in place, which spares most values a call.
    #[inline(always)]
    fn value(&mut self, step: &Step, position: usize) -> Scanned {
        match &step.shape {
            Shape::State => self.target(step, position),
            Shape::Member(members) => self.constant(step, members, position),
            Shape::Number(literal) => self.number(step.node, *literal, position, step.in_brackets),
            Shape::Product(factors) => self.tuple(step, factors, position),
            Shape::Set(element) => self.set(step, element, position),
            Shape::Weighted(element, weighting) => {
                self.weighted(step, element, *weighting, position)
            }
            _ => self.composite(step, position),
        }
    }

    #[inline(never)]
    fn composite(&mut self, step: &Step, position: usize) -> Scanned {
        match &step.shape {
            Shape::Text(members) => self.named_text(step, members, position),
            Shape::Coproduct(summands) => self.injection(step, summands, position),
            Shape::Exponent(base, keys) => self.exponent(step, base, keys, position),
            _ => self.value(step, position),
        }
    }

    #[inline(never)]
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
    #[inline(always)]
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
        let (end, count) = self.braces(step, position, |scanner, position| {
            scanner.value(element, position)
        })?;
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
        let (end, count) = self.braces(step, start, |scanner, position| {
            let mut position = scanner.value(element, position)?;
            if scanner.text[position] != b':' && weighting.monoid == Monoid::Bag {
                position = scanner.skip_gap(position);
                if scanner.text[position] != b':' {
                    scanner.count_once(node);
                    return Ok(position);
                }
            }
            position = scanner.separator(position, b':', true, "`:` and a weight")?;
            scanner.number(node, weighting.literal, position, true)
        })?;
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
