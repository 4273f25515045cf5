//! The check on partitions that the engine would never give it.

use std::path::Path;

use copar_formats::MAX_STATES;
use copar_formats::output::Temporary;
use copar_formats::progress::Silent;
use copar_transport::{Link, Transport, on_threads};
use fastrand::Rng;

use super::confirm;
use crate::loading::setting::Setting;
use crate::loading::source::Source;
use crate::partition::LocalPartition;
use crate::systems::System;
use crate::{Error, Options};

/// The states that three workers name. Ids differ only above their 32nd bit, no ghost has one, and
/// the state `alone` is held to be alone.
fn verdict(shards: &Path, blocks: &[u64], alone: Option<u64>) -> Option<[u64; 2]> {
    let mut options = Options::default();
    options.tuning.slice = 2;
    let work = |transport: &mut dyn Transport| {
        let link = &mut Link::new(transport);
        let setting = Setting::load(Source::Directory(shards), &options, link.rank(), 3).unwrap();
        let mut partition = LocalPartition::new(&setting.share, MAX_STATES);
        for shard in &setting.share.shards {
            let states = setting
                .manifest
                .assignment
                .runs_of(shard.index, 0..blocks.len() as u64);
            for (slot, state) in shard.states.clone().zip(states.flatten()) {
                partition.ids.set(slot, blocks[state as usize] << 32 | 7);
                if alone == Some(state) {
                    partition.active.0[slot as usize / 64] &= !(1 << (slot % 64));
                }
            }
        }
        match confirm(&setting, &mut partition, link, &Silent) {
            Ok(()) => None,
            Err(Error::Unstable { states }) => Some(states),
            Err(other) => panic!("{other}"),
        }
    };
    let verdicts = on_threads(3, work).unwrap();
    assert_eq!(verdicts, [verdicts[0]; 3]);
    verdicts[0]
}

#[test]
fn the_coarsest_partition_passes_and_any_coarser_one_fails() {
    let (random, scratch, mut merges) = (&mut Rng::with_seed(3), Temporary::scratch().unwrap(), 0);
    let shards = scratch.path().join("shards");
    for _ in 0..20 {
        let system = System::random(random);
        let model = system.encode(&scratch.path().join("model.cpe"), 50);
        let options = copar_shard::Options {
            workers: random.usize(1..6),
            strategy: Default::default(),
            threads: 1,
        };
        copar_shard::shard(&model, &shards, &options, &Silent).unwrap();
        let blocks = system.blocks();
        assert_eq!(verdict(&shards, &blocks, None), None);

        let state = random.usize(..blocks.len());
        let has_twin = blocks
            .iter()
            .filter(|&&block| block == blocks[state])
            .count()
            > 1;
        let named = verdict(&shards, &blocks, Some(state as u64));
        assert_eq!(
            named.is_some_and(|states| states.contains(&(state as u64))),
            has_twin
        );

        let (lost, kept) = (blocks[state], blocks[random.usize(..blocks.len())]);
        let merged: Vec<_> = blocks
            .iter()
            .map(|&block| if block == lost { kept } else { block })
            .collect();
        if lost != kept {
            let [first, second] = verdict(&shards, &merged, None)
                .unwrap()
                .map(|state| state as usize);
            assert!(merged[first] == merged[second] && blocks[first] != blocks[second]);
            merges += 1;
        }
    }
    assert!(merges > 10);
}
