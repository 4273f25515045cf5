//! From stable block ids to the result.
//!
//! Every run numbers the blocks in order of first appearance: ranks by the messages of
//! [`numbering`], and threads [`directly`]. The numbers stream into the [`outputs`].

mod directly;
pub mod numbering;
pub mod outputs;

use copar_formats::progress::Progress;
use copar_transport::{Link, records};

use crate::Error;
use crate::loading::setting::Setting;
use crate::partition::LocalPartition;
use crate::storage::ids::U40;
use numbering::Numbering;
pub use numbering::WRITER;
use outputs::Outputs;

/// Gives the writer's `outputs` each state's block, of which there are `blocks`.
pub fn write_blocks(
    setting: &Setting,
    partition: &LocalPartition,
    blocks: u64,
    outputs: &mut Outputs,
    link: &mut Link,
    progress: &dyn Progress,
) -> Result<(), Error> {
    let Setting {
        manifest,
        share,
        options,
        ..
    } = setting;
    progress.begin("writing", Some(manifest.states));
    let mut append = |numbers: &[u64]| {
        progress.advance(numbers.len() as u64);
        outputs.append(numbers)
    };
    let (slice, mut numbers) = (options.tuning.slice, Vec::new());
    if blocks == manifest.states {
        // Where nothing merges, each state's number is its block's.
        for start in (0..manifest.states)
            .step_by(slice)
            .filter(|_| link.rank() == WRITER)
        {
            numbers.clear();
            numbers.extend(start..manifest.states.min(start + slice as u64));
            append(&numbers)?;
        }
    } else if share.is_common
        || link.shares_memory() && options.tuning.solo > 0 && manifest.states <= u32::MAX.into()
    {
        directly::number(setting, &partition.ids, link, &mut |numbers| {
            progress.advance(numbers.len() as u64);
            outputs.append(numbers)
        })?;
    } else {
        let mut numbering = Numbering::new(manifest, share, partition, slice, link.workers());
        while !numbering.is_done() {
            numbering.next_window(link)?;
            for message in &link.mail {
                numbers.clear();
                numbers.extend(records::<U40>(message).iter().map(|number| number.get()));
                append(&numbers)?;
            }
        }
    }
    Ok(())
}
