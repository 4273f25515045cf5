//! Outputs lose nothing: no log, no link, no mode, and no result to a crash.

use std::fs;
use std::os::unix::fs::{PermissionsExt, symlink};
use std::process::Command;

use copar_formats::encoding::Encoding;
use copar_formats::progress::Silent;

use crate::job::{BINARY, Job, finish};
use crate::systems::System;

/// Runs `script` in the job's directory, with `$0` for copar-run.
fn shell(job: &Job, script: &str) -> (Option<i32>, String) {
    let mut command = Command::new("sh");
    command.args(["-c", script, BINARY]);
    finish(job.start(command, &[]))
}

fn shard(job: &Job, directory: &std::path::Path) -> copar_formats::Result<()> {
    let options = copar_shard::Options {
        workers: 2,
        strategy: Default::default(),
        threads: 1,
    };
    let model = Encoding::open(&job.path("model.cpe"))?;
    copar_shard::shard(&model, directory, &options, &Silent).map(drop)
}

#[test]
fn a_descriptor_is_written_where_it_stands() {
    let job = Job::new(&System::chain(2), 1);
    symlink("/dev/stderr", job.path("link")).unwrap();
    for output in ["/dev/stderr 2>>log", "link 2>>log", "/dev/fd/3 3>>log"] {
        fs::write(job.path("log"), "earlier\n").unwrap();
        let script = format!("\"$0\" shards -o result.cpr --blocks {output}");
        assert_eq!(shell(&job, &script).0, Some(0));
        let log = fs::read_to_string(job.path("log")).unwrap();
        assert!(
            log.starts_with("earlier\ns0\t0\ns1\t1\n"),
            "{output}: {log}"
        );
    }
    let script = "{ echo before >&3; \"$0\" shards -o /dev/fd/3; echo after >&3; } 3>log";
    assert_eq!(shell(&job, script).0, Some(0));
    let expected = [&b"before\n"[..], &job.take_result(), b"after\n"].concat();
    assert_eq!(fs::read(job.path("log")).unwrap(), expected);
}

#[test]
fn a_descriptor_that_was_not_given_is_refused() {
    let job = Job::new(&System::chain(2), 1);
    for number in 3..9 {
        let script = format!("\"$0\" shards -o result.cpr --stats /dev/fd/{number} {number}>&-");
        let (status, said) = shell(&job, &script);
        assert!(status == Some(2) && said.starts_with("/dev/fd/"), "{said}");
    }
}

#[test]
fn links_stay_links_and_modes_stay() {
    let job = Job::new(&System::chain(3), 1);
    let mode = |name| fs::metadata(job.path(name)).unwrap().permissions().mode() & 0o777;
    let restrict =
        |name, mode| fs::set_permissions(job.path(name), PermissionsExt::from_mode(mode));
    fs::create_dir(job.path("far")).unwrap();
    symlink("far/next", job.path("result.cpr")).unwrap();
    symlink("real.cpr", job.path("far/next")).unwrap();
    job.run(&job.options(), 1);
    restrict("far/real.cpr", 0o600).unwrap();
    job.run(&job.options(), 1);
    assert!(job.path("result.cpr").is_symlink() && job.path("far/next").is_symlink());
    assert_eq!((job.blocks().len(), mode("far/real.cpr")), (3, 0o600));
    let (status, said) = shell(&job, "\"$0\" shards -o result.cpr --stats far/real.cpr");
    assert!(status == Some(2) && said.contains("two outputs"), "{said}");

    symlink("far/shards", job.path("more")).unwrap();
    shard(&job, &job.path("more/")).unwrap();
    restrict("far/shards", 0o700).unwrap();
    shard(&job, &job.path("more")).unwrap();
    assert!(job.path("more").is_symlink() && job.path("more/manifest.json").exists());
    assert_eq!(mode("far/shards"), 0o700);

    symlink("circle", job.path("circle")).unwrap();
    let (status, said) = shell(&job, "\"$0\" shards -o circle");
    assert!(
        status == Some(2) && said.contains("symbolic links"),
        "{said}"
    );
}

/// A disk that fails is played by a filter on the system calls of one thread.
#[cfg(target_os = "linux")]
mod failing_disk {
    use std::time::Duration;

    use copar_formats::output::Temporary;
    use copar_run::{Checkpointing, Options};
    use libc::{BPF_ABS, BPF_JEQ, BPF_JMP, BPF_LD, BPF_RET, BPF_W, c_long};

    use super::*;

    /// Runs `work` on a thread in which the system call `call` reports a full quota.
    fn where_fails<T: Send>(call: c_long, work: impl FnOnce() -> T + Send) -> T {
        let step = |code: u32, k, jf| libc::sock_filter {
            code: code as u16,
            jt: 0,
            jf,
            k,
        };
        let filtered = || {
            let mut steps = [
                step(BPF_LD | BPF_W | BPF_ABS, 0, 0),
                step(BPF_JMP | BPF_JEQ, call as u32, 1),
                step(BPF_RET, libc::SECCOMP_RET_ERRNO | libc::EDQUOT as u32, 0),
                step(BPF_RET, libc::SECCOMP_RET_ALLOW, 0),
            ];
            let filter = libc::sock_fprog {
                len: steps.len() as u16,
                filter: steps.as_mut_ptr(),
            };
            // SAFETY: the filter outlives the call, which copies it.
            unsafe {
                assert_eq!(libc::prctl(libc::PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0), 0);
                assert_eq!(
                    libc::prctl(libc::PR_SET_SECCOMP, libc::SECCOMP_MODE_FILTER, &filter),
                    0
                );
            }
            work()
        };
        std::thread::scope(|scope| scope.spawn(filtered).join().unwrap())
    }

    #[test]
    fn a_result_that_is_not_on_the_disk_costs_neither_the_earlier_one_nor_the_checkpoint() {
        for call in [libc::SYS_fsync, libc::SYS_close] {
            let job = Job::new(&System::chain(20), 1);
            let saving = |stop: bool| Options {
                checkpoint: Some(Checkpointing {
                    directory: job.path("saved"),
                    interval: Duration::MAX,
                    stop: std::sync::Arc::new(stop.into()),
                }),
                ..job.options()
            };
            let run = |stop| copar_run::run(&job.path("shards"), &saving(stop), 1, &Silent);
            run(true).unwrap_err();
            fs::write(job.path("result.cpr"), "earlier").unwrap();
            let said = where_fails(call, || run(false)).unwrap_err().to_string();
            assert!(said.contains("result.cpr: Disk quota"), "{said}");
            assert_eq!(job.take_result(), b"earlier");
            assert!(job.path("saved/shard-0-a.cpk").exists());
            assert_eq!(job.files(), ["model.cpe", "saved", "shards"]);
        }
    }

    #[test]
    fn shards_are_synced_unless_they_are_scratch() {
        let (job, scratch) = (
            Job::new(&System::chain(20), 1),
            Temporary::scratch().unwrap(),
        );
        where_fails(libc::SYS_fsync, || {
            let said = shard(&job, &job.path("more")).unwrap_err().to_string();
            assert!(
                said.contains("more/") && said.contains("Disk quota"),
                "{said}"
            );
            let shards = scratch.path().join("shards");
            shard(&job, &shards).unwrap();
            let options = Options {
                result: Some(scratch.path().join("result.cpr")),
                ..Options::default()
            };
            copar_run::run(&shards, &options, 1, &Silent).unwrap();
        });
        assert_eq!(job.files(), ["model.cpe", "shards"]);
    }
}
