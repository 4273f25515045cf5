//! Formulas that tell states apart. `docs/results.md` has their grammar and meaning.
//!
//! The logic follows the functor: each node has its own operators, and a formula passes from a
//! state's value to a successor where the functor has `X`.

mod evaluate;
mod formula;
mod levels;
mod print;
mod separate;
mod system;

use copar_formats::Result;
use copar_formats::encoding::Encoding;
use copar_formats::progress::Progress;
use levels::SplitTree;
use separate::Separator;
use system::System;

use crate::exact::values::Values;

/// A formula as it is printed.
#[derive(Debug)]
pub struct Explanation {
    /// The modal depth.
    pub depth: u32,
    /// The formula, then the definitions of its named parts, each on an indented line.
    pub text: String,
}

/// A formula of least modal depth that holds in `state` and fails in each of `others`, or `None`
/// if one of them is equivalent to `state`. Holds the whole of `model` in memory.
pub fn distinguish(
    model: &Encoding,
    values: &Values,
    state: u32,
    others: &[u32],
    progress: &dyn Progress,
) -> Result<Option<Explanation>> {
    let system = System::load(model, values)?;
    let Some(tree) = SplitTree::grow(&system, state, others, progress) else {
        return Ok(None);
    };
    progress.begin("building the formula", None);
    let last_step = others.iter().filter_map(|&other| tree.split(state, other));
    let depth = last_step.max().unwrap_or(0) / 2;
    let (formulas, root) = Separator::new(&system, &tree).separate_from_all(state, others);
    let text = print::print(&formulas, root, model.description(), values);
    Ok(Some(Explanation { depth, text }))
}
