//! Takes ids above 2^32 from a counter through the ghosts and a checkpoint into a result.
//!
//! No test can hold so many states, so those of a small model stand for them.

use std::time::Duration;

use copar_formats::bits::word_of_range;
use copar_formats::frame::{FileKind, FrameKind, FrameReader};
use copar_formats::manifest::MAX_WORKERS;
use copar_formats::output::Temporary;
use copar_formats::partition::PartitionWriter;
use copar_formats::progress::Silent;
use copar_transport::{Link, Transport, on_threads, put, records};

use crate::checkpoint::Checkpoints;
use crate::count::counter::Counter;
use crate::count::message::Count;
use crate::loading::setting::Setting;
use crate::loading::source::Source;
use crate::signature::Digest;
use crate::storage::ids::{Ids, U40};
use crate::systems::System;
use crate::update::update;
use crate::{Algorithm, Checkpointing, Options, Tuning};

const STATES: u64 = 1 << 35;
const PARTS: [u64; 3] = [(1 << 34) + 5, (1 << 33) + 2, (1 << 33) - 7];

/// The ids that a counter gives to three parts of the block of all states.
fn split() -> Vec<u64> {
    let work = |transport: &mut dyn Transport| {
        let mut message = Vec::new();
        for (signature, states) in (0..).zip(PARTS) {
            let count = Count {
                signature: Digest(signature, signature),
                block: U40::flagged(0, true),
                states: U40::flagged(states, true),
            };
            put(&mut message, count);
        }
        let mut counter =
            Counter::new(STATES, 0, MAX_WORKERS, Algorithm::Dirty, &Tuning::default());
        let outcome = counter.split(records(&message), true, &mut Link::new(transport));
        assert_eq!(outcome.unwrap().moved, PARTS[1] + PARTS[2]);
        Vec::from_iter(counter.verdicts.iter().map(|verdict| verdict.block.get()))
    };
    on_threads(1, work).unwrap().remove(0)
}

#[test]
fn ids_above_32_bits_survive_messages_a_checkpoint_and_a_result() {
    let blocks = split();
    let mut ranges: Vec<_> = blocks
        .iter()
        .zip(PARTS)
        .map(|(&id, size)| (id, id + size))
        .collect();
    ranges.sort_unstable();
    assert_eq!(
        [0, ranges[0].1, ranges[1].1, ranges[2].1],
        [ranges[0].0, ranges[1].0, ranges[2].0, STATES]
    );

    let scratch = Temporary::scratch().unwrap();
    let path = |name| scratch.path().join(name);
    let model = System::chain(30).encode(&path("model.cpe"), 7);
    let halves = copar_shard::Options {
        workers: 2,
        strategy: copar_shard::Strategy::RoundRobin,
        threads: 1,
    };
    copar_shard::shard(&model, &path("shards"), &halves, &Silent).unwrap();
    let options = Options {
        checkpoint: Some(Checkpointing {
            directory: path("saved"),
            interval: Duration::MAX,
            stop: Default::default(),
        }),
        ..Options::default()
    };
    // Each worker has every second state of the path, and ghosts of the next ones.
    let work = |transport: &mut dyn Transport| {
        let (shards, link) = (path("shards"), &mut Link::new(transport));
        let mut setting =
            Setting::load(Source::Directory(&shards), &options, link.rank(), 2).unwrap();
        setting.manifest.states = STATES;
        let (share, mut ids) = (&setting.share, Ids::new(setting.share.slots, STATES));
        let own = share.shards[0].states.clone();
        for (slot, state) in own.clone().zip((link.rank()..).step_by(2)) {
            ids.set(slot, blocks[state % 3]);
        }
        let mut saving = Checkpoints::new(&setting);
        assert!(saving.resume(link, &Silent).unwrap().is_none());
        saving.serve([1, 0], &ids, 1, link).unwrap();
        let (mut ids, _) = Checkpoints::new(&setting)
            .resume(link, &Silent)
            .unwrap()
            .unwrap();
        let words = [(0, word_of_range(&(own.start.into()..own.end.into()), 0))];
        update(&share.in_sets, &words, 64, &mut ids, None, link).unwrap();
        let ghosts = (0..share.slots as u32).filter(|slot| !own.contains(slot));
        Vec::from_iter(ghosts.map(|slot| ids.get(slot)))
    };
    let ghosts = on_threads(2, work).unwrap();
    let expected = |first| Vec::from_iter((first..30).step_by(2).map(|state| blocks[state % 3]));
    assert_eq!(ghosts, [expected(1), expected(2)]);

    let mut result = PartitionWriter::create(&path("result.cpr")).unwrap();
    result.append(&ghosts[0]).unwrap();
    result
        .finish(model.fingerprint())
        .unwrap()
        .commit()
        .unwrap();
    let opened = FrameReader::open::<serde_json::Value>(&path("result.cpr"), FileKind::Partition);
    let (frames, footer) = opened.unwrap();
    let column = frames.column(frames.entries(FrameKind::Blocks).next().unwrap(), STATES);
    assert!(column.unwrap().iter().eq(expected(1)));
    assert_eq!(footer["blocks"], ranges[2].0 + 1);
}
