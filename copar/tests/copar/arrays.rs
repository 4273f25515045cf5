//! Models from and to arrays.

use std::fmt::Write;

use copar::{Arrays, Model, ModelType, Options, compare};

use crate::sandbox::{Sandbox, columns};

fn blocks(arrays: &Arrays, options: &Options) -> Vec<usize> {
    let minimized = Model::from_arrays(arrays, options)
        .unwrap()
        .minimize(options);
    minimized.unwrap().partition().unwrap().blocks().to_vec()
}

/// A random model, and the same as DRN.
fn random(seed: u64, model_type: ModelType) -> (Arrays<'static>, String) {
    let mut random = fastrand::Rng::with_seed(seed);
    let (states, is_mdp) = (random.u32(1..30), model_type == ModelType::Mdp);
    let mut arrays = Arrays::new(model_type);
    let (mut goal, mut costs, mut fees) = (Vec::new(), Vec::new(), Vec::new());
    let mut body = String::new();
    arrays.branch_starts.to_mut().push(0);
    arrays.choice_starts.to_mut().extend(is_mdp.then_some(0));
    for state in 0..states {
        let (is_goal, cost) = (random.u8(..4) == 0, f64::from(random.u8(..8) == 0));
        let marks = [
            ["", " init"][usize::from(state == 0)],
            ["", " goal"][usize::from(is_goal)],
        ];
        writeln!(body, "state {state} [{cost}]{}", marks.concat()).unwrap();
        goal.push(is_goal);
        costs.push(cost);
        for choice in 0..if is_mdp { random.u8(1..3) } else { 1 } {
            let fee = f64::from(random.u8(..8) == 0) / 2.0;
            writeln!(body, "\taction {choice} [{fee}]").unwrap();
            fees.push(fee);
            let splits: [&[f64]; 3] = [&[1.0], &[0.1, 0.2, 0.7], &[1.0 / 3.0, 2.0 / 3.0]];
            for &weight in splits[random.usize(..3)] {
                let target = random.u32(..states.min(4));
                let weight = weight
                    * if model_type == ModelType::Ctmc {
                        2.0
                    } else {
                        1.0
                    };
                writeln!(body, "\t\t{target} : {weight}").unwrap();
                arrays.targets.to_mut().push(target);
                arrays.weights.to_mut().push(weight);
            }
            arrays.branch_starts.to_mut().push(arrays.targets.len());
        }
        arrays
            .choice_starts
            .to_mut()
            .extend(is_mdp.then_some(fees.len()));
    }
    let (kind, choices) = (model_type.to_string().to_uppercase(), fees.len());
    arrays.labels.push(("goal".into(), goal.into()));
    arrays.state_rewards.push(("cost".into(), costs.into()));
    arrays.choice_rewards.push(("cost".into(), fees.into()));
    let header = format!(
        "@type: {kind}\n@parameters\n\n@reward_models\ncost\n@nr_states\n{states}\n@nr_choices\n{choices}\n@model\n"
    );
    (arrays, header + &body)
}

#[test]
fn arrays_give_the_partition_that_the_command_gives_for_the_file() {
    let (sandbox, options, mut merged) = (Sandbox::new(), Options::default(), 0);
    for (seed, model_type) in
        (0..30).zip([ModelType::Dtmc, ModelType::Ctmc, ModelType::Mdp].repeat(10))
    {
        let (arrays, text) = random(seed, model_type);
        sandbox.write("m.drn", &text);
        let expected = columns(&sandbox.expect(0, "minimize m.drn -q --workers 2 --blocks -")).1;
        assert_eq!(blocks(&arrays, &options), expected, "{text}");
        merged += usize::from(!expected.contains(&(expected.len() - 1)));

        let file = Model::read(sandbox.path("m.drn"), &options).unwrap();
        let back = file.to_arrays(&options).unwrap();
        assert_eq!(blocks(&back, &options), expected, "{text}");
        let back = Model::from_arrays(&back, &options).unwrap();
        assert!(
            compare(&file, &back, &options).unwrap().is_equivalent(),
            "{text}"
        );
    }
    assert!(merged > 15, "{merged}");
}

#[test]
fn automata_and_transition_systems() {
    let options = Options::default();
    let parity = Arrays::automaton(&["a", "b"], &[1, 2, 0, 1, 1, 0], &[true, false, true]);
    assert_eq!(blocks(&parity, &options), [0, 1, 0]);
    let system = Arrays::transition_system(5, &["a", "b"], &[(2, 1, 3), (0, 0, 3), (1, 0, 4)]);
    assert_eq!(blocks(&system, &options), [0, 0, 1, 2, 2]);
    assert_eq!(blocks(&system, &options.actions(false)), [0, 0, 0, 1, 1]);
    assert_eq!(
        blocks(&Arrays::transition_system(0, &[], &[]), &Options::default()),
        [0_usize; 0]
    );
}

#[test]
fn arrays_of_several_chunks_come_back_as_they_were() {
    const STATES: u32 = 70_000;
    let step = |state: u32| (state, state / 30_000, (state + 1) % STATES);
    let steps: Vec<_> = (0..STATES).map(step).collect();
    let mut arrays = Arrays::transition_system(0, &["a", "b", "c"], &steps);
    arrays.labels.push((
        "odd".into(),
        (0..STATES).map(|state| state % 2 == 1).collect(),
    ));
    arrays.initial = vec![3, STATES - 1].into();
    let options = Options::default();
    let back = Model::from_arrays(&arrays, &options)
        .unwrap()
        .to_arrays(&options);
    assert!(back.unwrap() == arrays);
}

#[test]
fn the_other_types_come_back_as_they_were() {
    let options = Options::default().actions(true);
    for model_type in [ModelType::Ma, ModelType::Imdp, ModelType::Pomdp] {
        let mut arrays = Arrays::mdp(
            &[0, 2, 3],
            &[0, 2, 3, 4],
            &[0, 1, 1, 0],
            &[0.25, 0.75, 1.0, 1.0],
        );
        (arrays.model_type, arrays.initial) = (model_type, vec![1].into());
        (arrays.actions, arrays.action_names) =
            (vec![0, 1, 0].into(), vec!["a".into(), "b".into()]);
        match model_type {
            ModelType::Ma => arrays.exit_rates = vec![2.5, 0.0, 4.0].into(),
            ModelType::Imdp => arrays.upper_bounds = vec![0.5, 0.8, 1.0, 1.0].into(),
            _ => arrays.observations = vec![1, 0].into(),
        }
        let model = Model::from_arrays(&arrays, &options).unwrap();
        assert_eq!(model.to_arrays(&options).unwrap(), arrays);
    }
}

#[test]
fn bad_arrays_are_refused_with_the_cause() {
    type Spoil = fn(&mut Arrays);
    let faults: [(Spoil, &str); 11] = [
        (
            |a| a.targets.to_mut()[2] = 2,
            "targets[2] is 2, but there are only 2 states",
        ),
        (
            |a| a.weights.to_mut()[2] = f64::NAN,
            "from state 1 to state 1: `NaN` is not a finite number",
        ),
        (
            |a| a.weights.to_mut()[0] = -0.5,
            "from state 0 to state 0: the weight `-0.5` is negative",
        ),
        (
            |a| a.weights.to_mut()[0] = 0.25,
            "in state 0, the probabilities sum to 0.75, not to 1",
        ),
        (
            |a| a.weights.to_mut().truncate(2),
            "weights has 2 entries, but there are 3 targets",
        ),
        (
            |a| a.branch_starts.to_mut()[1] = 4,
            "branch_starts must not descend, but does after entry 1",
        ),
        (
            |a| a.branch_starts.to_mut()[2] = 9,
            "branch_starts ends at 9, but there are 3 targets",
        ),
        (
            |a| a.initial = vec![7].into(),
            "initial[0] is 7, but there are only 2 states",
        ),
        (
            |a| a.exit_rates = vec![1.0; 2].into(),
            "a model of the type DTMC has no exit_rates",
        ),
        (
            |a| a.labels.push(("goal".into(), vec![true].into())),
            "the label `goal` has 1 entries, but there are 2 states",
        ),
        (
            |a| {
                a.state_rewards
                    .push(("r".into(), vec![0.0, f64::INFINITY].into()))
            },
            "state 1 in the reward structure `r`: `inf` is not a finite number",
        ),
    ];
    for (spoil, reason) in faults {
        let mut arrays =
            Arrays::markov_chain(ModelType::Dtmc, &[0, 2, 3], &[0, 1, 1], &[0.5, 0.5, 1.0]);
        spoil(&mut arrays);
        let error = Model::from_arrays(&arrays, &Options::default()).unwrap_err();
        assert_eq!(error.to_string(), format!("<arrays>: {reason}"));
    }
}
