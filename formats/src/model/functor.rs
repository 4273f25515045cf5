//! The type of a system.

use std::fmt;

use serde::{Deserialize, Serialize};

use super::value::{Domain, Monoid};
use crate::Malformed;

/// A node's place in its functor, in preorder. It also names the node's columns.
pub type NodeId = usize;

/// The outermost node, whose rows are the states.
pub const ROOT: NodeId = 0;

/// The deepest nesting of a functor. Every walk over a value recurses this far at most.
pub const MAX_DEPTH: usize = 200;

/// The most members of a finite constant.
pub const MAX_MEMBERS: u64 = u32::MAX as u64;

/// The most keys of an exponent.
pub const MAX_KEYS: u64 = 1 << 24;

/// A finite set whose members count from 0.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Alphabet {
    /// `6`
    Numbered(u64),
    /// `{a,b}`
    Named(Vec<String>),
}

/// One layer of a functor.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Node {
    /// `X`
    State,
    /// A finite constant.
    Finite(Alphabet),
    /// A number constant.
    Number(Domain),
    /// Any name: the actions and observations of imported models, shown as `A`.
    Text,
    /// Two or more factors.
    Product(Vec<NodeId>),
    /// Two or more summands.
    Coproduct(Vec<NodeId>),
    /// One value of the base for each key.
    Exponent(NodeId, Alphabet),
    /// `P`
    Set(NodeId),
    /// `B`, `D` and `M^`.
    Weighted(Monoid, NodeId),
}

/// A tree of [`Node`]s, flat and in preorder.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[serde(transparent)]
pub struct Functor {
    nodes: Vec<Node>,
}

impl Alphabet {
    /// The number of members.
    pub fn size(&self) -> u64 {
        match self {
            Self::Numbered(size) => *size,
            Self::Named(names) => names.len() as u64,
        }
    }

    /// How `member` is written.
    pub fn name(&self, member: u64) -> std::borrow::Cow<'_, str> {
        match self {
            Self::Numbered(_) => member.to_string().into(),
            Self::Named(names) => names[member as usize].as_str().into(),
        }
    }
}

impl Node {
    /// The nodes directly below.
    pub fn children(&self) -> &[NodeId] {
        match self {
            Self::State | Self::Finite(_) | Self::Number(_) | Self::Text => &[],
            Self::Product(children) | Self::Coproduct(children) => children,
            Self::Exponent(child, _) | Self::Set(child) | Self::Weighted(_, child) => {
                std::slice::from_ref(child)
            }
        }
    }

    fn children_mut(&mut self) -> &mut [NodeId] {
        match self {
            Self::State | Self::Finite(_) | Self::Number(_) | Self::Text => &mut [],
            Self::Product(children) | Self::Coproduct(children) => children,
            Self::Exponent(child, _) | Self::Set(child) | Self::Weighted(_, child) => {
                std::slice::from_mut(child)
            }
        }
    }

    /// Whether a value has any number of elements.
    pub fn is_collection(&self) -> bool {
        matches!(self, Self::Set(_) | Self::Weighted(..))
    }
}

impl Functor {
    /// `X`
    pub fn state() -> Self {
        Self::over(Node::State, [])
    }

    /// A finite constant.
    pub fn finite(members: Alphabet) -> Self {
        Self::over(Node::Finite(members), [])
    }

    /// A number constant.
    pub fn number(domain: Domain) -> Self {
        Self::over(Node::Number(domain), [])
    }

    /// A constant that is any name.
    pub fn text() -> Self {
        Self::over(Node::Text, [])
    }

    /// The product. Of one factor it is that factor.
    pub fn product(mut factors: Vec<Self>) -> Self {
        match factors.len() {
            1 => factors.remove(0),
            count => Self::over(Node::Product(vec![0; count]), factors),
        }
    }

    /// The coproduct. Of one summand it is that summand.
    pub fn coproduct(mut summands: Vec<Self>) -> Self {
        match summands.len() {
            1 => summands.remove(0),
            count => Self::over(Node::Coproduct(vec![0; count]), summands),
        }
    }

    /// `base^keys`
    pub fn exponent(base: Self, keys: Alphabet) -> Self {
        Self::over(Node::Exponent(0, keys), [base])
    }

    /// `P element`
    pub fn set(element: Self) -> Self {
        Self::over(Node::Set(0), [element])
    }

    /// `monoid^element`
    pub fn weighted(monoid: Monoid, element: Self) -> Self {
        Self::over(Node::Weighted(monoid, 0), [element])
    }

    fn over(root: Node, children: impl IntoIterator<Item = Self>) -> Self {
        let mut nodes = vec![root];
        for (index, child) in children.into_iter().enumerate() {
            let start = nodes.len();
            nodes[ROOT].children_mut()[index] = start;
            for mut node in child.nodes {
                node.children_mut().iter_mut().for_each(|id| *id += start);
                nodes.push(node);
            }
        }
        Self { nodes }
    }

    /// Puts another constant in the place of the one at `node`.
    pub(crate) fn replace_leaf(&mut self, node: NodeId, leaf: Node) {
        self.nodes[node] = leaf;
    }

    /// Every node, indexed by [`NodeId`]. A parent precedes its children.
    pub fn nodes(&self) -> &[Node] {
        &self.nodes
    }

    /// Whether some weights are intervals, which format version 1 lacks.
    pub(crate) fn has_intervals(&self) -> bool {
        let is_interval = |node: &Node| matches!(node, Node::Weighted(Monoid::Interval, _));
        self.nodes().iter().any(is_interval)
    }

    /// Whether `X` occurs at or below `node`.
    pub fn mentions_states(&self, node: NodeId) -> bool {
        self[node] == Node::State
            || self[node]
                .children()
                .iter()
                .any(|&child| self.mentions_states(child))
    }

    /// The part at and below `node`, as CoPaR text spells it.
    pub fn spell(&self, node: NodeId) -> String {
        let bracketed =
            |child: NodeId, binds_tighter: fn(&Node) -> bool| match binds_tighter(&self[child]) {
                true => self.spell(child),
                false => format!("({})", self.spell(child)),
            };
        let joined = |children: &[NodeId], separator, binds_tighter| {
            children
                .iter()
                .map(|&child| bracketed(child, binds_tighter))
                .collect::<Vec<_>>()
                .join(separator)
        };
        match &self[node] {
            Node::State => "X".into(),
            Node::Finite(members) => members.to_string(),
            Node::Number(domain) => domain.to_string(),
            Node::Text => "A".into(),
            Node::Product(factors) => joined(factors, " x ", |node| {
                !matches!(node, Node::Product(_) | Node::Coproduct(_))
            }),
            Node::Coproduct(summands) => {
                joined(summands, " + ", |node| !matches!(node, Node::Coproduct(_)))
            }
            // A number needs its brackets: `N^2` would be the monoid-valued functor.
            Node::Exponent(base, keys) => format!(
                "{}^{keys}",
                bracketed(*base, |node| matches!(node, Node::State | Node::Finite(_)))
            ),
            Node::Set(element) => format!("P{}", bracketed(*element, |node| *node == Node::State)),
            Node::Weighted(monoid, element) => format!(
                "{monoid}{}",
                bracketed(*element, |node| *node == Node::State)
            ),
        }
    }

    /// Confirms that the nodes form a tree within the limits.
    pub fn validate(&self) -> Result<(), Malformed> {
        if self.end_of_subtree(ROOT, 1)? != self.nodes.len() {
            return Err("the functor has nodes outside its tree".into());
        }
        Ok(())
    }

    fn end_of_subtree(&self, id: NodeId, depth: usize) -> Result<NodeId, Malformed> {
        let node = self.nodes.get(id).ok_or("the functor lacks a node")?;
        let fault = match node {
            _ if depth > MAX_DEPTH => Some(format!("is nested more than {MAX_DEPTH} deep")),
            Node::Finite(members) if members.size() > MAX_MEMBERS => {
                Some(format!("has a constant of more than {MAX_MEMBERS} members"))
            }
            Node::Exponent(_, keys) if !(1..=MAX_KEYS).contains(&keys.size()) => {
                Some(format!("has an exponent outside 1 to {MAX_KEYS}"))
            }
            Node::Product(parts) | Node::Coproduct(parts) if parts.len() < 2 => {
                Some("has a product or coproduct of fewer than two parts".into())
            }
            _ => None,
        };
        if let Some(fault) = fault {
            return Err(Malformed(format!("the functor {fault}")));
        }
        node.children()
            .iter()
            .try_fold(id + 1, |next, &child| match child == next {
                true => self.end_of_subtree(child, depth + 1),
                false => Err("the functor's nodes are not in preorder".into()),
            })
    }
}

impl std::ops::Index<NodeId> for Functor {
    type Output = Node;

    #[inline]
    fn index(&self, node: NodeId) -> &Node {
        &self.nodes[node]
    }
}

impl fmt::Display for Functor {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(&self.spell(ROOT))
    }
}

impl fmt::Display for Alphabet {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Numbered(size) => write!(f, "{size}"),
            Self::Named(names) => write!(f, "{{{}}}", names.join(",")),
        }
    }
}
