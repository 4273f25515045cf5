//! Expressions and declarations as they were written.

use super::text::Place;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Type {
    Bool,
    Int,
    Double,
}

impl std::fmt::Display for Type {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        f.write_str(match self {
            Self::Bool => "bool",
            Self::Int => "int",
            Self::Double => "double",
        })
    }
}

/// An expression or a property. Its parts lie within its place, in order.
#[derive(Debug)]
pub struct Expression<'a> {
    pub kind: Kind<'a>,
    pub place: Place<'a>,
    pub parts: Vec<Expression<'a>>,
}

#[derive(Debug, PartialEq)]
pub enum Kind<'a> {
    Literal(f64, Type),
    Name,
    Label(&'a str),
    Not,
    Negate,
    /// Operands of one precedence, with the operators between them.
    Chain(Vec<&'a str>),
    /// `a ? b : c ? d : e`
    Cases,
    Call(&'a str),
    /// Brackets.
    Group,
    /// What is not a function of one state: a query such as `P`, `R` or `E`, a temporal operator, or
    /// a quantile and its unknowns.
    Paths(Clock),
    /// Which rewards an `R` or a reward bound is about. It has an empty place and no part where that
    /// is not said.
    Structure,
    /// `filter(reduction, value, states)`, where the states are optional.
    Filter(&'a str),
    /// The older filter `{states}` within a query.
    Selection,
}

/// How much an operator sees of the passing of time.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Clock {
    /// Only the order of events.
    None,
    /// Also the rewards that have been earned so far. A step that earns one is never silent.
    Rewards,
    /// Also endless paths of probability 0, as through a loop that a weak quotient drops.
    Loops,
    /// Durations, which are numbers of steps in all but a continuous-time model.
    Time,
    /// The next step.
    Step,
}

/// A declaration or a property.
#[derive(Debug)]
pub struct Item<'a> {
    pub kind: ItemKind,
    pub place: Place<'a>,
    /// Without quotes, and empty where there is none.
    pub name: Place<'a>,
    pub body: Option<Expression<'a>>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum ItemKind {
    Constant(Type),
    Formula,
    Label,
    Property,
    /// The start of a reward structure in a source.
    Rewards,
    /// `NAME=EXPRESSION` in a flag.
    Assignment,
}

impl Kind<'_> {
    /// Whether the value depends on the transitions or on other states, whatever the parts are.
    pub fn looks_beyond_the_state(&self) -> bool {
        matches!(
            self,
            Self::Paths(_)
                | Self::Structure
                | Self::Filter(_)
                | Self::Selection
                | Self::Call("multi" | "multilex")
        )
    }
}

impl<'a> Expression<'a> {
    pub fn new(kind: Kind<'a>, place: Place<'a>, parts: Vec<Self>) -> Self {
        Self { kind, place, parts }
    }

    /// A node that reaches from its first part to its last.
    pub fn spanning(kind: Kind<'a>, parts: Vec<Self>) -> Self {
        let place = parts[0].place.to(parts[parts.len() - 1].place);
        Self::new(kind, place, parts)
    }

    /// What is within any brackets.
    pub fn bare(&self) -> &Self {
        match self.kind {
            Kind::Group => self.parts[0].bare(),
            _ => self,
        }
    }
}
