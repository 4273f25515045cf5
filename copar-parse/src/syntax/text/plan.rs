//! The functor, prepared for the scanner.

use copar_formats::functor::{Alphabet, Node, NodeId};
use copar_formats::schema::ModelType;
use copar_formats::value::Monoid;
use foldhash::HashMap;

use super::header::Header;
use super::lexer::small_number;
use super::literal::Literal;

/// How to read the values of one node.
#[derive(Debug)]
pub(super) struct Step {
    pub(super) node: NodeId,
    /// Whether a bracket is open around the value, so that lines may break.
    pub(super) in_brackets: bool,
    pub(super) shape: Shape,
}

// An explicit tag is cheaper to dispatch on than one hidden in a field's spare values.
#[derive(Debug)]
#[repr(u8)]
pub(super) enum Shape {
    State,
    Member(Members),
    /// A member whose name is stored, not its number.
    Text(Members),
    Number(Literal),
    Product(Vec<Step>),
    Coproduct(Vec<Step>),
    Exponent(Box<Step>, Members),
    Set(Box<Step>),
    Weighted(Box<Step>, Weighting),
}

/// What a weighted node asks of its elements.
#[derive(Debug, Clone, Copy)]
pub(super) struct Weighting {
    pub(super) monoid: Monoid,
    pub(super) literal: Literal,
    /// Whether a distribution may be empty: the deadlock of an imported Markov chain.
    pub(super) may_deadlock: bool,
}

/// A finite constant, or the keys of an exponent.
#[derive(Debug)]
pub(super) struct Members {
    pub(super) alphabet: Alphabet,
    /// How many members go by their numbers: all or none.
    pub(super) numbered: u64,
    by_name: HashMap<Box<[u8]>, u64>,
}

impl Members {
    fn new(alphabet: &Alphabet) -> Self {
        let (numbered, names) = match alphabet {
            Alphabet::Numbered(size) => (*size, &[][..]),
            Alphabet::Named(names) => (0, &names[..]),
        };
        Self {
            alphabet: alphabet.clone(),
            numbered,
            by_name: names
                .iter()
                .map(|name| name.as_bytes().into())
                .zip(0..)
                .collect(),
        }
    }

    #[inline]
    pub(super) fn find(&self, name: &[u8]) -> Option<u64> {
        match self.numbered {
            0 => self.by_name.get(name).copied(),
            size => small_number(name).filter(|&member| member < size),
        }
    }
}

impl Step {
    pub(super) fn new(header: &Header, node: NodeId, in_brackets: bool) -> Self {
        let nested = |&child: &NodeId| Self::new(header, child, true);
        let description = &header.description;
        let shape = match &header.written[node] {
            Node::State => Shape::State,
            Node::Finite(members) if description.functor[node] == Node::Text => {
                Shape::Text(Members::new(members))
            }
            Node::Finite(members) => Shape::Member(Members::new(members)),
            Node::Text => unreachable!("the grammar has no spelling for any name"),
            Node::Number(domain) => Shape::Number(Literal::Number(*domain)),
            Node::Product(factors) => Shape::Product(factors.iter().map(nested).collect()),
            Node::Coproduct(summands) => {
                let summand = |&child| Self::new(header, child, in_brackets);
                Shape::Coproduct(summands.iter().map(summand).collect())
            }
            Node::Exponent(base, keys) => Shape::Exponent(nested(base).into(), Members::new(keys)),
            Node::Set(element) => Shape::Set(nested(element).into()),
            &Node::Weighted(monoid, element) => {
                let schema = description.schema.as_ref();
                let weighting = Weighting {
                    monoid,
                    literal: monoid.into(),
                    may_deadlock: schema.is_some_and(|schema| schema.model_type == ModelType::Dtmc),
                };
                Shape::Weighted(nested(&element).into(), weighting)
            }
        };
        Self {
            node,
            in_brackets,
            shape,
        }
    }
}
