//! `copar quotient`, `copar minimize -o` and `copar check`.

use crate::engine::wide_functors;
use crate::random::{Random, systems};
use crate::reference::kernel;
use crate::sandbox::{Sandbox, columns};
use crate::system::{Monoid, System, Type};

/// The names of the states of a model, which must be minimal.
#[track_caller]
fn minimal_states(sandbox: &Sandbox, model: &str) -> Vec<String> {
    let (names, blocks) = columns(&sandbox.expect(0, &format!("minimize {model} --blocks -")));
    assert!(
        blocks.iter().copied().eq(0..names.len()),
        "{}",
        sandbox.read("m.copar")
    );
    names
}

fn first_states(system: &System) -> Vec<String> {
    let blocks = system.blocks();
    let is_first = |&state: &usize| !blocks[..state].contains(&blocks[state]);
    let firsts = (0..blocks.len()).filter(is_first);
    firsts.map(|state| format!("s{state}")).collect()
}

#[test]
fn a_quotient_reads_back_is_minimal_and_equals_its_model() {
    for (_, system) in systems(1000, 80) {
        let sandbox = Sandbox::with(&[("m.copar", &system.to_string())]);
        sandbox.expect(0, "minimize m.copar -o q.copar --check");
        let names = minimal_states(&sandbox, "q.copar");
        assert_eq!(names, first_states(&system), "{system}");
        let every_block = format!("--initial {}", names.join(","));
        sandbox.expect(0, &format!("compare m.copar q.copar {every_block}"));
        sandbox.expect(0, "compare q.copar m.copar");
    }
}

#[test]
fn a_quotient_in_an_imported_syntax_equals_its_model() {
    let over = |monoid, element| Type::Weighted(monoid, Box::new(element));
    let names = |names: [&str; 2]| Type::Finite(names.map(Into::into).to_vec());
    let choices = |outcome| Type::Set(Box::new(Type::Product(vec![names(["a", "b"]), outcome])));
    let labelled = |moves| Type::Product(vec![names(["safe", "goal"]), moves]);
    let distribution = || over(Monoid::Distribution, Type::State);
    let markov = ["tra", "drn", "umb"];
    let cases: [(Type, &[&str], &str); 5] = [
        (labelled(distribution()), &markov, ""),
        (
            labelled(over(Monoid::Sum('N'), Type::State)),
            &markov,
            "--type ctmc",
        ),
        (labelled(Type::Set(Box::new(distribution()))), &markov, ""),
        (
            choices(distribution()),
            &["aut", "tra", "umb"],
            "--actions keep",
        ),
        (choices(Type::State), &["aut", "tra"], ""),
    ];
    for (functor, endings, flags) in cases {
        for seed in 0..5 {
            let system = Random::new(seed).system_of(functor.clone());
            for ending in endings {
                let sandbox = Sandbox::with(&[("m.copar", &system.to_string())]);
                sandbox.expect(0, &format!("minimize m.copar -o q.{ending} --fractions"));
                let states = minimal_states(&sandbox, &format!("q.{ending} {flags}"));
                assert_eq!(states.len(), first_states(&system).len(), "{system}");
                sandbox.expect(0, &format!("compare m.copar q.{ending} {flags}"));
            }
        }
    }
}

#[test]
fn reachable_keeps_what_the_reference_reaches_in_order() {
    for (mut random, system) in systems(2000, 60) {
        let start = random.0.usize(..system.values.len());
        let sandbox = Sandbox::with(&[("m.copar", &system.to_string())]);
        sandbox.expect(
            0,
            &format!("minimize m.copar -o q.copar --reachable --initial s{start}"),
        );
        let expected = system
            .reachable(start)
            .into_iter()
            .map(|state| format!("s{state}"));
        assert_eq!(
            minimal_states(&sandbox, "q.copar"),
            expected.collect::<Vec<_>>(),
            "{system}"
        );
        sandbox.expect(0, &format!("compare m.copar q.copar --initial-a s{start}"));
    }
}

#[test]
fn edges_that_cancel_reach_nothing() {
    let model = "N x Z^X\na: (0, {b: 1, c: -1, d: 0, e: 2})\nb: (1, {})\nc: (1, {})\nd: (2, {})\ne: (3, {})\n";
    let sandbox = Sandbox::with(&[("m.copar", model)]);
    let summary = sandbox.expect(0, "minimize m.copar --reachable -o q.copar");
    assert!(
        summary.contains("5 states, 4 blocks") && summary.contains(" 2 blocks\n"),
        "{summary}"
    );
    assert_eq!(minimal_states(&sandbox, "q.copar"), ["a", "e"]);
}

#[test]
fn a_quotient_may_have_the_valuations_of_its_first_states_and_has_its_initial_blocks() {
    let sandbox = Sandbox::with(&[
        ("m.tra", "4 4\n0 1 1\n1 1 1\n2 2 1\n3 2 1\n"),
        ("m.lab", "0=\"init\" 1=\"odd\"\n0: 1\n2: 0\n3: 0\n"),
        ("m.sta", "(x)\n0:(10)\n1:(11)\n2:(12)\n3:(13)\n"),
    ]);
    for (flags, valuations, initial) in [
        ("", "0:(10)\n1:(11)\n", "\n1: 0\n"),
        ("--reachable", "0:(11)\n", "\n0: 0\n"),
    ] {
        sandbox.expect(
            0,
            &format!("minimize m.tra -o q.tra --valuations representative {flags}"),
        );
        let (states, labels) = (sandbox.read("q.sta"), sandbox.read("q.lab"));
        assert!(states.ends_with(&format!("(x)\n{valuations}")), "{states}");
        assert!(labels.ends_with(initial), "{labels}");
    }
}

#[test]
fn the_bytes_of_a_quotient_do_not_depend_on_how_it_was_made() {
    let system = Random::new(7).long_system(wide_functors().remove(3), 20, 200);
    let sandbox = Sandbox::with(&[("m.copar", &system.to_string())]);
    sandbox.write_result(&sandbox.encode("m.copar"), &system.blocks());
    let expected = sandbox.expect(0, "quotient m.cpe r.cpr -o -");
    for flags in [
        "m.copar --workers 1",
        "m.cpe --workers 5 --strategy round-robin --algorithm plain",
    ] {
        assert_eq!(
            sandbox.expect(0, &format!("minimize {flags} -o -")),
            expected
        );
    }
}

#[test]
fn check_accepts_a_result_and_rejects_it_with_two_blocks_merged() {
    for (mut random, system) in systems(3000, 150) {
        let sandbox = Sandbox::with(&[("m.copar", &system.to_string())]);
        let (model, blocks) = (sandbox.encode("m.copar"), system.blocks());
        sandbox.write_result(&model, &blocks);
        sandbox.expect(0, "check m.cpe r.cpr");
        let count = blocks.iter().max().unwrap() + 1;
        if count == 1 {
            continue;
        }
        let lost = random.0.usize(1..count);
        let into = random.0.usize(..lost);
        let merged = kernel(
            blocks
                .iter()
                .map(|&block| if block == lost { into } else { block }),
        );
        sandbox.write_result(&model, &merged);
        let verdict = sandbox.expect(1, "check m.cpe r.cpr");
        let named = verdict
            .split(' ')
            .filter_map(|word| word.strip_prefix('s')?.parse().ok());
        let [first, second] = named.collect::<Vec<usize>>()[..] else {
            panic!("{verdict}");
        };
        let images = system.refine(&merged);
        assert!(
            merged[first] == merged[second] && images[first] != images[second],
            "{verdict}{system}"
        );
    }
}

#[test]
fn check_decides_stability_of_a_result_with_a_block_split() {
    let mut verdicts = [0, 0];
    for (mut random, system) in systems(4000, 60) {
        let sandbox = Sandbox::with(&[("m.copar", &system.to_string())]);
        let mut blocks = system.blocks();
        blocks[random.0.usize(..system.values.len())] = usize::MAX;
        sandbox.write_result(&sandbox.encode("m.copar"), &kernel(&blocks));
        let status = usize::from(!system.is_stable(&blocks));
        sandbox.expect(status as i32, "check m.cpe r.cpr");
        verdicts[status] += 1;
    }
    assert!(verdicts.iter().all(|&count| count > 5), "{verdicts:?}");
}

#[test]
fn more_distinct_sums_than_are_remembered_stay_exact() {
    let terms = 70_000u64;
    let pieces: Vec<_> = (1..=terms).map(|weight| format!("end: {weight}")).collect();
    let (pieces, total) = (pieces.join(","), terms * (terms + 1) / 2);
    let next = total + 1;
    let text =
        format!("N^X\na: {{{pieces}}}\nb: {{end: {total}}}\nc: {{end: {next}}}\nend: {{}}\n");
    let sandbox = Sandbox::with(&[("m.copar", &text)]);
    let model = sandbox.encode("m.copar");
    for (blocks, status) in [([0, 0, 1, 2], 0), ([0, 1, 0, 2], 1)] {
        sandbox.write_result(&model, &blocks);
        sandbox.expect(status, "check m.cpe r.cpr");
    }
}

#[test]
fn a_result_of_another_model_is_an_error() {
    let sandbox = Sandbox::with(&[("a.copar", "PX\na: {}\n"), ("b.copar", "PX\na: {a}\n")]);
    sandbox.write_result(&sandbox.encode("a.copar"), &[0]);
    sandbox.encode("b.copar");
    sandbox.refuses("check m.cpe r.cpr", "another model");
    sandbox.refuses("quotient m.cpe r.cpr -o q.copar", "another model");
    sandbox.refuses("check r.cpr m.cpe", "expected an encoding");
}
