//! Formulas that respect an equivalence with silent steps: Hennessy-Milner logic with until for
//! branching bisimilarity, and with weak modalities for weak.
//!
//! The quotient is held as a [`graph`] and split in two again and again, which leaves a row of
//! [`cuts`]. Each cut that matters gets a [`formula`] from [`build`]. [`evaluate`] drops the
//! conjuncts that are not needed and confirms the rest, and [`print`] writes it with the model's
//! [`constants`].

mod build;
mod constants;
mod cuts;
mod evaluate;
mod formula;
mod graph;
mod print;

use copar_formats::Result;

use crate::exact::silent::transitions::Transitions;
pub use constants::Constants;
use cuts::Cuts;
use formula::{Operator, Part};
use graph::Graph;
use print::{Modality, Words};

/// The modal depth and the text of a formula that holds in `state` and fails in each of `others`,
/// or `None` if there is none. In `system` the only silent cycles without a change of outputs must
/// be loops, as in a quotient.
pub fn distinguish(
    system: &Transitions,
    state: u32,
    others: &[u32],
) -> Result<Option<(u32, String)>> {
    let (graph, progress) = (Graph::load(system)?, system.progress);
    progress.begin("splitting the quotient", None);
    let Some(cuts) = Cuts::make(&graph, state, others, progress) else {
        return Ok(None);
    };
    progress.begin("building the formula", None);
    let mut parts = build::build(&graph, &cuts, state, others, progress);
    let is_confirmed = evaluate::shorten_and_confirm(&graph, &mut parts, progress);
    let constants = Constants::new(system);
    let words = Words {
        modality: match graph.is_weak {
            true => Modality::Weak,
            false => Modality::Branching,
        },
        label: &|label| constants.label(label),
        fact: &|fact| {
            let (node, value) = &graph.facts[fact as usize];
            constants.fact(*node, value)
        },
    };
    Ok(is_confirmed.then(|| print::print(&parts, &words)))
}

/// The formula `<label>(φ and ψ and …)`, whose conjuncts are earlier ones of the same list.
#[derive(PartialEq, Eq, Hash)]
pub struct Diamond {
    pub label: u32,
    pub then: Vec<usize>,
}

/// The modal depth and the text of the conjunction of the `diamonds` with the indices `whole`.
pub fn print_diamonds(
    diamonds: &[Diamond],
    whole: &[usize],
    label: &dyn Fn(u32) -> String,
) -> (u32, String) {
    // The printer wants the whole first, and each part before those that it uses.
    let part = |operator, conjuncts: &[usize]| Part {
        operator,
        way: Vec::new(),
        goal: Vec::from_iter(conjuncts.iter().map(|it| (diamonds.len() - it, true))),
        demands: Default::default(),
    };
    let mut parts = vec![part(Operator::All, whole)];
    parts.extend((diamonds.iter().rev()).map(|it| part(Operator::Reaches(it.label), &it.then)));
    let words = Words {
        modality: Modality::Strong,
        label,
        fact: &|_| unreachable!("a diamond has no facts"),
    };
    print::print(&parts, &words)
}
