//! `copar inspect`

use copar_formats::checkpoint::{CheckpointContent, Stamp, write_checkpoint};
use copar_formats::progress::Silent;
use copar_shard::Strategy;
use serde_json::{Value, json};

use crate::sandbox::Sandbox;

const MODEL: &str =
    "2 x P(DX)\na: (0, {{b: 1}})\nb: (1, {{c: 0.5, d: 0.5}, {a: 1}})\nc: (0, {})\nd: (0, {})\n";

/// Confirms that the object for `arguments` has the `expected` fields, and the text has `phrase`.
#[track_caller]
fn assert_describes(sandbox: &Sandbox, arguments: &str, phrase: &str, expected: Value) -> Value {
    let text = sandbox.expect(0, &format!("inspect {arguments}"));
    assert!(text.contains(phrase), "{text}");
    let object = sandbox.expect(0, &format!("inspect {arguments} --json"));
    let object: Value = serde_json::from_str(&object).unwrap();
    for (key, value) in expected.as_object().unwrap() {
        assert_eq!(object[key], *value, "{key}");
    }
    object
}

#[test]
fn describes_an_encoding() {
    let sandbox = Sandbox::with(&[("m.copar", MODEL)]);
    let model = sandbox.encode("m.copar");
    let expected = json!({
        "kind": "encoding", "functor": "2 x P(DX)", "states": 4, "edges": 4,
        "desorted_states": 7, "desorted_edges": 7,
        "sorts": [{"functor": "2 x P(DX)", "states": 4}, {"functor": "DX", "states": 3}],
        "memory": [{"workers": 3, "bytes_per_rank": copar_run::estimate_memory(&model, 3).unwrap().strong}],
    });
    assert_describes(&sandbox, "m.cpe --workers 3", "3 states of DX", expected);
    assert_describes(&sandbox, "m.cpe", "memory per rank", json!({"states": 4}));
    assert!(
        sandbox
            .expect(0, "inspect m.copar")
            .starts_with("m.copar: model")
    );
    sandbox.refuses("inspect tmp", "neither a manifest.json nor a checkpoint");
}

#[test]
fn a_transition_system_has_a_second_estimate_for_silent_steps() {
    let sandbox = Sandbox::with(&[("m.aut", "des (0, 1, 2)\n(0, tau, 1)\n")]);
    let object = assert_describes(&sandbox, "m.aut", "with silent steps", json!({"states": 2}));
    let bytes = |key| object["memory"][0][key].as_u64().unwrap();
    assert!(bytes("bytes_per_rank") < bytes("bytes_per_rank_with_silent_steps"));
}

#[test]
fn describes_shards_and_their_files() {
    let sandbox = Sandbox::with(&[("m.copar", MODEL)]);
    let options = copar_shard::Options {
        workers: 2,
        strategy: Strategy::RoundRobin,
        threads: 1,
    };
    copar_shard::shard(
        &sandbox.encode("m.copar"),
        &sandbox.path("shards"),
        &options,
        &Silent,
    )
    .unwrap();
    let read_by_other = json!([{"reader": 1, "states": 2}]);
    for path in ["shards", "shards/manifest.json"] {
        let expected =
            json!({"kind": "shards", "workers": 2, "balance": 1.5, "cut": 0.75, "cut_edges": 3});
        let object = assert_describes(&sandbox, path, "75.0% (3 edges)", expected);
        assert_eq!(object["shards"][0]["in_sets"], read_by_other);
    }
    let expected = json!({"kind": "shard", "shard": 1, "states": 2, "ghosts": 2});
    assert_describes(&sandbox, "shards/shard-1.cps", "ghosts", expected);
    assert_describes(
        &sandbox,
        "shards/shard-0.cpi",
        "read by shard",
        json!({"in_sets": read_by_other}),
    );
    sandbox.refuses("inspect shards --workers 2", "for a model or its encoding");
    std::fs::remove_file(sandbox.path("shards/shard-1.cps")).unwrap();
    sandbox.refuses("inspect shards", "shard-1.cps: No such file");
}

#[test]
fn describes_a_result_and_a_checkpoint() {
    let sandbox = Sandbox::with(&[("m.copar", MODEL)]);
    let model = sandbox.encode("m.copar");
    sandbox.write_result(&model, &[0, 1, 2, 2]);
    let expected = json!({
        "kind": "result", "states": 4, "blocks": 3, "largest_block": 2,
        "block_sizes": [{"size": 1, "blocks": 2}, {"size": 2, "blocks": 1}],
    });
    assert_describes(&sandbox, "r.cpr", "block size", expected);

    let content = CheckpointContent {
        stamp: Stamp {
            generation: 5,
            run: 0,
        },
        shard: 0,
        shard_checksum: 0,
        rounds: 9,
        question: Default::default(),
    };
    std::fs::create_dir(sandbox.path("saved")).unwrap();
    write_checkpoint(
        &sandbox.path("saved/part"),
        model.fingerprint(),
        &content,
        0..4,
    )
    .unwrap();
    for path in ["saved", "saved/part"] {
        let parts = json!([{"generation": 5, "shard": 0, "rounds": 9, "states": 4}]);
        assert_describes(
            &sandbox,
            path,
            "generation",
            json!({"kind": "checkpoint", "parts": parts}),
        );
    }
}
