//! The commands of the tutorial print what it says they do.

use std::path::Path;
use std::process::Command;

use crate::sandbox::Sandbox;

/// The standard output of `script`, which must succeed.
fn shell(sandbox: &Sandbox, script: &str) -> String {
    let folder = Path::new(env!("CARGO_BIN_EXE_copar")).parent().unwrap();
    let search = format!("{}:{}", folder.display(), std::env::var("PATH").unwrap());
    let mut shell = Command::new("sh");
    shell.args(["-ec", script]).env("PATH", search);
    let outcome = shell.current_dir(sandbox.path("")).output().unwrap();
    assert!(outcome.status.success(), "{script}: {outcome:?}");
    String::from_utf8(outcome.stdout).unwrap()
}

#[test]
fn the_tutorial_runs_as_typed() {
    let page = Path::new(env!("CARGO_MANIFEST_DIR")).join("../docs/tutorial.md");
    let (page, sandbox) = (std::fs::read_to_string(page).unwrap(), Sandbox::new());
    let mut sessions = 0;
    for block in page.split("```").skip(1).step_by(2) {
        match block.split_once('\n').unwrap() {
            ("sh", script) => drop(shell(&sandbox, script)),
            ("console", session) => {
                let commands = session.lines().filter_map(|line| line.strip_prefix("$ "));
                let run = |command| format!("$ {command}\n{}", shell(&sandbox, command));
                assert_eq!(commands.map(run).collect::<String>(), session);
                sessions += 1;
            }
            (language, _) => panic!("a block of {language:?} would not be tested"),
        }
    }
    assert!(sessions > 0);
}
