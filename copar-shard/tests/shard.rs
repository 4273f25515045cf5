//! The shards hold the model, the in-sets match the ghosts, and no user's file is lost.

use std::collections::BTreeMap;
use std::fs;
use std::path::Path;

use copar_formats::builder::ChunkBuilder;
use copar_formats::chunk::Chunk;
use copar_formats::encoding::{Description, Encoding, EncodingWriter};
use copar_formats::frame::FrameKind;
use copar_formats::functor::Functor;
use copar_formats::manifest::Manifest;
use copar_formats::progress::Silent;
use copar_formats::shard::{open_shard, read_in_sets};
use copar_shard::{Options, Strategy};
use tempfile::TempDir;

const STRATEGIES: [Strategy; 3] = [
    Strategy::BlockCyclic,
    Strategy::Contiguous,
    Strategy::RoundRobin,
];

fn encode(path: &Path, successors: &[Vec<u64>]) -> Encoding {
    let functor = Functor::set(Functor::state());
    let mut builder = ChunkBuilder::new(&functor);
    let mut writer = EncodingWriter::create(path, Description::generic(functor)).unwrap();
    for states in successors.chunks(37) {
        for targets in states {
            targets.iter().for_each(|&target| builder.push(1, target));
            builder.close(0, targets.len());
        }
        writer.append_chunk(&builder.finish()).unwrap();
    }
    writer.finish().unwrap();
    Encoding::open(path).unwrap()
}

fn split(
    model: &Encoding,
    directory: &Path,
    workers: usize,
    strategy: Strategy,
) -> copar_formats::Result<Manifest> {
    copar_shard::shard(
        model,
        directory,
        &Options {
            workers,
            strategy,
            threads: 2,
        },
        &Silent,
    )
}

/// The successors of each state, found through the slots and the in-sets.
fn reassemble(directory: &Path) -> Vec<Vec<u64>> {
    let manifest = Manifest::open(directory).unwrap();
    let owned = |shard| {
        manifest
            .assignment
            .runs_of(shard, 0..manifest.states)
            .flatten()
            .collect::<Vec<_>>()
    };
    let mut state_in_slot = BTreeMap::new();
    let mut slots = vec![Vec::new(); manifest.states as usize];
    for shard in 0..manifest.shards.len() {
        let (states, (file, content)) = (
            owned(shard),
            open_shard(directory, &manifest, shard).unwrap(),
        );
        state_in_slot.extend(
            (content.first_own_slot..)
                .zip(&states)
                .map(|(slot, &state)| ((shard, slot), state)),
        );
        for (reader, read) in read_in_sets(directory, &manifest, shard).unwrap() {
            state_in_slot.extend(
                (reader.first_slot..)
                    .zip(read.iter())
                    .map(|(slot, local)| ((reader.shard, slot), states[local as usize])),
            );
        }
        for entry in file.entries(FrameKind::States) {
            let chunk = file
                .decode(entry, |payload| {
                    Chunk::decode(&manifest.functor, payload, entry.items(), content.slots)
                })
                .unwrap();
            for (row, &state) in states[entry.first as usize..][..chunk.states()]
                .iter()
                .enumerate()
            {
                chunk.for_each_target(&manifest.functor, row..row + 1, |slot| {
                    slots[state as usize].push((shard, slot))
                });
            }
        }
    }
    assert_eq!(
        state_in_slot.len() as u64,
        manifest
            .shards
            .iter()
            .map(|shard| shard.slots())
            .sum::<u64>()
    );
    slots
        .iter()
        .map(|slots| slots.iter().map(|slot| state_in_slot[slot]).collect())
        .collect()
}

#[test]
fn shards_and_in_sets_give_back_the_model_also_over_several_groups() {
    let (folder, mut random) = (TempDir::new().unwrap(), fastrand::Rng::with_seed(1));
    for (states, workers) in [(0, 2), (1, 3), (64, 1), (700, 2), (1000, 7), (500, 131)] {
        let successors: Vec<Vec<_>> = (0..states)
            .map(|_| (0..random.u8(..4)).map(|_| random.u64(..states)).collect())
            .collect();
        let model = encode(&folder.path().join("model.cpe"), &successors);
        for strategy in STRATEGIES {
            split(&model, &folder.path().join("shards"), workers, strategy).unwrap();
            assert_eq!(
                reassemble(&folder.path().join("shards")),
                successors,
                "{workers} {strategy}"
            );
            assert_eq!(
                fs::read_dir(folder.path().join("shards")).unwrap().count(),
                2 * workers + 1
            );
        }
    }
}

#[test]
fn the_manifest_has_the_balance_and_the_cut() {
    let folder = TempDir::new().unwrap();
    let successors = [vec![1; 6], vec![2], vec![3], vec![0], vec![]];
    let model = encode(&folder.path().join("model.cpe"), &successors);
    let figures = |strategy| {
        let manifest = split(&model, &folder.path().join("shards"), 2, strategy).unwrap();
        (
            manifest
                .shards
                .iter()
                .map(|shard| shard.edges)
                .collect::<Vec<_>>(),
            manifest.cut_edges,
            manifest.balance,
        )
    };
    assert_eq!(figures(Strategy::Contiguous), (vec![6, 3], 7, 1.3333));
    assert_eq!(figures(Strategy::RoundRobin), (vec![7, 2], 9, 1.5556));
}

#[test]
fn a_directory_with_other_files_is_refused_and_kept() {
    let folder = TempDir::new().unwrap();
    let model = encode(&folder.path().join("model.cpe"), &[vec![0]]);
    for name in ["notes.txt", "manifest.json", "shard-1.txt"] {
        let directory = TempDir::new().unwrap();
        fs::write(directory.path().join(name), "mine").unwrap();
        let error = split(&model, directory.path(), 2, Strategy::default()).unwrap_err();
        assert!(error.to_string().contains(name), "{error}");
        assert_eq!(
            fs::read_to_string(directory.path().join(name)).unwrap(),
            "mine"
        );
    }
}

#[test]
fn a_damaged_encoding_leaves_the_earlier_shards() {
    let folder = TempDir::new().unwrap();
    let (path, shards) = (
        folder.path().join("model.cpe"),
        folder.path().join("shards"),
    );
    let successors = [vec![1], vec![0, 1]];
    split(&encode(&path, &successors), &shards, 2, Strategy::default()).unwrap();
    let mut bytes = fs::read(&path).unwrap();
    bytes[14] ^= 1;
    fs::write(&path, bytes).unwrap();
    let error = split(
        &Encoding::open(&path).unwrap(),
        &shards,
        3,
        Strategy::default(),
    )
    .unwrap_err();
    assert!(
        error.to_string().contains("model.cpe: damaged at byte 12"),
        "{error}"
    );
    assert_eq!(reassemble(&shards), successors);
    assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 2);
}
