//! The least deterministic system with the traces of a model.

use anyhow::Result;
use copar_formats::question::Question;
use copar_formats::scratch::ScratchFile;
use copar_parse::ImportOptions;

use super::input::{Input, Operand};
use super::model::Model;
use crate::comparison::verdict::Judged;
use crate::exact::quotient::write_quotient;
use crate::lts::fit::Fitted;
use crate::lts::load::Facts;
use crate::lts::write::Writer;
use crate::names::{initial_or_first, marked_initial};
use crate::options::relation::Traces;
use crate::pipeline::Pipeline;
use crate::preorders::deterministic::write_subsets;
use crate::preorders::reduced::load_quotient;
use crate::{Error, Options, silent_label};

/// The least deterministic transition system with the traces of the model's initial states, as
/// `copar minimize --equivalence trace` writes it. Follows the options of importing and hiding,
/// `initial` and `memory`. The option `traces` says whether silent steps count; by default they do.
///
/// Labels of states mark accepting states, so an automaton becomes its minimal DFA.
///
/// ```
/// let nfa = "2 x P({a,b} x X)\np: (0, {(a, p), (b, p), (a, q)})\nq: (1, {})\n";
/// let options = copar::Options::default();
/// let dfa = copar::determinize(&copar::Model::from_text(nfa, &options)?, &options)?;
/// assert_eq!(dfa.state_count(), 2);
/// # Ok::<(), copar::Error>(())
/// ```
///
/// # Errors
/// If the model cannot be read or is no transition system, or if the work outgrows `memory`.
pub fn determinize<'a>(model: impl Into<Input<'a>>, options: &Options) -> Result<Model, Error> {
    Ok(read_and_determinize(model.into(), options)?.1)
}

/// The model that was read, and [`determinize`] of it.
pub(crate) fn read_and_determinize(
    input: Input,
    options: &Options,
) -> Result<(Model, Model), Error> {
    Pipeline::call(options, |pipeline| {
        let operand = Operand::read(pipeline, input)?;
        let side = operand.side();
        let traces = options.refine.traces().unwrap_or(Traces::Strong);
        let fitted = Fitted::new(&[&side], traces.flag(), pipeline)?;
        let marked = marked_initial(side.model, &side.label, &options.quotient.initial)?;
        let roots = initial_or_first(side.model, &marked);
        (fitted.acceptance().iter()).for_each(|text| pipeline.progress.note(text));
        let question = Question {
            equivalence: traces.kept_by(),
            ..pipeline.question()
        };
        let judged = Judged::new(pipeline, &fitted.model, &question, 0)?;
        let settled = fitted.model.as_asked(judged.model.question())?;
        let labels = &fitted.state_labels;
        let least = least_deterministic(judged, &roots, labels, &side.label, pipeline)?;
        silent_label::note_change(&settled, least.encoding(), pipeline.progress)?;
        Ok((operand.model, least))
    })
}

/// The least deterministic system with the traces of `roots`, from a model whose `state_labels`
/// are all that its states show. Silent steps count if `judged` counts them.
pub(super) fn least_deterministic(
    judged: Judged,
    roots: &[u64],
    state_labels: &[String],
    name: &str,
    pipeline: &Pipeline,
) -> Result<Model> {
    let quotient = judged.quotient(pipeline, roots)?;
    let (lts, system) = load_quotient(&quotient, Facts::Labels, pipeline)?;
    let file = ScratchFile::new("subsets.cpe");
    let mut writer = Writer::create(&file, state_labels)?;
    write_subsets(
        &system,
        &lts.labels,
        &quotient.roots,
        &mut writer,
        name,
        pipeline,
    )?;
    let subsets = writer.finish()?;
    // In a deterministic system, states with the same traces are bisimilar.
    let Judged { blocks, .. } = Judged::new(pipeline, &subsets, &Question::default(), 0)?;
    let (least, threads) = (ScratchFile::new("<deterministic>"), pipeline.threads);
    write_quotient(&subsets, &blocks, &[0], &least, threads, pipeline.progress)?;
    let label = format!("the deterministic form of {name}");
    Model::new(least, label, &ImportOptions::default())
}
