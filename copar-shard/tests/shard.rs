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
use copar_formats::output::Temporary;
use copar_formats::progress::Silent;
use copar_formats::shard::{open_shard, read_in_sets};
use copar_shard::{Options, Strategy, shard_on_ranks};
use copar_transport::{Link, Stop, Transport, on_threads};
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
fn shards_and_in_sets_give_back_the_model_however_many_they_are() {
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

fn files(directory: &Path) -> BTreeMap<std::ffi::OsString, Vec<u8>> {
    let files = fs::read_dir(directory).unwrap().map(Result::unwrap);
    let read = |file: fs::DirEntry| (file.file_name(), fs::read(file.path()).unwrap());
    files.map(read).collect()
}

fn on_ranks(
    model: &Encoding,
    directory: &Path,
    options: &Options,
    ranks: usize,
) -> Vec<Result<(), Stop>> {
    let work = |transport: &mut dyn Transport| {
        let shard = |link: &mut Link| shard_on_ranks(model, directory, options, link, &Silent);
        Link::new(transport).together(shard)
    };
    on_threads(ranks, work).unwrap()
}

#[test]
fn ranks_write_the_bytes_of_one_process() {
    let (scratch, mut random) = (Temporary::scratch().unwrap(), fastrand::Rng::with_seed(2));
    let path = |name| scratch.path().join(name);
    // Few edges among many states make slot maps of several levels.
    for (states, one_in, workers, ranks) in [
        (0, 1, 2, 3),
        (5, 1, 8, 2),
        (900, 1, 5, 3),
        (900, 1, 2, 4),
        (9000, 300, 200, 3),
    ] {
        let edges = |random: &mut fastrand::Rng| {
            if random.u32(..one_in) == 0 {
                random.u8(..9)
            } else {
                0
            }
        };
        let successors: Vec<Vec<_>> = (0..states)
            .map(|_| {
                (0..edges(&mut random))
                    .map(|_| random.u64(..states))
                    .collect()
            })
            .collect();
        let model = encode(&path("model.cpe"), &successors);
        for strategy in STRATEGIES {
            let options = Options {
                workers,
                strategy,
                threads: 1,
            };
            split(&model, &path("one"), workers, strategy).unwrap();
            let outcomes = on_ranks(&model, &path("many"), &options, ranks);
            assert!(outcomes.iter().all(Result::is_ok), "{outcomes:?}");
            assert!(
                files(&path("one")) == files(&path("many")),
                "{states} {strategy}"
            );
            assert_eq!(reassemble(&path("many")), successors);
        }
    }
}

#[test]
fn damage_that_one_rank_meets_stops_all_and_leaves_nothing() {
    let folder = TempDir::new().unwrap();
    let path = folder.path().join("model.cpe");
    let last = *encode(&path, &vec![vec![0]; 500]).chunks().last().unwrap();
    let mut bytes = fs::read(&path).unwrap();
    bytes[last.offset as usize] ^= 1;
    fs::write(&path, bytes).unwrap();
    let options = Options {
        workers: 3,
        strategy: Strategy::Contiguous,
        threads: 1,
    };
    let model = Encoding::open(&path).unwrap();
    let outcomes = on_ranks(&model, &folder.path().join("shards"), &options, 3);
    assert!(
        matches!(&outcomes[..], [Err(Stop::Elsewhere), Err(Stop::Elsewhere), Err(Stop::Failed(error))] if error.path == path),
        "{outcomes:?}"
    );
    assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 1);
}

#[test]
fn the_released_shards_come_out_again() {
    let samples = Path::new(env!("CARGO_MANIFEST_DIR")).join("../fixtures/v1");
    let scratch = Temporary::scratch().unwrap();
    let model = Encoding::open(&samples.join("every-node.cpe")).unwrap();
    let released = Manifest::open(&samples.join("every-node.shards")).unwrap();
    let strategy = STRATEGIES
        .into_iter()
        .find(|known| known.to_string() == released.strategy);
    let options = Options {
        workers: released.shards.len(),
        strategy: strategy.unwrap(),
        threads: 1,
    };
    let directory = scratch.path().join("shards");
    let direct = copar_shard::shard(&model, &directory, &options, &Silent).unwrap();
    assert!(
        on_ranks(&model, &directory, &options, 2)
            .iter()
            .all(Result::is_ok)
    );
    // The summaries have the files' checksums.
    assert_eq!(direct.shards, released.shards);
    assert_eq!(Manifest::open(&directory).unwrap().shards, released.shards);
}
