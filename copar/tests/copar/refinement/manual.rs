//! Runs the sessions of `docs/refinement.md` in order, and holds them to the output that it prints.

use std::path::Path;
use std::process::Command;

use crate::sandbox::Sandbox;

const PAGE: &str = include_str!("../../../../docs/refinement.md");

/// Times vary, and the page leaves notes out.
fn essentials(output: &str) -> Vec<&str> {
    let is_essential = |line: &&str| !line.starts_with("note: ") && !line.starts_with("  time ");
    output.lines().filter(is_essential).collect()
}

#[test]
fn the_commands_print_what_the_page_says() {
    let sandbox = Sandbox::new();
    let binaries = Path::new(env!("CARGO_BIN_EXE_copar")).parent().unwrap();
    let path = format!("{}:{}", binaries.display(), std::env::var("PATH").unwrap());
    let sessions = PAGE.split("```console").skip(1);
    let sessions = sessions.map(|rest| rest.split_once("```").unwrap().0);
    let mut count = 0;
    for entry in sessions.flat_map(|session| session.split("\n$ ").skip(1)) {
        let entry = entry.replace("\\\n", "");
        let (line, expected) = entry.split_once('\n').unwrap_or((&entry, ""));
        let mut shell = Command::new("sh");
        shell.args(["-c", &format!("exec 2>&1; {line}")]);
        let output = shell
            .current_dir(sandbox.path(""))
            .env("PATH", &path)
            .output();
        let printed = String::from_utf8(output.unwrap().stdout).unwrap();
        assert_eq!(essentials(&printed), essentials(expected), "{line}");
        count += 1;
    }
    assert!(count > 10, "the page has only {count} commands");
}
