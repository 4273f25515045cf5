//! The sorts of a desorted system, counted as the paper counts them.

use serde::Serialize;

use super::functor::{Functor, Node, NodeId, ROOT};

/// One layer of a composite functor, whose values the paper treats as states.
#[derive(Debug, Clone, PartialEq, Eq, Serialize)]
pub struct Sort {
    /// The type of the values.
    pub functor: String,
    /// How many there are.
    pub states: u64,
}

/// The size of a system after desorting.
#[derive(Debug, Clone, PartialEq, Eq, Serialize)]
pub struct Desorted {
    /// The sorts, the model's own states first.
    pub sorts: Vec<Sort>,
    /// The states of all sorts.
    pub states: u64,
    /// One edge into each intermediate state, and one for each occurrence of a state.
    pub edges: u64,
}

impl Desorted {
    /// Counts a system that has `rows[node]` values of each node.
    pub fn count(functor: &Functor, rows: &[u64]) -> Self {
        let mut roots = vec![ROOT];
        find_sorts(functor, ROOT, true, &mut roots);
        let sorts: Vec<_> = roots
            .iter()
            .map(|&node| Sort {
                functor: functor.spell(node),
                states: rows[node],
            })
            .collect();
        let states = sorts
            .iter()
            .fold(0, |sum, sort| sort.states.saturating_add(sum));
        let edges = (states - rows[ROOT]).saturating_add(targets(functor, rows));
        Self {
            sorts,
            states,
            edges,
        }
    }
}

/// How often states occur as successors.
pub fn targets(functor: &Functor, rows: &[u64]) -> u64 {
    let columns = functor.nodes().iter().zip(rows);
    columns
        .filter(|(node, _)| **node == Node::State)
        .fold(0, |sum, (_, &rows)| rows.saturating_add(sum))
}

/// `leads` says that only constants stand beside `node` in its sort, so that a collection there
/// needs no sort of its own.
fn find_sorts(functor: &Functor, node: NodeId, leads: bool, roots: &mut Vec<NodeId>) {
    let children = functor[node].children();
    if functor[node].is_collection() {
        if !leads {
            roots.push(node);
        }
        if functor[children[0]] != Node::State {
            roots.push(children[0]);
        }
        return find_sorts(functor, children[0], true, roots);
    }
    let is_constant = |child: NodeId| {
        matches!(
            functor[child],
            Node::Finite(_) | Node::Number(_) | Node::Text
        )
    };
    let leads = leads
        && matches!(functor[node], Node::Product(_))
        && children
            .iter()
            .filter(|&&child| !is_constant(child))
            .count()
            == 1;
    children
        .iter()
        .for_each(|&child| find_sorts(functor, child, leads, roots));
}
