//! Adapts restated properties to what the syntax of the model beside them cannot express.

use std::path::Path;

use copar_formats::encoding::Encoding;
use copar_formats::handover::{Mention, mentions};
use copar_formats::schema::{INIT, Schema, Tool};

use crate::error::Result;
use crate::options::{PrintOptions, Syntax};
use crate::syntax::detect::output_syntax;
use crate::syntax::prism::allows_reward_name;

/// Stands for a label that holds nowhere. Beside an imported model Storm takes `false` only by
/// itself, and not in `!false` or `true & false`.
const NOWHERE: &str = "(\"init\" & !\"init\")";

impl PrintOptions {
    /// The restated properties of `model`, if it has any, for the model as it is written to `output`.
    ///
    /// DRN has no way to declare a label that holds nowhere, and PRISM cannot ask for a reward
    /// structure whose name is one of its keywords.
    pub fn properties_beside(&self, model: &Encoding, output: &Path) -> Result<Option<String>> {
        let (Some(text), Some(schema)) =
            (&model.handover().properties, &model.description().schema)
        else {
            return Ok(None);
        };
        let syntax = output_syntax(output, self)?;
        let is_for_prism = syntax == Syntax::Prism
            || syntax == Syntax::Umb && self.tool.or(schema.tool) == Some(Tool::Prism);
        let undeclared = match syntax {
            Syntax::Drn => unused_labels(model, schema)?,
            _ => Vec::new(),
        };
        let (mut adapted, mut copied) = (String::new(), 0);
        for (range, mention) in mentions(text) {
            let replacement = match mention {
                Mention::Label(name) if undeclared.contains(&name) => NOWHERE.to_owned(),
                Mention::Reward(Some(name)) if is_for_prism && !allows_reward_name(name) => {
                    let earlier = schema.rewards.iter().take_while(|it| it.name != name);
                    (earlier.count() + 1).to_string()
                }
                _ => continue,
            };
            adapted.extend([&text[copied..range.start], &replacement]);
            copied = range.end;
        }
        Ok(Some(adapted + &text[copied..]))
    }
}

fn unused_labels<'s>(model: &Encoding, schema: &'s Schema) -> Result<Vec<&'s str>> {
    let labels = schema.labels.iter().zip(schema.columns().labels);
    let mut unused: Vec<_> = labels.filter(|(name, _)| *name != INIT).collect();
    for entry in model.chunks() {
        if unused.is_empty() {
            break;
        }
        let chunk = model.chunk(entry)?;
        unused.retain(|&(_, column)| chunk.cells(column).iter().all(|cell| cell == 0));
    }
    Ok(unused.into_iter().map(|(name, _)| name.as_str()).collect())
}
