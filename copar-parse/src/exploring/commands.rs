//! The commands of all modules, compiled, and which of them synchronise.

use std::ops::Range;

use copar_formats::schema::ModelType;
use foldhash::HashSet;
use indexmap::IndexSet;

use super::branches::Branches;
use super::conditions::{Bits, Conditions};
use super::evaluator::Evaluator;
use super::front::Front;
use super::memo::Functions;
use super::variables::Variables;
use crate::error::Result;
use crate::properties::language::program::Module;
use crate::properties::language::scope::{Named, Scope};
use crate::properties::language::term::Term;
use crate::properties::language::text::Place;

/// The number of the empty action, which the unlabelled commands have.
pub const UNLABELLED: usize = 0;

#[derive(Debug)]
pub struct Command<'a> {
    pub place: Place<'a>,
    pub module: &'a Module<'a>,
    pub action: usize,
    pub is_timed: bool,
    pub branches: Branches<'a>,
    /// For a command of the last module that has its action: the commands with that action of each
    /// earlier module.
    pub partners: Vec<Range<usize>>,
}

/// The commands are ordered so that a state's choices come in PRISM's order: the unlabelled ones,
/// and then those of each action, by module. A Markov automaton's timed commands come first.
#[derive(Debug)]
pub struct Commands<'a> {
    pub list: Vec<Command<'a>>,
    /// The names of the actions, in the order of their first use.
    pub actions: IndexSet<&'a str>,
    /// A condition for each command, and one more for the states at which exploring stops.
    pub guards: Conditions<'a>,
    /// The commands from which choices are made, with their partners. A later set is used only in
    /// a state where the earlier ones give no choice.
    pub leaders: Vec<Bits>,
}

/// What changes the moves of a model.
pub struct Rules<'a> {
    pub maximal_progress: bool,
    /// The states that get no successors but themselves.
    pub stop: (Term, Place<'a>),
}

impl<'a> Commands<'a> {
    pub fn new(front: &Front<'a>, rules: Rules<'a>, functions: &Functions<'_, 'a>) -> Result<Self> {
        let (program, scope, model_type) = (front.program, front.scope, front.model_type);
        let (mut actions, mut compiled) = (IndexSet::from([""]), Vec::new());
        let evaluator = &mut Evaluator::new(functions.variables);
        let mut names = HashSet::default();
        for (number, module) in program.modules.iter().enumerate() {
            if !names.insert(module.name.as_str()) {
                return Err(module.name.error("another module has this name"));
            }
            check_renames(module, scope)?;
            for command in &program.original(module)?.commands {
                let compile = || -> Result<_> {
                    let action = actions
                        .insert_full(scope.new_name(command.action).as_str())
                        .0;
                    if command.is_timed && !model_type.is_timed() {
                        let cause = "a command with rates, written `<>`, needs the model type `ma` or `ctmc`";
                        return Err(command.place.error(cause));
                    }
                    let guard = (scope.condition(&command.guard)?, command.guard.place);
                    let branches = Branches::new(command, model_type, scope, functions, evaluator)?;
                    let command = Command {
                        place: command.place,
                        module,
                        action,
                        is_timed: command.is_timed && model_type == ModelType::Ma,
                        branches,
                        partners: Vec::new(),
                    };
                    check_writes(&command, number, scope, functions.variables)?;
                    Ok((command, guard))
                };
                compiled.push(scope.renamed(&module.renames, compile)?);
            }
        }
        compiled.sort_by_key(|(command, _)| (!command.is_timed, command.action));
        let (mut list, mut guards): (Vec<_>, Vec<_>) = compiled.into_iter().unzip();
        guards.push(rules.stop);
        let is_leader = synchronise(&mut list)?;
        let leaders = |wanted: &dyn Fn(&Command) -> bool| {
            let is_set = |index| {
                list.get(index)
                    .is_some_and(|it| is_leader[index] && wanted(it))
            };
            Bits::from_fn(list.len() + 1, is_set)
        };
        Ok(Self {
            leaders: match rules.maximal_progress {
                true => vec![leaders(&|it| !it.is_timed), leaders(&|it| it.is_timed)],
                false => vec![leaders(&|_| true)],
            },
            guards: Conditions::new(guards, functions)?,
            actions,
            list,
        })
    }
}

fn check_renames(module: &Module, scope: &Scope) -> Result<()> {
    let mut old_names = HashSet::default();
    for [old, new] in &module.renames {
        if !old_names.insert(old.as_str()) {
            return Err(old.error(format!("{} is renamed twice", old.quoted())));
        }
        let is_formula = |name: &&Place| matches!(scope.named(**name), Ok(Named::Formula(_)));
        if let Some(formula) = [old, new].into_iter().find(is_formula) {
            return Err(formula.error(
                "a formula is written out before a module is renamed; rename the variables in it",
            ));
        }
    }
    Ok(())
}

fn written<'c, 'a>(command: &'c Command<'a>) -> impl Iterator<Item = (usize, Place<'a>)> + 'c {
    let branches = command.branches.list.iter();
    branches.flat_map(|branch| branch.written.iter().copied())
}

fn check_writes(
    command: &Command,
    module: usize,
    scope: &Scope,
    variables: &Variables,
) -> Result<()> {
    for (variable, place) in written(command) {
        let name = || variables.list[variable].name.quoted();
        match variables.list[variable].module {
            Some(owner) if owner != module => {
                let own = command.module.name.quoted();
                return Err(place.error(format!(
                    "the module {own} cannot set {}, which belongs to another module",
                    name()
                )));
            }
            // Storm allows it where no other module does the same.
            None if command.action != UNLABELLED && !scope.is_storms() => {
                return Err(place.error(format!(
                    "a command with an action cannot set the global variable {} in PRISM; --for storm allows it",
                    name()
                )));
            }
            _ => {}
        }
    }
    Ok(())
}

/// Gives the commands their partners, and returns which of them lead a choice.
fn synchronise(commands: &mut [Command]) -> Result<Vec<bool>> {
    let (mut is_leader, mut actions) = (Vec::new(), HashSet::default());
    for alike in commands.chunk_by_mut(|a, b| (a.action, a.is_timed) == (b.action, b.is_timed)) {
        if alike[0].action == UNLABELLED {
            is_leader.resize(is_leader.len() + alike.len(), true);
            continue;
        }
        if !actions.insert(alike[0].action) {
            let cause = "a command with rates has the action of this one, which has probabilities";
            return Err(alike[0].place.error(cause));
        }
        let (mut partners, mut taken) = (Vec::new(), HashSet::default());
        let end = is_leader.len() + alike.len();
        for own in alike.chunk_by_mut(|a, b| std::ptr::eq(a.module, b.module)) {
            let mut writes = own.iter().flat_map(written);
            if let Some((_, place)) = writes.find(|(variable, _)| taken.contains(variable)) {
                return Err(place.error(format!(
                    "two commands that synchronise both set {}",
                    place.quoted()
                )));
            }
            drop(writes);
            taken.extend(own.iter().flat_map(written).map(|(variable, _)| variable));
            let range = is_leader.len()..is_leader.len() + own.len();
            is_leader.resize(range.end, range.end == end);
            if range.end == end {
                own.iter_mut()
                    .for_each(|command| command.partners.clone_from(&partners));
            }
            partners.push(range);
        }
    }
    Ok(is_leader)
}
