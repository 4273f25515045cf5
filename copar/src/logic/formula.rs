//! Formulas as a graph in which equal subformulas are one.

use copar_formats::functor::NodeId;
use foldhash::fast::RandomState;
use indexmap::IndexSet;

use crate::exact::values::ValueId;

/// A formula's place in [`Formulas`]. It is greater than those of its subformulas.
pub type FormulaId = usize;

/// A property of the values of one node of the functor.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub enum Formula {
    /// Every one holds. Of none it is `true`.
    All(Vec<FormulaId>),
    /// It fails.
    Not(FormulaId),
    /// At `X`: the value of that state has the property.
    Next(FormulaId),
    /// The constant is this member or [`ValueId`].
    Is(NodeId, u32),
    /// The value has this factor, key or injection, and the part there has the property.
    Part(NodeId, u32, FormulaId),
    /// The set has such an element.
    Has(Elements),
    /// Such elements have this weight in total.
    Weighs(Elements, ValueId),
}

/// Some of the elements of a collection.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct Elements {
    /// The collection.
    pub node: NodeId,
    /// Their action, where elements have one.
    pub action: Option<u32>,
    /// What holds of the rest of them.
    pub body: FormulaId,
}

impl Formula {
    /// The direct subformulas.
    pub fn children(&self) -> &[FormulaId] {
        match self {
            Self::All(conjuncts) => conjuncts,
            Self::Is(..) => &[],
            Self::Not(body)
            | Self::Next(body)
            | Self::Part(.., body)
            | Self::Has(Elements { body, .. })
            | Self::Weighs(Elements { body, .. }, _) => std::slice::from_ref(body),
        }
    }
}

/// All formulas so far.
#[derive(Debug, Default)]
pub struct Formulas(IndexSet<Formula, RandomState>);

impl Formulas {
    /// The id of `formula`.
    pub fn add(&mut self, formula: Formula) -> FormulaId {
        self.0.insert_full(formula).0
    }

    /// The conjunction.
    pub fn all(&mut self, conjuncts: &[FormulaId]) -> FormulaId {
        match conjuncts {
            [only] => *only,
            _ => self.add(Formula::All(conjuncts.to_vec())),
        }
    }

    /// The negation.
    pub fn not(&mut self, body: FormulaId) -> FormulaId {
        match self[body] {
            Formula::Not(positive) => positive,
            _ => self.add(Formula::Not(body)),
        }
    }

    /// Applies an `operator` that commutes with negation. The negation goes outside, where it can
    /// cancel, and where a formula and its negation share one name.
    pub fn project(
        &mut self,
        body: FormulaId,
        operator: impl FnOnce(FormulaId) -> Formula,
    ) -> FormulaId {
        match self[body] {
            Formula::Not(positive) => {
                let positive = self.add(operator(positive));
                self.not(positive)
            }
            _ => self.add(operator(body)),
        }
    }
}

impl std::ops::Index<FormulaId> for Formulas {
    type Output = Formula;

    fn index(&self, id: FormulaId) -> &Formula {
        &self.0[id]
    }
}
