//! Writes names and values in CoPaR's spelling.

use std::borrow::Cow;

use copar_formats::chunk::Chunk;
use copar_formats::encoding::Encoding;
use copar_formats::frame::FrameKind;
use copar_formats::functor::{Alphabet, Functor, Node, NodeId};
use copar_formats::value::{Rational, Value};

use super::lexer;
use crate::error::Result;

/// Short texts are copied as this many bytes and then cut, which needs no call.
const STRIDE: usize = 16;

/// Many short texts in one allocation.
#[derive(Debug)]
pub(crate) struct Texts {
    /// The texts, and [`STRIDE`] more bytes.
    bytes: Vec<u8>,
    offsets: Vec<usize>,
}

impl Default for Texts {
    fn default() -> Self {
        Self {
            bytes: vec![0; STRIDE],
            offsets: vec![0],
        }
    }
}

impl Texts {
    fn push(&mut self, text: &str) {
        self.bytes.truncate(self.bytes.len() - STRIDE);
        self.bytes.extend_from_slice(text.as_bytes());
        self.offsets.push(self.bytes.len());
        self.bytes.extend([0; STRIDE]);
    }

    /// Appends the text at `index`. Without texts, that is the number itself.
    #[inline(always)]
    fn write(&self, index: u64, out: &mut Vec<u8>) {
        let Some(&[start, end]) = self.offsets.get(index as usize..index as usize + 2) else {
            return out.extend_from_slice(itoa::Buffer::new().format(index).as_bytes());
        };
        if end - start <= STRIDE {
            out.extend_from_slice(&self.bytes[start..start + STRIDE]);
            out.truncate(out.len() - STRIDE + (end - start));
        } else {
            out.extend_from_slice(&self.bytes[start..end]);
        }
    }
}

impl<T: AsRef<str>> FromIterator<T> for Texts {
    fn from_iter<I: IntoIterator<Item = T>>(items: I) -> Self {
        let mut texts = Self::default();
        items.into_iter().for_each(|item| texts.push(item.as_ref()));
        texts
    }
}

/// Every state's name, or its number in a model without names.
#[derive(Debug)]
pub(crate) struct StateNames(Texts);

impl StateNames {
    /// Keeps what `spell` makes of each name.
    pub(crate) fn load(
        model: &Encoding,
        spell: impl Fn(&str) -> Result<Cow<'_, str>>,
    ) -> Result<Self> {
        let mut names = Texts::default();
        for entry in model.frames().entries(FrameKind::Names) {
            for name in model.frames().lines(entry)?.split_terminator('\n') {
                names.push(&spell(name)?);
            }
        }
        Ok(Self(names))
    }

    #[inline(always)]
    pub(crate) fn write(&self, state: u64, out: &mut Vec<u8>) {
        self.0.write(state, out);
    }
}

/// For each node the tokens of its members or keys, where they have names.
pub(crate) fn spell_alphabets(functor: &Functor) -> Vec<Texts> {
    let spell = |node: &Node| match node {
        Node::Finite(Alphabet::Named(names)) | Node::Exponent(_, Alphabet::Named(names)) => {
            names.iter().map(|name| lexer::spell(name)).collect()
        }
        _ => Texts::default(),
    };
    functor.nodes().iter().map(spell).collect()
}

/// Writes the values of one chunk.
pub(crate) struct ValueWriter<'a> {
    functor: &'a Functor,
    chunk: &'a Chunk,
    names: &'a StateNames,
    alphabets: &'a [Texts],
    dictionaries: Vec<Texts>,
}

impl<'a> ValueWriter<'a> {
    /// Spells each dictionary once, its rationals by `number`.
    pub(crate) fn new(
        functor: &'a Functor,
        chunk: &'a Chunk,
        names: &'a StateNames,
        alphabets: &'a [Texts],
        number: fn(&Rational) -> String,
    ) -> Self {
        let spell = |value: &Value| match value {
            Value::Rational(rational) => number(rational),
            Value::Complex(parts) if parts[1].is_zero() => number(&parts[0]),
            Value::Complex(parts) => {
                let sign = if parts[1] < Rational::ZERO { "" } else { "+" };
                format!("{}{sign}{}i", number(&parts[0]), number(&parts[1]))
            }
            Value::Interval(bounds) => format!("[{},{}]", number(&bounds[0]), number(&bounds[1])),
            Value::Word(_) => value.to_string(),
            Value::Text(text) => lexer::spell(text).into_owned(),
        };
        let nodes = 0..functor.nodes().len();
        let dictionaries = nodes
            .map(|node| chunk.dictionary(node).iter().map(spell).collect())
            .collect();
        Self {
            functor,
            chunk,
            names,
            alphabets,
            dictionaries,
        }
    }

    /// Appends the value in `row` of `node`. Leaves are written in place, without a call.
    #[inline(always)]
    pub(crate) fn value(&self, node: NodeId, row: usize, out: &mut Vec<u8>) {
        match self.functor[node] {
            Node::State => self.names.write(self.chunk.cells(node).get(row), out),
            Node::Finite(_) => self.member(node, self.chunk.cells(node).get(row), out),
            Node::Number(_) | Node::Text => self.weight(node, row, out),
            _ => self.composite(node, row, out),
        }
    }

    /// Appends a member of a finite constant, or a key of an exponent.
    #[inline(always)]
    pub(crate) fn member(&self, node: NodeId, member: u64, out: &mut Vec<u8>) {
        self.alphabets[node].write(member, out);
    }

    /// Appends the weight of the element in `row` of a weighted `node`.
    #[inline(always)]
    pub(crate) fn weight(&self, node: NodeId, row: usize, out: &mut Vec<u8>) {
        self.dictionaries[node].write(self.chunk.cells(node).get(row), out);
    }

    fn composite(&self, node: NodeId, row: usize, out: &mut Vec<u8>) {
        match &self.functor[node] {
            Node::Product(factors) => list(*b"()", factors, out, |&factor, out| {
                self.value(factor, row, out)
            }),
            Node::Coproduct(summands) => {
                let (injection, row) = self.chunk.injection(node, row);
                out.extend_from_slice(b"inj ");
                out.extend_from_slice(itoa::Buffer::new().format(injection).as_bytes());
                out.push(b' ');
                self.value(summands[injection], row, out);
            }
            Node::Exponent(base, keys) => {
                let first = row * keys.size() as usize;
                list(*b"{}", 0..keys.size(), out, |key, out| {
                    self.member(node, key, out);
                    out.extend_from_slice(b": ");
                    self.value(*base, first + key as usize, out);
                });
            }
            Node::Set(element) => list(*b"{}", self.chunk.elements(node, row), out, |row, out| {
                self.value(*element, row, out);
            }),
            Node::Weighted(_, element) => {
                list(*b"{}", self.chunk.elements(node, row), out, |row, out| {
                    self.value(*element, row, out);
                    out.extend_from_slice(b": ");
                    self.weight(node, row, out);
                })
            }
            Node::State | Node::Finite(_) | Node::Number(_) | Node::Text => {
                self.value(node, row, out)
            }
        }
    }
}

#[inline(always)]
fn list<T>(
    brackets: [u8; 2],
    items: impl IntoIterator<Item = T>,
    out: &mut Vec<u8>,
    write: impl Fn(T, &mut Vec<u8>),
) {
    out.push(brackets[0]);
    for (index, item) in items.into_iter().enumerate() {
        if index > 0 {
            out.extend_from_slice(b", ");
        }
        write(item, out);
    }
    out.push(brackets[1]);
}
