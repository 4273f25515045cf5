//! Refuses a quotient on which the user's properties would get other answers.

use anyhow::{Result, bail};
use copar_formats::encoding::Encoding;
use copar_formats::progress::Progress;
use copar_formats::question::{Definition, Question};
use copar_formats::schema::{ModelType, Schema};
use copar_parse::Valuations;

/// Counts the states whose blocks pass a test.
pub type StatesIn<'a> = dyn Fn(&dyn Fn(u32) -> bool) -> u64 + 'a;

/// Confirms that the properties of `model` survive a refinement for `question`.
pub fn check_question(model: &Encoding, question: &Question) -> Result<()> {
    let (handover, equivalence) = (model.handover(), question.equivalence);
    if handover.properties.is_none() || question.counts_every_step() {
        return Ok(());
    }
    let schema = model.description().schema.as_ref();
    let name = equivalence.name();
    let types = Definition::of(equivalence).keeps_properties_of;
    if !schema.is_some_and(|schema| types.contains(&schema.model_type)) {
        bail!(
            "--equivalence {name} does not preserve this model's properties; besides strong, weak does in a Markov chain and dpbranching in a transition system"
        );
    }
    match &handover.counts_steps {
        Some(part) => bail!(
            "{part} depends on single steps, which --equivalence {name} does not preserve; drop the flag, or choose other properties with --property in copar minimize or copar-parse"
        ),
        None => Ok(()),
    }
}

/// Confirms that the options of a quotient leave `model` what it was prepared to preserve.
pub fn check_options(
    model: &Encoding,
    initial: &[String],
    valuations: Option<Valuations>,
) -> Result<()> {
    let handover = model.handover();
    if handover.marks_initial && !initial.is_empty() {
        bail!("a property or label uses \"init\", which --initial would change");
    }
    if handover.needs_valuations && valuations == Some(Valuations::None) {
        bail!("some variables are to be preserved, but --valuations none drops them");
    }
    Ok(())
}

/// Confirms that no property of `model` asks about blocks that the initial states do not reach.
pub fn check_dropping_blocks(model: &Encoding) -> Result<()> {
    match &model.handover().leaves_initial {
        Some(filter) => bail!("{filter} may ask about states that --reachable drops"),
        None => Ok(()),
    }
}

/// Without the properties there is no telling whether one of them counts the `initial` states, or
/// uses them as a condition.
///
/// `initial` has the block of each initial state. A quotient for a model checker needs `states_in`.
pub fn note_merged_initial(
    model: &Encoding,
    initial: &[u32],
    states_in: Option<&StatesIn>,
    progress: &dyn Progress,
) {
    let description = model.description();
    let is_markov = |schema: &Schema| schema.model_type != ModelType::Lts;
    if model.handover().properties.is_some()
        || !description.schema.as_ref().is_some_and(is_markov)
        || !description.initial_distribution.is_empty()
    {
        return;
    }
    let mut is_initial = vec![false; initial.iter().max().map_or(0, |&last| last as usize + 1)];
    initial
        .iter()
        .for_each(|&block| is_initial[block as usize] = true);
    let merged = is_initial.iter().filter(|&&is_initial| is_initial).count();
    if merged < initial.len() {
        progress.note(&format!(
            "{} initial states fall into {}; a filter that counts, sums or averages over them needs --properties in copar minimize or copar-parse",
            initial.len(),
            crate::words::counted(merged as u64, "block")
        ));
    }
    let is_initial = |block: u32| is_initial.get(block as usize) == Some(&true);
    if states_in.is_some_and(|count| count(&is_initial) > initial.len() as u64) {
        progress.note(
            "an initial state shares its block with one that is not; a condition on \"init\" needs --properties in copar minimize or copar-parse",
        );
    }
}
