//! `--labels`, `--rewards` and `--actions` mean the same for every form that a model takes.

use clap::Parser;
use copar_formats::encoding::Encoding;
use copar_formats::partition::Partition;
use copar_formats::progress::Silent;
use copar_formats::question::{Equivalence, Question};
use copar_parse::ImportOptions;
use fastrand::Rng;

use super::asking;
use crate::sandbox::{Sandbox, columns};

/// The flags of one stage, without the rest of its command line.
#[derive(Parser)]
struct Flags<T: clap::Args> {
    #[command(flatten)]
    flags: T,
}

fn parse<T: clap::Args>(flags: &str) -> T {
    let words = ["stage"].into_iter().chain(flags.split_whitespace());
    Flags::parse_from(words).flags
}

impl Sandbox {
    /// `copar-parse MODEL -o OUTPUT`
    fn parse(&self, model: &str, output: &str, options: &ImportOptions) -> Result<(), String> {
        copar_parse::parse(&self.path(model), &self.path(output), options, 1, &Silent)
            .map_err(|error| error.to_string())
    }

    /// Writes `m.cpe` for the properties in `m.props`.
    fn prepare(&self, flags: &str) {
        let options = ImportOptions {
            properties: Some(self.path("m.props")),
            ..parse(flags)
        };
        self.parse("m.tra", "m.cpe", &options).unwrap();
    }

    /// `copar-run` on the shards of `m.cpe`, into `r.cpr`.
    fn run_on_shards(&self, equivalence: Equivalence, flags: &str) -> Result<Vec<usize>, String> {
        let (model, shards) = (Encoding::open(&self.path("m.cpe")), self.path("shards"));
        let split = copar_shard::Options {
            workers: 2,
            strategy: Default::default(),
            threads: 1,
        };
        copar_shard::shard(&model.unwrap(), &shards, &split, &Silent).unwrap();
        let options = copar_run::Options {
            result: Some(self.path("r.cpr")),
            question: Question {
                equivalence,
                narrowing: parse::<copar_run::NarrowingArguments>(flags).narrowing(),
                ..Question::default()
            },
            ..Default::default()
        };
        copar_run::run(&shards, &options, 1, &Silent).map_err(|error| error.to_string())?;
        let blocks = Partition::open(&self.path("r.cpr")).unwrap().to_vec();
        Ok(blocks.unwrap().into_iter().map(|it| it as usize).collect())
    }

    fn minimize(&self, model: &str, flags: &str) -> Result<Vec<usize>, String> {
        let outcome = self.run(&format!("minimize {model} --blocks - {flags}"));
        match outcome.status {
            0 => Ok(columns(&outcome.stdout).1),
            _ => Err(outcome.stderr),
        }
    }

    /// Writes `m.cpe` and `m.copar` with all that `m.tra` has.
    fn store(&self) {
        self.expect(0, "convert m.tra --actions keep -o m.cpe");
        self.expect(0, "convert m.cpe -o m.copar");
    }
}

const LABELS: [&str; 3] = ["goal", "a,b", "none"];
const STATES: usize = 8;

/// What a state shows: its labels, its rewards, its action and its one successor.
type Row = ([bool; 3], [bool; 3], bool, usize);

/// A model in which each state has one step, and the reward structures are called `rewards`.
fn write_model(sandbox: &Sandbox, model_type: &str, rows: &[Row], rewards: [&str; 3]) {
    let has_choices = model_type == "MDP";
    let counts = |lines| {
        format!(
            "{STATES} {}{lines}\n",
            format!("{STATES} ").repeat(has_choices.into())
        )
    };
    let step = |state: usize| {
        format!(
            "{state} {}{}",
            "0 ".repeat(has_choices.into()),
            rows[state].3
        )
    };
    let mut transitions = format!("# Transitions ({model_type})\n{}", counts(STATES));
    let mut labels = "0=\"init\" 1=\"goal\" 2=\"a,b\" 3=\"none\"\n".to_owned();
    for (state, row) in rows.iter().enumerate() {
        transitions += &format!("{} 1 {}\n", step(state), ["go", "stay"][usize::from(row.2)]);
        let own = [state == 0].into_iter().chain(row.0).enumerate();
        let own: String = own
            .filter(|it| it.1)
            .map(|it| format!(" {}", it.0))
            .collect();
        labels += &format!("{state}:{own}\n");
    }
    sandbox.write("m.tra", transitions);
    sandbox.write("m.lab", labels);
    for (index, name) in rewards.into_iter().enumerate() {
        let earning: Vec<_> = (0..STATES).filter(|&it| rows[it].1[index]).collect();
        let mut text = format!("# Reward structure \"{name}\"\n").repeat((!name.is_empty()).into());
        let is_on_steps = index == 1;
        text += &match is_on_steps {
            true => counts(earning.len()),
            false => format!("{STATES} {}\n", earning.len()),
        };
        for state in earning {
            let what = if is_on_steps {
                step(state)
            } else {
                state.to_string()
            };
            text += &format!("{what} 2\n");
        }
        sandbox.write(
            &format!("m{}.{}rew", index + 1, ["s", "t"][usize::from(is_on_steps)]),
            text,
        );
    }
}

/// The blocks, in the order of their first states: those that show the same all along their paths.
fn reference(rows: &[Row], shown: impl Fn(&Row) -> Vec<bool>) -> Vec<usize> {
    let path = |start| std::iter::successors(Some(start), |&state: &usize| Some(rows[state].3));
    let mut seen = Vec::new();
    let block = |state| {
        let trace: Vec<_> = path(state)
            .take(STATES + 1)
            .map(|it| shown(&rows[it]))
            .collect();
        seen.iter()
            .position(|known| *known == trace)
            .unwrap_or_else(|| {
                seen.push(trace);
                seen.len() - 1
            })
    };
    (0..STATES).map(block).collect()
}

#[test]
fn each_selection_gives_the_same_partition_on_every_route() {
    for seed in 0..40 {
        let (mut rng, sandbox) = (Rng::with_seed(seed), Sandbox::new());
        let rare = |rng: &mut Rng| [(); 3].map(|()| rng.u8(..8) == 0);
        let row = |_| {
            (
                rare(&mut rng),
                rare(&mut rng),
                rng.u8(..8) == 0,
                rng.usize(..2),
            )
        };
        let rows: Vec<Row> = (0..STATES).map(row).collect();
        let names = ["cost", "time", "wear"].map(|name| if rng.bool() { name } else { "" });
        write_model(
            &sandbox,
            ["DTMC", "CTMC", "MDP"][rng.usize(..3)],
            &rows,
            names,
        );
        sandbox.store();

        let [labels, rewards] = [(); 2].map(|()| [(); 3].map(|()| rng.bool()));
        let actions = rng.bool();
        let spelled_labels = LABELS.map(|name| match name == "goal" && rng.bool() {
            true => name.to_owned(),
            false => format!("\"{name}\""),
        });
        let spelled_rewards = [0, 1, 2].map(|index| match names[index] {
            "" => (index + 1).to_string(),
            name => name.to_owned(),
        });
        let mut flags = " --actions ignore".repeat((!actions).into());
        for (flag, spelled, kept) in [
            ("labels", spelled_labels, labels),
            ("rewards", spelled_rewards, rewards),
        ] {
            let mut list: Vec<_> = (0..3)
                .filter(|&it| kept[it])
                .map(|it| &*spelled[it])
                .collect();
            rng.shuffle(&mut list);
            list.extend(list.is_empty().then_some("none"));
            flags += &format!(" --{flag} {}", list.join(","));
        }
        let shown = |row: &Row| {
            let kept = labels.into_iter().chain(rewards).chain([actions]);
            let all = row.0.into_iter().chain(row.1).chain([row.2]);
            all.zip(kept).map(|(value, kept)| value && kept).collect()
        };
        let wanted = Ok(reference(&rows, shown));
        let keeping = format!("{flags}{}", " --actions keep".repeat(actions.into()));
        sandbox.write("m.props", "P=? [ F true ]");
        for (model, flags) in [
            ("m.tra", keeping.clone()),
            ("m.tra", format!("{keeping} --properties m.props")),
            ("m.copar", flags.clone()),
            ("m.cpe", flags.clone()),
            ("m.cpe", format!("{flags} --properties m.props")),
        ] {
            assert_eq!(
                sandbox.minimize(model, &flags),
                wanted,
                "seed {seed}: {model} {flags}"
            );
        }
        sandbox.expect(0, &format!("compare m.tra m.cpe {keeping}"));
        let on_shards = sandbox.run_on_shards(Equivalence::Strong, &flags);
        assert_eq!(on_shards, wanted, "seed {seed}: shards {flags}");
    }
}

#[test]
fn what_one_route_refuses_every_route_refuses() {
    let sandbox = Sandbox::with(&[(
        "m.tra",
        "# Transitions (POMDP)\n2 2 2 1\n- - 0 - 0\n0 0 1 1 0 a\n1 0 1 1 0 a\n",
    )]);
    sandbox.store();
    for (flags, cause) in [
        ("--actions ignore", "a POMDP's actions are always kept"),
        ("--labels goal", "--labels names the label `goal`"),
        ("--rewards 1", "--rewards names the reward structure `1`"),
    ] {
        let outcomes = ["m.tra", "m.copar", "m.cpe"].map(|model| sandbox.minimize(model, flags));
        let on_shards = sandbox.run_on_shards(Equivalence::Strong, flags);
        for outcome in outcomes.into_iter().chain([on_shards]) {
            assert!(outcome.unwrap_err().contains(cause), "{flags}");
        }
    }
}

#[test]
fn the_initial_states_can_be_kept_apart_wherever_they_are_known() {
    let (sandbox, flags) = (asking(""), "--labels init --rewards none");
    sandbox.store();
    for model in ["m.tra", "m.copar", "m.cpe"] {
        assert_eq!(sandbox.minimize(model, flags), Ok(vec![0, 1, 1, 1]));
    }
    let refusal = sandbox
        .run_on_shards(Equivalence::Strong, flags)
        .unwrap_err();
    assert!(refusal.contains("give copar-parse --labels"));
    sandbox
        .parse("m.tra", "m.cpe", &parse("--labels init,end"))
        .unwrap();
    assert_eq!(
        sandbox.run_on_shards(Equivalence::Strong, flags),
        Ok(vec![0, 1, 1, 1])
    );
}

#[test]
fn narrowing_keeps_the_properties_and_their_conditions_on_the_quotient() {
    let sandbox = asking("P=? [ X \"end\" ]");
    sandbox.prepare("--rewards a --labels odd");
    let flags = "--labels end --rewards none";
    sandbox.refuses(&format!("minimize m.cpe -e weak {flags}"), "single steps");
    sandbox.run_on_shards(Equivalence::Weak, flags).unwrap();
    sandbox.refuses("quotient m.cpe r.cpr -o q.tra", "single steps");

    sandbox.run_on_shards(Equivalence::Strong, flags).unwrap();
    for line in [
        "quotient m.cpe r.cpr".to_owned(),
        format!("minimize m.cpe {flags}"),
    ] {
        sandbox.expect(0, &format!("{line} -o q.tra"));
        assert_eq!(sandbox.body("q.props"), "P=? [ X \"end\" ]");
        std::fs::remove_file(sandbox.path("q.props")).unwrap();
    }
}

#[test]
fn a_quotient_that_lacks_what_the_properties_need_comes_without_them() {
    for (properties, flags) in [
        ("P=? [ X \"end\" ]", "--labels none"),
        ("R{\"b\"}=? [ C<=1 ]", "--rewards none"),
        ("R=? [ C<=1 ]", "--rewards none"),
        ("filter(max, n)", "--labels none"),
    ] {
        let sandbox = asking(properties);
        sandbox.prepare("");
        sandbox.run_on_shards(Equivalence::Strong, flags).unwrap();
        for line in [
            "quotient m.cpe r.cpr".to_owned(),
            format!("minimize m.cpe {flags}"),
        ] {
            sandbox.expect(0, "minimize m.cpe -o q.tra");
            let notes = sandbox.run(&format!("{line} -o q.tra")).stderr;
            assert!(notes.contains("comes without them"), "{line}: {notes}");
            assert!(!sandbox.path("q.props").exists());
        }
    }
}

#[test]
fn a_side_file_is_not_overwritten_on_the_way_through_scratch_space() {
    let sandbox = asking("");
    sandbox.write("seen.obs", "(o)\n0:(0)\n");
    let options = ImportOptions {
        obs: Some(sandbox.path("seen.obs")),
        ..parse("--label g=s=1")
    };
    let refusal = sandbox.parse("m.tra", "seen.obs", &options).unwrap_err();
    assert!(refusal.contains("overwrite"), "{refusal}");
    assert_eq!(sandbox.read("seen.obs"), "(o)\n0:(0)\n");
}
