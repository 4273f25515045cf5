//! Where an encoding has its labels, rewards, choices and branches.

use copar_formats::encoding::Description;
use copar_formats::functor::{Alphabet, Functor, Node, NodeId, ROOT};
use copar_formats::schema::{Columns, ModelType, Reward, Schema};
use copar_formats::value::{Domain, Monoid};

/// A finite constant becomes a label for each member, so it must be small.
const MAX_MEMBERS: u64 = 1 << 12;

/// An encoding's functor, read as a Markov model or a transition system.
#[derive(Debug, Clone)]
pub struct Layout {
    /// What the functor's parts mean.
    pub schema: Schema,
    /// Where they are.
    pub columns: Columns,
    /// For each label, the member of its column that says that a state has it.
    pub label_members: Vec<u64>,
}

impl Layout {
    /// The layout, or why the functor has none.
    pub fn of(description: &Description) -> Result<Self, String> {
        match &description.schema {
            Some(schema) => Ok(Self {
                schema: schema.clone(),
                columns: schema.columns(),
                label_members: vec![1; schema.labels.len()],
            }),
            None => Self::infer(&description.functor).ok_or_else(|| {
                format!(
                    "the functor {} is not that of a Markov chain, an MDP or a transition system; write CoPaR text (.copar) instead",
                    description.functor
                )
            }),
        }
    }

    fn infer(functor: &Functor) -> Option<Self> {
        let (constants, moves) = split(functor, ROOT)?;
        let (model_type, choices, action, branches) = match functor[moves] {
            Node::Set(choice) => {
                let (action, outcome) = named(functor, choice)?;
                match functor[outcome] {
                    Node::State => (ModelType::Lts, Some(moves), action, None),
                    Node::Weighted(Monoid::Distribution, target)
                        if functor[target] == Node::State =>
                    {
                        (ModelType::Mdp, Some(moves), action, Some(outcome))
                    }
                    Node::Weighted(Monoid::Interval, target) if functor[target] == Node::State => {
                        (ModelType::Imdp, Some(moves), action, Some(outcome))
                    }
                    _ => return None,
                }
            }
            Node::Weighted(monoid, branch) => {
                let (action, _) =
                    named(functor, branch).filter(|&(_, target)| functor[target] == Node::State)?;
                let model_type = match monoid {
                    Monoid::Distribution => ModelType::Dtmc,
                    Monoid::Interval => ModelType::Idtmc,
                    Monoid::Sum(domain) if domain != Domain::Complex => ModelType::Ctmc,
                    _ => return None,
                };
                (model_type, None, action, Some(moves))
            }
            _ => return None,
        };
        let mut layout = Self {
            schema: Schema {
                actions: action.is_some(),
                ..Schema::bare(model_type)
            },
            columns: Columns {
                labels: Vec::new(),
                state_rewards: Vec::new(),
                observation: None,
                choices,
                action,
                rate: None,
                choice_rewards: Vec::new(),
                branches,
                target: functor
                    .nodes()
                    .iter()
                    .position(|node| *node == Node::State)?,
            },
            label_members: Vec::new(),
        };
        for (position, &node) in constants.iter().enumerate() {
            layout.add_constant(functor, node, &format!("c{position}"), constants.len() == 1)?;
        }
        Some(layout)
    }

    /// A number becomes a state reward, and a finite constant becomes labels.
    fn add_constant(
        &mut self,
        functor: &Functor,
        node: NodeId,
        name: &str,
        alone: bool,
    ) -> Option<()> {
        let mut label = |name: String, member| {
            self.schema.labels.push(name);
            self.columns.labels.push(node);
            self.label_members.push(member);
        };
        match &functor[node] {
            Node::Finite(Alphabet::Numbered(2)) => label(name.into(), 1),
            Node::Finite(members) if members.size() <= MAX_MEMBERS => {
                // The label `init` would be taken for the mark of the initial states.
                let bare = alone
                    && matches!(members, Alphabet::Named(names) if names.iter().all(|name| name != copar_formats::schema::INIT));
                for member in 0..members.size() {
                    let own = members.name(member);
                    label(
                        if bare {
                            own.into()
                        } else {
                            format!("{name}_{own}")
                        },
                        member,
                    );
                }
            }
            Node::Number(domain) if *domain != Domain::Complex => {
                self.schema.rewards.push(Reward {
                    name: name.into(),
                    on_states: true,
                    on_choices: false,
                });
                self.columns.state_rewards.push(Some(node));
                self.columns.choice_rewards.push(None);
            }
            _ => return None,
        }
        Some(())
    }
}

fn factors(functor: &Functor, node: NodeId) -> Vec<NodeId> {
    match &functor[node] {
        Node::Product(parts) => parts
            .iter()
            .flat_map(|&part| factors(functor, part))
            .collect(),
        _ => vec![node],
    }
}

/// The factors of `node` without states, and the only one with them.
fn split(functor: &Functor, node: NodeId) -> Option<(Vec<NodeId>, NodeId)> {
    let (moving, constants): (Vec<_>, _) = factors(functor, node)
        .into_iter()
        .partition(|&factor| functor.mentions_states(factor));
    (moving.len() == 1).then(|| (constants, moving[0]))
}

/// Like [`split`], with at most one constant, which can serve as an action.
fn named(functor: &Functor, node: NodeId) -> Option<(Option<NodeId>, NodeId)> {
    let (constants, rest) = split(functor, node)?;
    match constants[..] {
        [] => Some((None, rest)),
        [action] if functor[action].children().is_empty() => Some((Some(action), rest)),
        _ => None,
    }
}
