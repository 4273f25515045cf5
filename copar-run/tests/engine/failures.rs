//! A failure ends the run with one message, status 2 and no output.

use std::fs;
use std::path::Path;
use std::process::Command;

use copar_formats::progress::{Progress, Silent};
use copar_run::Error;

use crate::job::{BINARY, Job, finish, signal, wait_until};
use crate::systems::System;

/// A way to spoil a shard directory, and what the error must say.
pub type Damage = (fn(&Path), &'static str);

fn edit(path: &Path, change: impl FnOnce(&mut Vec<u8>)) {
    let mut bytes = fs::read(path).unwrap();
    change(&mut bytes);
    fs::write(path, bytes).unwrap();
}

pub const DAMAGES: [Damage; 8] = [
    (
        |shards| fs::remove_file(shards.join("shard-1.cps")).unwrap(),
        "shard-1.cps: No such file",
    ),
    (
        |shards| fs::remove_file(shards.join("manifest.json")).unwrap(),
        "manifest.json: No such file",
    ),
    (
        |shards| {
            edit(&shards.join("shard-2.cps"), |bytes| {
                bytes.truncate(bytes.len() / 2)
            })
        },
        "cut short",
    ),
    (
        |shards| edit(&shards.join("shard-1.cps"), |bytes| bytes[20] ^= 4),
        "shard-1.cps: damaged at byte 12",
    ),
    (
        |shards| edit(&shards.join("shard-1.cpi"), |bytes| bytes[8] = 3),
        "shard-1.cpi: format version 3 is newer",
    ),
    (
        |shards| {
            edit(&shards.join("manifest.json"), |bytes| {
                *bytes = String::from_utf8_lossy(bytes)
                    .replace("\"version\": 1", "\"version\": 3")
                    .into()
            })
        },
        "manifest.json: format version 3 is newer",
    ),
    (
        |shards| _ = fs::copy(shards.join("shard-0.cps"), shards.join("shard-2.cps")).unwrap(),
        "shard-2.cps: this is not the file that manifest.json lists",
    ),
    (
        |shards| {
            _ = fs::copy(
                Job::new(&System::chain(7), 3).path("shards/shard-1.cps"),
                shards.join("shard-1.cps"),
            )
            .unwrap()
        },
        "shard-1.cps: this file is from another model",
    ),
];

/// Runs `command` over an earlier result, which must survive, and returns the standard error.
pub fn refused(job: &Job, command: Command, arguments: &[&str]) -> String {
    fs::write(job.path("result.cpr"), "earlier").unwrap();
    let (status, said) = finish(job.start(command, arguments));
    assert_eq!(status, Some(2), "{said}");
    assert_eq!(job.take_result(), b"earlier");
    assert_eq!(job.files(), ["model.cpe", "shards"]);
    said
}

#[test]
fn a_damaged_shard_directory_is_refused_by_name() {
    for (damage, message) in DAMAGES {
        let job = Job::new(&System::hubs(50), 3);
        damage(&job.path("shards"));
        let said = refused(&job, Command::new(BINARY), &["--threads", "3"]);
        assert!(
            said.contains(message) && said.lines().count() == 1,
            "{said}"
        );
    }
}

#[test]
fn a_flipped_bit_anywhere_is_found() {
    let job = Job::new(&System::hubs(6), 2);
    for file in fs::read_dir(job.path("shards")).unwrap() {
        let path = file.unwrap().path();
        for position in 0..fs::metadata(&path).unwrap().len() as usize {
            let flip = || edit(&path, |bytes| bytes[position] ^= 1 << (position % 8));
            flip();
            let outcome = copar_run::run(&job.path("shards"), &job.options(), 1, &Silent);
            assert!(
                matches!(outcome, Err(Error::File(error)) if error.path == path),
                "byte {position} of {path:?}"
            );
            flip();
        }
    }
}

#[cfg(target_os = "linux")]
#[test]
fn a_full_disk_leaves_no_output() {
    let job = Job::new(&System::hubs(50), 3);
    let said = refused(
        &job,
        Command::new(BINARY),
        &["--blocks", "/dev/full", "--stats", "stats.json"],
    );
    assert!(
        said.starts_with("/dev/full: No space left") && said.lines().count() == 1,
        "{said}"
    );
}

#[test]
fn a_result_that_outgrows_its_limit_leaves_no_output() {
    let job = Job::new(&System::chain(3000), 1);
    let mut limited = Command::new("sh");
    limited.args(["-c", "ulimit -f 1 && exec \"$0\" \"$@\"", BINARY]);
    assert!(refused(&job, limited, &[]).starts_with("result.cpr: File too large"));
}

#[test]
fn nothing_is_written_among_the_shards() {
    let job = Job::new(&System::chain(3), 1);
    for flag in ["--blocks", "--checkpoint"] {
        assert!(
            refused(&job, Command::new(BINARY), &[flag, "shards/new"])
                .contains("does not write into the shard directory")
        );
    }
}

#[test]
fn a_closed_pipe_is_quiet_and_does_not_cost_the_result() {
    let job = Job::new(&System::hubs(20_000), 1);
    let mut child = job.start(Command::new(BINARY), &["--blocks", "-"]);
    drop(child.stdout.take());
    assert_eq!(finish(child), (Some(0), String::new()));
    assert_eq!(job.blocks().len(), 20_002);
}

#[test]
fn ctrl_c_leaves_no_output() {
    let job = Job::new(&System::chain(100_000), 2);
    let child = job.start(
        Command::new(BINARY),
        &["--algorithm", "plain", "--checkpoint", "saved"],
    );
    // The directory appears once the outputs are open.
    wait_until(|| job.path("saved").exists());
    signal(child.id(), libc::SIGINT);
    assert_eq!(
        finish(child),
        (
            Some(2),
            "interrupted by SIGINT; unfinished outputs were removed\n".into()
        )
    );
    assert_eq!(job.files(), ["model.cpe", "saved", "shards"]);
}

/// Panics on the first worker in the middle of the rounds.
pub struct PanicInRound;

impl Progress for PanicInRound {
    fn advance(&self, blocks: u64) {
        assert!(blocks < 2, "a planted bug");
    }
}

#[test]
fn a_panic_on_one_worker_ends_all() {
    let job = Job::new(&System::hubs(50), 3);
    let outcome = copar_run::run(&job.path("shards"), &job.options(), 3, &PanicInRound);
    assert!(matches!(outcome, Err(Error::Panicked(0))), "{outcome:?}");
    assert_eq!(job.files(), ["model.cpe", "shards"]);
}

#[test]
fn a_launcher_that_mpi_does_not_know_is_refused() {
    let job = Job::new(&System::chain(3), 2);
    let mut command = Command::new(BINARY);
    // Each MPI ignores the variable of the other.
    let is_open_mpi = copar_run::mpi_version().is_some_and(|version| version.contains("Open MPI"));
    command.env(
        if is_open_mpi {
            "PMI_SIZE"
        } else {
            "OMPI_COMM_WORLD_SIZE"
        },
        "2",
    );
    let expected = if cfg!(feature = "mpi") {
        "the launcher started 2 processes"
    } else {
        "built without MPI"
    };
    assert!(refused(&job, command, &[]).contains(expected));
}

#[test]
fn a_process_that_knows_only_its_rank_does_not_do_the_whole_job() {
    let job = Job::new(&System::chain(3), 2);
    let mut command = Command::new(BINARY);
    command.env("PALS_RANKID", "1");
    assert!(refused(&job, command, &[]).contains("(PALS_RANKID"));
}

#[test]
fn check_refuses_a_run_that_it_cannot_confirm() {
    let job = Job::new(&System::chain(3), 2);
    let flags = ["--check", "--tolerance", "1e-9"];
    let said = refused(&job, Command::new(BINARY), &flags);
    assert!(said.contains("give the result to `copar check`"), "{said}");
}
