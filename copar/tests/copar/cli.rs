//! What scripts rely on: streams, exit statuses, and files that survive a failure.

use std::fs::File;

use crate::sandbox::Sandbox;

pub const MODEL: &str = "PX\nb: {a}\na: {}\nc: {d, a}\nd: {}\n";
const BLOCKS: &str = "b\t0\na\t1\nc\t0\nd\t1\n";

fn sandbox() -> Sandbox {
    Sandbox::with(&[("m.copar", MODEL)])
}

#[test]
fn the_summary_never_mixes_with_data() {
    let sandbox = sandbox();
    assert!(
        sandbox
            .expect(0, "minimize m.copar")
            .starts_with("m.copar: 4 states, 2 blocks")
    );
    assert_eq!(sandbox.expect(0, "minimize m.copar --quiet"), "");
    for flags in [
        "--blocks -",
        "--blocks /dev/stdout",
        "--blocks - --check -o q.copar",
    ] {
        let outcome = sandbox.run(&format!("minimize m.copar {flags}"));
        assert_eq!((outcome.status, &*outcome.stdout), (0, BLOCKS));
        assert!(outcome.stderr.contains("4 states, 2 blocks"));
    }
    assert_eq!(
        sandbox.expect(0, "minimize m.copar -o -"),
        sandbox.read("q.copar")
    );
    sandbox.refuses("minimize m.copar -o - --blocks -", "only one output");
}

#[test]
fn reads_standard_input_and_encodings() {
    let sandbox = sandbox();
    sandbox.encode("m.copar");
    assert_eq!(sandbox.expect(0, "minimize m.cpe --blocks -"), BLOCKS);
    for name in ["m.copar", "m.cpe"] {
        let input = File::open(sandbox.path(name)).unwrap();
        let output = sandbox
            .command("minimize - --blocks -")
            .stdin(input)
            .output()
            .unwrap();
        assert_eq!(output.stdout, BLOCKS.as_bytes());
    }
}

#[test]
fn the_empty_system_has_no_blocks() {
    let sandbox = Sandbox::with(&[("m.copar", "PX\n")]);
    let summary = sandbox.expect(
        0,
        "minimize m.copar --check --reachable -o q.copar --blocks b",
    );
    assert!(summary.contains("0 states, 0 blocks"), "{summary}");
    assert_eq!(
        (sandbox.read("q.copar").trim(), &*sandbox.read("b")),
        ("PX", "")
    );
}

#[test]
fn a_failed_run_leaves_earlier_outputs() {
    let outputs = ["blocks", "q.aut", "stats"];
    for (model, flags, cause) in [
        ("PX\na: {nobody}\n", "", "m.copar:2:5: "),
        ("PX\na: {}\n", "--initial nobody", "no state \"nobody\""),
        ("X x X\na: (a, a)\n", "", "cannot hold"),
        ("Z^X\na: {a: -1}\n", "--to drn", "negative weight"),
    ] {
        let sandbox = Sandbox::with(&[("m.copar", model)]);
        outputs
            .iter()
            .for_each(|name| sandbox.write(name, "earlier"));
        sandbox.refuses(
            &format!("minimize m.copar -o q.aut --blocks blocks --stats stats {flags}"),
            cause,
        );
        assert_eq!(outputs.map(|name| sandbox.read(name)), ["earlier"; 3]);
        assert_eq!(
            sandbox.list(""),
            ["blocks", "m.copar", "q.aut", "stats", "tmp"]
        );
    }
}

#[test]
fn bad_outputs_are_refused_before_the_model_is_read() {
    let sandbox = Sandbox::with(&[("bad.copar", "PX\nnonsense")]);
    for (flags, cause) in [
        ("-o q.txt", "names no syntax"),
        ("-o missing/q.copar", "missing/q.copar: No such file"),
        ("--blocks missing/b", "missing/b: No such file"),
        ("--stats tmp", "tmp: Is a directory"),
        ("--blocks same --stats ./same", "two outputs"),
        ("-o q.tra --blocks q.lab", "two outputs"),
        ("--fractions", "give -o"),
        ("--workers 0", "--workers"),
    ] {
        sandbox.refuses(&format!("minimize bad.copar {flags}"), cause);
    }
}

#[test]
fn no_output_overwrites_an_input() {
    let (chain, reward) = ("1 1\n0 0 1\n", "1 1\n0 2\n");
    let sandbox = Sandbox::with(&[
        ("m.tra", chain),
        ("m.lab", "0=\"init\"\n0: 0\n"),
        ("m1.srew", reward),
    ]);
    std::os::unix::fs::symlink("m.tra", sandbox.path("link.tra")).unwrap();
    sandbox.write_result(&sandbox.encode("m.tra"), &[0]);
    for line in [
        "minimize m.tra -o ./m.tra",
        "minimize m.tra -o link.tra",
        "minimize m.tra -o m1.tra",
        "minimize m.tra --blocks m.lab",
        "minimize m.cpe --stats m.cpe",
        "quotient m.cpe r.cpr -o m.cpe",
        "quotient m.cpe r.cpr -o r.cpr --to copar",
    ] {
        sandbox.refuses(line, "would overwrite the input");
    }
    assert_eq!(
        [sandbox.read("m.tra"), sandbox.read("m1.srew")],
        [chain, reward]
    );
    sandbox.expect(0, "minimize m.tra -o m.min.tra");
}

#[test]
fn a_closed_pipe_ends_a_command_quietly_and_keeps_its_verdict() {
    let sandbox = sandbox();
    sandbox.encode("m.copar");
    for (line, status) in [
        ("minimize m.copar", 0),
        ("minimize m.copar --blocks -", 0),
        ("minimize m.copar --blocks - -o q.copar", 0),
        ("minimize m.copar -o - --blocks blocks", 0),
        ("explain m.copar a b", 0),
        ("compare m.copar m.cpe --initial-b a", 1),
        ("inspect m.cpe", 0),
    ] {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        let output = sandbox.command(line).stdout(writer).output().unwrap();
        let stderr = String::from_utf8(output.stderr).unwrap();
        assert_eq!(output.status.code(), Some(status), "{line}: {stderr}");
        assert!(!stderr.contains("pipe"), "{line}: {stderr}");
    }
    assert_eq!(sandbox.read("blocks"), BLOCKS);
    sandbox.expect(0, "compare m.copar q.copar");
}

#[test]
fn a_missing_file_is_an_error_that_names_it() {
    let sandbox = sandbox();
    for line in [
        "minimize absent",
        "quotient absent r.cpr -o -",
        "check absent r.cpr",
        "compare m.copar absent",
        "explain absent a b",
        "inspect absent",
    ] {
        sandbox.refuses(line, "absent: No such file");
    }
}
