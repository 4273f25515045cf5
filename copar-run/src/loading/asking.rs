//! Settles a run's question, and makes the loaded model the one that the question is about.

use copar_formats::progress::Progress;
use copar_formats::question::actions::{INTERNAL, TAU, default_silent, explain_default};
use copar_formats::question::{Method, Question, View, action_node};
use copar_transport::Link;

use super::setting::Setting;
use super::source::Source;
use crate::signature::Tables;
use crate::{Error, signature};

/// Narrows and hides, so that no equivalence needs to know of either.
pub fn ask(
    setting: &mut Setting,
    shards: Source,
    link: &mut Link,
    progress: &dyn Progress,
) -> Result<(), Error> {
    if setting.question.is_default() {
        return Ok(());
    }
    let refuse = |why| Error::from(copar_formats::Error::unusable(&shards.path(), why));
    let Setting {
        manifest,
        share,
        keys,
        question,
        ..
    } = setting;
    let view_for = |question: &Question| {
        View::new(&manifest.functor, manifest.schema.as_ref(), question).map_err(refuse)
    };
    let given = question.silent.take();
    let view = view_for(question)?;
    Method::of(&view.functor, question.equivalence).map_err(refuse)?;
    question.narrowing = view.narrowing_of(manifest.schema.as_ref());
    if question.needs_silent() && action_node(&view.functor).is_some() {
        let hider = question.hiding.compile().map_err(refuse)?;
        let candidates = [TAU, INTERNAL, given.as_deref().unwrap_or_default()];
        let mut found = vec![0; candidates.len() + hider.rules().count()];
        let chunks = share.pieces.iter().map(|piece| &piece.chunk);
        let visit = |action: &str| {
            for (found, candidate) in found.iter_mut().zip(candidates) {
                *found |= u8::from(action == candidate);
            }
            hider.mark_used(action, &mut found[candidates.len()..]);
        };
        (view.for_each_action(&manifest.functor, chunks, visit)).map_err(refuse)?;
        let found = found_anywhere(&found, link)?;
        let unused = hider.rules().zip(&found[candidates.len()..]);
        for ((flag, name), _) in unused.filter(|(_, is_used)| !**is_used) {
            progress.note(&format!("{flag} {name:?} matches no action"));
        }
        let silent = match given {
            Some(given) if found[2] => given,
            Some(given) => {
                progress.note(&format!("no action is {given:?}, the silent label"));
                given
            }
            None => {
                let hides_internal = hider.apply(INTERNAL).is_none();
                progress.note(explain_default(found[0], found[1], hides_internal));
                default_silent(found[0], found[1]).to_owned()
            }
        };
        question.silent = Some(silent);
    } else if given.is_some() {
        progress.note("--silent has no effect here: it needs action names, and an --equivalence other than strong or a hiding option");
    }

    let view = view_for(question)?;
    let signature = signature::whole(&view.functor, keys);
    for piece in &mut share.pieces {
        piece.chunk = view.chunk(&piece.chunk);
        piece.tables = Tables::prepare(&view.functor, &*signature, &piece.chunk);
    }
    manifest.rows = view.rows(&manifest.rows);
    (manifest.functor, manifest.schema) = (view.functor, view.schema);
    Ok(())
}

/// For each flag, whether any worker has raised it.
fn found_anywhere(own: &[u8], link: &mut Link) -> Result<Vec<bool>, Error> {
    link.clear();
    link.broadcast(own);
    link.exchange([])?;
    let is_raised = |index| link.mail.iter().any(|flags| flags[index] != 0);
    Ok((0..own.len()).map(is_raised).collect())
}
