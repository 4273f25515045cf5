//! Applies `--labels`, `--rewards`, `--actions` and `--maximal-progress` to a model that was imported
//! earlier and comes back as an encoding or as CoPaR text.

use std::path::Path;

use copar_formats::builder::ChunkBuilder;
use copar_formats::encoding::{Description, Encoding, EncodingWriter};
use copar_formats::frame::{Entry, FrameKind};
use copar_formats::parallel::map_in_order;
use copar_formats::question::{Kept, PROPERTIES_LOST};
use copar_formats::relabel::Relabelling;
use copar_formats::schema::INIT;

use super::choices::without_timed_choices;
use super::plan::select;
use crate::error::Result;
use crate::input::Source;
use crate::job::Job;
use crate::options::Actions;

/// What the options keep of the model, if they change anything.
pub(crate) fn wanted(
    source: &Source,
    description: &Description,
    job: &Job,
) -> Result<Option<Kept>> {
    let (options, path) = (job.options, source.path().display());
    if let Some(flag) = options.side_file_flag() {
        return Err(source.error(format!(
            "{flag} names a side file of a PRISM export, which this is not"
        )));
    }
    let Some(schema) = &description.schema else {
        // `copar compare` gives the same options to both of its models.
        if let Some(flag) = options.selection_flag() {
            job.progress.note(&format!(
                "{flag} has no effect on {path}, whose functor says what is preserved"
            ));
        }
        return Ok(None);
    };
    let kept = select(schema, options).map_err(|cause| source.error(cause))?;
    if options.actions == Some(Actions::Keep) && !schema.actions {
        job.progress
            .note(&format!("{path} has no action names to keep"));
    }
    let changes = kept.schema(schema) != *schema || kept.adds_initial || options.maximal_progress;
    Ok(changes.then_some(kept))
}

/// Writes the encoding at `whole` with only what [`wanted`] has `kept`.
pub(crate) fn write(whole: &Path, kept: &Kept, job: &Job) -> Result<()> {
    let model = Encoding::open(whole)?;
    let whole = (model.description().schema.as_ref()).expect("only a schema is narrowed");
    let added = Vec::from_iter(kept.adds_initial.then(|| INIT.to_owned()));
    let relabelling = Relabelling::new(whole, kept, added);
    let description = model.description().with_schema(relabelling.schema.clone());
    let mut writer = EncodingWriter::create(job.output, description)?;
    let handover = model.handover().narrowed(whole, &relabelling.schema);
    if handover.properties != model.handover().properties {
        job.progress.note(PROPERTIES_LOST);
    }
    writer.set_handover(handover);
    let (initial, columns) = (model.initial_states()?, whole.columns());
    let narrow = |builder: &mut ChunkBuilder, entry: &Entry| {
        let mut chunk = model.chunk(entry)?;
        if job.options.maximal_progress {
            chunk = without_timed_choices(&chunk, builder, &columns);
        }
        let states = (entry.first..entry.first + entry.items()).filter(|_| kept.adds_initial);
        let is_initial = states.map(|state| initial.binary_search(&state).is_ok().into());
        job.progress.advance(entry.items());
        Ok(relabelling.apply(&chunk, &[is_initial.collect()]))
    };
    job.progress
        .begin("dropping what is ignored", Some(model.states()));
    map_in_order(
        job.threads,
        model.chunks().iter(),
        || ChunkBuilder::new(model.functor()),
        narrow,
        |chunk| writer.append_chunk(&chunk),
    )?;
    for kind in [FrameKind::Names, FrameKind::Valuations] {
        for entry in model.frames().entries(kind) {
            // This validates them.
            model.frames().lines(entry)?;
        }
    }
    Ok(writer.finish_with_states_of(&model)?)
}
