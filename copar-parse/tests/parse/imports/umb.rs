//! Archives made from the specification, in forms that PRISM and Storm do not write.

use copar_formats::frame::FrameKind;
use copar_parse::Actions;
use serde_json::{Value, json};

use crate::workbench::Workbench;

type Member = (&'static str, Vec<u8>);

pub fn tar(members: &[Member]) -> Vec<u8> {
    let mut archive = tar::Builder::new(Vec::new());
    for (name, content) in members {
        let mut header = tar::Header::new_ustar();
        header.set_size(content.len() as u64);
        archive
            .append_data(&mut header, name, &content[..])
            .unwrap();
    }
    archive.into_inner().unwrap()
}

pub fn words(words: &[i64]) -> Vec<u8> {
    words.iter().flat_map(|word| word.to_le_bytes()).collect()
}

pub fn doubles(doubles: &[f64]) -> Vec<u8> {
    doubles
        .iter()
        .flat_map(|double| double.to_le_bytes())
        .collect()
}

/// A DTMC of two states and three branches, with `changes` to its index and further `members`.
/// The index comes last.
pub fn umb(changes: Value, members: &[Member]) -> Vec<u8> {
    let mut index = json!({"format-version": 1, "format-revision": 7, "transition-system": {
        "time": "discrete", "#players": 0, "#states": 2, "#initial-states": 0, "#choices": 2,
        "#choice-actions": 0, "#branches": 3, "#branch-actions": 0, "#observations": 0,
        "branch-probability-type": {"type": "double"},
    }});
    for (key, value) in changes.as_object().unwrap() {
        match key.as_str() {
            "annotations" | "valuations" | "format-version" | "file-data" => {
                index[key] = value.clone()
            }
            _ => index["transition-system"][key] = value.clone(),
        }
    }
    let mut all = members.to_vec();
    for usual in [
        ("branch-to-target.bin", words(&[0, 1, 1])),
        (
            "branch-to-probability.bin",
            doubles(&[1.0 / 3.0, 2.0 / 3.0, 1.0]),
        ),
        ("choice-to-branches.bin", words(&[0, 2, 3])),
        ("index.json", index.to_string().into_bytes()),
    ] {
        all.extend(
            members
                .iter()
                .all(|member| member.0 != usual.0)
                .then_some(usual),
        );
    }
    all.retain(|(_, content)| !content.is_empty());
    tar(&all)
}

#[test]
fn absent_files_have_their_defaults() {
    let absent = [
        "branch-to-target.bin",
        "branch-to-probability.bin",
        "choice-to-branches.bin",
    ]
    .map(|name| (name, Vec::new()));
    let changes = json!({"#players": 1, "#branches": 2, "#choice-actions": 1, "branch-probability-type": null,
        "annotations": {"aps": {"p": {"applies-to": ["states"], "type": {"type": "bool"}}}, "other": {"x": 1}}});
    assert_eq!(
        Workbench::new().list("m.umb", umb(changes, &absent)),
        "LTS; > | 0 0:1; | 0 0:1"
    );
}

#[test]
fn adds_up_rewards_in_rationals_of_any_width() {
    let changes = json!({"#initial-states": 1, "annotations": {
        "aps": {"p": {"alias": "Ziel ü", "applies-to": ["states"], "type": {"type": "bool"}}},
        "rewards": {"r": {"applies-to": ["states", "choices", "branches"], "type": {"type": "rational"}}},
    }, "branch-probability-type": {"type": "rational", "size": 256}});
    let members = [
        ("state-is-initial.bin", words(&[0b10])),
        ("annotations/aps/p/states/values.bin", words(&[0b01])),
        (
            "branch-to-probability.bin",
            words(&[0, 1, 0, 4, 3, 0, 4, 0, 1, 0, 1, 0]),
        ),
        (
            "annotations/rewards/r/states/values.bin",
            words(&[-1, 2, 0, 1]),
        ),
        (
            "annotations/rewards/r/choices/values.bin",
            words(&[10, 1, 0, 1]),
        ),
        (
            "annotations/rewards/r/branches/values.bin",
            words(&[4, 1, 0, 1, 5, 7]),
        ),
    ];
    assert_eq!(
        Workbench::new().list("m.umb", umb(changes, &members)),
        "DTMC; Ziel ü r=-1/2 | r=11 0:1/4 1:3/4; > | r=5/7 1:1"
    );
}

#[test]
fn a_ctmc_gets_its_rates_back() {
    let (slow, fast) = (0.1234567, 1000.0 / 3.0);
    let changes = json!({"time": "stochastic", "exit-rate-type": {"type": "double"}, "#branch-actions": 2,
        "annotations": {"rewards": {"r": {"applies-to": ["choices"], "type": {"type": "double"}}}}});
    let members = [
        ("state-to-exit-rate.bin", doubles(&[slow + fast, slow])),
        (
            "branch-to-probability.bin",
            doubles(&[slow / (slow + fast), fast / (slow + fast), 1.0]),
        ),
        (
            "annotations/rewards/r/choices/values.bin",
            doubles(&[2.0 / (slow + fast), 0.0]),
        ),
        (
            "actions/branches/values.bin",
            [1u32, 0, 1].map(u32::to_le_bytes).concat(),
        ),
        ("actions/branches/string-mapping.bin", words(&[0, 0, 2])),
        ("actions/branches/strings.bin", b"go".into()),
    ];
    let mut bench = Workbench::new();
    bench.options.actions = Some(Actions::Keep);
    assert_eq!(
        bench.list("m.umb", umb(changes, &members)),
        "CTMC; > | r=2 0:1234567/10000000:go 1:1000/3; | 1:1234567/10000000:go"
    );
}

#[test]
fn unpacks_and_packs_valuations() {
    let changes = json!({"valuations": {"states": {"unique": true, "classes": [{"variables": [
        {"name": "b", "type": {"type": "bool", "size": 2}}, {"padding": 3},
        {"name": "u", "type": {"type": "uint", "size": 6}, "offset": -10},
        {"name": "i", "type": {"type": "int", "size": 5}},
    ]}]}}});
    let packed = [0b10 | 63 << 5 | 0b11110 << 11, 3u16 << 11]
        .map(u16::to_le_bytes)
        .concat();
    let bench = Workbench::new();
    let model = bench
        .parse(
            "m.umb",
            umb(changes, &[("valuations/states/valuations.bin", packed)]),
        )
        .unwrap();
    bench.print_as(&model, "again.umb", false).unwrap();
    for model in [model, bench.parse_file("again.umb").unwrap()] {
        let entry = model
            .frames()
            .entries(FrameKind::Valuations)
            .next()
            .unwrap();
        assert_eq!(model.description().variables, ["b", "u", "i"]);
        assert_eq!(
            model.frames().lines(entry).unwrap(),
            "(true,53,-2)\n(false,-10,3)\n"
        );
    }
}

#[test]
fn refuses_other_models_by_name() {
    for (changes, message) in [
        (json!({"#players": 2}), "this is a game"),
        (
            json!({"#players": 1, "time": "urgent-stochastic"}),
            "`index.json` lacks the exit-rate-type of a MA",
        ),
        (
            json!({"#players": 1, "time": "stochastic"}),
            "this is a CTMDP",
        ),
        (
            json!({"time": "stochastic", "branch-probability-type": {"type": "double-interval"}}),
            "this is an interval CTMC",
        ),
        (
            json!({"#players": 1, "#observations": 2, "observations-apply-to": "branches"}),
            "this is a POMDP whose observations",
        ),
        (json!({"format-version": 2}), "this is version 2 of UMB"),
        (
            json!({"#states": 100_000_000_000_000_000u64}),
            "100000000000000000 states are declared",
        ),
        (
            json!({"#branches": 100_000_000_000_000u64}),
            "100000000000000 branches are declared",
        ),
        (
            json!({"#states": 4_000_000_000u64}),
            "4000000000 states are declared, far more than",
        ),
        (
            json!({"#initial-states": 1}),
            "`state-is-initial.bin` disagrees with the index",
        ),
        (json!({"#states": "two"}), "`index.json` is not valid"),
    ] {
        Workbench::new().refuses("m.umb", umb(changes, &[]), &format!("m.umb: {message}"));
    }
}

#[test]
fn refuses_damaged_arrays_and_every_cut() {
    let bench = Workbench::new();
    for (name, content, message) in [
        ("branch-to-target.bin", words(&[0, 1]), "has 16 bytes"),
        (
            "branch-to-target.bin",
            words(&[0, 2, 1]),
            "at index 1: there is no state 2",
        ),
        ("choice-to-branches.bin", words(&[0, 4, 3]), "does not rise"),
        (
            "choice-to-branches.bin",
            words(&[1, 2, 3]),
            "does not run from 0 to 3",
        ),
        ("choice-to-branches.bin", Vec::new(), "is missing"),
        (
            "branch-to-probability.bin",
            doubles(&[f64::NAN, 1.0, 1.0]),
            "at index 0: `NaN` is not a finite number",
        ),
    ] {
        bench.refuses(
            "m.umb",
            umb(json!({}), &[(name, content)]),
            &format!("m.umb: `{name}` {message}"),
        );
    }
    let whole = umb(json!({}), &[]);
    assert_eq!(bench.list("m.umb", &whole), "DTMC; > | 0:1/3 1:2/3; | 1:1");
    (256..=whole.len() - 512)
        .step_by(256)
        .for_each(|length| bench.refuses("m.umb", &whole[..length], "m.umb: "));
}
