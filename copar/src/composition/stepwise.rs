//! Replaces the components of a network by their minimised products, a few at a time.
//!
//! That keeps the network's product equivalent, since strong and branching bisimilarity, with or
//! without divergence, are congruences for rules that let silent steps happen alone and unchanged.

use anyhow::Result;
use copar_formats::encoding::Encoding;
use copar_formats::question::{Definition, Equivalence, Question};
use copar_formats::scratch::ScratchFile;
use copar_formats::sorts::targets;
use foldhash::fast::RandomState;
use indexmap::IndexSet;

use super::network::{Component, Move, Network, Rule, SILENT};
use super::order::choose_pair;
use super::product::write_product;
use crate::comparison::verdict::Judged;
use crate::lts::load::Facts;
use crate::lts::rows::make_set;
use crate::lts::system::{Label, Lts};
use crate::pipeline::Pipeline;

/// The numbers of states and transitions of `model`.
pub fn size_of(model: &Encoding) -> (usize, usize) {
    let transitions = targets(model.functor(), model.rows());
    (model.states() as usize, transitions as usize)
}

/// Minimises each component, and then joins them until two are left. The product of those is
/// `equivalence`-equivalent to that of the network. Returns the [`size_of`] the largest product.
pub fn shrink(
    network: &mut Network,
    equivalence: Equivalence,
    pipeline: &Pipeline,
) -> Result<(usize, usize)> {
    let equivalence = Definition::of(equivalence).for_components;
    let question = Question {
        equivalence,
        silent: (!Definition::of(equivalence).counts_every_step).then(|| SILENT.to_string()),
        ..Question::default()
    };
    let mut largest = (0, 0);
    // The result of a join comes last, so this takes each part once.
    for _ in 0..network.components.len() {
        largest = largest.max(join(network, &[0], &question, pipeline)?);
    }
    while network.components.len() > 2 {
        let pair = choose_pair(network);
        largest = largest.max(join(network, &pair, &question, pipeline)?);
    }
    Ok(largest)
}

/// Replaces the components of the ascending `group` by the quotient of their product.
fn join(
    network: &mut Network,
    group: &[usize],
    question: &Question,
    pipeline: &Pipeline,
) -> Result<(usize, usize)> {
    let (inner, remainders) = split_off(network, group);
    let file = ScratchFile::new("product.cpe");
    let product = write_product(&inner, &file, pipeline)?;
    let quotient = Judged::new(pipeline, &product, question, 0)?.quotient(pipeline, &[0])?;
    let lts = Lts::load(&quotient.model, Facts::Labels, pipeline)?;
    let component = network.components.len();
    for (label, Label { action, .. }) in (0..).zip(&lts.labels) {
        let mut rule = remainders[action.parse::<usize>()?].clone();
        rule.moves.push(Move { component, label });
        network.rules.push(rule);
    }
    let numbers = Vec::from_iter(0..lts.labels.len() as u32);
    (network.components).push(Component::new(&lts, quotient.roots[0], &numbers));
    Ok(size_of(&product))
}

/// Takes `group` and all rules that it has a part in out of `network`, as a network of its own.
///
/// That has a label for each *remainder*: what the other components must do for a rule, and its
/// result. The label's name is the remainder's index. So a hidden action turns silent as soon as no
/// other component is needed for it.
fn split_off(network: &mut Network, group: &[usize]) -> (Network, Vec<Rule>) {
    let mut remainders = IndexSet::<Rule, RandomState>::default();
    remainders.insert(Rule {
        moves: Vec::new(),
        result: SILENT,
    });
    let mut rules = Vec::new();
    network.rules.retain_mut(|rule| {
        let mut moves = Vec::new();
        rule.moves.retain_mut(|own| {
            let place = group.binary_search(&own.component);
            match place {
                Ok(component) => moves.push(Move { component, ..*own }),
                Err(members_before) => own.component -= members_before,
            }
            place.is_err()
        });
        if moves.is_empty() {
            return true;
        }
        let result = remainders.insert_full(rule.clone()).0 as u32;
        rules.push(Rule { moves, result });
        false
    });
    make_set(&mut rules);
    let members = group.iter().enumerate();
    let components = members.map(|(removed, index)| network.components.remove(index - removed));
    let names = (0..remainders.len()).map(|index| Label::of_action(&index.to_string()));
    let inner = Network {
        components: components.collect(),
        rules,
        results: names.collect(),
    };
    (inner, Vec::from_iter(remainders))
}
