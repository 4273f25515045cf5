//! A functor that fits two functors of the same shape.

use copar_formats::encoding::Description;
use copar_formats::functor::{Alphabet, Functor, Node, NodeId, ROOT};
use copar_formats::value::{Domain, Monoid};
use foldhash::HashMap;

use super::Plan;
use super::rules::Rule;

/// Matches members and keys by name, and takes the wider of two sets of numbers.
pub(super) fn plan(functors: [&Functor; 2]) -> Result<Plan, String> {
    let mut rules = [Vec::new(), Vec::new()];
    let functor = unify(functors, ROOT, &mut rules).map_err(|node| {
        let [left, right] = functors;
        let [left_part, right_part] = functors.map(|functor| functor.spell(node));
        match node {
            ROOT => format!("the functor {left} does not match {right}"),
            _ => {
                format!("{left_part} in the functor {left} does not match {right_part} in {right}")
            }
        }
    })?;
    let description = Description::generic(functor);
    Ok(Plan { description, rules })
}

/// As long as the shapes agree, a node has the same id in all three functors.
fn unify(
    functors: [&Functor; 2],
    node: NodeId,
    rules: &mut [Vec<Rule>; 2],
) -> Result<Functor, NodeId> {
    let [left, right] = functors.map(|functor| &functor[node]);
    if left.children().len() != right.children().len() {
        return Err(node);
    }
    let is_name = |node: &Node| matches!(node, Node::Finite(_) | Node::Text);
    let leaf = match (left, right) {
        (Node::Finite(Alphabet::Numbered(left)), Node::Finite(Alphabet::Numbered(right))) => {
            Some(Functor::finite(Alphabet::Numbered(*left.max(right))))
        }
        (Node::Number(left), Node::Number(right)) => Some(Functor::number(wider(*left, *right))),
        (Node::State, Node::State) => Some(Functor::state()),
        _ => None,
    };
    for (rules, own) in rules.iter_mut().zip([left, right]) {
        rules.push(match (own, left) {
            (Node::Finite(members), _) if leaf.is_none() => Rule::MemberName(node, members.clone()),
            (Node::Exponent(_, own), Node::Exponent(_, keys)) => {
                Rule::Keys(positions(keys, own).ok_or(node)?)
            }
            (Node::Product(_), _) => Rule::Factors,
            _ => Rule::Copy(node),
        });
    }
    if let Some(leaf) = leaf {
        return Ok(leaf);
    }
    let mut part = |child: &NodeId| unify(functors, *child, rules);
    Ok(match (left, right) {
        _ if is_name(left) && is_name(right) => Functor::text(),
        (Node::Product(factors), Node::Product(_)) => {
            Functor::product(factors.iter().map(part).collect::<Result<_, _>>()?)
        }
        (Node::Coproduct(summands), Node::Coproduct(_)) => {
            Functor::coproduct(summands.iter().map(part).collect::<Result<_, _>>()?)
        }
        (Node::Exponent(base, keys), Node::Exponent(..)) => {
            Functor::exponent(part(base)?, keys.clone())
        }
        (Node::Set(element), Node::Set(_)) => Functor::set(part(element)?),
        (Node::Weighted(left, element), Node::Weighted(right, _)) => {
            Functor::weighted(common_monoid(*left, *right).ok_or(node)?, part(element)?)
        }
        _ => return Err(node),
    })
}

/// Where each of `keys` is in `among`, if they are the same names.
fn positions(keys: &Alphabet, among: &Alphabet) -> Option<Vec<usize>> {
    if keys == among {
        return Some((0..keys.size() as usize).collect());
    }
    (keys.size() == among.size()).then_some(())?;
    let places: HashMap<_, _> = (0..among.size())
        .map(|key| (among.name(key), key as usize))
        .collect();
    (0..keys.size())
        .map(|key| places.get(&keys.name(key)).copied())
        .collect()
}

fn wider(left: Domain, right: Domain) -> Domain {
    std::cmp::max_by_key(left, right, |domain| match domain {
        Domain::Natural => 0,
        Domain::Integer => 1,
        Domain::Rational => 2,
        Domain::Real => 3,
        Domain::Complex => 4,
    })
}

/// A monoid that has both as submonoids.
fn common_monoid(left: Monoid, right: Monoid) -> Option<Monoid> {
    let summed = |monoid| match monoid {
        Monoid::Bag => Some(Domain::Natural),
        Monoid::Distribution => Some(Domain::Rational),
        Monoid::Sum(domain) => Some(domain),
        _ => None,
    };
    match (left, right) {
        _ if left == right => Some(left),
        // Only there is 0 neutral.
        (Monoid::Max(Domain::Natural), _) | (_, Monoid::Max(Domain::Natural)) => None,
        (Monoid::Max(left), Monoid::Max(right)) => Some(Monoid::Max(wider(left, right))),
        (Monoid::Min(left), Monoid::Min(right)) => Some(Monoid::Min(wider(left, right))),
        _ => Some(Monoid::Sum(wider(summed(left)?, summed(right)?))),
    }
}
