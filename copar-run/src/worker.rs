//! One worker's run from its shards to the result, on any transport.

use std::panic::{AssertUnwindSafe, catch_unwind};

use copar_formats::progress::{Progress, Silent};
use copar_transport::{Link, Transport};
use xxhash_rust::xxh3::xxh3_64;

use crate::checkpoint::Checkpoints;
use crate::equivalence::{prepare, refine};
use crate::finishing::outputs::{Outputs, refuse_inside};
use crate::finishing::{WRITER, write_blocks};
use crate::gathering::finish_on_first;
use crate::loading::asking::ask;
use crate::loading::setting::Setting;
use crate::loading::source::Source;
use crate::partition::Refined;
use crate::stats::{Phase, Stopwatch, WorkerStats};
use crate::storage::memory;
use crate::{Error, Options, Stats};

/// Runs a worker. If one fails or panics, all return an error, and only one says why. The first
/// worker returns the statistics.
pub fn work(
    shards: Source,
    options: &Options,
    transport: &mut dyn Transport,
    progress: &dyn Progress,
) -> Result<Option<Stats>, Error> {
    let mut link = Link::new(transport);
    let progress = if link.rank() == WRITER {
        progress
    } else {
        &Silent
    };
    let outcome = catch_unwind(AssertUnwindSafe(|| {
        run(shards, options, &mut link, progress)
    }));
    outcome
        .unwrap_or_else(|_| Err(Error::Panicked(link.rank())))
        .map_err(|error| match error {
            Error::Elsewhere | Error::Unstable { .. } => error,
            _ if link.fail() => error,
            _ => Error::Elsewhere,
        })
}

fn run(
    shards: Source,
    options: &Options,
    link: &mut Link,
    progress: &dyn Progress,
) -> Result<Option<Stats>, Error> {
    let mut watch = Stopwatch::start();
    progress.begin("loading shards", None);
    let mut setting = Setting::load(shards, options, link.rank(), link.workers())?;
    options
        .checkpoint
        .iter()
        .try_for_each(|checkpoint| refuse_inside(shards.directory(), &checkpoint.directory))?;
    agree(&setting, shards, link)?;
    ask(&mut setting, shards, link, progress)?;
    prepare(&mut setting, link, progress)?;
    let mut outputs = match link.rank() {
        WRITER => Outputs::create(
            options,
            &setting.question,
            shards.directory(),
            setting.share.names.as_ref(),
        )?,
        _ => Outputs::default(),
    };
    let listed = std::mem::take(&mut setting.share.listed);
    let mut checkpoints = Checkpoints::new(&setting);
    let mut refined = refine(
        &setting,
        listed,
        &mut checkpoints,
        link,
        &mut watch,
        progress,
    )?;
    if refined.is_stable {
        let (partition, blocks) = (&refined.partition, refined.blocks);
        write_blocks(&setting, partition, blocks, &mut outputs, link, progress)?;
    } else {
        let directory = shards.directory().expect("ranks read a directory");
        finish_on_first(
            &setting,
            directory,
            &mut refined,
            &mut outputs,
            link,
            &mut watch,
            progress,
        )?;
    }
    watch.lap(Phase::Write, link);
    // Asking the system takes longer than refining a small model does.
    let asks_memory = shards.directory().is_some() || options.stats.is_some();
    let stats = gather_stats(&setting, &refined, watch, asks_memory, link)?;
    if let Some(stats) = &stats {
        outputs.commit(setting.manifest.fingerprint, stats)?;
    }
    // The others learn here whether the outputs are in place.
    link.clear();
    link.exchange([])?;
    checkpoints.discard();
    Ok(stats)
}

/// Without a shared directory, hosts may have different copies of the shards or of copar.
fn agree(
    Setting {
        manifest, options, ..
    }: &Setting,
    shards: Source,
    link: &mut Link,
) -> Result<(), Error> {
    if link.workers() == 1 {
        return Ok(());
    }
    let Options {
        question,
        algorithm,
        check,
        seed,
        tuning,
        checkpoint,
        ..
    } = options;
    let program = format!(
        "{} {question:?} {algorithm:?} {check} {seed} {tuning:?} {}",
        env!("CARGO_PKG_VERSION"),
        checkpoint.is_some()
    );
    let (model, program) = (
        xxh3_64(manifest.to_text().as_bytes()).to_le_bytes(),
        xxh3_64(program.as_bytes()).to_ne_bytes(),
    );
    link.clear();
    if link.rank() == WRITER {
        link.broadcast(&[model, program].concat());
    }
    link.exchange([])?;
    let what = match link.mail[WRITER].split_at(model.len()) {
        (first, _) if first != model => {
            "another manifest than worker 0; copy the same shards to every host"
        }
        (_, first) if first != program => {
            "other options, another version of copar-run or another byte order than worker 0"
        }
        _ => return Ok(()),
    };
    Err(copar_formats::Error::unusable(
        &shards.path(),
        format!("worker {} has {what}", link.rank()),
    )
    .into())
}

fn gather_stats(
    setting: &Setting,
    refined: &Refined,
    watch: Stopwatch,
    asks_memory: bool,
    link: &mut Link,
) -> Result<Option<Stats>, Error> {
    let Setting {
        manifest,
        share,
        options,
        ..
    } = setting;
    let own = WorkerStats {
        states: share.states as u64,
        signatures: refined.signatures,
        bytes_sent: link.bytes_sent,
        messages: link.messages,
        peak_memory_bytes: asks_memory.then(memory::peak).flatten(),
        seconds: watch.seconds,
    };
    link.clear();
    link.mail[WRITER] = serde_json::to_vec(&own).expect("statistics have only strings as keys");
    let exchanges = link.exchanges;
    let [signatures, bytes_sent, messages] =
        link.exchange([own.signatures, own.bytes_sent, own.messages])?;
    let desorted = manifest.desorted();
    Ok((link.rank() == WRITER).then(|| Stats {
        states: manifest.states,
        blocks: refined.blocks,
        rounds: refined.rounds,
        signatures,
        workers: link.workers(),
        shards: manifest.shards.len(),
        desorted_states: desorted.states,
        desorted_edges: desorted.edges,
        algorithm: options.algorithm,
        bytes_sent,
        exchanges,
        messages,
        per_worker: link
            .mail
            .iter()
            .map(|message| serde_json::from_slice(message).expect("a worker sent its statistics"))
            .collect(),
    }))
}
