//! The library's interface.

use copar::{Minimized, Model, Options, compare, minimize, minimize_text};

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
fn the_released_types_cross_threads_and_unwinding() {
    use std::panic::{RefUnwindSafe, UnwindSafe};
    fn plain<T: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + 'static>() {}
    plain::<Options>();
    plain::<copar::Partition>();
    let failed = std::thread::spawn(|| minimize_text("PX\na: {b}\n", &Options::default()));
    let error: Box<dyn std::error::Error + Send + Sync> =
        failed.join().unwrap().unwrap_err().into();
    assert!(error.to_string().starts_with("<text>:2:5"));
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

const COFFEE: &str =
    "des (0, 5, 4)\n(0, coin, 1)\n(0, coin, 2)\n(1, tea, 3)\n(2, tea, 3)\n(3, take, 0)\n";

#[test]
fn the_library_gives_what_the_commands_print() {
    let other = COFFEE.replace("(2, tea", "(2, milk");
    let sandbox = Sandbox::with(&[("a.aut", COFFEE), ("b.aut", &other)]);
    let options = Options::from_flags(["--to", "aut"]).unwrap();
    let model = Model::read(sandbox.path("a.aut"), &options).unwrap();
    let minimized = model.minimize(&options).unwrap();
    assert_eq!(minimized.check(&options).unwrap(), None);
    let quotient = minimized.quotient(&options).unwrap();
    let printed = sandbox.expect(0, "minimize a.aut -q -o - --to aut");
    assert_eq!(quotient.to_text(&options).unwrap(), printed);
    assert!(
        compare(&sandbox.path("a.aut"), &quotient, &options)
            .unwrap()
            .is_equivalent()
    );

    let differing = compare(&quotient, &sandbox.path("b.aut"), &options).unwrap();
    assert_eq!(
        (differing.is_equivalent(), differing.witness()),
        (false, Some((0, 0)))
    );
    let formula = format!("{}\n", differing.formula().unwrap());
    assert!(sandbox.expect(1, "compare a.aut b.aut").ends_with(&formula));

    assert_eq!(model.explain(1, 2, &options).unwrap(), None);
    let formula = format!("{}\n", model.explain(1, 3, &options).unwrap().unwrap());
    assert!(sandbox.expect(0, "explain a.aut 1 3").ends_with(&formula));

    let (encoding, result) = (sandbox.path("m.cpe"), sandbox.path("r.cpr"));
    minimized.write(&encoding, &result).unwrap();
    assert_eq!(
        sandbox.expect(0, "quotient m.cpe r.cpr -o - --to aut"),
        printed
    );
    let read = Minimized::read(encoding, result).unwrap();
    assert_eq!(read.partition().unwrap(), minimized.partition().unwrap());
}

#[test]
fn check_names_two_states_that_differ() {
    let sandbox = Sandbox::with(&[("m.copar", MODEL)]);
    sandbox.write_result(&sandbox.encode("m.copar"), &[0, 0, 0, 1]);
    let minimized = Minimized::read(sandbox.path("m.cpe"), sandbox.path("r.cpr")).unwrap();
    let unstable = minimized.check(&Options::default()).unwrap().unwrap();
    assert_eq!((unstable.block, unstable.states), (0, [0, 1]));
}

#[test]
fn options_narrow_a_model_that_was_read_without_them() {
    let text = "des (0, 2, 3)\n(0, a, 2)\n(1, b, 2)\n";
    let model = Model::from_text(text, &Options::default()).unwrap();
    let blind = Options::default().actions(false);
    assert_eq!(
        model.minimize(&Options::default()).unwrap().block_count(),
        3
    );
    assert_eq!(model.minimize(&blind).unwrap().block_count(), 2);
    assert_eq!(model.explain(0, 1, &blind).unwrap(), None);
    let apart = |flags: &[&str]| {
        let options = Options::from_flags([&["--initial-b", "1"], flags].concat()).unwrap();
        !compare(&model, &model, &options).unwrap().is_equivalent()
    };
    assert!(apart(&[]) && !apart(&["--actions", "ignore"]));
}

#[test]
fn errors_have_their_file_and_place_as_fields() {
    let sandbox = Sandbox::with(&[("bad.copar", "PX\na: {b}\n"), ("m.copar", MODEL)]);
    let options = Options::default();
    let error = Model::read(sandbox.path("bad.copar"), &options).unwrap_err();
    assert_eq!(error.path(), Some(&*sandbox.path("bad.copar")));
    assert_eq!(error.position(), Some((2, 5)));
    assert!(
        error
            .to_string()
            .contains(&format!(":2:5: {}\n", error.reason()))
    );

    sandbox.encode("m.copar");
    let mut bytes = std::fs::read(sandbox.path("m.cpe")).unwrap();
    bytes[14] ^= 1;
    std::fs::write(sandbox.path("m.cpe"), bytes).unwrap();
    let error = minimize(sandbox.path("m.cpe"), &options).unwrap_err();
    assert_eq!(
        (error.path(), error.offset()),
        (Some(&*sandbox.path("m.cpe")), Some(12))
    );

    let error = Options::from_flags(["--workers", "many"]).unwrap_err();
    assert!(
        error
            .reason()
            .starts_with("invalid value 'many' for '--workers"),
        "{error}"
    );
    let model = Model::from_text(MODEL, &options).unwrap();
    let error = model.explain(0, 4, &options).unwrap_err();
    assert_eq!(
        error.reason(),
        "there is no state 4: the model has 4 states"
    );
}

#[test]
fn a_small_model_needs_no_scratch_directory() {
    let sandbox = Sandbox::with(&[("a.aut", COFFEE)]);
    for line in [
        "minimize a.aut --check -o -",
        "compare a.aut a.aut",
        "explain a.aut 0 1",
    ] {
        let mut command = sandbox.command(line);
        let outcome = command
            .env("TMPDIR", sandbox.path("missing"))
            .output()
            .unwrap();
        assert!(outcome.status.success(), "{outcome:?}");
    }
}

#[test]
fn errors_have_kinds() {
    use copar::ErrorKind;
    let sandbox = Sandbox::with(&[("m.copar", MODEL), ("bad.copar", "PX\na: {b}\n")]);
    sandbox.encode("m.copar");
    let mut bytes = std::fs::read(sandbox.path("m.cpe")).unwrap();
    std::fs::write(sandbox.path("cut.cpe"), &bytes[..bytes.len() - 3]).unwrap();
    bytes[8] = 99;
    std::fs::write(sandbox.path("new.cpe"), bytes).unwrap();
    std::fs::write(sandbox.path("cut.gz"), [0x1F, 0x8B, 8, 0]).unwrap();
    let plain = Options::default();
    let stop = std::sync::Arc::new(std::sync::atomic::AtomicBool::new(true));
    for (name, options, kind) in [
        (
            "absent",
            &plain,
            ErrorKind::Io(std::io::ErrorKind::NotFound),
        ),
        ("bad.copar", &plain, ErrorKind::Text),
        ("cut.cpe", &plain, ErrorKind::Damaged),
        ("cut.gz", &plain, ErrorKind::Damaged),
        ("new.cpe", &plain, ErrorKind::NewerFormat),
        (
            "m.copar",
            &plain.clone().observer(stop),
            ErrorKind::Cancelled,
        ),
        ("m.copar", &plain.clone().hide(["a"]), ErrorKind::Other),
    ] {
        let error = minimize(sandbox.path(name), options).unwrap_err();
        assert_eq!(error.kind(), kind, "{error}");
    }
    for refused in [Options::from_flags(["--wrkers=2"]), plain.tolerance(2.0)] {
        assert_eq!(refused.unwrap_err().kind(), ErrorKind::Options);
    }
}
