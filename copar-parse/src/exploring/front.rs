//! Parses a source with the options' texts, and resolves its names.

use copar_formats::handover::ExploredFrom;
use copar_formats::progress::Progress;
use copar_formats::schema::{INIT, ModelType, Tool};
use foldhash::HashSet;

use super::Label;
use crate::error::{Result, quote};
use crate::options::ImportOptions;
use crate::properties::language::dialect::Reading;
use crate::properties::language::program::Program;
use crate::properties::language::scope::{
    Constant, DEADLOCK, Declarations, Named, Scope, Vocabulary,
};
use crate::properties::language::term::Term;
use crate::properties::language::text::{Place, Text};
use crate::properties::language::tree::{Item, ItemKind};
use crate::properties::texts::Texts;

/// A source whose constants all have their values.
pub struct Front<'a> {
    pub model_type: ModelType,
    pub program: &'a Program<'a>,
    pub texts: &'a Texts,
    pub declarations: &'a Declarations<'a>,
    pub scope: &'a Scope<'a>,
    /// The start of the source.
    pub start: Place<'a>,
}

/// Lets `work` use the model in `source`.
pub fn open<T>(
    source: Text,
    options: &ImportOptions,
    progress: &dyn Progress,
    work: impl for<'a> FnOnce(&Front<'a>) -> Result<T>,
) -> Result<T> {
    let mut texts = Texts::read(options)?;
    texts.source = Some(source);
    let text = texts.source.as_ref().expect("it was just read");
    // The model's type and variables decide how its expressions and properties are grouped.
    let outline = Program::parse(text, Reading::unnoted())?;
    let (model_type, vocabulary) = (outline.model_type()?, vocabulary(&outline)?);
    // Only Storm has Markov automata.
    let dialect = (options.tool).or((model_type == ModelType::Ma).then_some(Tool::Storm));
    let (declarations, program) = texts.parse(&vocabulary, dialect, progress)?;
    let scope = Scope::new(&vocabulary, &declarations)?;
    let front = Front {
        model_type,
        program: &program.expect("the texts have a source"),
        texts: &texts,
        declarations: &declarations,
        scope: &scope,
        start: text.place(0, 0),
    };
    front.require_constants()?;
    front.note_unused_constants(progress);
    work(&front)
}

fn is_label(item: &&Item) -> bool {
    item.kind == ItemKind::Label
}

fn vocabulary(program: &Program) -> Result<Vocabulary> {
    let mut vocabulary = Vocabulary {
        labels: vec![DEADLOCK.into()],
        has_observations: program.model_type()? == ModelType::Pomdp,
        ..Vocabulary::default()
    };
    let mut names = HashSet::default();
    for (name, variable, _) in program.variables()? {
        if !names.insert(name.as_str()) {
            return Err(name.error(format!("another variable has the name {}", name.quoted())));
        }
        (vocabulary.variables).push((name.as_str().to_owned(), variable.kind));
    }
    let mut names = HashSet::from_iter([INIT, DEADLOCK]);
    for Item { name, .. } in program.items.iter().filter(is_label) {
        if !names.insert(name.as_str()) {
            return Err(name.error(format!("another label has the name {}", name.quoted())));
        }
        vocabulary.labels.push(name.as_str().to_owned());
    }
    let mut names = HashSet::default();
    for name in program.rewards.iter().map(|structure| structure.name) {
        if !name.as_str().is_empty() && !names.insert(name.as_str()) {
            let cause = format!("another reward structure has the name {}", name.quoted());
            return Err(name.error(cause));
        }
    }
    Ok(vocabulary)
}

impl<'a> Front<'a> {
    /// Names all constants that the model needs and that have no value.
    fn require_constants(&self) -> Result<()> {
        let items = &self.declarations.source;
        let used: HashSet<_> = self
            .program
            .names_in_use(items)
            .map(Place::as_str)
            .collect();
        let is_open = |name: &Place| {
            let named = self.scope.named(*name);
            used.contains(name.as_str())
                && matches!(named, Ok(Named::Constant(Constant { value: None, .. })))
        };
        let constants = items
            .iter()
            .filter(|item| matches!(item.kind, ItemKind::Constant(_)));
        let open: Vec<_> = constants.map(|item| item.name).filter(is_open).collect();
        if let Some(name) = open.iter().find(|name| self.scope.has_range(name.as_str())) {
            return Err(name.error(format!(
                "the model depends on {}, so give --const one value for it, and run copar for each",
                name.quoted()
            )));
        }
        let list = |spell: fn(&str) -> String, between| {
            let names = open.iter().map(|name| spell(name.as_str()));
            names.collect::<Vec<_>>().join(between)
        };
        let (names, flag) = (
            list(|name| quote(name), ", "),
            list(|name| format!("{name}=VALUE"), ","),
        );
        match open[..] {
            [] => Ok(()),
            [only] => Err(only.error(format!(
                "the constant {names} has no value; give --const {flag}"
            ))),
            [first, ..] => Err(first.error(format!(
                "the constants {names} have no values; give --const {flag}"
            ))),
        }
    }

    /// A misspelt name in `--const` would go unnoticed where the constant has a default.
    fn note_unused_constants(&self, progress: &dyn Progress) {
        for Item { name, .. } in &self.declarations.constants {
            let named = self.scope.named(*name);
            if matches!(named, Ok(Named::Constant(Constant { declared: None, .. }))) {
                let name = name.quoted();
                progress.note(&format!(
                    "--const gives a value to {name}, which is declared nowhere"
                ));
            }
        }
    }

    /// What an encoding keeps of the source, so that its choices can be named later.
    pub fn origin(&self, options: &ImportOptions) -> Option<ExploredFrom> {
        let has_strategies = matches!(
            self.model_type,
            ModelType::Mdp | ModelType::Imdp | ModelType::Lts
        );
        Some(ExploredFrom {
            text: self
                .texts
                .source
                .as_ref()
                .filter(|_| has_strategies)?
                .content
                .clone(),
            constants: options.constants.clone(),
            dialect: self.scope.dialect,
        })
    }

    /// The model's labels, in the order of the vocabulary.
    pub fn labels(&self) -> Result<Vec<Label<'a>>> {
        let mut labels = vec![(DEADLOCK.to_owned(), None)];
        for item in self.declarations.source.iter().filter(is_label) {
            let body = item.body.as_ref().expect("a label has a condition");
            let term = self
                .on_variables(&self.scope.condition(body)?, &labels)
                .ok_or_else(|| {
                    (body.place).error("a label can use only the labels that are defined before it")
                })?;
            labels.push((item.name.as_str().to_owned(), Some((term, body.place))));
        }
        Ok(labels)
    }

    /// `term` with the conditions of the model's `labels` written out, if it then reads only variables.
    pub fn on_variables(&self, term: &Term, labels: &[Label]) -> Option<Term> {
        let variables = self.scope.vocabulary.variables.len();
        let mut term = term.clone();
        let mut budget = super::evaluator::MAX_SIZE;
        term.replace_inputs(variables, &mut |input| {
            let (condition, _) = labels.get(input - variables)?.1.as_ref()?;
            budget = budget.checked_sub(condition.nodes().count())?;
            Some(condition.clone())
        })?;
        Some(term)
    }
}
