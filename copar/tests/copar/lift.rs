//! `copar lift`, against value iteration on the original MDP.

use fastrand::Rng;

use crate::sandbox::Sandbox;

/// Each state's choices, and each choice's targets with their probabilities.
struct Mdp(Vec<Vec<Vec<(usize, f64)>>>);

const CLASSES: usize = 6;

impl Mdp {
    /// Three copies of a random MDP, with their choices shuffled and their edges mixed. State `s`
    /// is of the class `s % CLASSES`. Every choice may fall into the dead class 1.
    fn random(rng: &mut Rng) -> Self {
        let mut class = |class| -> Vec<Vec<usize>> {
            let count = rng.usize(1..4);
            let target = |rng: &mut Rng| rng.usize(..CLASSES);
            let choice = |_| match class {
                1 => vec![1; 4],
                _ => vec![1, target(rng), target(rng), target(rng)],
            };
            (0..count).map(choice).collect()
        };
        let classes: Vec<_> = (0..CLASSES).map(&mut class).collect();
        let copy = |state: usize| -> Vec<Vec<(usize, f64)>> {
            let mut choices: Vec<Vec<usize>> = classes[state % CLASSES].clone();
            rng.shuffle(&mut choices);
            let mut branch = |&class: &usize| (class + CLASSES * rng.usize(..3), 0.25);
            let choices = choices.iter();
            choices
                .map(|targets| targets.iter().map(&mut branch).collect())
                .collect()
        };
        Self((0..3 * CLASSES).map(copy).collect())
    }

    fn read(text: &str) -> Self {
        let mut states: Vec<Vec<Vec<(usize, f64)>>> = Vec::new();
        for line in text.lines().filter(|line| !line.starts_with('#')).skip(1) {
            let fields: Vec<_> = line.split(' ').collect();
            let [state, choice, target]: [usize; 3] =
                [0, 1, 2].map(|at| fields[at].parse().unwrap());
            states.resize(state + 1, Vec::new());
            states[state].resize(choice + 1, Vec::new());
            states[state][choice].push((target, fields[3].parse().unwrap()));
        }
        Self(states)
    }

    fn sandbox(&self, property: &str) -> Sandbox {
        let (mut lines, mut count, mut valuations) = (Vec::new(), 0, "(c)\n".to_owned());
        for (state, choices) in self.0.iter().enumerate() {
            for (choice, branches) in choices.iter().enumerate() {
                let line =
                    |(target, weight): &_| format!("{state} {choice} {target} {weight} a{count}\n");
                lines.extend(branches.iter().map(line));
                count += 1;
            }
            valuations += &format!("{state}:({})\n", state % CLASSES);
        }
        let transitions = format!(
            "{} {count} {}\n{}",
            self.0.len(),
            lines.len(),
            lines.concat()
        );
        Sandbox::with(&[
            ("m.tra", &transitions),
            ("m.sta", &valuations),
            ("m.props", property),
        ])
    }

    /// The best choice of `state` and its value.
    fn best(&self, state: usize, values: &[f64], most: bool) -> (usize, f64) {
        let worth = |branches: &Vec<(usize, f64)>| -> f64 {
            branches
                .iter()
                .map(|&(target, weight)| weight * values[target])
                .sum()
        };
        let choices = self.0[state].iter().map(worth).enumerate();
        let better = |a: (usize, f64), b: (usize, f64)| if (b.1 > a.1) == most { b } else { a };
        choices.reduce(better).unwrap()
    }

    /// The probabilities of reaching a state for which `fixed` gives 1 before one with 0.
    fn reach(&self, fixed: impl Fn(usize) -> Option<f64>, most: bool) -> Vec<f64> {
        let states = 0..self.0.len();
        let mut values: Vec<_> = states
            .clone()
            .map(|state| fixed(state).unwrap_or(0.0))
            .collect();
        for _ in 0..100 {
            let next = |state| fixed(state).unwrap_or_else(|| self.best(state, &values, most).1);
            values = states.clone().map(next).collect();
        }
        values
    }
}

/// The quotient `q.tra`, and which of its states have the last label that it declares.
fn quotient(sandbox: &Sandbox) -> (Mdp, impl Fn(usize) -> Option<f64> + use<>) {
    let text = sandbox.read("q.lab");
    let mut lines = text.lines().filter(|line| !line.starts_with('#'));
    let last = format!(" {}", lines.next().unwrap().split(' ').count() - 1);
    let labelled = lines.filter(|line| line.ends_with(&last));
    let goal: Vec<usize> = labelled
        .map(|line| line.split(':').next().unwrap().parse().unwrap())
        .collect();
    (Mdp::read(&sandbox.read("q.tra")), move |state| {
        goal.contains(&state).then_some(1.0)
    })
}

fn lines<T: ToString>(items: impl IntoIterator<Item = T>) -> String {
    items
        .into_iter()
        .map(|item| item.to_string() + "\n")
        .collect()
}

fn column<T: std::str::FromStr<Err: std::fmt::Debug>>(table: &str, index: usize) -> Vec<T> {
    let cell = |line: &str| line.split('\t').nth(index).unwrap().parse().unwrap();
    table.lines().map(cell).collect()
}

#[track_caller]
fn assert_close(found: &[f64], wanted: &[f64], seed: u64) {
    let is_close = found.iter().zip(wanted).all(|(a, b)| (a - b).abs() < 1e-6);
    assert!(
        is_close && found.len() == wanted.len(),
        "seed {seed}: {found:?}, {wanted:?}"
    );
}

#[test]
fn a_lifted_strategy_is_optimal_in_the_original() {
    for seed in 0..12 {
        let (mdp, most) = (Mdp::random(&mut Rng::with_seed(seed)), seed % 2 == 0);
        let sandbox = mdp.sandbox("Pmax=? [ F c=0 ]");
        sandbox.expect(0, "minimize m.tra --properties m.props --keep m -o q.tra");
        let (small, goal) = quotient(&sandbox);
        assert!(small.0.len() <= CLASSES);
        let values = small.reach(goal, most);
        let choice = |block| format!("{block}={}", small.best(block, &values, most).0);
        sandbox.write("strategy", lines((0..values.len()).map(choice)));
        sandbox.write("values", lines(&values));
        let table = sandbox.expect(0, "lift m.cpe m.cpr values --strategy strategy");

        let goal = |state| (state % CLASSES == 0).then_some(1.0);
        let optimal = mdp.reach(goal, most);
        assert_close(&column(&table, 1), &optimal, seed);
        let chosen = mdp.0.iter().zip(column::<usize>(&table, 2));
        let chain = Mdp(chosen
            .map(|(choices, choice)| vec![choices[choice].clone()])
            .collect());
        assert_close(&chain.reach(goal, most), &optimal, seed);
    }
}

#[test]
fn answers_come_in_each_form_and_go_to_names() {
    let sandbox = Sandbox::with(&[(
        "m.copar",
        "P({go,stay} x X)\na: {(go,b), (stay,a)}\nb: {}\nc: {}\nd: {(stay,a), (go,c)}\n",
    )]);
    sandbox.expect(0, "minimize m.copar --keep m");
    for values in [
        "0.5\ntrue\n",
        "\u{FEFF}1 true\r\n0\t0.5\r\n",
        "0:(1,2)=0.5\n1=true",
    ] {
        sandbox.write("values", values);
        let table = sandbox.expect(0, "lift m.cpe m.cpr values");
        assert_eq!(table, "a\t0.5\nb\ttrue\nc\ttrue\nd\t0.5\n");
    }
    sandbox.write("values", "1/3\n");
    let table = sandbox.expect(0, "lift m.cpe m.cpr values --reachable --initial b");
    assert_eq!(table, "b\t1/3\nc\t1/3\n");
    sandbox.write("strategy", "0=go\n");
    let table = sandbox.expect(0, "lift m.cpe m.cpr --strategy strategy");
    assert_eq!(table, "a\t0\nb\t-\nc\t-\nd\t1\n");

    for (text, flag, cause) in [
        (
            "1\n2\n3\n",
            "",
            "has 3 answers, but the quotient has 2 states",
        ),
        ("0 1\n", "", "state 1 of the quotient has no value"),
        ("0 1\n0 1\n", "", "file:2: this state has a line already"),
        ("0 1\n2 1\n", "", "only 2 states"),
        ("1\none\n", "", "file:2: expected a number"),
        ("0=2\n", "--strategy", "only 2 choices"),
        ("0=fly\n", "--strategy", "no choice with that action"),
        ("(1,2)=go\n", "--strategy", "type=indices"),
    ] {
        sandbox.write("file", text);
        sandbox.refuses(&format!("lift m.cpe m.cpr {flag} file"), cause);
    }
    sandbox.refuses("lift m.cpe m.cpr values -o values", "overwrite");
}
