//! The functors that have silent steps, and where their parts are.

use crate::model::functor::{Functor, Node, NodeId, ROOT};
use crate::model::value::{Domain, Monoid};

/// How a state leads to others.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Steps {
    /// `P(A x X)` or `PX`. Without actions every step is silent.
    Labelled,
    /// `DX`
    Probabilities,
    /// `R^X`
    Rates,
}

/// A functor that is a product of constants and one collection of steps.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Shape {
    /// The kind of the collection.
    pub steps: Steps,
    /// The factors without states, such as labels and rewards. They form the first partition.
    pub outputs: Vec<NodeId>,
    /// The set or the weighted node.
    pub collection: NodeId,
    /// A step's action.
    pub action: Option<NodeId>,
    /// A step's rewards. A step that earns any is never silent.
    pub rewards: Vec<NodeId>,
    /// A step's target.
    pub target: NodeId,
}

fn factors(functor: &Functor, node: NodeId) -> Vec<NodeId> {
    match &functor[node] {
        Node::Product(nodes) => (nodes.iter().flat_map(|&node| factors(functor, node))).collect(),
        _ => vec![node],
    }
}

/// The one factor with states, if it is a collection, and the factors of its elements.
fn collection(functor: &Functor) -> Option<(NodeId, Vec<NodeId>)> {
    let mut dynamic = factors(functor, ROOT);
    dynamic.retain(|&node| functor.mentions_states(node));
    match (&dynamic[..], dynamic.first().map(|&node| &functor[node])) {
        (&[node], Some(Node::Set(element) | Node::Weighted(_, element))) => {
            Some((node, factors(functor, *element)))
        }
        _ => None,
    }
}

/// The node that names a state's steps or choices, if there is just one.
pub fn action_node(functor: &Functor) -> Option<NodeId> {
    let (_, mut parts) = collection(functor)?;
    parts.retain(|&node| matches!(functor[node], Node::Text | Node::Finite(_)));
    (parts.len() == 1).then(|| parts[0])
}

impl Shape {
    /// The shape of `functor`, if it is that of a transition system.
    pub fn of_system(functor: &Functor) -> Option<Self> {
        Self::of(functor).filter(|shape| shape.steps == Steps::Labelled)
    }

    /// The shape of `functor`, if it is that of a transition system or a Markov chain.
    pub(super) fn of(functor: &Functor) -> Option<Self> {
        let (collection, parts) = collection(functor)?;
        let steps = match functor[collection] {
            Node::Set(_) => Steps::Labelled,
            Node::Weighted(Monoid::Distribution, _) => Steps::Probabilities,
            Node::Weighted(Monoid::Sum(Domain::Real | Domain::Rational), _) => Steps::Rates,
            _ => return None,
        };
        let all = |wanted: Node| -> Vec<NodeId> {
            let parts = parts.iter().copied();
            parts.filter(|&node| functor[node] == wanted).collect()
        };
        let (action, rewards) = (action_node(functor), all(Node::Number(Domain::Real)));
        let [target] = all(Node::State)[..] else {
            return None;
        };
        let mut outputs = factors(functor, ROOT);
        outputs.retain(|&node| node != collection);
        let is_leaf = |&node: &NodeId| functor[node].children().is_empty();
        let fits = parts.len() == 1 + action.iter().len() + rewards.len()
            && (steps == Steps::Labelled || rewards.is_empty())
            && outputs.iter().all(is_leaf);
        fits.then_some(Self {
            steps,
            outputs,
            collection,
            action,
            rewards,
            target,
        })
    }
}
