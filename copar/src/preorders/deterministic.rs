//! A deterministic system with the traces of a given one.

use anyhow::Result;

use super::allowance::{Allowance, Exhausted, out_of_memory};
use super::contracted::Contracted;
use super::subsets::Subsets;
use crate::lts::rows::make_set;
use crate::lts::system::{Label, Step};
use crate::lts::write::Writer;
use crate::pipeline::Pipeline;

/// Gives `writer` a state for each set of states that `system` can be in after a trace from
/// `roots`. It has each label that one of its members has. `name` is what errors call the model.
pub fn write_subsets(
    system: &Contracted,
    labels: &[Label],
    roots: &[u32],
    writer: &mut Writer,
    name: &str,
    pipeline: &Pipeline,
) -> Result<()> {
    let (mut subsets, mut allowance) = (Subsets::new(system), Allowance::new(pipeline));
    let refuse = |Exhausted| out_of_memory(&format!("{name}: making it deterministic"), pipeline);
    pipeline.progress.begin("making it deterministic", None);
    let roots = roots.iter().map(|&root| system.state_of[root as usize]);
    let first = subsets.close(roots, &mut allowance).map_err(refuse)?;
    let (mut set, mut batch) = (first, writer.batch(labels));
    while set < subsets.count() {
        let steps = subsets.steps(set, &mut allowance).map_err(refuse)?;
        let renumber = |step: &Step| Step {
            target: step.target - first,
            ..*step
        };
        let steps: Vec<_> = steps.iter().map(renumber).collect();
        let members = subsets.members(set).iter();
        let mut shown: Vec<_> = members.flat_map(|&it| &system.shown[it]).copied().collect();
        make_set(&mut shown);
        batch.add_state(&steps, &shown);
        if batch.is_full() {
            writer.append(&batch.take())?;
        }
        set += 1;
    }
    writer.append(&batch.take())
}
