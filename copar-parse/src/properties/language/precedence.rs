//! Makes a tree of a flat list of operands and operators, by PRISM's precedence.

use std::iter::Peekable;

use super::text::Place;
use super::tree::{Expression, Kind};
use crate::error::{Error, Result};

/// How deep brackets and prefix operators may nest.
pub const MAX_DEPTH: usize = 100;

/// The infix operators, loosest first. `!` binds between `&` and `=`, and `-` tighter than all.
const LEVELS: [&[&str]; 9] = [
    &["=>"],
    &["<=>"],
    &["|"],
    &["&"],
    &["=", "!="],
    &["<", "<=", ">", ">="],
    &["+", "-"],
    &["*", "/"],
    &["^", "%"],
];
const EQUALITY: usize = 4;

#[derive(Debug)]
pub enum Token<'a> {
    Prefix(Place<'a>),
    Infix(Place<'a>),
    Operand(Expression<'a>),
}

impl<'a> Token<'a> {
    pub fn place(&self) -> Place<'a> {
        match self {
            Self::Prefix(place) | Self::Infix(place) => *place,
            Self::Operand(operand) => operand.place,
        }
    }

    pub fn is_prefix(&self, sign: &str) -> bool {
        matches!(self, Self::Prefix(place) if place.as_str() == sign)
    }

    pub fn is_infix(&self, signs: &[&str]) -> bool {
        matches!(self, Self::Infix(place) if signs.contains(&place.as_str()))
    }
}

pub fn too_deep(place: Place) -> Error {
    place.error(format!("this is nested more than {MAX_DEPTH} deep"))
}

/// The tree of `tokens`, which stand within `depth` brackets. An operand follows each operator.
pub fn tree(tokens: Vec<Token>, depth: usize) -> Result<Expression> {
    let tokens = tokens.into_iter().peekable();
    let mut rest = Rest { tokens, depth };
    let expression = rest.cases()?;
    match rest.tokens.next() {
        Some(colon) => Err(colon.place().error("this `:` belongs to no `?`")),
        None => Ok(expression),
    }
}

/// The tokens that are not yet in the tree.
struct Rest<'a> {
    tokens: Peekable<std::vec::IntoIter<Token<'a>>>,
    depth: usize,
}

impl<'a> Rest<'a> {
    fn infix(&mut self, signs: &[&str]) -> Option<Place<'a>> {
        let token = self.tokens.next_if(|token| token.is_infix(signs));
        token.map(|token| token.place())
    }

    fn nested<T>(&mut self, at: Place, build: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        if self.depth >= MAX_DEPTH {
            return Err(too_deep(at));
        }
        self.depth += 1;
        let built = build(self);
        self.depth -= 1;
        built
    }

    fn cases(&mut self) -> Result<Expression<'a>> {
        let mut parts = vec![self.chain(0)?];
        while let Some(mark) = self.infix(&["?"]) {
            parts.push(self.nested(mark, Self::cases)?);
            if self.infix(&[":"]).is_none() {
                return Err(mark.error("expected one value and then `:` after this `?`"));
            }
            parts.push(self.chain(0)?);
        }
        Ok(match parts.len() {
            1 => parts.remove(0),
            _ => Expression::spanning(Kind::Cases, parts),
        })
    }

    fn chain(&mut self, level: usize) -> Result<Expression<'a>> {
        let Some(signs) = LEVELS.get(level) else {
            // Storm also takes a `!` here, as in `a = !b`.
            return match self.tokens.next() {
                Some(Token::Operand(operand)) => Ok(operand),
                Some(Token::Prefix(sign)) => self.prefixed(sign, level),
                _ => unreachable!("an operand follows each operator"),
            };
        };
        let is_negation = |token: &Token| level == EQUALITY && token.is_prefix("!");
        if let Some(sign) = self.tokens.next_if(is_negation) {
            return self.prefixed(sign.place(), level);
        }
        let first = self.chain(level + 1)?;
        let (mut parts, mut operators) = (Vec::new(), Vec::new());
        while let Some(operator) = self.infix(signs) {
            operators.push(operator.as_str());
            parts.push(match operator.as_str() {
                // It groups to the right.
                "^" => self.nested(first.place, |this| this.chain(level))?,
                _ => self.chain(level + 1)?,
            });
        }
        if operators.is_empty() {
            return Ok(first);
        }
        parts.insert(0, first);
        Ok(Expression::spanning(Kind::Chain(operators), parts))
    }

    fn prefixed(&mut self, sign: Place<'a>, level: usize) -> Result<Expression<'a>> {
        let operand = self.nested(sign, |this| this.chain(level))?;
        let kind = match sign.as_str() {
            "!" => Kind::Not,
            _ => Kind::Negate,
        };
        Ok(Expression::new(kind, sign.to(operand.place), vec![operand]))
    }
}
