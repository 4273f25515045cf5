//! Files as people save them, and files of the wrong kind.

use std::fs;
use std::io::Write;
use std::process::{Command, Output, Stdio};

use crate::workbench::Workbench;

const CLEAN: &str = "2 x PX\n\ncafé: (0, {tea, café})\ntea: (1, {})\n";

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

fn utf16(text: &str, bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(bytes).collect()
}

#[test]
fn ordinary_variation_gives_the_clean_model() {
    let marked = format!("\u{FEFF}{CLEAN}");
    let (start, rest) = CLEAN.as_bytes().split_at(12);
    let variants: [Vec<u8>; _] = [
        marked.clone().into(),
        utf16(&marked, u16::to_le_bytes),
        utf16(&marked, u16::to_be_bytes),
        utf16(CLEAN, u16::to_le_bytes),
        CLEAN
            .replace(" x ", " × ")
            .chars()
            .map(|character| character as u8)
            .collect(),
        CLEAN.replace('\n', "\r\n").into(),
        CLEAN.replace('\n', "\r").into(),
        CLEAN.replace('\n', " \t\n\n").into(),
        CLEAN.replace(' ', "\t").into(),
        CLEAN.replace(' ', "\u{A0}").into(),
        CLEAN.trim_end().into(),
        [gzip(start), gzip(rest)].concat(),
        gzip(&utf16(&marked, u16::to_le_bytes)),
        liblzma::encode_all(CLEAN.as_bytes(), 1).unwrap(),
        zstd::encode_all(CLEAN.as_bytes(), 1).unwrap(),
    ];
    let bench = Workbench::new();
    for variant in variants {
        for name in ["my model.COPAR", "model"] {
            assert_eq!(bench.reprint(name, &variant), CLEAN, "{variant:?}");
        }
    }
    let notes = bench.notes.lock().unwrap();
    assert_eq!(notes[1..], ["model is not UTF-8; read it as Windows-1252"]);
}

#[test]
fn a_space_in_quotes_is_kept_to_the_letter() {
    let text = "PX\n\n\"a\u{A0}b\": {\"a b\"}\n\"a b\": {}\n";
    assert_eq!(Workbench::new().reprint("m.copar", text), text);
}

#[test]
fn a_line_break_that_straddles_blocks_counts_once() {
    let bench = Workbench::new();
    for length in (1 << 20) - 7..(1 << 20) - 3 {
        let text = format!("PX\r\n#{}\r\na: {{b}}\r\n", "-".repeat(length));
        bench.refuses("m.copar", text, "m.copar:3:5: the state `b`");
    }
}

#[test]
fn damaged_layers_are_named() {
    let bench = Workbench::new();
    for (bytes, what) in [
        (gzip(CLEAN.as_bytes()), "gzip data"),
        (liblzma::encode_all(CLEAN.as_bytes(), 1).unwrap(), "xz data"),
        (zstd::encode_all(CLEAN.as_bytes(), 1).unwrap(), "zstd data"),
        (utf16(CLEAN, u16::to_le_bytes), "UTF-16 text"),
    ] {
        bench.refuses(
            "m",
            &bytes[..bytes.len() - 3],
            &format!("m: the {what} is damaged or cut short"),
        );
    }
}

#[test]
fn a_source_is_told_by_its_start_or_its_ending() {
    let bench = Workbench::new();
    bench.refuses(
        "m",
        b"// a coin\ndtmc\nmodule coin\n",
        "m:3:12: expected `=` or a command",
    );
    bench.refuses("m.NM", b"anything", "m.NM:1:1: ");
}

#[test]
fn the_wrong_kind_of_file_is_told_what_it_is() {
    let bench = Workbench::new();
    for (name, content, message) in [
        (
            "m.ma",
            &b"#INITIALS\ns0\n#GOALS\ns1\n"[..],
            "this is a Markov automaton in the format of IMCA",
        ),
        ("m.txt", b"Set[0]{@0}\n", "this is a file of boa"),
        (
            "m.tra",
            b"P = sparse(2,2);\n",
            "this is PRISM's export for Matlab",
        ),
        (
            "m.aut",
            b"(0,\"a\",1)\n",
            "this looks like an .aut file without its first line",
        ),
        ("m.lab", b"0=\"init\"\n", "this is a side file"),
        ("m", b"0=\"init\"\n", "this is a side file"),
        ("m", b"(x,y)\n0:(1,2)\n", "this is a side file"),
        ("m.srew.gz", b"3 1\n0 1\n", "this is a side file"),
        (
            "m",
            b"\x89COPARS\n\x01\0\0\0",
            "this is a shard (give its directory to copar-run)",
        ),
        ("m", b"\x89COPARR\n\x01\0\0\0", "this is a result"),
        ("m", b"digraph g {}", "this is a Graphviz picture"),
        ("manifest.json", b"{\n  \"workers\": 2\n}", "this is JSON"),
        ("m", b"PK\x03\x04\0\0", "this is a zip archive"),
        ("m.copar", b"\x7FELF\0\0\0\0", "this is a binary file"),
        ("m.copar", b"\n# nothing\n", "the file is empty"),
    ] {
        bench.refuses(name, content, &format!("{name}: {message}"));
    }
    fs::create_dir(bench.path("shards")).unwrap();
    assert!(
        bench
            .parse_file("shards")
            .unwrap_err()
            .contains("a directory, not a model")
    );
    fs::write(bench.path("shards/manifest.json"), "{}").unwrap();
    assert!(
        bench
            .parse_file("shards")
            .unwrap_err()
            .contains("give it to copar-run")
    );
}

#[test]
fn an_encoding_is_validated_and_copied() {
    let bench = Workbench::new();
    bench.parse("m.copar", CLEAN).unwrap();
    let mut encoding = fs::read(bench.path("out.cpe")).unwrap();
    assert_eq!(bench.reprint("m.cpe.gz", gzip(&encoding)), CLEAN);
    assert_eq!(fs::read(bench.path("out.cpe")).unwrap(), encoding);
    encoding[14] ^= 1;
    bench.refuses("m.cpe.gz", gzip(&encoding), "m.cpe.gz: damaged at byte 12");
}

fn pipe(input: &[u8]) -> Output {
    let mut command = Command::new(env!("CARGO_BIN_EXE_copar-parse"));
    command.args(["-", "-o", "-"]).stdin(Stdio::piped());
    let mut child = command
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    child.stdin.take().unwrap().write_all(input).unwrap();
    child.wait_with_output().unwrap()
}

/// A pipe gets two passes and a file one, so this compares those too.
#[test]
fn the_binary_writes_the_same_bytes_through_pipes() {
    let text = "DX\n#copar-initial s1\ns0: {s1: 1}\ns1: {s0: 0.5, s1: 0.5}\n";
    let bench = Workbench::new();
    bench.parse("m.copar", text).unwrap();
    assert_eq!(
        pipe(&gzip(text.as_bytes())).stdout,
        fs::read(bench.path("out.cpe")).unwrap()
    );

    let refused = pipe(b"PX\na: {b}\n");
    let message = "<stdin>:2:5: the state `b` is not defined\n    a: {b}\n        ^\n";
    assert_eq!(refused.status.code(), Some(2));
    assert_eq!(String::from_utf8_lossy(&refused.stderr), message);
}
