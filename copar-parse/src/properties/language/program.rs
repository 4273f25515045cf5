//! A model in PRISM's language, as it was written.

use copar_formats::schema::ModelType;
use copar_grammar::Rule;
use foldhash::HashMap;
use pest::iterators::{Pair, Pairs};

use super::dialect::Reading;
use super::parser::{Builder, parse_with};
use super::text::{Place, Text};
use super::tree::{Expression, Item, ItemKind, Kind, Type};
use crate::error::Result;

/// All declarations of a source. Names are not resolved yet.
#[derive(Debug, Default)]
pub struct Program<'a> {
    /// The keyword that says the model's type.
    pub declared_type: Option<Place<'a>>,
    /// The constants, formulas and labels, and the start of each reward structure.
    pub items: Vec<Item<'a>>,
    pub globals: Vec<Variable<'a>>,
    pub modules: Vec<Module<'a>>,
    pub rewards: Vec<RewardStructure<'a>>,
    /// The condition between `init` and `endinit`.
    pub initial: Option<Expression<'a>>,
    pub observables: Vec<Observable<'a>>,
    /// The first part that makes the model a timed automaton or a game, or composes its modules in
    /// a way of its own, with what that part is.
    pub unsupported: Option<(Place<'a>, &'static str)>,
}

#[derive(Debug)]
pub struct Variable<'a> {
    pub name: Place<'a>,
    pub kind: Type,
    /// An integer without a range is unbounded.
    pub range: Option<[Expression<'a>; 2]>,
    pub initial: Option<Expression<'a>>,
}

/// A module that renames another has no variables and commands of its own.
#[derive(Debug)]
pub struct Module<'a> {
    pub name: Place<'a>,
    pub copy_of: Option<Place<'a>>,
    /// Each old name with its new one.
    pub renames: Vec<[Place<'a>; 2]>,
    pub variables: Vec<Variable<'a>>,
    pub commands: Vec<Command<'a>>,
}

#[derive(Debug)]
pub struct Command<'a> {
    pub place: Place<'a>,
    /// Empty for an unlabelled command.
    pub action: Place<'a>,
    /// Whether this is a Markov automaton's command with rates, written `<>`.
    pub is_timed: bool,
    pub guard: Expression<'a>,
    pub branches: Vec<Branch<'a>>,
}

#[derive(Debug)]
pub struct Branch<'a> {
    /// Nothing for the weight 1, one expression, or the two bounds of an interval.
    pub weight: Vec<Expression<'a>>,
    /// Each variable with its next value.
    pub changes: Vec<(Place<'a>, Expression<'a>)>,
}

#[derive(Debug)]
pub struct RewardStructure<'a> {
    /// Empty where there is none.
    pub name: Place<'a>,
    pub items: Vec<RewardItem<'a>>,
}

#[derive(Debug)]
pub struct RewardItem<'a> {
    /// None for a state reward, and empty for the unlabelled commands.
    pub action: Option<Place<'a>>,
    pub guard: Expression<'a>,
    pub value: Expression<'a>,
}

#[derive(Debug)]
pub struct Observable<'a> {
    pub name: Place<'a>,
    pub value: Expression<'a>,
}

impl<'a> Program<'a> {
    pub fn parse(text: &'a Text, reading: Reading) -> Result<Self> {
        let program = parse_with(Rule::program, text, reading, |builder, pairs| {
            let mut program = Self::default();
            for pair in pairs {
                program.declare(builder, pair)?;
            }
            Ok(program)
        })?;
        match program.modules.is_empty() {
            true => Err(text
                .place(0, 0)
                .error("this is not a model in PRISM's language, since it has no module")),
            false => Ok(program),
        }
    }

    /// The type that PRISM gives the model, or an error that names what copar does not support.
    pub fn model_type(&self) -> Result<ModelType> {
        if let Some((place, what)) = self.unsupported {
            return Err(place.error(format!("copar does not support {what}")));
        }
        let commands = self.modules.iter().flat_map(|module| &module.commands);
        let mut weights = commands.flat_map(|command| &command.branches);
        let plain = match self.declared_type.map(Place::as_str) {
            Some("probabilistic") => ModelType::Dtmc,
            Some("stochastic") => ModelType::Ctmc,
            Some(keyword) => ModelType::named(keyword).unwrap_or(ModelType::Mdp),
            None if weights.clone().all(|branch| branch.weight.is_empty()) => ModelType::Lts,
            None => ModelType::Mdp,
        };
        let plain = match (plain, self.observables.first()) {
            (ModelType::Mdp | ModelType::Lts | ModelType::Pomdp, Some(_)) => ModelType::Pomdp,
            (_, None) => plain,
            (_, Some(observable)) => {
                let cause = format!("a model of the type {plain} cannot have observables");
                return Err(observable.name.error(cause));
            }
        };
        match weights.find(|branch| branch.weight.len() == 2) {
            None => Ok(plain),
            Some(branch) => plain.with_intervals().ok_or_else(|| {
                branch.weight[0].place.error(format!(
                    "copar supports intervals in DTMCs and MDPs, but this model has the type {plain}"
                ))
            }),
        }
    }

    /// The module that has the variables and commands of `module`: itself, or the one that it renames.
    pub fn original<'p>(&'p self, module: &'p Module<'a>) -> Result<&'p Module<'a>> {
        let Some(name) = module.copy_of else {
            return Ok(module);
        };
        let is_named = |other: &&Module| other.name.as_str() == name.as_str();
        match self.modules.iter().find(is_named) {
            Some(original) if original.copy_of.is_none() => Ok(original),
            Some(_) => Err(name.error(format!(
                "the module {} is a renaming itself; rename its original",
                name.quoted()
            ))),
            None => Err(name.error(format!("there is no module {}", name.quoted()))),
        }
    }

    /// The variables in PRISM's order, which has the global ones first. Each comes with its name
    /// after any renaming, and with the number of its module.
    pub fn variables(&self) -> Result<Vec<(Place<'a>, &Variable<'a>, Option<usize>)>> {
        let globals = self.globals.iter();
        let mut all: Vec<_> = globals.map(|global| (global.name, global, None)).collect();
        for (number, module) in self.modules.iter().enumerate() {
            for variable in &self.original(module)?.variables {
                let is_this = |[old, _]: &&[Place; 2]| old.as_str() == variable.name.as_str();
                let name = match module.renames.iter().find(is_this) {
                    Some(&[_, new]) => new,
                    None if module.copy_of.is_none() => variable.name,
                    None => {
                        return Err(module.name.error(format!(
                            "this module must rename the variable {}",
                            variable.name.quoted()
                        )));
                    }
                };
                all.push((name, variable, Some(number)));
            }
        }
        Ok(all)
    }

    /// Each use of a name in the model or its labels, also by way of the constants and formulas among
    /// its `items`.
    pub fn names_in_use(&self, items: &[Item<'a>]) -> impl Iterator<Item = Place<'a>> + use<'a> {
        let (mut pending, mut unseen) = (self.expressions(), HashMap::default());
        for item in items {
            match (item.kind, &item.body) {
                (ItemKind::Label, Some(body)) => pending.push(body),
                (_, Some(body)) => drop(unseen.insert(item.name.as_str(), body)),
                (_, None) => {}
            }
        }
        let renames = self.modules.iter().flat_map(|module| &module.renames);
        let mut names: Vec<_> = renames.map(|&[_, new]| new).collect();
        pending.extend(names.iter().filter_map(|name| unseen.remove(name.as_str())));
        while let Some(expression) = pending.pop() {
            if expression.kind == Kind::Name {
                names.push(expression.place);
                pending.extend(unseen.remove(expression.place.as_str()));
            }
            pending.extend(&expression.parts);
        }
        names.into_iter()
    }

    /// Every expression that the states, the transitions and the rewards depend on directly.
    fn expressions(&self) -> Vec<&Expression<'a>> {
        let mut all = Vec::from_iter(&self.initial);
        let own = self.modules.iter().flat_map(|module| &module.variables);
        for variable in self.globals.iter().chain(own) {
            all.extend(variable.range.iter().flatten().chain(&variable.initial));
        }
        for command in self.modules.iter().flat_map(|module| &module.commands) {
            all.push(&command.guard);
            for branch in &command.branches {
                all.extend(&branch.weight);
                all.extend(branch.changes.iter().map(|(_, value)| value));
            }
        }
        for item in self.rewards.iter().flat_map(|structure| &structure.items) {
            all.extend([&item.guard, &item.value]);
        }
        all.extend(self.observables.iter().map(|observable| &observable.value));
        all
    }

    fn refuse(&mut self, place: Place<'a>, what: &'static str) {
        self.unsupported.get_or_insert((place, what));
    }

    fn declare(&mut self, builder: &mut Builder<'a, '_>, pair: Pair<'a, Rule>) -> Result<()> {
        let place = builder.place(&pair);
        match pair.as_rule() {
            Rule::model_type => {
                match pair.as_str() {
                    "pta" | "popta" => self.refuse(place, TIMED_AUTOMATA),
                    "smg" | "csg" | "tptg" => self.refuse(place, GAMES),
                    "ctmdp" => self.refuse(place, "CTMDPs"),
                    _ => {}
                }
                if self.declared_type.replace(place).is_some() {
                    return Err(place.error("the model's type is declared already"));
                }
            }
            Rule::model_constant | Rule::model_definition => self.items.push(builder.item(pair)?),
            Rule::global => {
                let variable = self.variable(builder, part(&pair, Rule::variable))?;
                self.globals.push(variable);
            }
            Rule::module => {
                let module = self.module(builder, pair)?;
                self.modules.push(module);
            }
            Rule::reward_structure => {
                let structure = reward_structure(builder, pair)?;
                self.items.push(Item {
                    kind: ItemKind::Rewards,
                    place,
                    name: structure.name,
                    body: None,
                });
                self.rewards.push(structure);
            }
            Rule::initial_states => {
                let condition = builder.expression(part(&pair, Rule::value))?;
                if self.initial.replace(condition).is_some() {
                    return Err(place.error("the initial states are declared already"));
                }
            }
            Rule::observed_variables => {
                self.observables
                    .extend(parts(&pair, Rule::word).map(|word| {
                        let name = builder.place(&word);
                        let value = Expression {
                            kind: Kind::Name,
                            place: name,
                            parts: Vec::new(),
                        };
                        Observable { name, value }
                    }));
            }
            Rule::observable => self.observables.push(Observable {
                name: optional_name(builder, &pair, Rule::label),
                value: builder.expression(part(&pair, Rule::value))?,
            }),
            Rule::composition => self.refuse(place, "`system ... endsystem`"),
            Rule::player => self.refuse(place, GAMES),
            _ => {}
        }
        Ok(())
    }

    fn module(
        &mut self,
        builder: &mut Builder<'a, '_>,
        pair: Pair<'a, Rule>,
    ) -> Result<Module<'a>> {
        let mut module = Module {
            name: builder.place(&part(&pair, Rule::word)),
            copy_of: None,
            renames: Vec::new(),
            variables: Vec::new(),
            commands: Vec::new(),
        };
        for inner in pair.into_inner() {
            match inner.as_rule() {
                Rule::copy => {
                    module.copy_of = Some(builder.place(&part(&inner, Rule::word)));
                    for rename in parts(&inner, Rule::rename) {
                        let names: Vec<_> = parts(&rename, Rule::word).collect();
                        (module.renames).push([0, 1].map(|side| builder.place(&names[side])));
                    }
                }
                Rule::variable => module.variables.push(self.variable(builder, inner)?),
                Rule::command => module.commands.push(command(builder, inner)?),
                Rule::invariant => self.refuse(builder.place(&inner), TIMED_AUTOMATA),
                _ => {}
            }
        }
        Ok(module)
    }

    fn variable(
        &mut self,
        builder: &mut Builder<'a, '_>,
        pair: Pair<'a, Rule>,
    ) -> Result<Variable<'a>> {
        let kind = parts(&pair, Rule::variable_type).next();
        if let Some(clock) = kind.as_ref().filter(|kind| kind.as_str() == "clock") {
            self.refuse(builder.place(clock), TIMED_AUTOMATA);
        }
        let range = parts(&pair, Rule::range).next();
        let range = range.map(|range| values(builder, &range)).transpose()?;
        Ok(Variable {
            name: builder.place(&part(&pair, Rule::word)),
            kind: match kind.is_some_and(|kind| kind.as_str() == "bool") {
                true => Type::Bool,
                false => Type::Int,
            },
            range: range.and_then(|bounds| bounds.try_into().ok()),
            initial: values(builder, &pair)?.pop(),
        })
    }
}

const TIMED_AUTOMATA: &str = "probabilistic timed automata (PTAs)";
const GAMES: &str = "games";

fn parts<'a>(pair: &Pair<'a, Rule>, rule: Rule) -> impl Iterator<Item = Pair<'a, Rule>> + use<'a> {
    let inner: Pairs<'a, Rule> = pair.clone().into_inner();
    inner.filter(move |part| part.as_rule() == rule)
}

fn part<'a>(pair: &Pair<'a, Rule>, rule: Rule) -> Pair<'a, Rule> {
    (parts(pair, rule).next()).expect("the grammar requires this part")
}

fn values<'a>(builder: &mut Builder<'a, '_>, pair: &Pair<'a, Rule>) -> Result<Vec<Expression<'a>>> {
    let values = parts(pair, Rule::value);
    values.map(|value| builder.expression(value)).collect()
}

/// The `word` or `label` within `pair` without its quotes, or else an empty place.
fn optional_name<'a>(builder: &Builder<'a, '_>, pair: &Pair<'a, Rule>, rule: Rule) -> Place<'a> {
    let (whole, quotes) = (builder.place(pair), usize::from(rule == Rule::label));
    match parts(pair, rule).next().map(|name| builder.place(&name)) {
        Some(name) => name.at(name.start + quotes, name.end - quotes),
        None => whole.at(whole.start, whole.start),
    }
}

fn command<'a>(builder: &mut Builder<'a, '_>, pair: Pair<'a, Rule>) -> Result<Command<'a>> {
    let timed = parts(&pair, Rule::timed).next();
    let is_timed = timed.is_some();
    let head = timed.unwrap_or_else(|| part(&pair, Rule::action));
    let mut branches = Vec::new();
    for inner in pair.clone().into_inner() {
        let (weight, update) = match inner.as_rule() {
            Rule::update => (Vec::new(), inner),
            Rule::branch => {
                let interval = parts(&inner, Rule::interval).next();
                let weight = values(builder, interval.as_ref().unwrap_or(&inner))?;
                (weight, part(&inner, Rule::update))
            }
            _ => continue,
        };
        let changes = parts(&update, Rule::change).map(|change| {
            let variable = builder.place(&part(&change, Rule::word));
            Ok((variable, builder.expression(part(&change, Rule::value))?))
        });
        let changes = changes.collect::<Result<_>>()?;
        branches.push(Branch { weight, changes });
    }
    Ok(Command {
        place: builder.place(&pair),
        action: optional_name(builder, &head, Rule::word),
        is_timed,
        guard: builder.expression(part(&pair, Rule::value))?,
        branches,
    })
}

fn reward_structure<'a>(
    builder: &mut Builder<'a, '_>,
    pair: Pair<'a, Rule>,
) -> Result<RewardStructure<'a>> {
    let mut items = Vec::new();
    for item in parts(&pair, Rule::reward_item) {
        let action = parts(&item, Rule::action).next();
        let both = values(builder, &item)?.try_into();
        let [guard, value] = both.expect("the grammar requires a guard and a value");
        items.push(RewardItem {
            action: action.map(|action| optional_name(builder, &action, Rule::word)),
            guard,
            value,
        });
    }
    let name = optional_name(builder, &pair, Rule::label);
    Ok(RewardStructure { name, items })
}
