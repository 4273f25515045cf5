//! Turns parts into a network, by what the options say about the names of their actions.
//!
//! The options apply in this order: `--rename`, then `--sync` and `--comm`, then `--allow`, and
//! last the hiding options.

use std::collections::{BTreeMap, BTreeSet};

use anyhow::{Result, bail, ensure};
use copar_formats::progress::Progress;
use copar_formats::question::Question;
use copar_formats::question::actions::{
    INTERNAL, TAU, default_silent, explain_default, name_of, parts_of,
};
use foldhash::fast::RandomState;
use indexmap::IndexSet;

use super::network::{Component, Move, Network, Rule};
use crate::lts::rows::make_set;
use crate::lts::system::{Label, Lts};
use crate::options::network::{Communication, NetworkOptions, Renaming};

/// A model that is to be composed.
pub struct Part {
    /// What messages call it.
    pub name: String,
    pub lts: Lts,
    pub initial: u32,
}

/// The moves that have each label, ascending.
type Alphabet = BTreeMap<String, Vec<Move>>;

/// A rule whose result is still a name.
type Joint = (Vec<Move>, String);

/// `question` has the silent label, if one was given, and the actions to hide.
pub fn connect(
    parts: Vec<Part>,
    options: &NetworkOptions,
    question: &Question,
    progress: &dyn Progress,
) -> Result<Network> {
    let (components, mut alphabet) = rename(parts, options.renamings(), progress)?;
    let hider = question.hiding.compile().map_err(anyhow::Error::msg)?;
    let silent = question.silent.as_deref().unwrap_or_else(|| {
        let [has_tau, has_internal] = [TAU, INTERNAL].map(|it| alphabet.contains_key(it));
        let hides_internal = hider.apply(INTERNAL).is_none();
        if has_internal || !question.hiding.is_empty() {
            progress.note(explain_default(has_tau, has_internal, hides_internal));
        }
        default_silent(has_tau, has_internal)
    });
    // A step without an action is silent, as it is for the equivalences.
    let silent_moves = [alphabet.remove(silent), alphabet.remove("")];
    let silent_moves = silent_moves.into_iter().flatten().flatten();
    let mut joints = Vec::from_iter(silent_moves.map(|it| (vec![it], silent.to_owned())));

    let (communications, synchronized) = (options.communications(), options.synchronized());
    match synchronized {
        None if communications.is_empty() => joints.extend(share(&alphabet, progress)),
        names => {
            let names = names.unwrap_or_default();
            refuse_unclear(&alphabet, &names, &communications)?;
            joints.extend(synchronize(&alphabet, &names, progress));
        }
    }
    for communication in &communications {
        joints.extend(communicate(&alphabet, communication, silent, progress));
    }
    match options.allowed() {
        Some(allowed) => allow(&mut joints, &allowed, silent, progress)?,
        None if communications.is_empty() => {}
        None => progress.note(
            "the actions of --comm can also happen alone, as in mCRL2; --allow names those that are to remain",
        ),
    }

    let mut results = IndexSet::<String, RandomState>::from_iter([silent.to_owned()]);
    let (mut rules, mut used) = (Vec::new(), vec![0; hider.rules().count()]);
    for (moves, label) in joints {
        hider.mark_used(&label, &mut used);
        let shown = hider.apply(&label).filter(|_| label != silent);
        let result = results.insert_full(shown.unwrap_or(silent.to_owned())).0 as u32;
        rules.push(Rule { moves, result });
    }
    for ((flag, name), _) in hider.rules().zip(used).filter(|&(_, used)| used == 0) {
        note_unused(flag, name, progress);
    }
    make_set(&mut rules);
    Ok(Network {
        components,
        rules,
        results: results.iter().map(|it| Label::of_action(it)).collect(),
    })
}

fn note_unused(flag: &str, name: &str, progress: &dyn Progress) {
    progress.note(&format!("{flag} {name:?} matches no action"));
}

/// What follows `name` in `action`, if `name` is all of it or all but its data.
fn data_after<'a>(action: &'a str, name: &str) -> Option<&'a str> {
    let action = action.trim();
    (action == name || name_of(action) == name).then(|| &action[name.len()..])
}

fn rename(
    parts: Vec<Part>,
    renamings: &[Renaming],
    progress: &dyn Progress,
) -> Result<(Vec<Component>, Alphabet)> {
    if let Some(beyond) = renamings.iter().find(|it| it.part > parts.len()) {
        let (part, count) = (beyond.part, parts.len());
        bail!("--rename names part {part}, but the parts count from 1 to {count}");
    }
    let (mut components, mut alphabet) = (Vec::new(), Alphabet::new());
    for (component, part) in parts.into_iter().enumerate() {
        let own = renamings.iter().filter(|it| it.part == component + 1);
        let mut pairs = Vec::from_iter(own.flat_map(|it| &it.pairs));
        make_set(&mut pairs);
        if let Some(twice) = pairs.windows(2).find(|two| two[0].0 == two[1].0) {
            let (old, number) = (&twice[0].0, component + 1);
            bail!("--rename gives {old:?} of part {number} two new names");
        }
        let mut unused = BTreeSet::from_iter(pairs.iter().map(|(old, _)| old));
        let mut rename_action = |action: &str| {
            // A whole label sorts after its name, and takes precedence.
            let matching = pairs.iter().rev().find_map(|(old, new)| {
                let renamed = format!("{new}{}", data_after(action, old)?);
                unused.remove(old);
                Some(renamed)
            });
            matching.unwrap_or_else(|| action.to_owned())
        };
        let mut labels = IndexSet::<String, RandomState>::default();
        let numbers = part.lts.labels.iter().map(|label| {
            let actions = parts_of(&label.action).into_iter().map(&mut rename_action);
            labels.insert_full(Vec::from_iter(actions).join("|")).0 as u32
        });
        let numbers = Vec::from_iter(numbers);
        for old in unused {
            let (number, name) = (component + 1, &part.name);
            progress.note(&format!(
                "--rename {old:?} matches no action of part {number}, {name}"
            ));
        }
        for (label, name) in (0..).zip(labels) {
            (alphabet.entry(name).or_default()).push(Move { component, label });
        }
        components.push(Component::new(&part.lts, part.initial, &numbers));
    }
    Ok((components, alphabet))
}

/// The components that have a label which `name` matches.
fn owners(alphabet: &Alphabet, name: &str) -> BTreeSet<usize> {
    let matching = alphabet
        .iter()
        .filter(|it| data_after(it.0, name).is_some());
    let moves = matching.flat_map(|(_, moves)| moves);
    moves.map(|it| it.component).collect()
}

/// The default: all parts that have a label take part in it.
fn share(alphabet: &Alphabet, progress: &dyn Progress) -> Vec<Joint> {
    let mut by_name = BTreeMap::<_, BTreeSet<_>>::new();
    for (label, moves) in alphabet {
        (by_name.entry(name_of(label)).or_default()).extend(moves.iter().map(|it| it.component));
    }
    let is_partial =
        |(label, moves): &(&String, &Vec<_>)| moves.len() < by_name[name_of(label)].len();
    if let Some((label, _)) = alphabet.iter().find(is_partial) {
        let name = name_of(label);
        progress.note(&format!(
            "some parts have the action {name:?} but not the label {label:?}, which so happens without them; naming the action in --sync would block that label"
        ));
    }
    let joint = |(label, moves): (&String, &Vec<Move>)| (moves.clone(), label.clone());
    alphabet.iter().map(joint).collect()
}

/// A label that one of `names` matches needs every part that has some such label. Any other
/// happens alone.
fn synchronize(alphabet: &Alphabet, names: &[String], progress: &dyn Progress) -> Vec<Joint> {
    let owners = Vec::from_iter(names.iter().map(|name| owners(alphabet, name).len()));
    for (name, &count) in names.iter().zip(&owners) {
        match count {
            0 => note_unused("--sync", name, progress),
            1 => progress.note(&format!("only one part has {name:?}, so it happens alone")),
            _ => {}
        }
    }
    let mut joints = Vec::new();
    for (label, moves) in alphabet {
        let matching = (names.iter().zip(&owners)).filter(|it| data_after(label, it.0).is_some());
        match matching.map(|(_, &count)| count).max() {
            None => joints.extend(moves.iter().map(|&it| (vec![it], label.clone()))),
            Some(needed) if needed == moves.len() => joints.push((moves.clone(), label.clone())),
            Some(_) => {}
        }
    }
    joints
}

/// Each way in which distinct parts can do the actions of `communication` with equal data.
fn communicate(
    alphabet: &Alphabet,
    communication: &Communication,
    silent: &str,
    progress: &dyn Progress,
) -> Vec<Joint> {
    let Communication { actions, result } = communication;
    for name in actions.iter().filter(|it| owners(alphabet, it).is_empty()) {
        note_unused("--comm", name, progress);
    }
    let mut joints = Vec::new();
    for data in (alphabet.keys()).filter_map(|label| data_after(label, &actions[0])) {
        let mut ways = vec![Vec::<Move>::new()];
        for name in actions {
            let candidates = alphabet.get(&format!("{name}{data}"));
            let mut longer = Vec::new();
            for &next in candidates.into_iter().flatten() {
                let is_free =
                    |way: &&Vec<Move>| way.iter().all(|it| it.component != next.component);
                longer.extend(
                    ways.iter()
                        .filter(is_free)
                        .map(|way| [way, &[next][..]].concat()),
                );
            }
            ways = longer;
        }
        for mut moves in ways {
            moves.sort_unstable();
            let data = if result == silent { "" } else { data };
            joints.push((moves, format!("{result}{data}")));
        }
    }
    joints
}

/// The sorted names of the actions of a multi-action.
fn names_in(label: &str) -> Vec<&str> {
    let mut names = Vec::from_iter(parts_of(label).into_iter().map(name_of));
    names.sort_unstable();
    names
}

/// Keeps the silent joints, and those whose label or whose names are `allowed`.
fn allow(
    joints: &mut Vec<Joint>,
    allowed: &[String],
    silent: &str,
    progress: &dyn Progress,
) -> Result<()> {
    let mut entries = Vec::from_iter(allowed.iter().map(|entry| {
        let mut actions = Vec::from_iter(parts_of(entry).into_iter().map(str::trim));
        actions.sort_unstable();
        (entry, actions, false)
    }));
    joints.retain(|(_, label)| {
        let (names, mut is_allowed) = (names_in(label), label == silent);
        for (entry, actions, is_used) in &mut entries {
            if *entry == label || *actions == names {
                (is_allowed, *is_used) = (true, true);
            }
        }
        is_allowed
    });
    for (entry, actions, _) in entries.iter().filter(|(.., is_used)| !is_used) {
        ensure!(
            actions.len() == 1,
            "--allow {entry:?}: no part has this multi-action, and parts act together only through --comm or --sync"
        );
        note_unused("--allow", entry, progress);
    }
    Ok(())
}

/// Refuses what mCRL2 would give a meaning that the rules here do not have.
fn refuse_unclear(
    alphabet: &Alphabet,
    synchronized: &[String],
    communications: &[Communication],
) -> Result<()> {
    let communicating = communications.iter().flat_map(|it| &it.actions);
    let is_synchronized = |name: &&String| synchronized.iter().any(|it| name_of(it) == *name);
    if let Some(name) = communicating.clone().find(is_synchronized) {
        bail!("{name:?} is in both --sync and --comm; give it to one of them");
    }
    for label in alphabet.keys().filter(|label| parts_of(label).len() > 1) {
        let (names, mut given) = (names_in(label), communicating.clone().chain(synchronized));
        if let Some(name) = given.find(|name| names.contains(&name.as_str())) {
            bail!(
                "{name:?} occurs in the multi-action {label:?}, and --sync and --comm take only single actions"
            );
        }
    }
    Ok(())
}
