//! The library's interface.

use copar::{Options, minimize, minimize_text};

use crate::cli::MODEL;
use crate::sandbox::Sandbox;

#[test]
fn a_path_and_a_text_give_one_partition() {
    let sandbox = Sandbox::with(&[("m.copar", MODEL)]);
    let partition = minimize(sandbox.path("m.copar"), &Options::default().workers(3)).unwrap();
    assert_eq!(
        partition,
        minimize_text(MODEL, &Options::default()).unwrap()
    );
    assert_eq!(
        (partition.blocks(), partition.block_count()),
        (&[0, 1, 0, 1][..], 2)
    );
    assert_eq!(
        [0, 1, 2, 3].map(|state| partition.name(state)),
        ["b", "a", "c", "d"]
    );
}

#[test]
fn options_choose_what_is_preserved() {
    let sandbox = Sandbox::with(&[
        ("m.tra", "3 3\n0 0 1\n1 1 1\n2 2 1\n"),
        ("m.lab", "0=\"init\" 1=\"goal\"\n0: 0\n1: 1\n"),
        ("m.srew", "3 1\n2 5\n"),
    ]);
    let partition = |options| minimize(sandbox.path("m.tra"), &options).unwrap();
    assert_eq!(partition(Options::default()).blocks(), [0, 1, 2]);
    assert_eq!(
        partition(Options::default().labels([""; 0])).blocks(),
        [0, 0, 1]
    );
    assert_eq!(
        partition(Options::default().rewards([""; 0])).blocks(),
        [0, 1, 0]
    );
    assert_eq!(partition(Options::default()).name(2), "2");

    let thirds = "R^X\na: {a: 1/3}\nb: {b: 0.3333333333}\n";
    for (recover, blocks) in [(true, 1), (false, 2)] {
        let partition = minimize_text(thirds, &Options::default().recover_fractions(recover));
        assert_eq!(partition.unwrap().block_count(), blocks);
    }
}

#[test]
fn an_error_in_a_text_has_its_position() {
    let error = minimize_text("PX\na: {b}\n", &Options::default()).unwrap_err();
    assert_eq!(error.position(), Some((2, 5)));
    assert!(error.to_string().starts_with("<text>:2:5: "), "{error}");
}
