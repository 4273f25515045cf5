//! What the names in an expression stand for.

use std::cell::{Cell, RefCell};

use foldhash::HashMap;

use copar_formats::lists::listed;
use copar_formats::schema::INIT;

use super::dialect::Dialect;
use super::text::Place;
use super::tree::{Expression, Item, ItemKind, Kind, Type};
use crate::error::{Error, Result, quote};

/// The label that PRISM gives to a state without transitions, besides those that have it.
pub const DEADLOCK: &str = "deadlock";

/// How many nodes may be visited in all. A few formulas that use each other can stand for any number.
const MAX_VISITS: usize = 10_000_000;

/// How deep an expression may be once its formulas are written out.
const MAX_EXPANDED_DEPTH: usize = 400;

/// What the model has. A state's *inputs* are its variables, its labels, whether it is initial,
/// its number, and whether it has no transition.
#[derive(Debug, Default)]
pub struct Vocabulary {
    pub variables: Vec<(String, Type)>,
    pub labels: Vec<String>,
    /// Whether a quoted name may also be an observable.
    pub has_observations: bool,
}

impl Vocabulary {
    pub fn label_input(&self, label: usize) -> usize {
        self.variables.len() + label
    }

    pub fn initial_input(&self) -> usize {
        self.label_input(self.labels.len())
    }

    pub fn number_input(&self) -> usize {
        self.initial_input() + 1
    }

    pub fn deadlock_input(&self) -> usize {
        self.number_input() + 1
    }
}

/// The declarations by where they come from.
#[derive(Debug, Default)]
pub struct Declarations<'a> {
    pub dialect: Dialect,
    pub properties: Vec<Item<'a>>,
    pub source: Vec<Item<'a>>,
    pub constants: Vec<Item<'a>>,
    /// For each constant that is given a range, an assignment of each value.
    pub ranges: Vec<Vec<Item<'a>>>,
    pub labels: Vec<Item<'a>>,
}

#[derive(Debug, Clone, Copy)]
pub struct Constant<'a> {
    /// None for a constant that only `--const` knows.
    pub declared: Option<Type>,
    pub value: Option<&'a Expression<'a>>,
}

#[derive(Debug, Clone, Copy)]
pub enum Named<'a> {
    Variable(usize),
    /// A variable that the export leaves out, since it has this value in every state.
    Fixed(f64, Type),
    Constant(Constant<'a>),
    Formula(&'a Expression<'a>),
}

/// What a name in quotes is.
#[derive(Debug, Clone, Copy)]
pub enum Quoted<'a> {
    Initial,
    /// With its place among the model's labels.
    Label(usize),
    Defined(&'a Expression<'a>),
    /// A property, an observable or `deadlock`, which the model checker works out.
    Foreign,
}

/// What an expression's value depends on.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Dependence {
    Nothing,
    /// The variables and labels of one state.
    State,
    /// The transitions, or other states.
    Model,
}

/// A constant that takes several values in turn.
pub struct Range<'a> {
    pub values: &'a [Item<'a>],
    /// The place of the value that it has now. Outside a property it has none.
    pub current: Cell<Option<usize>>,
    is_used: Cell<bool>,
}

pub struct Scope<'a> {
    pub vocabulary: &'a Vocabulary,
    pub dialect: Dialect,
    pub ranges: Vec<Range<'a>>,
    names: HashMap<&'a str, Named<'a>>,
    quoted: HashMap<&'a str, Quoted<'a>>,
    /// The definitions that are being expanded.
    expanding: RefCell<Vec<&'a Expression<'a>>>,
    /// The renaming of the module that is being compiled.
    renaming: Cell<&'a [[Place<'a>; 2]]>,
    depth: Cell<usize>,
    visits: Cell<usize>,
}

impl<'a> Scope<'a> {
    pub fn new(vocabulary: &'a Vocabulary, declarations: &'a Declarations<'a>) -> Result<Self> {
        let variables = vocabulary.variables.iter().enumerate();
        let labels = vocabulary.labels.iter().enumerate();
        let mut scope = Self {
            vocabulary,
            dialect: declarations.dialect,
            ranges: Vec::new(),
            names: variables
                .map(|(index, (name, _))| (name.as_str(), Named::Variable(index)))
                .collect(),
            quoted: labels
                .map(|(index, name)| (name.as_str(), Quoted::Label(index)))
                .collect(),
            expanding: RefCell::default(),
            renaming: Cell::new(&[]),
            depth: Cell::new(0),
            visits: Cell::new(0),
        };
        scope.quoted.insert(INIT, Quoted::Initial);
        scope.quoted.entry(DEADLOCK).or_insert(Quoted::Foreign);
        for item in &declarations.source {
            // An export has the labels of its source, unless they were left out.
            if item.kind != ItemKind::Label || !scope.has_quoted(item.name.as_str()) {
                scope.declare(item)?;
            }
        }
        let (properties, others): (Vec<_>, Vec<_>) =
            (declarations.properties.iter()).partition(|item| item.kind == ItemKind::Property);
        for item in others {
            // PRISM can export the labels of a property file too. The file may have changed since,
            // so its definition holds wherever that can be evaluated.
            let name = item.name.as_str();
            if item.kind == ItemKind::Label
                && matches!(scope.quoted.get(name), Some(Quoted::Label(_)))
            {
                if vocabulary.variables.is_empty() {
                    continue;
                }
                scope.quoted.remove(name);
            }
            scope.declare(item)?;
        }
        for item in &declarations.labels {
            scope.declare(item)?;
        }
        // Storm lets a property have the name of a label, which then means the label.
        for item in properties {
            let name = item.name.as_str();
            scope.quoted.entry(name).or_insert(Quoted::Foreign);
        }
        for item in &declarations.constants {
            scope.assign(item.name, item.body.as_ref())?;
        }
        for values in &declarations.ranges {
            scope.assign(values[0].name, None)?;
            scope.ranges.push(Range {
                values,
                current: Cell::new(None),
                is_used: Cell::new(false),
            });
        }
        Ok(scope)
    }

    fn declare(&mut self, item: &'a Item<'a>) -> Result<()> {
        let (name, value) = (item.name.as_str(), item.body.as_ref());
        let is_new = match (item.kind, value) {
            _ if name.is_empty() => true,
            (ItemKind::Constant(declared), _) => {
                let declared = Some(declared);
                let constant = Named::Constant(Constant { declared, value });
                self.names.insert(name, constant).is_none()
            }
            (ItemKind::Formula, Some(body)) => {
                self.names.insert(name, Named::Formula(body)).is_none()
            }
            (ItemKind::Label | ItemKind::Assignment, Some(body)) => {
                self.quoted.insert(name, Quoted::Defined(body)).is_none()
            }
            _ => true,
        };
        match is_new {
            true => Ok(()),
            false => Err(item.name.error(format!(
                "the name {} is taken already, by the model or an earlier declaration",
                quote(name)
            ))),
        }
    }

    fn assign(&mut self, name: Place<'a>, new: Option<&'a Expression<'a>>) -> Result<()> {
        let open = Named::Constant(Constant {
            declared: None,
            value: None,
        });
        let has_range = self.has_range(name.as_str());
        let problem = match self.names.entry(name.as_str()).or_insert(open) {
            Named::Constant(Constant { value, .. }) if value.is_none() && !has_range => {
                *value = new;
                return Ok(());
            }
            Named::Constant(_) => "has a value already",
            Named::Variable(_) | Named::Fixed(..) => "is a variable of the model",
            Named::Formula(_) => "is a formula",
        };
        Err(name.error(format!("{} {problem}", name.quoted())))
    }

    /// Declares a variable that has one value in every state.
    pub fn fix(&mut self, name: Place<'a>, value: f64, found: Type) -> Result<()> {
        match self.names.insert(name.as_str(), Named::Fixed(value, found)) {
            None => Ok(()),
            Some(_) => Err(name.error(format!(
                "{} is a variable of the model, and cannot be a constant or a formula too",
                name.quoted()
            ))),
        }
    }

    fn range(&self, name: &str) -> Option<&Range<'a>> {
        let mut ranges = self.ranges.iter();
        ranges.find(|range| range.values[0].name.as_str() == name)
    }

    pub fn has_range(&self, name: &str) -> bool {
        self.range(name).is_some()
    }

    /// Does `work`, and tells the ranges whose constants it looked up.
    pub fn ranges_used_by<T>(&self, work: impl FnOnce() -> T) -> (T, Vec<&Range<'a>>) {
        let before = Vec::from_iter(self.ranges.iter().map(|range| range.is_used.take()));
        let outcome = work();
        let used = Vec::from_iter(self.ranges.iter().filter(|range| range.is_used.get()));
        for (range, before) in self.ranges.iter().zip(before) {
            range.is_used.set(range.is_used.get() || before);
        }
        (outcome, used)
    }

    /// The names that stand for truth values.
    pub fn booleans(&self) -> Vec<String> {
        let type_of = |named: &Named<'a>| match *named {
            Named::Variable(index) => Some(self.vocabulary.variables[index].1),
            Named::Fixed(_, found) => Some(found),
            Named::Constant(Constant { declared, value }) => {
                declared.or_else(|| Some(self.compile(value?).ok()?.1))
            }
            Named::Formula(body) => Some(self.compile(body).ok()?.1),
        };
        let booleans = (self.names.iter()).filter(|(_, named)| type_of(named) == Some(Type::Bool));
        booleans.map(|(&name, _)| name.to_owned()).collect()
    }

    pub fn has_quoted(&self, name: &str) -> bool {
        self.quoted.contains_key(name)
    }

    /// Does `work` with each old name of `renaming` standing for its new one.
    pub fn renamed<T>(&self, renaming: &'a [[Place<'a>; 2]], work: impl FnOnce() -> T) -> T {
        let outer = self.renaming.replace(renaming);
        let outcome = work();
        self.renaming.set(outer);
        outcome
    }

    /// The name at `place` after the current renaming.
    pub fn new_name<'p>(&self, place: Place<'p>) -> Place<'p>
    where
        'a: 'p,
    {
        let mut renames = self.renaming.get().iter();
        let rename = renames.find(|[old, _]| old.as_str() == place.as_str());
        rename.map_or(place, |&[_, new]| new)
    }

    pub fn named(&self, place: Place) -> Result<Named<'a>> {
        let place = self.new_name(place);
        let mut named = self.names.get(place.as_str()).copied();
        if let Some(Named::Constant(constant)) = &mut named
            && let Some(range) = self.range(place.as_str())
        {
            range.is_used.set(true);
            constant.value = (range.current.get()).and_then(|at| range.values[at].body.as_ref());
        }
        named.ok_or_else(|| {
            let name = place.quoted();
            place.error(format!(
                "{name} is not known; {}. Give a constant with --const, or the model's source with --source",
                self.variables_in_words()
            ))
        })
    }

    pub fn variables_in_words(&self) -> String {
        let names = self.vocabulary.variables.iter().map(|(name, _)| name);
        match names.len() {
            0 => "the model has no valuations (from PRISM, export the .sta too; in Storm, build the state valuations)".into(),
            _ => format!("the model's variables are {}", listed(names)),
        }
    }

    pub fn quoted(&self, name: &str, place: Place) -> Result<Quoted<'a>> {
        match self.quoted.get(name) {
            Some(&quoted) => Ok(quoted),
            None if self.vocabulary.has_observations => Ok(Quoted::Foreign),
            None => Err(place.error(format!(
                "there is no label {}; the model has {}",
                quote(name),
                listed(self.vocabulary.labels.iter())
            ))),
        }
    }

    /// Does `work` on one node of an expression, within the limits.
    pub fn visit<T>(&self, place: Place, work: impl FnOnce() -> Result<T>) -> Result<T> {
        self.visits.set(self.visits.get() + 1);
        if self.visits.get() > MAX_VISITS || self.depth.get() == MAX_EXPANDED_DEPTH {
            return Err(too_large(place));
        }
        self.depth.set(self.depth.get() + 1);
        let outcome = work();
        self.depth.set(self.depth.get() - 1);
        outcome
    }

    /// Does `work` on the `definition` of the name at `place`.
    pub fn expand<T>(
        &self,
        place: Place,
        definition: &'a Expression<'a>,
        work: impl FnOnce() -> Result<T>,
    ) -> Result<T> {
        let is_this = |&open: &&Expression| std::ptr::eq(open, definition);
        if self.expanding.borrow().iter().any(is_this) {
            let name = place.quoted();
            return Err(place.error(format!("{name} is defined in terms of itself")));
        }
        self.expanding.borrow_mut().push(definition);
        let outcome = work();
        self.expanding.borrow_mut().pop();
        outcome
    }

    /// Whether the expression uses a constant that has no value.
    pub fn is_open(&self, expression: &Expression) -> Result<bool> {
        let place = expression.place;
        self.visit(place, || match expression.kind {
            Kind::Name => match self.named(place)? {
                Named::Variable(_) | Named::Fixed(..) => Ok(false),
                Named::Constant(Constant { value: None, .. }) => Ok(true),
                Named::Constant(Constant {
                    value: Some(body), ..
                })
                | Named::Formula(body) => self.expand(place, body, || self.is_open(body)),
            },
            _ => (expression.parts.iter())
                .try_fold(false, |is_open, part| Ok(is_open || self.is_open(part)?)),
        })
    }

    pub fn dependence(&self, expression: &Expression) -> Result<Dependence> {
        let place = expression.place;
        self.visit(place, || {
            Ok(match expression.kind {
                _ if expression.kind.looks_beyond_the_state() => Dependence::Model,
                Kind::Label(DEADLOCK) => Dependence::Model,
                Kind::Label(name) => match self.quoted(name, place)? {
                    Quoted::Foreign => Dependence::Model,
                    _ => Dependence::State,
                },
                Kind::Name => match self.named(place)? {
                    Named::Variable(_) | Named::Fixed(..) => Dependence::State,
                    Named::Constant(_) => Dependence::Nothing,
                    Named::Formula(body) => self.expand(place, body, || self.dependence(body))?,
                },
                _ => {
                    let mut most = Dependence::Nothing;
                    for part in &expression.parts {
                        most = most.max(self.dependence(part)?);
                    }
                    most
                }
            })
        })
    }
}

fn too_large(place: Place) -> Error {
    place.error(format!(
        "with their formulas written out, the expressions are more than {MAX_EXPANDED_DEPTH} deep or take more than {MAX_VISITS} steps to read"
    ))
}
