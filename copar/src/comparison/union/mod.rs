//! The disjoint union of two models, over a functor that fits both.

mod by_meaning;
mod by_shape;
mod rules;

use std::path::Path;

use anyhow::{Result, anyhow};
use copar_formats::builder::ChunkBuilder;
use copar_formats::encoding::{Description, Encoding, EncodingWriter};
use copar_formats::functor::ROOT;
use copar_formats::parallel::map_in_order;
use copar_formats::progress::Progress;
use copar_parse::{ImportOptions, Layout};
use rules::{Rule, changes_nothing, translate};

/// One of the two models.
pub struct Side<'a> {
    /// What messages call it.
    pub label: String,
    /// Its states.
    pub model: &'a Encoding,
    /// Whether `--labels` and `--rewards` are still to be applied to it.
    pub is_unselected: bool,
}

/// A functor that fits two models, and for each of them a rule for each node.
struct Plan {
    description: Description,
    rules: [Vec<Rule>; 2],
}

/// Writes the states of the first model and then those of the second as an encoding at `path`.
///
/// Of labels, rewards and actions it keeps what `options` preserve. A single model is written as it
/// would be beside a copy of itself.
pub fn write_union(
    given: &[&Side],
    options: &ImportOptions,
    path: &Path,
    threads: usize,
    progress: &dyn Progress,
) -> Result<Encoding> {
    let sides = [given[0], given[given.len() - 1]];
    let models = sides.map(|side| side.model);
    let descriptions = models.map(Encoding::description);
    let is_imported = descriptions.iter().any(|side| side.schema.is_some());
    let selects =
        options.labels.is_some() || options.rewards.is_some() || options.actions.is_some();
    let plan = match descriptions.map(Layout::of) {
        [Ok(left), Ok(right)] if is_imported || selects => {
            by_meaning::plan([&left, &right], sides, options, progress)
        }
        _ if selects => Err(
            "--labels, --rewards and --actions apply only to Markov models and transition systems"
                .into(),
        ),
        _ => by_shape::plan(models.map(Encoding::functor)),
    };
    let [left, right] = sides.map(|side| &side.label);
    let plan = plan.map_err(|why| anyhow!("{left} and {right} cannot be compared: {why}"))?;
    let functor = plan.description.functor.clone();
    let mut writer = EncodingWriter::create(path, plan.description)?;
    let states = given.iter().map(|side| side.model.states()).sum();
    progress.begin("joining the models", Some(states));
    for (model, rules) in models.into_iter().zip(&plan.rules[..given.len()]) {
        let offset = writer.states();
        let is_copied = *model.functor() == functor && changes_nothing(rules);
        map_in_order(
            threads,
            model.chunks().iter(),
            || ChunkBuilder::new(&functor),
            |builder, entry| {
                let chunk = model.chunk(entry)?;
                if is_copied {
                    builder.copy_states(&chunk, std::iter::once(0..chunk.states()), |targets| {
                        targets.iter_mut().for_each(|target| *target += offset)
                    });
                } else {
                    translate(&chunk, rules, offset, &functor, builder);
                }
                Ok(builder.finish())
            },
            |chunk| {
                progress.advance(chunk.rows[ROOT]);
                writer.append_chunk(&chunk)
            },
        )?;
    }
    writer.finish()?;
    Ok(Encoding::open(path)?)
}
