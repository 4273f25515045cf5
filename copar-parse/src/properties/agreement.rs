//! Confirms that `--source`, with the given constants, is the source of the export.
//!
//! The type, the variables and the reward structures are compared here. The ranges and the initial
//! values become expectations, which `labelling` tests in every state.

use copar_formats::lists::listed;
use copar_formats::schema::{ModelType, Tool};

use super::demands::{Demands, Derived};
use super::language::program::{Command, Program, Variable};
use super::language::scope::{Named, Scope};
use super::language::term::{Operation, Term};
use super::language::text::Place;
use super::language::tree::{Expression, Item, Kind, Type};
use super::rewards::is_made_up;
use crate::error::{Result, quote};
use crate::input::Source;

const ADVICE: &str = "give the source and the constants that the model was exported with";

/// A source, and the export that it is said to describe.
pub struct Pair<'a> {
    pub program: &'a Program<'a>,
    /// The source's constants, formulas and labels.
    pub items: &'a [Item<'a>],
    pub export: &'a Source,
    pub model_type: ModelType,
}

impl<'a> Pair<'a> {
    /// Also tells `scope` of the variables that the export leaves out since they never change.
    pub fn check(&self, scope: &mut Scope<'a>, demands: &mut Demands<'a>) -> Result<()> {
        self.check_type()?;
        self.check_rewards()?;
        self.refuse_ranges(scope)?;
        let (vocabulary, declared) = (scope.vocabulary, self.program.variables()?);
        let is_declared = |name: &str| declared.iter().any(|(own, ..)| own.as_str() == name);
        let mut names = vocabulary.variables.iter().map(|(name, _)| name);
        match names.find(|name| !is_declared(name)) {
            // A quotient has the variable `block`, and lacks others.
            Some(name) if name.trim_end_matches(|it: char| it.is_ascii_digit()) == "block" => {
                return Ok(());
            }
            Some(name) => {
                let variable = quote(name);
                return Err(self.export.error(format!(
                    "the model has the variable {variable}, but the source does not; {ADVICE}"
                )));
            }
            None => {}
        }
        for &(name, variable, module) in &declared {
            let renaming = module.map_or(&[][..], |module| &self.program.modules[module].renames);
            let value = |expression| scope.renamed(renaming, || scope.value(expression).ok());
            // Storm rounds a quotient in a declaration in a way of its own.
            let whole = |expression| {
                value(expression)
                    .map(|(number, _)| number)
                    .filter(|number| number.fract() == 0.0)
            };
            let range = variable
                .range
                .as_ref()
                .map(|range| range.each_ref().map(whole));
            let initial = match (&variable.initial, range) {
                _ if self.program.initial.is_some() => None,
                (Some(initial), _) => whole(initial),
                (None, Some([low, _])) => low,
                (None, None) => Some(0.0),
            };
            let mut variables = vocabulary.variables.iter();
            let Some(input) = variables.position(|(own, _)| own == name.as_str()) else {
                self.fix(scope, name, variable, initial)?;
                continue;
            };
            let found = vocabulary.variables[input].1;
            if (found == Type::Bool) != (variable.kind == Type::Bool) {
                let name = name.quoted();
                return Err(variable.name.error(format!(
                    "the variable {name} has the type {found} in the model; {ADVICE}"
                )));
            }
            if let Some([low, high]) = range {
                let (low, high) = (
                    low.unwrap_or(f64::NEG_INFINITY),
                    high.unwrap_or(f64::INFINITY),
                );
                let fault = format!("{} is outside its range [{low}..{high}]", name.quoted());
                expect(
                    demands,
                    Term::Within(input, low, high),
                    variable.name,
                    fault,
                );
            }
            if let Some(initial) = initial {
                let has_it = Term::Input(input).compared(Operation::Equal, Term::Value(initial));
                let fault = format!(
                    "which is initial, {} lacks its initial value",
                    name.quoted()
                );
                expect(demands, if_initial(scope, has_it), variable.name, fault);
            }
        }
        if let Some(condition) = &self.program.initial
            && let Ok(term) = scope.condition(condition)
        {
            let fault = "which is initial, this does not hold".into();
            expect(demands, if_initial(scope, term), condition.place, fault);
        }
        Ok(())
    }

    fn check_type(&self) -> Result<()> {
        // The tools export more than copar explores, such as a timed automaton with digital clocks.
        let Ok(declared) = self.program.model_type() else {
            return Ok(());
        };
        // Storm takes a model without probabilities for an MDP, and a Markov automaton without
        // choices for a CTMC.
        let family = |model_type: ModelType| match model_type {
            ModelType::Lts => ModelType::Imdp,
            _ => model_type.with_intervals().unwrap_or(model_type),
        };
        let found = self.model_type;
        if family(declared) == family(found)
            || (declared, found) == (ModelType::Ma, ModelType::Ctmc)
        {
            return Ok(());
        }
        let place = (self.program.declared_type).unwrap_or(self.program.modules[0].name);
        Err(place.error(format!(
            "the source has the type {declared}, but the model has the type {found}; {ADVICE}, or --type if the export does not say its type"
        )))
    }

    /// An export may leave structures out, but it cannot add any.
    fn check_rewards(&self) -> Result<()> {
        let declared = self.program.rewards.iter();
        let declared: Vec<_> = declared.map(|it| it.name.as_str().to_owned()).collect();
        let exported = self
            .export
            .origin
            .rewards
            .get()
            .map_or(&[][..], Vec::as_slice);
        let mut added = exported.iter().filter(|name| !declared.contains(name));
        let fault = match added.find(|name| !is_made_up(name)) {
            Some(name) => format!("the reward structure {}", quote(name)),
            None if exported.len() > declared.len() => {
                format!("{} reward structures", exported.len())
            }
            None => return Ok(()),
        };
        let declared = listed(declared.iter());
        Err(self.export.error(format!(
            "the model has {fault}, but the source has {declared}; {ADVICE}"
        )))
    }

    /// The export is that for one value of each constant that the model depends on.
    fn refuse_ranges(&self, scope: &Scope<'a>) -> Result<()> {
        let mut names = self.program.names_in_use(self.items);
        match names.find(|name| scope.has_range(name.as_str())) {
            Some(name) => Err(name.error(format!(
                "the model depends on {}, so give --const the one value that it was exported with",
                name.quoted()
            ))),
            None => Ok(()),
        }
    }

    /// Deals with a variable that the export lacks. Storm turns one that no command changes into a
    /// constant, and its DRN does not show a Boolean that is always true.
    fn fix(
        &self,
        scope: &mut Scope<'a>,
        name: Place<'a>,
        variable: &Variable,
        initial: Option<f64>,
    ) -> Result<()> {
        let has_valuations = !scope.vocabulary.variables.is_empty();
        let is_by_storm = self.export.origin.exporter.get() == Some(&Tool::Storm);
        let may_be_true = variable.kind == Type::Bool && initial != Some(0.0);
        let value = match self.may_change(scope, name)? {
            false => initial,
            true if !has_valuations => None,
            true if is_by_storm && may_be_true => Some(1.0),
            true => {
                return Err(name.error(format!(
                    "the source has the variable {}, but {}; {ADVICE}",
                    name.quoted(),
                    scope.variables_in_words()
                )));
            }
        };
        value.map_or(Ok(()), |value| scope.fix(name, value, variable.kind))
    }

    /// Whether a command that may be enabled gives the variable anything but its own value.
    fn may_change(&self, scope: &Scope<'a>, name: Place) -> Result<bool> {
        let is_it = |place| scope.new_name(place).as_str() == name.as_str();
        let changes_it = |command: &Command<'a>| {
            let mut changes = command.branches.iter().flat_map(|branch| &branch.changes);
            changes.any(|(target, value)| is_it(*target) && !is_it(value.bare().place))
                && !is_never(scope, &command.guard)
        };
        for module in &self.program.modules {
            let commands = &self.program.original(module)?.commands;
            if scope.renamed(&module.renames, || commands.iter().any(changes_it)) {
                return Ok(true);
            }
        }
        Ok(false)
    }
}

/// Whether the constants alone make `guard` false.
fn is_never(scope: &Scope, guard: &Expression) -> bool {
    let outcome = scope.visit(guard.place, || Ok(is_bare_guard_never(scope, guard.bare())));
    outcome.unwrap_or(false)
}

fn is_bare_guard_never(scope: &Scope, guard: &Expression) -> bool {
    let mut parts = guard.parts.iter();
    if guard.kind == Kind::Name
        && let Ok(Named::Formula(body)) = scope.named(guard.place)
    {
        let within = || Ok(is_never(scope, body));
        return scope.expand(guard.place, body, within).unwrap_or(false);
    }
    match &guard.kind {
        Kind::Chain(operators) if operators[0] == "&" => parts.any(|part| is_never(scope, part)),
        Kind::Chain(operators) if operators[0] == "|" => parts.all(|part| is_never(scope, part)),
        _ => scope.value(guard).is_ok_and(|(value, _)| value == 0.0),
    }
}

fn if_initial(scope: &Scope, term: Term) -> Term {
    let is_not_initial = Term::Within(scope.vocabulary.initial_input(), 0.0, 0.0);
    Term::Any(vec![is_not_initial, term])
}

fn expect<'a>(demands: &mut Demands<'a>, term: Term, place: Place<'a>, fault: String) {
    demands.expected.push(Derived {
        name: format!("{fault}; {ADVICE}"),
        term,
        place: Some(place),
    });
}
