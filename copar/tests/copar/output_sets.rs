//! A command's outputs are all old or all new, whatever happens to it.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::process::{Command, Output, Stdio};

use crate::sandbox::Sandbox;

/// Two models whose outputs differ in every file. Only `a` has rewards and properties.
fn sandbox() -> Sandbox {
    let sandbox = Sandbox::with(&[
        ("a.tra", "2 2\n0 1 1\n1 1 1\n"),
        ("a.lab", "0=\"init\" 1=\"goal\"\n0: 0\n1: 1\n"),
        ("a.srew", "2 1\n0 5\n"),
        ("a.props", "R=? [ F \"goal\" ]\n"),
        ("b.tra", "3 3\n0 1 1\n1 2 1\n2 2 1\n"),
        ("b.lab", "0=\"init\" 1=\"end\"\n0: 0\n2: 1\n"),
    ]);
    fs::create_dir(sandbox.path("out")).unwrap();
    fs::create_dir(sandbox.path("kept")).unwrap();
    sandbox
}

const RUNS: [&str; 2] = [
    "minimize a.tra --properties a.props -o out/q.tra --keep kept/k --blocks out/b",
    "minimize b.tra -o out/q.tra --keep kept/k --blocks out/b",
];

/// Every file in the two directories of outputs, the hidden ones too.
fn outputs(sandbox: &Sandbox) -> BTreeMap<String, Vec<u8>> {
    let mut files = BTreeMap::new();
    for directory in ["out", "kept"] {
        for name in sandbox.list(directory) {
            let content = fs::read(sandbox.path(directory).join(&name)).unwrap();
            files.insert(name, content);
        }
    }
    files
}

fn outputs_of_each_run(sandbox: &Sandbox) -> [BTreeMap<String, Vec<u8>>; 2] {
    RUNS.map(|run| {
        sandbox.expect(0, run);
        outputs(sandbox)
    })
}

/// Runs copar behind the words of another program.
fn run_under(sandbox: &Sandbox, wrapper: &[&str], line: &str) -> std::io::Result<Output> {
    let copar = sandbox.command(line);
    Command::new(wrapper[0])
        .args(&wrapper[1..])
        .arg(copar.get_program())
        .args(copar.get_args())
        .current_dir(sandbox.path(""))
        .env("TMPDIR", sandbox.path("tmp"))
        .output()
}

/// Lets strace cause the `fault` at each rename of each run in turn, over the other run's outputs.
/// `judge` gets the outputs as they were and as they should become.
fn at_each_rename(fault: &str, judge: impl Fn(&Sandbox, [&BTreeMap<String, Vec<u8>>; 2])) {
    let sandbox = sandbox();
    let strace = ["strace", "-o", "/dev/null"];
    if !run_under(&sandbox, &strace, "--version").is_ok_and(|it| it.status.success()) {
        return eprintln!("skipped, since strace does not run here");
    }
    let sets = outputs_of_each_run(&sandbox);
    for (old, new) in [(0, 1), (1, 0)] {
        for rename in 1..=sets[new].len() {
            sandbox.expect(0, RUNS[old]);
            let inject = format!("--inject=/^rename:{fault}:when={rename}");
            run_under(&sandbox, &[&strace[..], &[&inject]].concat(), RUNS[new]).unwrap();
            judge(&sandbox, [&sets[old], &sets[new]]);
        }
    }
}

#[test]
fn ctrl_c_leaves_all_old_or_all_new() {
    at_each_rename("signal=INT:delay_exit=10000", |sandbox, sets| {
        assert!(sets.contains(&&outputs(sandbox)));
    });
}

#[test]
fn a_rename_that_fails_leaves_all_old() {
    at_each_rename("error=EPERM", |sandbox, [old, _]| {
        assert!(outputs(sandbox) == *old);
    });
}

#[test]
fn a_reader_says_so_after_a_kill_until_the_run_is_repeated() {
    at_each_rename("signal=KILL", |sandbox, [old, _]| {
        let mut visible = outputs(sandbox);
        visible.retain(|name, _| !name.starts_with('.'));
        let readers = ["inspect out/q.tra", "check kept/k.cpe kept/k.cpr"];
        for reader in readers {
            match visible == *old {
                true => drop(sandbox.expect(0, reader)),
                false => sandbox.refuses(reader, "a mix of old and new; repeat that run"),
            }
        }
        sandbox.expect(0, RUNS[0]);
        for reader in readers {
            sandbox.expect(0, reader);
        }
        assert!(!outputs(sandbox).contains_key(".copar-journal"));
    });
}

#[test]
fn of_runs_that_race_one_has_all_the_files() {
    let sandbox = sandbox();
    let sets = outputs_of_each_run(&sandbox);
    for _ in 0..10 {
        // Holding the journal lets both runs get to their commits before either may go on.
        let journal = File::create(sandbox.path("kept/.copar-journal")).unwrap();
        journal.lock().unwrap();
        let runs = RUNS.map(|run| {
            let mut command = sandbox.command(run);
            let command = command.stdout(Stdio::null()).stderr(Stdio::piped());
            command.spawn().unwrap()
        });
        let waiting = || {
            let names = sandbox.list("kept");
            names.iter().filter(|name| name.ends_with(".tmp")).count()
        };
        let start = std::time::Instant::now();
        while waiting() < 4 && start.elapsed().as_secs() < 10 {
            std::thread::sleep(std::time::Duration::from_millis(2));
        }
        journal.unlock().unwrap();
        for run in runs {
            let outcome = run.wait_with_output().unwrap();
            assert!(outcome.status.success(), "{outcome:?}");
        }
        assert!(sets.contains(&outputs(&sandbox)));
    }
}

#[test]
fn shardings_that_race_both_succeed() {
    let sandbox = sandbox();
    let (model, directory) = (sandbox.encode("b.tra"), sandbox.path("out/shards"));
    std::thread::scope(|scope| {
        for workers in 1..=3 {
            let options = copar_shard::Options {
                workers,
                strategy: Default::default(),
                threads: 1,
            };
            let (model, directory, silent) = (&model, &directory, &copar_formats::progress::Silent);
            scope.spawn(move || {
                for _ in 0..20 {
                    copar_shard::shard(model, directory, &options, silent).unwrap();
                }
            });
        }
    });
    assert_eq!(sandbox.list("out"), ["shards"]);
    sandbox.expect(0, "inspect out/shards");
}

#[test]
fn a_generated_model_takes_no_side_file_from_an_earlier_one() {
    let sandbox = sandbox();
    sandbox.expect(0, "convert a.tra -o out/m.tra");
    sandbox.expect(0, "gen mdp 4 -o out/m.tra");
    assert_eq!(sandbox.list("out"), ["m.lab", "m.tra"]);
}

#[cfg(target_os = "linux")]
#[test]
fn running_out_of_memory_is_an_error_that_leaves_nothing() {
    let sandbox = sandbox();
    sandbox.expect(0, "gen chain 40000 -o m.copar");
    let line = "minimize m.copar --workers 5 -o out/q.copar --keep kept/k";
    // The limit on data leaves out the program's code, whose size depends on the build.
    for megabytes in 2..14 {
        let limit = format!("ulimit -d {megabytes}000 && exec \"$@\"");
        let outcome = run_under(&sandbox, &["sh", "-c", &limit, "sh"], line).unwrap();
        let said = String::from_utf8_lossy(&outcome.stderr);
        assert_eq!(outcome.status.code(), Some(2), "{megabytes} MB: {said}");
        assert!(
            said.contains("out of memory") && said.lines().count() == 1,
            "{said}"
        );
        assert!(outputs(&sandbox).is_empty() && sandbox.list("tmp").is_empty());
    }
}
