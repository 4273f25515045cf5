//! One of several workers, threads or ranks, from its start to the manifest.

use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::path::Path;

use copar_formats::Error;
use copar_formats::encoding::Encoding;
use copar_formats::manifest::{Manifest, ShardSummary};
use copar_formats::progress::Progress;
use copar_transport::{Link, Stop};

use crate::bins::{put_words, words};
use crate::directory::{Folder, Staging};
use crate::job::Job;
use crate::positions::Positions;
use crate::{Options, dealt, summary};

/// What all workers are given.
pub(crate) struct Order<'a> {
    pub directory: &'a Path,
    pub options: &'a Options,
    /// For each worker's bins.
    pub memory: usize,
    pub progress: &'a dyn Progress,
}

/// The first worker makes the directory, and gets the manifest.
pub(crate) fn work(
    model: &Encoding,
    order: &Order,
    link: &mut Link,
) -> Result<Option<Manifest>, Stop> {
    let Options {
        workers: shards,
        strategy,
        ..
    } = *order.options;
    let fingerprint = model.fingerprint().0.to_le_bytes();
    let mut staging = None;
    link.clear();
    if link.rank() == 0 {
        let folder = &staging.insert(Staging::create(order.directory)?).folder;
        link.broadcast(&[&fingerprint, folder.hidden_name().as_bytes()].concat());
        order.progress.begin("sharding", Some(2 * model.states()));
    }
    link.exchange([])?;
    let Some(hidden_name) = link.mail[0].strip_prefix(&fingerprint) else {
        let why = format!("rank {} finds another model here than rank 0", link.rank());
        return Err(Error::unusable(model.frames().path(), why).into());
    };
    let folder = Folder::find(order.directory, OsStr::from_bytes(hidden_name), link.rank())?;
    let job = Job {
        model,
        positions: Positions::new(strategy.assign(model, shards, link)?, model.states()),
        folder: &folder,
        progress: order.progress,
    };
    let own = dealt::write(&job, order.memory, link)?;

    link.clear();
    own.iter()
        .for_each(|summary| put(summary, &mut link.mail[0]));
    link.exchange_idly([])?;
    let manifest = staging.map(|staging| {
        let workers = link.workers();
        let summary = |shard: usize| get(&link.mail[shard % workers][..], shard / workers);
        let manifest = summary::describe(&job, strategy, (0..shards).map(summary).collect());
        staging.commit(&manifest).map(|()| manifest)
    });
    let manifest = manifest.transpose()?;
    // The others learn here whether the directory is in place.
    link.clear();
    link.exchange_idly([])?;
    Ok(manifest)
}

fn put(summary: &ShardSummary, out: &mut Vec<u8>) {
    let &ShardSummary {
        states,
        edges,
        cut_edges,
        ghosts,
        first_own_slot,
        in_set_entries,
        shard_checksum,
        in_sets_checksum,
    } = summary;
    put_words(out, [states, edges, cut_edges, ghosts]);
    put_words(
        out,
        [
            first_own_slot,
            in_set_entries,
            shard_checksum,
            in_sets_checksum,
        ],
    );
}

fn get(message: &[u8], index: usize) -> ShardSummary {
    let [states, edges, cut_edges, ghosts, later @ ..] = words::<8>(&message[64 * index..]);
    let [
        first_own_slot,
        in_set_entries,
        shard_checksum,
        in_sets_checksum,
    ] = later;
    ShardSummary {
        states,
        edges,
        cut_edges,
        ghosts,
        first_own_slot,
        in_set_entries,
        shard_checksum,
        in_sets_checksum,
    }
}
