//! The same results and the same failures under `mpirun`. `MPIRUN` names another launcher.

use std::path::Path;
use std::process::{Command, Stdio};

use copar_formats::progress::Silent;
use copar_run::{Algorithm, Error, Options};
use copar_shard::Strategy;
use copar_transport::Launcher;
use fastrand::Rng;

use crate::checkpoints::wait_for_progress;
use crate::failures::{DAMAGES, PanicInRound, refused};
use crate::job::{BINARY, Job, finish, signal, tiny_tuning, wait_until};
use crate::systems::System;

fn mpirun(ranks: usize, program: &[&str]) -> Command {
    let mut command = Command::new(std::env::var_os("MPIRUN").unwrap_or("mpirun".into()));
    command.args(["-n", &ranks.to_string()]).args(program);
    // Open MPI's settings, which other MPIs ignore.
    command.envs([
        ("OMPI_ALLOW_RUN_AS_ROOT", "1"),
        ("OMPI_ALLOW_RUN_AS_ROOT_CONFIRM", "1"),
        ("OMPI_MCA_rmaps_base_oversubscribe", "1"),
        ("PRTE_MCA_rmaps_default_mapping_policy", ":oversubscribe"),
        ("OMPI_MCA_hwloc_base_binding_policy", "none"),
        ("OMPI_MCA_mpi_yield_when_idle", "1"),
        ("OMPI_MCA_pml", "ob1"),
        ("OMPI_MCA_btl", "^tcp,openib,ofi"),
        ("OMPI_MCA_oob_tcp_if_include", "127.0.0.0/8"),
    ]);
    command
}

/// Ranks that report their exit status, which the launcher would not wait for.
fn reporting_ranks(ranks: usize) -> Command {
    mpirun(
        ranks,
        &[
            "sh",
            "-c",
            "\"$0\" \"$@\"; s=$?; echo \"rank status $s\" >&2; sleep 0.5; exit $s",
            BINARY,
        ],
    )
}

/// Ranks that leave their process ids in files `pid-RANK`.
fn traceable_ranks(ranks: usize) -> Command {
    mpirun(
        ranks,
        &[
            "sh",
            "-c",
            "echo $$ > pid-${OMPI_COMM_WORLD_RANK:-$PMI_RANK}; exec \"$0\" \"$@\"",
            BINARY,
        ],
    )
}

fn take_process_id(job: &Job, rank: usize) -> u32 {
    let (path, mut id) = (job.path(&format!("pid-{rank}")), None);
    wait_until(|| {
        id = std::fs::read_to_string(&path)
            .ok()
            .and_then(|text| text.trim().parse().ok());
        id.is_some()
    });
    std::fs::remove_file(path).unwrap();
    id.unwrap()
}

/// Runs the test `name` again as each of `ranks` ranks, with `DIRECTORIES` set.
fn relaunch(name: &str, ranks: usize, jobs: &[Job]) {
    let this = std::env::current_exe().unwrap();
    let mut command = mpirun(
        ranks,
        &[this.to_str().unwrap(), "--exact", name, "--nocapture"],
    );
    command.env(
        "DIRECTORIES",
        std::env::join_paths(jobs.iter().map(|job| job.path(""))).unwrap(),
    );
    let (status, said) = finish(
        command
            .stdin(Stdio::null())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped())
            .spawn()
            .unwrap(),
    );
    assert_eq!(
        (status, said.matches("rank done").count()),
        (Some(0), ranks),
        "{said}"
    );
}

/// In a relaunched test, calls `work` with this rank, each job's shards and its options.
fn as_rank(work: impl Fn(&mut copar_run::Rank, &Path, Options)) -> bool {
    let Some(directories) = std::env::var_os("DIRECTORIES") else {
        return false;
    };
    let tiny = |seed| Options {
        tuning: tiny_tuning(&mut Rng::with_seed(seed)),
        ..Options::default()
    };
    let mut rank = copar_run::Rank::join(Launcher::detect().unwrap(), &tiny(0)).unwrap();
    assert_eq!(copar_transport::allows_threads(), Some(true));
    for (seed, directory) in (0..).zip(std::env::split_paths(&directories)) {
        let algorithm = if seed % 4 == 0 {
            Algorithm::Plain
        } else {
            Algorithm::Dirty
        };
        work(
            &mut rank,
            &directory.join("shards"),
            Options {
                result: Some(directory.join("result.cpr")),
                algorithm,
                check: true,
                ..tiny(seed)
            },
        );
    }
    copar_command::say("rank done");
    true
}

#[test]
fn ranks_with_tiny_messages_and_empty_shards_write_the_bytes_of_threads() {
    if as_rank(|rank, shards, options| drop(rank.run(shards, &options, &Silent).unwrap())) {
        return;
    }
    let random = &mut Rng::with_seed(7);
    let systems: Vec<_> = (0..3)
        .map(System::chain)
        .chain((0..6).map(|index| [System::with_acyclic_copies, System::random][index / 3](random)))
        .collect();
    let strategies = [
        Strategy::BlockCyclic,
        Strategy::Contiguous,
        Strategy::RoundRobin,
    ]
    .into_iter()
    .cycle();
    let jobs: Vec<_> = systems
        .iter()
        .zip(strategies)
        .map(|(system, strategy)| Job::with_strategy(system, random.usize(1..=8), strategy))
        .collect();
    let on_threads = |job: &Job| {
        job.run(&job.options(), 2);
        job.take_result()
    };
    let expected: Vec<_> = jobs.iter().map(on_threads).collect();
    // From 5 ranks on, only mail that is not empty is sent.
    for ranks in [1, 2, 5] {
        let count = if ranks > 2 { 5 } else { jobs.len() };
        relaunch(
            "ranks::ranks_with_tiny_messages_and_empty_shards_write_the_bytes_of_threads",
            ranks,
            &jobs[..count],
        );
        assert_eq!(
            jobs[..count]
                .iter()
                .map(Job::take_result)
                .collect::<Vec<_>>(),
            expected[..count]
        );
    }
}

#[test]
fn the_first_rank_takes_over_a_small_model_of_many_rounds() {
    let job = Job::new(&System::hubs(2000), 5);
    job.run(&job.options(), 2);
    let expected = job.take_result();
    let exchanges = |gather| {
        let mut ranks = mpirun(2, &[BINARY]);
        ranks.env("COPAR_GATHER", gather);
        let (status, said) = finish(job.start(ranks, &["--check", "--stats", "stats.json"]));
        assert_eq!(status, Some(0), "{said}");
        assert_eq!(said.contains("rank 0 refines it alone"), gather == "yes");
        assert_eq!(job.take_result(), expected);
        let stats = std::fs::read(job.path("stats.json")).unwrap();
        let stats: serde_json::Value = serde_json::from_slice(&stats).unwrap();
        stats["exchanges"].as_u64().unwrap()
    };
    assert!(3 * exchanges("yes") < exchanges("no"));
}

#[test]
fn a_panic_on_one_rank_ends_all() {
    let fail = |rank: &mut copar_run::Rank, shards: &Path, options| match (
        Launcher::detect().unwrap().rank,
        rank.run(shards, &options, &PanicInRound),
    ) {
        (0, Err(Error::Panicked(0))) | (1.., Err(Error::Elsewhere)) => {}
        other => panic!("{other:?}"),
    };
    if !as_rank(fail) {
        let jobs = [Job::new(&System::hubs(20), 3)];
        relaunch("ranks::a_panic_on_one_rank_ends_all", 3, &jobs);
        assert_eq!(jobs[0].files(), ["model.cpe", "shards"]);
    }
}

#[test]
fn every_rank_exits_with_2_and_one_says_why() {
    let full_disk = (
        &["--blocks", "/dev/full"][..],
        ((|_| ()) as fn(&Path), "/dev/full: No space left"),
    );
    let cases = DAMAGES
        .map(|damage| (&[][..], damage))
        .into_iter()
        .chain(cfg!(target_os = "linux").then_some(full_disk));
    for (arguments, (damage, message)) in cases {
        let job = Job::new(&System::hubs(10), 3);
        damage(&job.path("shards"));
        let said = refused(&job, reporting_ranks(3), arguments);
        assert_eq!(
            (
                said.matches(message).count(),
                said.matches("rank status 2").count()
            ),
            (1, 3),
            "{said}"
        );
    }
}

#[test]
fn a_killed_rank_or_ctrl_c_ends_the_job_without_a_result() {
    let job = Job::new(&System::chain(100_000), 2);
    for victim in [Some(1), Some(0), None] {
        let launcher = job.start(
            traceable_ranks(2),
            &[
                "--algorithm",
                "plain",
                "--checkpoint",
                "saved",
                "--checkpoint-interval",
                "0",
            ],
        );
        let ranks = [0, 1].map(|rank| take_process_id(&job, rank));
        wait_for_progress(&job, &mut Rng::with_seed(0));
        match victim {
            Some(rank) => signal(ranks[rank], libc::SIGKILL),
            None => signal(launcher.id(), libc::SIGINT),
        }
        let (status, said) = finish(launcher);
        assert_ne!(status, Some(0), "{said}");
        assert!(!job.path("result.cpr").exists());
    }
}

#[test]
fn ranks_save_on_sigterm_and_resume_to_the_same_bytes() {
    let job = Job::new(&System::hubs(3000), 2);
    job.run(&job.options(), 1);
    let expected = job.take_result();
    let launcher = job.start(
        traceable_ranks(2),
        &["--checkpoint", "saved", "--checkpoint-interval", "0"],
    );
    let last = take_process_id(&job, 1);
    wait_for_progress(&job, &mut Rng::with_seed(0));
    signal(last, libc::SIGTERM);
    let (status, said) = finish(launcher);
    assert_eq!(
        (status, said.matches("the same command resumes").count()),
        (Some(2), 1),
        "{said}"
    );
    let (status, said) = finish(job.start(mpirun(2, &[BINARY]), &["--checkpoint", "saved"]));
    assert!(
        status == Some(0) && said.contains("resuming after round"),
        "{said}"
    );
    assert_eq!(job.take_result(), expected);
}
