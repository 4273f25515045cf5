//! The engine agrees with the naive refinement, and its work stays near linear.

use copar_run::{Algorithm, Options, Tuning};
use copar_shard::Strategy;
use fastrand::Rng;

use crate::job::{Job, tiny_tuning};
use crate::systems::{Kind, System};

#[test]
fn every_threshold_strategy_and_worker_count_gives_the_reference_in_the_same_bytes() {
    for seed in 0..150 {
        let random = &mut Rng::with_seed(seed);
        let system = [System::random, System::with_acyclic_copies][seed as usize % 3 / 2](random);
        let (expected, mut bytes) = (system.blocks(), None);
        for strategy in [
            Strategy::BlockCyclic,
            Strategy::Contiguous,
            Strategy::RoundRobin,
        ] {
            let job = Job::with_strategy(&system, random.usize(1..=8), strategy);
            let algorithm = if random.u8(..6) == 0 {
                Algorithm::Plain
            } else {
                Algorithm::Dirty
            };
            let options = Options {
                algorithm,
                tuning: tiny_tuning(random),
                seed,
                ..job.options()
            };
            let stats = job.run(&options, random.usize(1..=5));
            assert_eq!(job.blocks(), expected, "seed {seed}: {options:?}");
            assert_eq!(
                stats.blocks,
                expected.iter().max().unwrap() + 1,
                "seed {seed}"
            );
            let result = job.take_result();
            assert_eq!(*bytes.get_or_insert(result.clone()), result, "seed {seed}");
        }
    }
}

#[test]
fn threads_without_shards_write_the_same_result_and_listing() {
    for seed in 0..60 {
        let random = &mut Rng::with_seed(seed);
        let system = [System::random, System::with_acyclic_copies][seed as usize % 2](random);
        let (job, threads) = (Job::new(&system, 2), random.usize(2..=4));
        let options = Options {
            tuning: tiny_tuning(random),
            blocks: Some(job.path("blocks")),
            ..job.options()
        };
        let outputs = || {
            (
                job.take_result(),
                std::fs::read(job.path("blocks")).unwrap(),
            )
        };
        job.run(&options, 2);
        let expected = outputs();
        let stats = job.run_unsharded(&options, threads).unwrap();
        assert_eq!((stats.workers, stats.shards), (threads, threads));
        assert_eq!(job.blocks(), system.blocks(), "seed {seed}");
        assert!(outputs() == expected, "seed {seed}");
        let checking = Options {
            check: true,
            ..options
        };
        assert!(job.run_unsharded(&checking, threads).is_none());
    }
}

#[test]
fn states_that_no_cycle_reaches_are_signed_once_and_may_join_the_others() {
    // Each layer leads to the next and the last to a loop, which every third column stays equal to.
    let (width, depth) = (90, 60);
    let state = |state: usize| match state + width < width * depth {
        true => (false, vec![(state + width, 1)]),
        false => (!state.is_multiple_of(3), vec![(width * depth, 1)]),
    };
    let mut system = System::chain(0);
    system.states.extend((0..width * depth).map(state));
    system.states.push((false, vec![(width * depth, 1)]));
    for (shards, threads) in [(1, 1), (2, 2), (5, 2), (3, 4)] {
        let job = Job::new(&system, shards);
        let options = Options {
            check: true,
            ..job.options()
        };
        let stats = job.run(&options, threads);
        assert_eq!(job.blocks(), system.blocks());
        assert_eq!(
            (stats.blocks, stats.signatures),
            (depth as u64 + 1, stats.states)
        );
    }
}

#[test]
fn workers_may_outnumber_states() {
    for states in 0..3 {
        let job = Job::new(&System::chain(states), 8);
        assert_eq!(job.run(&job.options(), 7).blocks, states as u64);
        assert_eq!(job.blocks(), Vec::from_iter(0..states as u64));
    }
}

#[test]
fn chains_and_hubs_take_a_few_signatures_a_state() {
    let length = 2000;
    for workers in [1, 2] {
        let [chain, hubs] = [System::chain(length), System::hubs(length)].map(|system| {
            let job = Job::new(&system, workers);
            job.run(&job.options(), workers)
        });
        assert_eq!(
            (chain.blocks, hubs.blocks),
            (length as u64, length as u64 + 1)
        );
        assert!(chain.signatures < 5 * length as u64, "{}", chain.signatures);
        // Signing the hubs in every round would add twice the length.
        assert!(
            hubs.signatures < chain.signatures + 50,
            "{}",
            hubs.signatures
        );
    }
}

#[test]
fn few_dirty_states_of_a_block_part_only_where_their_successors_have() {
    let length = 300;
    // Paths side by side. Equal ends make equal paths, whether an edge is cut in two or not.
    for ends in [vec![false, true], vec![false, false, true]] {
        let width = ends.len();
        let state = |state: usize| match state.checked_sub(width * (length - 1)) {
            Some(path) => (ends[path], vec![(state, 5)]),
            None if state.is_multiple_of(width) => (false, vec![(state + width, 2)]),
            None => (false, vec![(state + width, 1); 2]),
        };
        let system = System {
            kind: Kind::Sum,
            states: (0..width * length).map(state).collect(),
        };
        for workers in [1, 3] {
            let job = Job::new(&system, workers);
            let stats = job.run(&job.options(), workers);
            assert_eq!(stats.blocks, 2 * length as u64);
            assert_eq!(job.blocks(), system.blocks());
            if width == 2 {
                assert!(stats.signatures < 3 * length as u64, "{stats:?}");
            }
        }
    }
}

#[test]
fn a_grid_takes_the_same_few_signatures_on_any_shards() {
    let side = 60;
    let cell = |state: usize| {
        let (row, column) = (state / side, state % side);
        let down = (row + 1 < side).then_some((state + side, 1));
        let right = (column + 1 < side).then_some((state + 1, 2));
        (false, down.into_iter().chain(right).collect())
    };
    let system = System {
        kind: Kind::Sum,
        states: (0..side * side).map(cell).collect(),
    };
    let signatures = [1, 2, 5].map(|shards| {
        let job = Job::with_strategy(&system, shards, Strategy::RoundRobin);
        let tuning = Tuning {
            released: 1,
            solo: 0,
            ..Tuning::default()
        };
        let options = Options {
            tuning,
            ..job.options()
        };
        let stats = job.run(&options, shards);
        assert_eq!(job.blocks(), system.blocks());
        stats.signatures
    });
    assert_eq!(signatures, [signatures[0]; 3]);
    assert!(signatures[0] < 4 * (side * side) as u64, "{signatures:?}");
}

#[test]
fn threads_run_narrow_rounds_without_exchanges() {
    let job = Job::new(&System::chain(2000), 3);
    let stats = job.run(&job.options(), 3);
    assert!(stats.rounds >= 2000 && stats.exchanges < 100, "{stats:?}");
}

#[test]
fn the_largest_part_keeps_the_id_even_if_it_is_dirty() {
    // Each round peels one state off the crowd, and only that one is clean: the crowd is dirty
    // through a state of the chain that the peeled one lacks. If the crowd moved each time, its
    // followers would be dirty each time.
    let (length, followers) = (100, 5000);
    let mut system = System::chain(length);
    system.kind = Kind::Sum;
    let crowd = |member: usize| {
        (
            true,
            (0..length)
                .map(|target| if target < member { (0, 1) } else { (target, 1) })
                .collect(),
        )
    };
    system.states.extend((0..length).map(crowd));
    system
        .states
        .extend(vec![(true, vec![(length, 1)]); followers]);
    let job = Job::new(&system, 2);
    let tuning = Tuning {
        min_listed_block: 2,
        ..Tuning::default()
    };
    let stats = job.run(
        &Options {
            tuning,
            ..job.options()
        },
        2,
    );
    assert_eq!(job.blocks(), system.blocks());
    assert!(
        stats.signatures < 10 * followers as u64,
        "{}",
        stats.signatures
    );
}

#[test]
fn plain_signs_every_state_in_every_round() {
    let job = Job::new(&System::hubs(40), 3);
    let stats = job.run(
        &Options {
            algorithm: Algorithm::Plain,
            ..job.options()
        },
        3,
    );
    assert_eq!((stats.blocks, stats.signatures), (41, stats.rounds * 42));
}

#[test]
fn the_listing_has_each_name_with_its_block() {
    let job = Job::new(&System::hubs(3), 2);
    job.run(
        &Options {
            blocks: Some(job.path("blocks")),
            ..job.options()
        },
        2,
    );
    assert_eq!(
        std::fs::read_to_string(job.path("blocks")).unwrap(),
        "s0\t0\ns1\t1\ns2\t2\ns3\t3\ns4\t3\n"
    );
}
