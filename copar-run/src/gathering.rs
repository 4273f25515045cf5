//! Hands a small model that takes many rounds to the first rank, which refines it alone.
//!
//! Threads run narrow rounds without exchanges, but ranks cannot reach each other's states, and
//! would pay the network's latency three times a round. The shards travel as their files, since
//! the hosts may share no directory.

use std::path::Path;
use std::sync::Arc;

use copar_formats::manifest::{in_sets_path, shard_path};
use copar_formats::progress::{Progress, Silent};
use copar_formats::scratch::{ScratchFile, Store};
use copar_transport::{Alone, Link, put};

use crate::checkpoint::Checkpoints;
use crate::equivalence::{prepare, refine};
use crate::finishing::outputs::Outputs;
use crate::finishing::{WRITER, write_blocks};
use crate::graph::messages::take;
use crate::loading::asking::ask;
use crate::loading::setting::Setting;
use crate::loading::source::{Copies, Source};
use crate::partition::Refined;
use crate::stats::{Phase, Stopwatch};
use crate::{Error, Options};

/// Fills the writer's `outputs`, and brings the counts of the `abandoned` run up to date.
pub fn finish_on_first(
    setting: &Setting,
    directory: &Path,
    abandoned: &mut Refined,
    outputs: &mut Outputs,
    link: &mut Link,
    watch: &mut Stopwatch,
    progress: &dyn Progress,
) -> Result<(), Error> {
    progress.note("this small model takes many rounds, so rank 0 refines it alone");
    let copies = gather(setting, directory, link)?;
    let mut unstable = [0; 2];
    if link.rank() == WRITER {
        let mut transport = Alone::default();
        let mut alone = Link::new(&mut transport);
        // The stopwatch follows one link's time.
        alone.time = link.time;
        let shards = Source::Gathered(directory, &copies);
        match refine_alone(
            shards,
            setting.options,
            outputs,
            &mut alone,
            watch,
            progress,
        ) {
            Ok(refined) => {
                abandoned.blocks = refined.blocks;
                abandoned.rounds += refined.rounds;
                abandoned.signatures += refined.signatures;
            }
            Err(Error::Unstable { states }) => unstable = states,
            Err(error) => return Err(error),
        }
        link.time = alone.time;
    }
    link.clear();
    match link.exchange_idly(unstable)? {
        [0, 0] => Ok(()),
        states => Err(Error::Unstable { states }),
    }
}

/// For the writer, by shard, the files that it does not have itself.
fn gather(setting: &Setting, directory: &Path, link: &mut Link) -> Result<Vec<Copies>, Error> {
    let paths = |index| [shard_path, in_sets_path].map(|path| path(directory, index));
    link.clear();
    if link.rank() != WRITER {
        for path in setting.share.shards.iter().flat_map(|it| paths(it.index)) {
            let bytes = std::fs::read(&path).map_err(copar_formats::Error::io(&path))?;
            put(&mut link.mail[WRITER], bytes.len() as u64);
            link.mail[WRITER].extend(bytes);
        }
    }
    link.exchange([])?;
    let mail: Vec<_> = link.mail.iter_mut().map(std::mem::take).collect();
    let mut messages: Vec<_> = mail.iter().map(Vec::as_slice).collect();
    let receive = |index: usize| {
        let message = &mut messages[index % mail.len()];
        (!message.is_empty()).then(|| {
            paths(index).map(|path| {
                let length = take::<u64>(message) as usize;
                let (bytes, later) = message.split_at(length);
                *message = later;
                let name = path.file_name().unwrap_or_default().to_string_lossy();
                ScratchFile::holding(&name, Arc::new(Store::Memory(bytes.into())))
            })
        })
    };
    Ok((0..setting.manifest.shards.len()).map(receive).collect())
}

/// This takes seconds at most, so it starts afresh and saves nothing.
fn refine_alone(
    shards: Source,
    options: &Options,
    outputs: &mut Outputs,
    link: &mut Link,
    watch: &mut Stopwatch,
    progress: &dyn Progress,
) -> Result<Refined, Error> {
    let options = Options {
        checkpoint: None,
        ..options.clone()
    };
    let mut setting = Setting::load(shards, &options, 0, 1)?;
    ask(&mut setting, shards, link, &Silent)?;
    prepare(&mut setting, link, &Silent)?;
    let listed = std::mem::take(&mut setting.share.listed);
    let mut checkpoints = Checkpoints::new(&setting);
    let refined = refine(&setting, listed, &mut checkpoints, link, watch, progress)?;
    let (partition, blocks) = (&refined.partition, refined.blocks);
    write_blocks(&setting, partition, blocks, outputs, link, progress)?;
    watch.lap(Phase::Write, link);
    Ok(refined)
}
