//! What counts as equivalent: a module for each answer, which takes a worker from its loaded
//! shards to its part of the partition. [`strong`] is the paper's.

mod strong;
pub mod tolerance;

use copar_formats::progress::Progress;
use copar_formats::question::Equivalence;
use copar_transport::Link;

use crate::Error;
use crate::checkpoint::Checkpoints;
use crate::loading::setting::Setting;
use crate::partition::LocalPartition;
use crate::stats::Stopwatch;

/// Refines by the equivalence that the setting's question names.
pub fn refine(
    setting: &Setting,
    checkpoints: &mut Checkpoints,
    link: &mut Link,
    watch: &mut Stopwatch,
    progress: &dyn Progress,
) -> Result<Refined, Error> {
    match setting.question.equivalence {
        _ if setting.compares_sums => {
            tolerance::refine(setting, checkpoints, link, watch, progress)
        }
        Equivalence::Strong => strong::refine(setting, checkpoints, link, watch, progress),
        other => Err(Error::Start(format!(
            "this copar-run does not have the equivalence {other}"
        ))),
    }
}

/// A stable partition.
pub struct Refined {
    pub partition: LocalPartition,
    pub blocks: u64,
    pub rounds: u64,
    /// This worker's.
    pub signatures: u64,
}
