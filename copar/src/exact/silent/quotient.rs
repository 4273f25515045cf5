//! The quotient of a transition system: the images of all steps, without silent loops. A block
//! with a silent cycle keeps one where divergence is preserved.

use copar_formats::Result;
use copar_formats::encoding::EncodingWriter;
use copar_formats::sorting::SharedSort;

use super::components::Divergent;
use super::images::Partitioned;
use super::outputs::{push_constant, write_states};
use super::transitions::{DIVERGES, SILENT, Transitions};
use crate::exact::blocks::Blocks;

pub fn write_blocks(
    system: &Transitions,
    blocks: &Blocks,
    writer: &mut EncodingWriter,
) -> Result<()> {
    let (partitioned, shape) = (Partitioned::new(system, blocks)?, &system.shape);
    let mut steps = Vec::new();
    for pass in partitioned.passes() {
        let images = partitioned.of_blocks(pass.clone())?;
        let labels = system.labels();
        let part = (blocks, pass);
        write_states(
            system.model,
            shape,
            part,
            writer,
            system.progress,
            &mut |builder, block, _, _| {
                steps.extend(images.of(block).iter().map(|&[_, label, target]| {
                    (
                        if label == DIVERGES { SILENT } else { label } as usize,
                        target,
                    )
                }));
                // The numbers of the labels vary from run to run.
                steps.arrange_by_key(|&(label, target)| (target, &labels[label]));
                builder.close(shape.collection, steps.len());
                for (label, target) in steps.drain(..) {
                    for (&node, value) in system.label_nodes.iter().zip(&labels[label]) {
                        push_constant(builder, node, value);
                    }
                    builder.push(shape.target, target.into());
                }
            },
        )?;
    }
    Ok(())
}

pub fn successors(system: &Transitions, blocks: &Blocks) -> Result<(Vec<usize>, Vec<u32>)> {
    let partitioned = Partitioned {
        system,
        blocks,
        divergent: Divergent::default(),
    };
    let (mut offsets, mut targets) = (vec![0], Vec::new());
    for pass in partitioned.passes() {
        let images = partitioned.of_blocks(pass.clone())?;
        for block in pass {
            targets.extend(images.of(block).iter().map(|&[.., target]| target));
            offsets.push(targets.len());
        }
    }
    Ok((offsets, targets))
}
