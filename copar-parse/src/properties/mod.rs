//! `--properties`, `--label` and `--variables`: preserving what the user asks about.
//!
//! `texts` reads the files and flags, which are in the `language` of PRISM and Storm. `rewrite`
//! restates the properties over labels and `rewards`, and collects the `demands` that they make. The
//! model is read as usual into scratch space, so every syntax works alike, and a source is checked for
//! its `agreement` with it. `labelling` then streams the model into the output, and evaluates the
//! conditions on the inputs that `states` delivers. When a quotient is written, `adapting` fits its
//! properties to the syntax.

mod adapting;
mod agreement;
pub mod demands;
pub mod labelling;
pub mod language;
pub mod rewards;
mod rewrite;
mod states;
pub mod texts;

use std::path::Path;

use copar_formats::encoding::Encoding;
use copar_formats::frame::FileKind;
use copar_formats::output::refuse_overwriting;
use copar_formats::progress::Silent;
use copar_formats::question::Narrowing;
use copar_formats::schema::{ModelType, Schema, Tool};
use copar_formats::scratch::ScratchFile;

use self::demands::Demands;
use self::language::scope::{Declarations, Scope, Vocabulary};
use self::language::tree::Kind;
use self::texts::Texts;
use crate::error::{Result, quote};
use crate::input::Source;
use crate::job::Job;
use crate::options::{ImportOptions, Selection, Valuations};
use crate::syntax::encoding;

/// Runs `read_model`, and applies the options of this module to what it wrote. `exporter` is the
/// tool that the syntax belongs to, if it has one.
pub fn read(
    read_model: &dyn Fn(&Job) -> Result<()>,
    source: &Source,
    exporter: Option<Tool>,
    job: &Job,
) -> Result<()> {
    let options = job.options;
    let has_conditions = options.properties.is_some() || !options.label.is_empty();
    if !has_conditions && (options.source.is_some() || !options.constants.is_empty()) {
        return Err(source.error("--const and --source go with --properties or --label"));
    }
    if options.stop_when_decided {
        return Err(source.error("--stop-when-decided is for a source in PRISM's language"));
    }
    let changes_valuations = options.valuations.unwrap_or_default() != Valuations::Exact;
    if !options.asks_about_variables() && !changes_valuations {
        return read_model(job);
    }
    protect_inputs(source, job)?;
    let texts = Texts::read(options)?;
    // A fault in the texts shows before the model is read, though their dialect is not known yet.
    let (declarations, _) = texts.parse(&Vocabulary::default(), Some(Tool::Prism), &Silent)?;

    let whole = ScratchFile::new("model.cpe");
    let read_with = |rewards| {
        let options = &ImportOptions {
            labels: None,
            rewards,
            ..options.clone()
        };
        read_model(&Job {
            output: &whole,
            options,
            ..*job
        })
    };
    let rewards = rewards_to_read(options, &declarations);
    let are_guessed =
        options.properties.is_some() && rewards.iter().any(|names| !names.0.is_empty());
    match read_with(rewards) {
        // A name that the model lacks gets its error at its place in the properties.
        Err(_) if are_guessed => read_with(None)?,
        outcome => outcome?,
    }
    let model = Encoding::open(&whole)?;
    if !options.asks_about_variables() && model.description().variables.is_empty() {
        return encoding::write(&model, job.output, job.threads, job.progress);
    }
    let Some(schema) = &model.description().schema else {
        return Err(source.error(
            "--properties, --label and --variables need a model with labels and variables, not one that is only a functor",
        ));
    };
    if model.handover().is_prepared() {
        return Err(source.error(
            "this encoding was prepared for other properties or variables; start from the model's own files",
        ));
    }
    let vocabulary = Vocabulary {
        variables: states::variables(&model)?,
        labels: schema.labels.clone(),
        has_observations: schema.model_type == ModelType::Pomdp,
    };
    let dialect = (options.tool.or(exporter)).or(source.origin.exporter.get().copied());
    let (declarations, program) = texts.parse(&vocabulary, dialect, job.progress)?;
    let mut scope = Scope::new(&vocabulary, &declarations)?;
    let mut demands = selected(options, schema, &scope).map_err(|cause| source.error(cause))?;
    if let Some(program) = &program {
        let pair = agreement::Pair {
            program,
            items: &declarations.source,
            export: source,
            model_type: schema.model_type,
        };
        pair.check(&mut scope, &mut demands)?;
    }
    add_demands(
        &texts,
        &declarations,
        &scope,
        schema,
        &mut demands,
        source,
        job,
    )?;
    demands.handover.explored_from = model.handover().explored_from.clone();
    // Whoever brings properties to an export will ask them of the tool that wrote it.
    let asked = exporter.filter(|&tool| options.properties.is_some() && dialect == Some(tool));
    if demands.tool.is_some() && source.origin.exporter.get() != Some(&Tool::Storm) {
        job.progress.note("a reward bound counts the mean of a choice's transition rewards, as Storm does in a model that it builds");
    }
    demands.tool = demands.tool.or(asked);
    labelling::write(&model, source, schema, &vocabulary, demands, job)
}

/// Adds what `--label`, `--properties` and `--valuations` ask for.
pub fn add_demands<'a>(
    texts: &'a Texts,
    declarations: &'a Declarations<'a>,
    scope: &Scope<'a>,
    schema: &Schema,
    demands: &mut Demands<'a>,
    source: &Source,
    job: &Job,
) -> Result<()> {
    let options = job.options;
    if options.properties.is_none() && !options.property.is_empty() {
        return Err(source.error("--property chooses from a file; give that with --properties"));
    }
    for item in &declarations.labels {
        let body = item.body.as_ref().expect("an assignment has a value");
        demands.define(item.name.as_str(), scope.condition(body)?, body.place);
    }
    if let Some(file) = &texts.properties {
        rewrite::restate(file, declarations, scope, schema, demands)?;
        note_changes(schema, demands, job);
    }
    if let Some(&needed) = demands.variables.first()
        && options.valuations == Some(Valuations::None)
    {
        return Err(source.error(format!(
            "the variable {} is to be preserved, but --valuations none drops it",
            quote(&scope.vocabulary.variables[needed].0)
        )));
    }
    demands.handover.needs_valuations = !demands.variables.is_empty();
    demands.handover.representative = options.valuations == Some(Valuations::Representative);
    Ok(())
}

/// The readers guard their side files against their own output only, which is a scratch file here.
pub fn protect_inputs(source: &Source, job: &Job) -> Result<()> {
    for input in job.options.files() {
        refuse_overwriting(input, job.output)?;
    }
    let name = |path: &Path| path.file_name().unwrap_or_default().display().to_string();
    let (model, output) = (name(source.path()), name(job.output));
    if output.starts_with(model.split('.').next().unwrap_or_default())
        && job.output.metadata().is_ok_and(|file| file.len() > 0)
        && FileKind::of_file(job.output).is_none()
    {
        refuse_overwriting(&source.path().with_file_name(output), job.output)?;
    }
    Ok(())
}

/// The reward structures that may be needed, or `None` for all. One that is left unread costs no
/// time, and may be ambiguous.
fn rewards_to_read(options: &ImportOptions, declarations: &Declarations) -> Option<Selection> {
    if options.properties.is_none() {
        return options.rewards.clone();
    }
    let mut names = options.rewards.clone().unwrap_or_default().0;
    // A number is a place among all structures.
    if names.iter().any(|name| name.parse::<usize>().is_ok()) {
        return None;
    }
    let mut pending: Vec<_> = declarations
        .properties
        .iter()
        .flat_map(|item| &item.body)
        .collect();
    while let Some(expression) = pending.pop() {
        match (
            &expression.kind,
            expression.parts.first().map(|part| &part.kind),
        ) {
            (Kind::Structure, Some(Kind::Label(name))) => names.push((*name).into()),
            (Kind::Structure, _) => return None,
            _ => pending.extend(&expression.parts),
        }
    }
    Some(Selection(names))
}

/// What `--labels`, `--rewards` and `--variables` ask for. Without properties, the first two
/// default to everything.
pub fn selected<'a>(
    options: &ImportOptions,
    schema: &Schema,
    scope: &Scope,
) -> std::result::Result<Demands<'a>, String> {
    let mut demands = Demands::default();
    let wanted = |selection: &Option<Selection>| {
        let by_default = options.properties.as_ref().map(|_| Vec::new());
        selection.clone().map(|names| names.0).or(by_default)
    };
    let mut narrowing = Narrowing {
        labels: wanted(&options.labels),
        // Without properties the model was read with just the reward structures that are wanted.
        rewards: wanted(&options.rewards).filter(|_| options.properties.is_some()),
        ignores_actions: false,
    };
    if let Some(names) = &mut narrowing.labels {
        let new = options
            .label
            .iter()
            .filter_map(|label| label.split('=').next());
        names.retain(|name| !new.clone().any(|new| new.trim() == name));
    }
    let kept = narrowing.resolve(schema)?;
    demands.labels.extend(kept.labels);
    demands.rewards.extend(kept.rewards);
    demands.initial = kept.adds_initial;
    for name in &options.variables {
        let mut variables = scope.vocabulary.variables.iter();
        let index = variables.position(|(variable, _)| variable == name.trim());
        demands.variables.insert(index.ok_or_else(|| {
            let (name, known) = (quote(name), scope.variables_in_words());
            format!("--variables names {name}, but {known}")
        })?);
    }
    Ok(demands)
}

fn note_changes(schema: &Schema, demands: &Demands, job: &Job) {
    for name in &demands.open_constants {
        job.progress.note(&format!(
            "the constant {name} stays open; PRISM 4.10 takes none beside an imported model, so for it give --const {name}=VALUE"
        ));
    }
    for &index in &demands.rewards_by_position {
        let name = &schema.rewards[index].name;
        if schema.rewards.len() > 1 && !name.is_empty() {
            job.progress.note(&format!(
                "took reward structure {} to be {}, by the export's order; Storm does not keep the source's, so for its exports give --source",
                index + 1,
                quote(name)
            ));
        }
    }
    // The user's own properties would get another structure's rewards from the quotient.
    let mut kept = demands.rewards.iter().enumerate();
    if let Some((new, &old)) = kept.find(|&(new, &old)| new != old) {
        job.progress.note(&format!(
            "the reward structure {} was number {} and is now number {}; the restated properties allow for that",
            quote(&schema.rewards[old].name),
            old + 1,
            new + 1
        ));
    }
}
