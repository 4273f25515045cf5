//! Composition of random networks, against a product that is built from the definition.

use std::collections::{BTreeMap, BTreeSet};

use copar::{Equivalence, Options, Traces};
use fastrand::Rng;

use super::naive::{System, TAU};
use crate::sandbox::Sandbox;

const LABELS: [&str; 8] = [TAU, "a", "b", "c(1)", "c(2)", "s(1)", "s(2)", "r(1)"];

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Wiring {
    Shared,
    /// `--sync a,c`
    Named,
    /// `--comm s|r->m,a|a|b->n`, and `--allow m,n,c,b` if the flag says so.
    Paired(bool),
}

#[derive(Debug)]
struct Network {
    parts: Vec<System>,
    wiring: Wiring,
    /// The part in which `s` and `r` change places.
    renamed: usize,
    hidden: Vec<&'static str>,
}

fn split(label: &str) -> (&str, &str) {
    label.split_at(label.find('(').unwrap_or(label.len()))
}

impl Network {
    fn random(random: &mut Rng) -> Self {
        let part = |random: &mut Rng| {
            let labels = random.choose_multiple(LABELS, 4);
            System::random(random, &labels)
        };
        let parts = Vec::from_iter((0..random.usize(1..=4)).map(|_| part(random)));
        let wirings = [Wiring::Shared, Wiring::Named, Wiring::Paired(random.bool())];
        Self {
            renamed: random.usize(..parts.len()),
            parts,
            wiring: wirings[random.usize(..3)],
            hidden: random.choose_multiple(["a", "c", "s", "m", "n"], 2),
        }
    }

    fn options(&self) -> Options {
        let wiring = match self.wiring {
            Wiring::Shared => "",
            Wiring::Named => "--sync a,c",
            Wiring::Paired(false) => "--comm s|r->m,a|a|b->n",
            Wiring::Paired(true) => "--comm s|r->m --comm a|a|b->n --allow m,n,c,b",
        };
        let (renamed, hidden) = (self.renamed + 1, self.hidden.join(","));
        let flags = format!("{wiring} --rename {renamed}:s=r,r=s --hide {hidden}");
        Options::from_flags(flags.split_whitespace()).unwrap()
    }

    fn steps(&self, part: usize) -> impl Iterator<Item = (usize, String, usize)> {
        self.parts[part]
            .steps
            .iter()
            .map(move |(source, label, target)| {
                let label = match split(label) {
                    ("s", data) if part == self.renamed => format!("r{data}"),
                    ("r", data) if part == self.renamed => format!("s{data}"),
                    _ => label.clone(),
                };
                (*source, label, *target)
            })
    }

    /// The label of the step in which each part does the action that `chosen` has for it, if any.
    fn joint_label(&self, chosen: &[Option<String>]) -> Option<String> {
        let mut labels = Vec::from_iter(chosen.iter().flatten().map(String::as_str));
        labels.sort_unstable();
        let (first, (name, data)) = (*labels.first()?, split(labels[0]));
        let is_done_by_owners = |is_meant: &dyn Fn(&str) -> bool| {
            (0..chosen.len()).all(|part| {
                let is_owner = self.steps(part).any(|step| is_meant(&step.1));
                chosen[part].as_deref() == is_owner.then_some(first)
            })
        };
        let alone = (labels.len() == 1).then(|| first.to_owned());
        match self.wiring {
            _ if labels.contains(&TAU) => alone,
            Wiring::Shared => is_done_by_owners(&|it| it == first).then(|| first.to_owned()),
            Wiring::Named if ["a", "c"].contains(&name) => {
                is_done_by_owners(&|it| split(it).0 == name).then(|| first.to_owned())
            }
            Wiring::Paired(_) if labels == ["a", "a", "b"] => Some("n".to_owned()),
            Wiring::Paired(_) if labels == [format!("r{data}"), format!("s{data}")] => {
                Some(format!("m{data}"))
            }
            Wiring::Paired(true) => alone.filter(|_| ["b", "c"].contains(&name)),
            _ => alone,
        }
    }

    /// Tries every way in which each part takes a step or stays.
    fn product(&self) -> System {
        let start = Vec::from_iter(self.parts.iter().map(|part| part.initial));
        let (mut numbers, mut steps) = (BTreeMap::from([(start.clone(), 0)]), BTreeSet::new());
        let mut pending = vec![start];
        while let Some(state) = pending.pop() {
            let mut ways = vec![(Vec::new(), Vec::new())];
            for (part, &own) in state.iter().enumerate() {
                let moves = self.steps(part).filter(|step| step.0 == own);
                let moves = moves.map(|(_, label, target)| (Some(label), target));
                let longer = moves.chain([(None, own)]).flat_map(|(label, target)| {
                    ways.iter().cloned().map(move |(mut labels, mut targets)| {
                        labels.push(label.clone());
                        targets.push(target);
                        (labels, targets)
                    })
                });
                ways = longer.collect();
            }
            for (chosen, target) in ways {
                let Some(label) = self.joint_label(&chosen) else {
                    continue;
                };
                let (is_hidden, next) = (self.hidden.contains(&split(&label).0), numbers.len());
                let number = *numbers.entry(target.clone()).or_insert_with(|| {
                    pending.push(target);
                    next
                });
                steps.insert((
                    numbers[&state],
                    if is_hidden { TAU.into() } else { label },
                    number,
                ));
            }
        }
        System {
            initial: 0,
            states: numbers.len(),
            steps: steps.into_iter().collect(),
        }
    }
}

#[test]
fn the_flat_product_is_that_of_the_definition() {
    let mut largest = 0;
    for seed in 0..150 {
        let network = Network::random(&mut Rng::with_seed(seed));
        let models = Vec::from_iter(network.parts.iter().map(System::model));
        let composed = copar::compose(&models, &network.options()).unwrap();
        let expected = network.product();
        let size = (expected.states, expected.steps.len());
        assert_eq!(composed.largest_product(), size, "{network:?}");
        let answer = copar::compare(composed.model(), &expected.model(), &Options::default());
        assert!(answer.unwrap().is_equivalent(), "{network:?}");
        largest = largest.max(expected.states);
    }
    assert!(largest > 100);
}

#[test]
fn stepwise_composition_gives_the_quotient_of_the_flat_product() {
    use Equivalence::{Branching, DpBranching, DpWeak, Strong, Weak};
    for seed in 0..140 {
        let network = Network::random(&mut Rng::with_seed(seed));
        let models = Vec::from_iter(network.parts.iter().map(System::model));
        let flat = copar::compose(&models, &network.options()).unwrap();
        let (flat, choice) = (flat.model(), seed as usize % 7);
        let ask = |options: Options| match choice {
            5 => options.traces(Traces::Strong),
            6 => options.traces(Traces::Weak),
            _ => options.equivalence([Strong, Branching, DpBranching, Weak, DpWeak][choice]),
        };
        let options = ask(Options::default());
        let least = match choice {
            5.. => copar::determinize(flat, &options).unwrap().state_count(),
            _ => flat.minimize(&options).unwrap().block_count(),
        };
        let stepwise = copar::compose(&models, &ask(network.options())).unwrap();
        assert_eq!(stepwise.model().state_count(), least, "{network:?}");
        let answer = copar::compare(stepwise.model(), flat, &options).unwrap();
        assert!(answer.is_equivalent(), "{answer}\n{network:?}");
    }
}

const CELL: &str = "des (0,2,2)\n(0,in,1)\n(1,out,0)\n";

/// The command for a row of cells, which are listed in a scattered order.
fn row_of_cells(count: usize) -> String {
    let mut places = Vec::from_iter(0..count);
    Rng::with_seed(1).shuffle(&mut places);
    let cell = |(part, place): (usize, usize)| {
        format!(" cell.aut --rename {part}:in=c{place},out=c{}", place + 1)
    };
    let cells = String::from_iter((1..).zip(places).map(cell));
    format!("compose{cells} --hide-all-but c0,c{count}")
}

#[test]
fn a_long_row_of_cells_is_a_buffer() {
    let sandbox = Sandbox::with(&[("cell.aut", CELL)]);
    let summary = sandbox.expect(0, &format!("{} -e branching -o all.aut", row_of_cells(200)));
    assert!(
        summary.starts_with("200 parts: 201 states, 400 transitions\n"),
        "{summary}"
    );
    let level = |n| format!("({n},c0,{})\n({},c200,{n})\n", n + 1, n + 1);
    let steps = String::from_iter((0..200).map(level));
    sandbox.write("buffer.aut", format!("des (0,400,201)\n{steps}"));
    sandbox.expect(0, "compare all.aut buffer.aut");
}

#[test]
fn a_product_is_the_same_on_any_number_of_threads() {
    let sandbox = Sandbox::with(&[("cell.aut", CELL)]);
    let run = |workers| {
        sandbox.expect(
            0,
            &format!("{} -o - --to aut --workers {workers}", row_of_cells(15)),
        )
    };
    let alone = run(1);
    assert!(alone.starts_with("des (0,147456,32768)\n"), "{alone:.30}");
    assert!(alone == run(3));
}

#[test]
fn a_state_may_take_several_words() {
    let pass = |n| {
        format!(
            " pass.aut --rename {}:in=c{n},out=c{}",
            n + 1,
            (n + 1) % 100
        )
    };
    let holding = CELL.replace("des (0", "des (1");
    let sandbox = Sandbox::with(&[("pass.aut", CELL), ("hold.aut", &holding)]);
    let ring = String::from_iter((0..100).map(pass)).replacen("pass", "hold", 1);
    let summary = sandbox.expect(0, &format!("compose{ring}"));
    assert!(
        summary.starts_with("100 parts: 100 states, 100 transitions\n"),
        "{summary}"
    );
}

#[test]
fn names_are_those_of_mcrl2_and_cadp() {
    let sandbox = Sandbox::with(&[
        ("cadp.aut", "des (0,2,3)\n(0,\"PUT !1\",1)\n(1,i,2)\n"),
        (
            "mcrl2.aut",
            "des (0,2,2)\n(0,\"GET !1\",1)\n(1,\"y(2)|x\",1)\n",
        ),
    ]);
    let product = |flags| {
        sandbox.expect(
            0,
            &format!("compose cadp.aut mcrl2.aut {flags} -o - --to aut"),
        )
    };
    assert_eq!(
        product("--comm PUT|GET->G --allow G"),
        "des (0,2,3)\n(0,\"G !1\",1)\n(1,\"i\",2)\n"
    );
    assert_eq!(
        product("--comm PUT|GET->tau --allow x|z --rename 1:i=tau --rename 2:y=z --hide x"),
        "des (0,4,3)\n(0,\"tau\",1)\n(1,\"tau\",2)\n(1,\"z(2)\",1)\n(2,\"z(2)\",2)\n"
    );
    for (flags, cause) in [
        ("--sync x", "occurs in the multi-action"),
        ("--sync PUT --comm PUT|GET->G", "in both --sync and --comm"),
        ("--allow PUT|GET", "no part has this multi-action"),
        ("--comm PUT->G", "two or more names"),
        ("--rename 3:a=b", "the parts count from 1 to 2"),
        ("--rename 0:a=b", "the number of a part from 1"),
        ("--rename 1:i=a --rename 1:i=b", "two new names"),
        ("-o cadp.aut", "would overwrite the input"),
    ] {
        sandbox.refuses(&format!("compose cadp.aut mcrl2.aut {flags}"), cause);
    }
    let notes = sandbox
        .run("compose cadp.aut mcrl2.aut --sync PTU --rename 1:q=p --hide z")
        .stderr;
    assert_eq!(notes.matches("matches no action").count(), 3, "{notes}");
}

#[test]
fn parts_must_be_plain_transition_systems() {
    let sandbox = Sandbox::with(&[
        ("cell.aut", CELL),
        ("chain.copar", "DX\np: {p: 1}\n"),
        ("labelled.copar", "2 x P({in} x X)\np: (1, {(in, p)})\n"),
    ]);
    sandbox.refuses(
        "compose cell.aut chain.copar",
        "chain.copar: copar compose is for labelled",
    );
    sandbox.refuses("compose cell.aut labelled.copar", "--labels none");
    let summary = sandbox.expect(0, "compose cell.aut labelled.copar --labels none");
    assert!(summary.starts_with("2 parts: 2 states, 2 transitions\n"));
}
