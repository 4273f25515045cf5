//! `copar gen`.

use std::collections::BTreeSet;

use crate::sandbox::{Sandbox, columns};

/// The states and the blocks of the system that `arguments` generate.
fn sizes(arguments: &str, file: &str) -> (usize, usize) {
    let sandbox = Sandbox::new();
    sandbox.expect(0, &format!("gen {arguments} -o {file}"));
    let (_, blocks) = columns(&sandbox.expect(0, &format!("minimize {file} --blocks -")));
    (blocks.len(), BTreeSet::from_iter(blocks).len())
}

#[test]
fn each_family_has_the_blocks_that_it_promises() {
    for (arguments, file, expected) in [
        ("wta-set 60 5", "m.copar", (60, 60)),
        ("wta-max 60 1", "m.copar", (60, 60)),
        ("wta-or 60 3", "m.copar", (60, 60)),
        ("wta-twins 60 3", "m.copar", (60, 30)),
        ("wta-max 1 1", "m.copar", (1, 1)),
        ("chain 40", "m.copar", (40, 40)),
        ("hubs 40", "m.copar", (42, 41)),
        ("lts 410", "m.aut", (400, 210)),
        ("mdp 400", "m.tra", (400, 210)),
        ("mdp 400", "m.pexp", (400, 210)),
        ("mdp 1", "m.tra", (1, 1)),
    ] {
        assert_eq!(sizes(arguments, file), expected, "{arguments}");
    }
}

#[test]
fn a_tree_automaton_has_the_papers_sizes() {
    let sandbox = Sandbox::new();
    sandbox.expect(0, "gen wta-or 30 3 -o m.copar");
    let desorted = sandbox.encode("m.copar").desorted();
    assert_eq!((desorted.states, desorted.edges), (51 * 30, 4 * 50 * 30));
    let text = sandbox.read("m.copar");
    let weights = text
        .split("): ")
        .skip(1)
        .map(|rest| rest.split([',', '}']).next());
    assert_eq!(BTreeSet::from_iter(weights).len(), 50);
}

#[test]
fn the_seed_decides_and_the_threads_do_not() {
    let sandbox = Sandbox::new();
    let generated = |options| sandbox.expect(0, &format!("gen wta-twins 600 2 -o - {options}"));
    assert!(generated("--threads 1") == generated("--threads 3"));
    assert!(generated("--seed 1") != generated("--seed 2"));
}

#[test]
fn boa_gets_the_same_numbers() {
    let sandbox = Sandbox::new();
    let numbers = |line: &str| -> Vec<String> {
        let words = line.split(|c: char| !c.is_ascii_digit());
        words
            .filter(|word| !word.is_empty())
            .map(str::to_owned)
            .collect()
    };
    let ours = sandbox.expect(0, "gen wta-twins 20 2 -o -");
    let ours = ours.lines().skip(2).map(|line| numbers(line)[1..].to_vec());
    let theirs = sandbox.expect(0, "gen wta-twins 20 2 -o - --boa");
    assert!(theirs.starts_with("Max[") && ours.eq(theirs.lines().map(numbers)));
    assert_eq!(
        sandbox.expect(0, "gen hubs 2 --boa -o -"),
        "Set[0]{@1}\nSet[0]{}\nSet[0]{@0,@1}\nSet[0]{@0,@1}\n"
    );
}

#[test]
fn arguments_that_do_not_fit_are_refused() {
    let sandbox = Sandbox::new();
    sandbox.refuses("gen wta-set 10 -o m.copar", "needs a RANK");
    sandbox.refuses("gen chain 10 3 -o m.copar", "only a tree automaton");
    sandbox.refuses("gen wta-twins 11 3 -o m.copar", "an even number");
    sandbox.refuses("gen lts 9 -o m.copar", "written as .aut");
    sandbox.refuses("gen lts 9 --boa -o m.aut", "--boa is for");
    sandbox.refuses("gen chain 9 -o m.copar.gz", "does not compress");
    assert_eq!(sandbox.list(""), ["tmp"]);
}
