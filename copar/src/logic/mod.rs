//! Formulas that tell states apart. `docs/results.md` has their grammar and meaning.
//!
//! The logic follows the functor: each node has its own operators, and a formula passes from a
//! state's value to a successor where the functor has `X`. Transition systems under an equivalence
//! with [`silent`] steps have a logic of their own.

mod evaluate;
mod formula;
mod levels;
mod print;
mod separate;
mod silent;
mod system;

use copar_formats::Result;
use copar_formats::encoding::Encoding;
use copar_formats::progress::Progress;
use copar_formats::question::Method;
use levels::SplitTree;
pub use print::bare_or_quoted;
use separate::Separator;
pub use silent::{Constants, Diamond, print_diamonds};
use system::System;

use crate::exact::silent::method_of;
use crate::exact::silent::transitions::Transitions;
use crate::exact::values::Values;

/// A formula as it is printed.
#[derive(Debug)]
pub struct Explanation {
    /// The modal depth.
    pub depth: u32,
    /// The formula, then the definitions of its named parts, each on an indented line.
    pub text: String,
}

/// A formula that holds in `state` and fails in each of `others`, or `None` if one of them is
/// equivalent to `state` or if `values` rounds numbers that form a chain. Under strong bisimilarity
/// it has the least modal depth. Under any other equivalence `model` must be a bare quotient. Holds
/// the whole of it in memory.
pub fn distinguish(
    model: &Encoding,
    values: &Values,
    state: u32,
    others: &[u32],
    progress: &dyn Progress,
) -> Result<Option<Explanation>> {
    let verb = match method_of(model)? {
        Method::Strong => "moves",
        // The steps of a weak quotient are not those of its Markov chain.
        Method::WeakChain(_) => "jumps",
        Method::Branching(shape) | Method::Weak(shape) => {
            let system = Transitions::new(model, shape, model.question(), 1, progress);
            let found = silent::distinguish(&system, state, others)?;
            return Ok(found.map(|(depth, text)| Explanation { depth, text }));
        }
    };
    let system = System::load(model, values)?;
    let Some(tree) = SplitTree::grow(&system, state, others, progress) else {
        return Ok(None);
    };
    progress.begin("building the formula", None);
    let last_step = others.iter().filter_map(|&other| tree.split(state, other));
    let depth = last_step.max().unwrap_or(0) / 2;
    let Ok((formulas, root)) = Separator::new(&system, &tree).separate_from_all(state, others)
    else {
        return Ok(None);
    };
    let text = print::print(&formulas, root, model.description(), values, verb);
    Ok(Some(Explanation { depth, text }))
}
