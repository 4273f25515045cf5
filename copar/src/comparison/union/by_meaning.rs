//! A schema that fits two Markov models or transition systems.
//!
//! What only one side has takes its default on the other: a label holds nowhere, a reward is 0,
//! and an action is the unnamed one.

use copar_formats::encoding::Description;
use copar_formats::functor::{Functor, Node, NodeId};
use copar_formats::progress::Progress;
use copar_formats::question::{Kept, Narrowing};
use copar_formats::schema::{ModelType, Reward, Schema};
use copar_formats::value::{Rational, Value};
use copar_parse::{Actions, ImportOptions, Layout};
use foldhash::HashMap;

use super::rules::Rule;
use super::{Plan, Side};

/// A label or reward structure: its name, and its index on each side.
struct Matched {
    name: String,
    indices: [Option<usize>; 2],
}

/// Matches labels, rewards and actions by name.
pub(super) fn plan(
    layouts: [&Layout; 2],
    sides: [&Side; 2],
    options: &ImportOptions,
    progress: &dyn Progress,
) -> Result<Plan, String> {
    let schemas = layouts.map(|layout| &layout.schema);
    let model_type = common_type(schemas.map(|schema| schema.model_type))?;
    let actions =
        schemas.iter().any(|schema| schema.actions) && options.actions != Some(Actions::Ignore);
    let has_named_branches = |schema: &&Schema| schema.actions && schema.model_type.is_chain();
    if actions && !model_type.is_chain() && schemas.iter().any(has_named_branches) {
        let why = "one has actions on branches and the other on choices; give --actions ignore";
        return Err(why.into());
    }
    let kept = select(schemas, sides, options)?;
    let labels = match_names([0, 1].map(|side| {
        let named = |&index: &usize| (index, &*schemas[side].labels[index]);
        kept[side].labels.iter().map(named).collect()
    }));
    let rewards = match_names([0, 1].map(|side| {
        let named = |&index: &usize| (index, &*schemas[side].rewards[index].name);
        kept[side].rewards.iter().map(named).collect()
    }));
    for side in 0..2 {
        let file = &sides[side].label;
        for (matched, kind, default, flag) in [
            (&labels, "label", "holds nowhere", "--labels"),
            (&rewards, "reward structure", "is 0", "--rewards"),
        ] {
            for Matched { name, .. } in matched.iter().filter(|m| m.indices[side].is_none()) {
                progress.note(&format!(
                    "{file} has no {kind} {name:?}, so it {default} there; {flag} chooses what to compare"
                ));
            }
        }
        if actions && !schemas[side].actions {
            progress.note(&format!(
                "{file} is read without actions, so its transitions are unnamed; --actions keep or --actions ignore treats both models alike"
            ));
        }
    }
    let reward = |matched: &Matched| {
        let sides = (0..2).filter_map(|side| Some(&schemas[side].rewards[matched.indices[side]?]));
        Reward {
            name: matched.name.clone(),
            on_states: sides.clone().any(|reward| reward.on_states),
            on_choices: sides.clone().any(|reward| reward.on_choices),
        }
    };
    let schema = Schema {
        labels: labels.iter().map(|label| label.name.clone()).collect(),
        rewards: rewards.iter().map(reward).collect(),
        actions,
        ..Schema::bare(model_type)
    };
    let mut rules = [0, 1].map(|side| {
        let indices = |matched: &[Matched]| matched.iter().map(|m| m.indices[side]).collect();
        let (labels, rewards) = (indices(&labels), indices(&rewards));
        rules(
            &schema,
            layouts[side],
            sides[side].model.functor(),
            labels,
            rewards,
        )
    });
    if let (Some(node), Some(old), Some(names)) = (
        schema.columns().observation,
        layouts[1].columns.observation,
        match_observations(schemas),
    ) {
        rules[1][node] = Rule::Renamed(old, names);
    }
    let description = Description::imported(schema);
    Ok(Plan { description, rules })
}

/// Tools number observations in the order in which they meet them. So where both models have the same
/// observables, an observation of the second gets the number that its values have in the first.
fn match_observations(schemas: [&Schema; 2]) -> Option<HashMap<String, String>> {
    let (first, second) = (
        schemas[0].observables.as_ref()?,
        schemas[1].observables.as_ref()?,
    );
    let numbers: HashMap<_, _> = first
        .values
        .iter()
        .map(|(number, values)| (values, number))
        .collect();
    let rename = |(number, values): (&String, &String)| {
        (
            number.clone(),
            numbers.get(values).copied().unwrap_or(values).clone(),
        )
    };
    (first.names == second.names).then(|| second.values.iter().map(rename).collect())
}

fn common_type(types: [ModelType; 2]) -> Result<ModelType, String> {
    use ModelType::{Ctmc, Dtmc, Lts, Mdp};
    match types {
        [left, right] if left == right => Ok(left),
        [Mdp, Dtmc | Lts] | [Dtmc | Lts, Mdp] => Ok(Mdp),
        [left @ (Dtmc | Ctmc), right @ (Dtmc | Ctmc)] => Err(format!(
            "their types are {left} and {right}; where a file does not give its type, --type does"
        )),
        [left, right] => Err(format!("their types are {left} and {right}")),
    }
}

/// Pairs equal names, and then in order what is left where one of the two has no name.
fn match_names([left, mut unmatched]: [Vec<(usize, &str)>; 2]) -> Vec<Matched> {
    let mut matched: Vec<_> = left
        .into_iter()
        .map(|(index, name)| Matched {
            name: name.to_owned(),
            indices: [Some(index), None],
        })
        .collect();
    let same_name: fn(&str, &str) -> bool = |left, right| left == right && !left.is_empty();
    for fits in [same_name, |left, right| left.is_empty() || right.is_empty()] {
        for open in matched.iter_mut().filter(|open| open.indices[1].is_none()) {
            if let Some(place) = unmatched
                .iter()
                .position(|(_, name)| fits(&open.name, name))
            {
                let (index, name) = unmatched.remove(place);
                open.indices[1] = Some(index);
                if open.name.is_empty() {
                    open.name = name.to_owned();
                }
            }
        }
    }
    matched.extend(unmatched.into_iter().map(|(index, name)| Matched {
        name: name.to_owned(),
        indices: [None, Some(index)],
    }));
    matched
}

/// What counts of each side. A name need only be on one of them.
fn select(
    schemas: [&Schema; 2],
    sides: [&Side; 2],
    options: &ImportOptions,
) -> Result<[Kept; 2], String> {
    let wanted = options.narrowing();
    let resolve = |side: usize| {
        if !sides[side].is_unselected {
            return Ok(Kept::all(schemas[side]));
        }
        // A reader that made the selection on the other side has confirmed its names.
        let other = schemas[1 - side];
        let is_elsewhere =
            |one: Narrowing| !sides[1 - side].is_unselected || one.resolve(other).is_ok();
        let is_foreign = |one: Narrowing| one.resolve(schemas[side]).is_err() && is_elsewhere(one);
        let (mut own, all) = (wanted.clone(), Narrowing::default);
        let only = |name: &String| Some(vec![name.clone()]);
        if let Some(names) = &mut own.labels {
            names.retain(|name| {
                !is_foreign(Narrowing {
                    labels: only(name),
                    ..all()
                })
            });
        }
        if let Some(names) = &mut own.rewards {
            names.retain(|name| {
                !is_foreign(Narrowing {
                    rewards: only(name),
                    ..all()
                })
            });
        }
        let file = &sides[side].label;
        match own.resolve(schemas[side]) {
            Ok(kept) if kept.adds_initial => Err(format!(
                "{file} has no label init; give copar-parse --labels with init among them"
            )),
            outcome => outcome.map_err(|why| format!("in {file}, {why}")),
        }
    };
    Ok([resolve(0)?, resolve(1)?])
}

/// `labels` and `rewards` have the index in `layout` of each one of `schema`.
fn rules(
    schema: &Schema,
    layout: &Layout,
    functor: &Functor,
    labels: Vec<Option<usize>>,
    rewards: Vec<Option<usize>>,
) -> Vec<Rule> {
    let (new, old) = (schema.columns(), &layout.columns);
    let mut rules = vec![Rule::Factors; schema.functor().nodes().len()];
    let mut set = |node: Option<NodeId>, rule| node.map(|node| rules[node] = rule);
    for (&node, label) in new.labels.iter().zip(labels) {
        let test = |label: usize| Rule::IsMember(old.labels[label], layout.label_members[label]);
        set(Some(node), label.map_or(Rule::Never, test));
    }
    let zero = || Rule::Always(Value::Rational(Rational::ZERO));
    for (index, reward) in rewards.into_iter().enumerate() {
        for (new, old) in [
            (&new.state_rewards, &old.state_rewards),
            (&new.choice_rewards, &old.choice_rewards),
        ] {
            let column = reward.and_then(|reward| old[reward]);
            set(new[index], column.map_or_else(zero, Rule::Copy));
        }
    }
    for (new, old) in [(new.observation, old.observation), (new.action, old.action)] {
        let rule = old.map(|old| match &functor[old] {
            Node::Finite(members) => Rule::MemberName(old, members.clone()),
            _ => Rule::Copy(old),
        });
        set(new, rule.unwrap_or(Rule::Always(Value::Text("".into()))));
    }
    let choices = old.choices.map(Rule::Copy);
    if let Some(rule) = choices.or(old.branches.map(Rule::OnlyChoice)) {
        set(new.choices, rule);
    }
    set(new.branches, old.branches.map_or(Rule::Certain, Rule::Copy));
    set(new.rate, old.rate.map_or_else(zero, Rule::Copy));
    set(Some(new.target), Rule::Copy(old.target));
    rules
}
