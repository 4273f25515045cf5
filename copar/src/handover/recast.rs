//! Takes from a quotient what is not true of its blocks, and what served only the refinement.

use std::path::Path;

use copar_formats::Result;
use copar_formats::encoding::{Encoding, EncodingWriter};
use copar_formats::frame::{Entry, Frame, FrameKind};
use copar_formats::parallel::map_in_order;
use copar_formats::progress::Progress;
use copar_formats::question::Kept;
use copar_formats::relabel::Relabelling;
use copar_parse::Valuations;

use super::valuations::{Choice, Table};

/// Tells for each variable whether all states of each block have the value that a table gives it.
pub type Agreeing<'a> = dyn Fn(&Table) -> Result<Vec<bool>> + 'a;

fn wanted(model: &Encoding, valuations: Option<Valuations>) -> Valuations {
    valuations.unwrap_or(match model.handover().representative {
        true => Valuations::Representative,
        false => Valuations::Exact,
    })
}

/// Whether finishing a quotient of `model` needs to know on which variables its blocks agree.
pub fn compares_valuations(model: &Encoding, valuations: Option<Valuations>) -> bool {
    wanted(model, valuations) == Valuations::Exact && !model.description().variables.is_empty()
}

/// A quotient that has the labels of `model` and the valuations of its representatives.
pub struct Draft<'a> {
    pub model: &'a Encoding,
    pub agreeing: &'a Agreeing<'a>,
    pub quotient: &'a Encoding,
}

impl Draft<'_> {
    /// Writes the finished quotient to `path` if it differs from the draft, and says whether it does.
    pub fn finish(
        self,
        valuations: Option<Valuations>,
        path: &Path,
        threads: usize,
        progress: &dyn Progress,
    ) -> Result<bool> {
        let (quotient, handover) = (self.quotient, self.model.handover());
        let Some(schema) = &quotient.description().schema else {
            return Ok(false);
        };
        let valuations = wanted(self.model, valuations);
        let names = &quotient.description().variables;
        let mut choice = Choice {
            kept: vec![valuations != Valuations::None; names.len()],
            numbering: None,
        };
        let mut table = None;
        if compares_valuations(self.model, Some(valuations)) {
            let table = table.insert(Table::read(quotient, threads)?);
            choice = table.choose(self.model, (self.agreeing)(table)?, threads);
            note_choice(names, &choice, handover.properties.is_some(), progress);
        }
        let is_unchanged = !choice.kept.contains(&false) && choice.numbering.is_none();
        if is_unchanged && handover.auxiliary_labels.is_empty() && handover.properties.is_none() {
            return Ok(false);
        }

        let is_shown = |&label: &usize| !handover.auxiliary_labels.contains(&schema.labels[label]);
        let shown = Kept {
            labels: (0..schema.labels.len()).filter(is_shown).collect(),
            ..Kept::all(schema)
        };
        let relabelling = Relabelling::new(schema, &shown, Vec::new());
        let mut description = (quotient.description()).with_schema(relabelling.schema.clone());
        let kept = names.iter().zip(&choice.kept).filter(|(_, kept)| **kept);
        let variables = choice.numbering.iter().chain(kept.map(|(name, _)| name));
        description.variables = variables.cloned().collect();
        let has_valuations = !description.variables.is_empty();
        let mut writer = EncodingWriter::create(path, description)?;
        if handover.properties.is_some() {
            let mut carried = handover.clone();
            carried.auxiliary_labels.clear();
            carried.explored_from = None;
            writer.set_handover(carried);
        }
        map_in_order(
            threads,
            quotient.chunks().iter(),
            || (),
            |(), entry| Ok(relabelling.apply(&quotient.chunk(entry)?, &[])),
            |chunk| writer.append_chunk(&chunk),
        )?;
        let frames = quotient.frames();
        for entry in frames.entries(FrameKind::Names) {
            writer.append_lines(&frames.frame(entry)?)?;
        }
        let project = |(): &mut (), entry: &Entry| match table.as_ref().filter(|_| !is_unchanged) {
            Some(table) => Ok(Frame::lines(
                FrameKind::Valuations,
                &table.lines(entry, &choice),
            )),
            None => frames.frame(entry),
        };
        let entries = frames.entries(FrameKind::Valuations);
        let append = |lines| writer.append_lines(&lines);
        map_in_order(
            threads,
            entries.filter(|_| has_valuations),
            || (),
            project,
            append,
        )?;
        for state in quotient.initial_states()? {
            writer.mark_initial(state)?;
        }
        writer.finish().map(|()| true)
    }
}

fn note_choice(names: &[String], choice: &Choice, is_asked: bool, progress: &dyn Progress) {
    let dropped = names.iter().zip(&choice.kept).filter(|(_, kept)| !**kept);
    let dropped: Vec<_> = dropped.map(|(name, _)| name.as_str()).collect();
    if !dropped.is_empty() {
        let advice = match is_asked {
            true => "the restated properties do without them",
            false => {
                "--properties, --label and --variables in copar minimize or copar-parse preserve what you ask about"
            }
        };
        let dropped = dropped.join(", ");
        progress.note(&format!(
            "left out the variables that are not true of whole blocks: {dropped}; {advice}"
        ));
    }
    if let Some(name) = &choice.numbering {
        progress.note(&format!(
            "added the variable {name}, the state's number, by which PRISM tells the states apart"
        ));
    }
}
