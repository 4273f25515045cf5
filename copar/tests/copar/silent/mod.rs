//! The equivalences with silent steps: random [`systems`] and [`chains`] against their definitions,
//! the [`formulas`] against an evaluator of the tests' own, and the [`commands`] on small cases.

mod chains;
mod commands;
mod formulas;
mod systems;
mod transitions;

use std::collections::HashMap;
use std::hash::Hash;
use std::sync::Arc;
use std::time::Duration;

use clap::ValueEnum;
use copar::{Minimized, Options};
use copar_formats::encoding::Encoding;
use copar_formats::partition::{Partition, PartitionWriter};
use copar_formats::progress::Silent;
use copar_formats::question::{Question, Shape};
use copar_run::{Algorithm, Checkpointing, Error, Tuning};
use copar_shard::Strategy;
use fastrand::Rng;

use crate::sandbox::Sandbox;

/// Numbers the keys in order of first appearance.
fn numbered<T: Eq + Hash>(keys: impl Iterator<Item = T>) -> Vec<usize> {
    let mut numbers = HashMap::new();
    let number = |key| {
        let next = numbers.len();
        *numbers.entry(key).or_insert(next)
    };
    keys.map(number).collect()
}

/// Repeats `split` from one block on until it changes nothing.
fn fixed_point(states: usize, split: impl Fn(&[usize]) -> Vec<usize>) -> Vec<usize> {
    let mut blocks = vec![0; states];
    loop {
        let finer = split(&blocks);
        if finer == blocks {
            return blocks;
        }
        blocks = finer;
    }
}

/// Runs the engine on each strategy with 1 to 8 shards and threads, and at times stops it after
/// every round for a while. Each run must write the `expected` blocks to `r.cpr` in the same bytes.
fn assert_engine_gives(
    sandbox: &Sandbox,
    model: &Encoding,
    question: &Question,
    expected: &[usize],
    random: &mut Rng,
) {
    let (shards, result, mut bytes) = (sandbox.path("shards"), sandbox.path("r.cpr"), None);
    for &strategy in Strategy::value_variants() {
        let split = copar_shard::Options {
            workers: random.usize(1..=8),
            strategy,
            threads: 1,
        };
        copar_shard::shard(model, &shards, &split, &Silent).unwrap();
        let mut options = copar_run::Options {
            result: Some(result.clone()),
            question: question.clone(),
            algorithm: [Algorithm::Dirty, Algorithm::Plain][usize::from(random.u8(..8) == 0)],
            check: Shape::of_system(model.functor()).is_some(),
            tuning: Tuning {
                slice: random.usize(1..40),
                min_large_block: random.u64(2..20),
                min_listed_block: random.u64(2..8),
                heavy_edges: random.usize(2..30),
                // With the least, no more than 64 edges are gathered, and the rest is coloured.
                instalment: [1, 1, 1000][random.usize(..3)],
                ..Tuning::default()
            },
            ..Default::default()
        };
        let checkpoint = |stops: bool| Checkpointing {
            directory: sandbox.path("saved"),
            interval: Duration::MAX,
            stop: Arc::new(stops.into()),
        };
        if random.u8(..8) == 0 {
            options.checkpoint = Some(checkpoint(true));
            for _ in 0..2 {
                let outcome = copar_run::run(&shards, &options, random.usize(1..=4), &Silent);
                assert!(
                    matches!(outcome, Ok(_) | Err(Error::Stopped { .. })),
                    "{outcome:?}"
                );
            }
            options.checkpoint = Some(checkpoint(false));
        }
        let threads = [split.workers, random.usize(1..=8)][random.usize(..2)];
        let stats = copar_run::run(&shards, &options, threads, &Silent).unwrap();
        let blocks = Partition::open(&result).unwrap().to_vec().unwrap();
        let context = format!(
            "{options:?}, {split:?}, {threads} threads:\n{}",
            sandbox.read("m.txt")
        );
        assert!(
            blocks
                .iter()
                .map(|&it| it as usize)
                .eq(expected.iter().copied()),
            "{blocks:?} for {expected:?}, {context}"
        );
        assert_eq!(Some(&(stats.blocks as usize - 1)), expected.iter().max());
        let written = std::fs::read(&result).unwrap();
        assert!(
            *bytes.get_or_insert(written.clone()) == written,
            "{context}"
        );
    }
}

/// Whether `copar check` takes `blocks` for an answer to the question of `r.cpr`.
fn passes_check(sandbox: &Sandbox, model: &Encoding, blocks: &[usize]) -> bool {
    let (claim, result) = (
        sandbox.path("claim.cpr"),
        Partition::open(&sandbox.path("r.cpr")).unwrap(),
    );
    let mut writer = PartitionWriter::create_for(&claim, result.question()).unwrap();
    writer
        .append(&Vec::from_iter(blocks.iter().map(|&it| it as u64)))
        .unwrap();
    writer
        .finish(model.fingerprint())
        .unwrap()
        .commit()
        .unwrap();
    let minimized = Minimized::read(sandbox.path("m.cpe"), claim).unwrap();
    let unstable = minimized.check(&Options::default()).unwrap();
    if let Some([first, second]) = unstable.as_ref().map(|found| found.states) {
        assert!(
            first < second && blocks[first] == blocks[second],
            "{unstable:?}"
        );
    }
    unstable.is_none()
}

/// `blocks`, and partitions near it: with two blocks merged, or a few states split off or moved.
fn near(blocks: &[usize], random: &mut Rng) -> Vec<Vec<usize>> {
    let mut partitions = vec![blocks.to_vec()];
    for kind in 0..5 {
        let mut changed = blocks.to_vec();
        let [from, to] = [0; 2].map(|_| blocks[random.usize(..blocks.len())]);
        for block in changed.iter_mut().filter(|block| **block == from) {
            match kind {
                0 | 1 => *block = to,
                2 if random.bool() => *block = to,
                _ if random.u8(..3) == 0 => *block = usize::MAX,
                _ => {}
            }
        }
        partitions.push(numbered(changed.into_iter()));
    }
    partitions
}

fn flags(line: &str) -> Options {
    Options::from_flags(line.split_whitespace()).unwrap()
}
