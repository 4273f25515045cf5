//! Applies `--labels`, `--rewards`, `--actions` and `--maximal-progress` to a model that was imported
//! earlier and comes back as an encoding or as CoPaR text.

use std::path::Path;

use copar_formats::builder::ChunkBuilder;
use copar_formats::encoding::{Description, Encoding, EncodingWriter};
use copar_formats::frame::FrameKind;
use copar_formats::functor::NodeId;
use copar_formats::parallel::map_in_order;
use copar_formats::schema::{ModelType, Schema};

use super::choices::drop_timed_choices;
use super::plan::allow_maximal_progress;
use crate::error::{Result, quote};
use crate::input::Source;
use crate::job::Job;
use crate::lists::rejoin;
use crate::options::{Actions, Selection};

/// What is left of the model's schema under the options, if they take anything away.
pub(crate) fn wanted(
    source: &Source,
    description: &Description,
    job: &Job,
) -> Result<Option<Schema>> {
    let options = job.options;
    if let Some(flag) = options.side_file_flag() {
        return Err(source.error(format!(
            "{flag} names a side file of a PRISM export, which this is not"
        )));
    }
    let Some(schema) = &description.schema else {
        // `copar compare` gives the same options to both of its models.
        if let Some(flag) = options.selection_flag() {
            let path = source.path().display();
            job.progress.note(&format!(
                "{flag} has no effect on {path}, whose functor says what is preserved"
            ));
        }
        return Ok(None);
    };
    if options
        .model_type
        .is_some_and(|told| told != schema.model_type)
    {
        return Err(source.error(format!(
            "--type disagrees with the file, whose type is {}",
            schema.model_type
        )));
    }
    allow_maximal_progress(options, schema.model_type).map_err(|cause| source.error(cause))?;
    let mut left = schema.clone();
    select(&mut left.labels, |name| name, &options.labels, "label")
        .map_err(|cause| source.error(cause))?;
    select(
        &mut left.rewards,
        |reward| &reward.name,
        &options.rewards,
        "reward structure",
    )
    .map_err(|cause| source.error(cause))?;
    left.actions &=
        options.actions != Some(Actions::Ignore) || schema.model_type == ModelType::Pomdp;
    if options.actions == Some(Actions::Keep) && !schema.actions {
        let path = source.path().display();
        job.progress
            .note(&format!("{path} has no action names to keep"));
    }
    Ok((left != *schema || options.maximal_progress).then_some(left))
}

fn select<T>(
    items: &mut Vec<T>,
    name: impl Fn(&T) -> &String,
    selection: &Option<Selection>,
    what: &str,
) -> std::result::Result<(), String> {
    let Some(Selection(wanted)) = selection else {
        return Ok(());
    };
    let known: Vec<_> = items.iter().map(|item| name(item).clone()).collect();
    let wanted = rejoin(wanted, &known);
    if let Some(missing) = wanted
        .iter()
        .find(|&wanted| !items.iter().any(|item| name(item) == wanted))
    {
        let names: Vec<_> = items.iter().map(|item| name(item).as_str()).collect();
        let names = if names.is_empty() {
            "none".into()
        } else {
            quote(names.join(","))
        };
        return Err(format!(
            "there is no {what} {}; the file preserves {names}",
            quote(missing)
        ));
    }
    items.retain(|item| wanted.contains(name(item)));
    Ok(())
}

/// For each node that `left` has columns for, that node and the one in `whole` with its content.
fn sources(left: &Schema, whole: &Schema) -> Vec<(NodeId, NodeId)> {
    let (to, from) = (left.columns(), whole.columns());
    let mut pairs = vec![
        (to.observation, from.observation),
        (to.choices, from.choices),
        (to.action, from.action),
        (to.rate, from.rate),
        (to.branches, from.branches),
        (Some(to.target), Some(from.target)),
    ];
    let labels = whole
        .labels
        .iter()
        .zip(from.labels)
        .filter(|(name, _)| left.labels.contains(name));
    pairs.extend(
        to.labels
            .iter()
            .zip(labels)
            .map(|(&to, (_, from))| (Some(to), Some(from))),
    );
    let rewards =
        (0..whole.rewards.len()).filter(|&index| left.rewards.contains(&whole.rewards[index]));
    for (kept, index) in rewards.enumerate() {
        pairs.push((to.state_rewards[kept], from.state_rewards[index]));
        pairs.push((to.choice_rewards[kept], from.choice_rewards[index]));
    }
    pairs
        .into_iter()
        .filter_map(|(to, from)| to.zip(from))
        .collect()
}

/// Writes the encoding at `whole` without the columns that `left`, from [`wanted`], lacks.
pub(crate) fn write(whole: &Path, left: Schema, job: &Job) -> Result<()> {
    let model = Encoding::open(whole)?;
    let sources = sources(&left, model.description().schema.as_ref().unwrap_or(&left));
    let columns = left.columns();
    let description = Description {
        variables: model.description().variables.clone(),
        initial_distribution: model.description().initial_distribution.clone(),
        ..Description::imported(left)
    };
    let functor = description.functor.clone();
    let mut writer = EncodingWriter::create(job.output, description)?;
    job.progress
        .begin("dropping what is ignored", Some(model.states()));
    map_in_order(
        job.threads,
        model.chunks().iter(),
        || ChunkBuilder::new(&functor),
        |builder, entry| {
            let chunk = model.chunk(entry)?;
            for &(to, from) in &sources {
                let indices: Vec<_> = chunk
                    .dictionary(from)
                    .iter()
                    .map(|value| builder.intern(to, value))
                    .collect();
                let column = &mut builder.columns[to];
                let translate = |cell: u64| indices.get(cell as usize).copied().unwrap_or(cell);
                column.cells.extend(chunk.cells(from).iter().map(translate));
                column.ends.extend(chunk.offsets(from).iter().skip(1));
            }
            if job.options.maximal_progress {
                drop_timed_choices(builder, &columns);
            }
            job.progress.advance(entry.items());
            Ok(builder.finish())
        },
        |chunk| writer.append_chunk(&chunk),
    )?;
    let frames = model.frames();
    for kind in [FrameKind::Names, FrameKind::Valuations] {
        for entry in frames.entries(kind) {
            frames.lines(entry)?;
            writer.append_lines(&frames.frame(entry)?)?;
        }
    }
    for state in model.initial_states()? {
        writer.mark_initial(state)?;
    }
    Ok(writer.finish()?)
}
