//! Formulas that respect an equivalence with silent steps: Hennessy-Milner logic with until for
//! branching bisimilarity, and with weak modalities for weak.
//!
//! The quotient is held as a [`graph`] and split in two again and again, which leaves a row of
//! [`cuts`]. Each cut that matters gets a [`formula`] from [`build`]. [`evaluate`] drops the
//! conjuncts that are not needed and confirms the rest, and [`print`] writes it.

mod build;
mod cuts;
mod evaluate;
mod formula;
mod graph;
mod print;

use copar_formats::Result;

use crate::exact::silent::transitions::Transitions;
use cuts::Cuts;
use graph::Graph;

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
    Ok(is_confirmed.then(|| print::print(&parts, &graph, system)))
}
