//! Random models, written here as PRISM's files, come back from the reader and from every printer.

use std::fs;

use copar_formats::schema::ModelType;
use copar_formats::value::Rational;
use copar_parse::Actions;
use fastrand::Rng;

use super::listing::{Choice, Listing, State};
use crate::workbench::Workbench;

const TYPES: [ModelType; 7] = [
    ModelType::Dtmc,
    ModelType::Ctmc,
    ModelType::Mdp,
    ModelType::Pomdp,
    ModelType::Lts,
    ModelType::Idtmc,
    ModelType::Imdp,
];

/// A model, and the lines of its files.
struct Export {
    listing: Listing,
    choices: usize,
    /// Of the `.tra`, `.trew`, `.srew` and `.lab`.
    lines: [Vec<String>; 4],
}

fn fraction(numerator: i64, denominator: u64) -> Rational {
    Rational::from_parts(numerator.into(), denominator.into())
}

impl Export {
    fn new(model_type: ModelType, states: u64, random: &mut Rng) -> Self {
        let mut export = Self {
            listing: Listing {
                model_type,
                states: Vec::new(),
            },
            choices: 0,
            lines: Default::default(),
        };
        let is_pomdp = model_type == ModelType::Pomdp;
        for number in 0..states {
            // Only an initial state is sure to have its observation in a `.tra`.
            let mut state = State {
                initial: is_pomdp || number == states / 2 || random.u8(..9) == 0,
                ..State::default()
            };
            state.observation = is_pomdp.then(|| (number % 3).to_string());
            state
                .labels
                .extend(random.bool().then(|| "a b\\c".to_owned()));
            let indices = format!(
                "{}{}",
                if state.initial { " 0" } else { "" },
                if state.labels.is_empty() { "" } else { " 1" }
            );
            export.lines[3].push(format!("{number}:{indices}"));
            if random.bool() {
                let reward = fraction(random.i64(-5..9), 3);
                export.lines[2].push(format!("{number} {reward}"));
                state.rewards.insert("cost".into(), reward);
            }
            for index in 0..random
                .u64(..4)
                .min(if model_type.is_chain() { 1 } else { 3 })
            {
                let mut choice = export.choice(number, index, states, random);
                let is_repeat =
                    |earlier: &&Choice| earlier.action.split('#').next() == Some(&choice.action);
                if let (true, repeats @ 1..) =
                    (is_pomdp, state.choices.iter().filter(is_repeat).count())
                {
                    choice.action += &format!("#{}", repeats + 1);
                }
                state.choices.push(choice);
            }
            export.listing.states.push(state);
        }
        export
    }

    fn choice(&mut self, state: u64, index: u64, states: u64, random: &mut Rng) -> Choice {
        let model_type = self.listing.model_type;
        let action = ["", "go", "stop"][random.usize(..3)];
        let (on_choice, on_branch) = if model_type.is_chain() {
            ("", action)
        } else {
            (action, "")
        };
        let mut choice = Choice {
            action: on_choice.into(),
            ..Choice::default()
        };
        let count = if model_type == ModelType::Lts {
            1
        } else {
            random.u64(1..5).min(states)
        };
        let shares: Vec<_> = (0..count).map(|_| random.u64(1..7)).collect();
        let total = if model_type == ModelType::Ctmc {
            7
        } else {
            shares.iter().sum()
        };
        let (first, mut reward) = (random.u64(..states), random.i64(..) % 3);
        for (step, share) in (0..).zip(shares) {
            let (target, weight) = ((first + step) % states, fraction(share as i64, total));
            let start = if model_type.is_chain() {
                format!("{state} {target}")
            } else {
                format!("{state} {index} {target}")
            };
            let (lower, upper) = (
                &weight / fraction(2, 1),
                (&weight * fraction(3, 2)).min(Rational::ONE),
            );
            self.lines[0].push(match model_type {
                ModelType::Idtmc | ModelType::Imdp => format!("{start} [{lower},{upper}] {action}"),
                ModelType::Lts => format!("{start} {action}"),
                ModelType::Pomdp => format!("{start} {weight} {} {action}", target % 3),
                _ => format!("{start} {weight} {action}"),
            });
            if reward > 0 {
                self.lines[1].push(format!("{start} {reward}"));
                *choice.rewards.entry("cost".into()).or_default() += &weight * fraction(reward, 1);
            }
            if model_type.has_intervals() {
                choice.branches.insert((target, on_branch.into()), lower);
                choice.uppers.insert((target, on_branch.into()), upper);
            } else {
                choice.branches.insert((target, on_branch.into()), weight);
                reward = random.i64(..) % 3;
            }
        }
        self.choices += 1;
        choice
    }

    fn write(&self, bench: &Workbench) {
        let Listing { model_type, states } = &self.listing;
        let [tra, trew, srew, lab] = self
            .lines
            .each_ref()
            .map(|lines| (lines.len(), lines.join("\n")));
        let mut counts = states.len().to_string();
        let name = "# Reward structure \"cost\"";
        bench.put("m.srew", format!("{name}\n{counts} {}\n{}", srew.0, srew.1));
        counts.extend((!model_type.is_chain()).then(|| format!(" {}", self.choices)));
        let initial = (0..states.len()).map(|state| format!("\n- - {state} - {}", state % 3));
        let observations = if *model_type == ModelType::Pomdp {
            format!(" 3{}", initial.collect::<String>())
        } else {
            String::new()
        };
        bench
            .put(
                "m.tra",
                format!(
                    "# Transitions ({model_type})\n{counts} {}{observations}\n{}",
                    tra.0, tra.1
                ),
            )
            .put("m.trew", format!("{name}\n{counts} {}\n{}", trew.0, trew.1))
            .put("m.lab", format!("0=\"init\" 1=\"a b\\c\"\n{}", lab.1));
    }
}

fn check(model_type: ModelType, states: u64, seed: u64, fractions: &[bool]) {
    let random = &mut Rng::with_seed(seed);
    let mut bench = Workbench::new();
    bench.options.actions = Some(Actions::Keep);
    let mut export = Export::new(model_type, states, random);
    let expected = export.listing.to_string();
    let is_expected = |found: String, what: &str| {
        assert!(
            found == expected,
            "{what}, seed {seed}:\n{found:.900}\n{expected:.900}"
        )
    };
    export.write(&bench);
    is_expected(bench.list_file("m.tra"), "in order");
    export
        .lines
        .iter_mut()
        .for_each(|lines| random.shuffle(lines));
    export.write(&bench);
    is_expected(bench.list_file("m.tra"), "shuffled");
    let model = bench.parse_file("m.tra").unwrap();
    for name in ["q.tra", "q.pexp", "q.umb", "q.drn"] {
        for &fractions in fractions
            .iter()
            .filter(|_| name != "q.drn" || model_type != ModelType::Lts)
        {
            bench.print_as(&model, name, fractions).unwrap();
            is_expected(bench.list_file(name), name);
        }
    }
}

#[test]
fn small_models_come_back() {
    for seed in 0..70 {
        check(
            TYPES[seed as usize % TYPES.len()],
            1 + seed * seed % 71,
            seed,
            &[false, true],
        );
    }
}

#[test]
fn a_model_of_several_chunks_comes_back() {
    check(ModelType::Mdp, 40_000, 1, &[true]);
}

#[test]
fn a_state_may_span_blocks_and_threads_change_no_byte() {
    let lines = (0..300_000).map(|line| {
        format!(
            "({},\"a{}\",{})\n",
            line / 250_000 * (line / 2),
            line % 3,
            line % 1000
        )
    });
    let text = format!("des (0,300000,150000)\n{}", lines.collect::<String>());
    let outputs = [1, 3].map(|threads| {
        let mut bench = Workbench::new();
        bench.threads = threads;
        let model = bench.parse("m.aut", &text).unwrap();
        assert!(bench.print(&model, "aut") == text);
        bench.print_as(&model, "q.umb", false).unwrap();
        ["out.cpe", "q.umb"].map(|name| fs::read(bench.path(name)).unwrap())
    });
    assert!(outputs[0] == outputs[1]);
}
