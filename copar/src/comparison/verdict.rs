//! Whether states of one model are equivalent, and if not, why.

use anyhow::{Context, Result, ensure};
use copar_formats::encoding::Encoding;
use copar_formats::progress::Progress;
use copar_formats::question::{Equivalence, Question, Tolerance};
use copar_formats::scratch::ScratchFile;

use crate::exact::blocks::Blocks;
use crate::exact::quotient::write_quotient;
use crate::exact::reachable::keep_reachable;
use crate::exact::rounding::{Rounding, unless_chained};
use crate::exact::silent::write_bare_quotient;
use crate::exact::values::Values;
use crate::exact::verdict::{Finding, verify};
use crate::logic::{Explanation, distinguish};
use crate::pipeline::{Pipeline, Tables};

/// A partition of a model, checked exactly, so that states of one block are equivalent.
pub struct Judged<'a> {
    stored: &'a Encoding,
    /// The model as the question sees it.
    pub model: Encoding,
    pub blocks: Blocks,
    pub finding: Finding,
}

/// Passes on all but notes, which a second run on one model would only repeat.
pub struct WithoutNotes<'a>(pub &'a dyn Progress);

impl Progress for WithoutNotes<'_> {
    fn begin(&self, phase: &str, total: Option<u64>) {
        self.0.begin(phase, total);
    }

    fn advance(&self, steps: u64) {
        self.0.advance(steps);
    }
}

impl<'a> Judged<'a> {
    /// Refines and checks. In a union of two models, `border` is the first state of the second.
    pub fn new(
        pipeline: &Pipeline,
        stored: &'a Encoding,
        question: &Question,
        border: u64,
    ) -> Result<Self> {
        let run = pipeline.refine(stored, question, Tables::default())?;
        let result = copar_formats::partition::Partition::open(&run.result)?;
        let blocks = Blocks::read(&run.result, &stored.as_asked(result.question())?)?;
        let judged = Self::checking(pipeline, stored, result.question(), blocks, border)?;
        ensure!(
            judged.finding.unstable.is_none(),
            "the refinement merged states that differ; please report this model as a bug"
        );
        Ok(judged)
    }

    /// Checks `blocks`, which are of no use unless the finding is that they are stable.
    pub fn checking(
        pipeline: &Pipeline,
        stored: &'a Encoding,
        question: &Question,
        blocks: Blocks,
        border: u64,
    ) -> Result<Self> {
        let model = stored.as_asked(question)?;
        let finding = verify(&model, &blocks, border, pipeline.threads, pipeline.progress)?;
        Ok(Self {
            stored,
            model,
            blocks,
            finding,
        })
    }

    /// The answer to the same question without its tolerance.
    pub fn exactly(&self, pipeline: &Pipeline) -> Result<Self> {
        let question = Question {
            tolerance: Tolerance::default(),
            ..self.model.question().clone()
        };
        let progress = &WithoutNotes(pipeline.progress);
        Self::new(
            &Pipeline {
                progress,
                ..*pipeline
            },
            self.stored,
            &question,
            0,
        )
    }

    /// A formula that holds in `state` and fails in `others`, none of which is in its block, and
    /// the tolerance that its numbers are to be read with.
    ///
    /// Only the part of the quotient that they reach is held in memory.
    pub fn explain(
        self,
        pipeline: &Pipeline,
        state: u64,
        others: &[u64],
    ) -> Result<(Explanation, Tolerance)> {
        let (threads, progress) = (pipeline.threads, pipeline.progress);
        let mut tolerance = self.model.question().tolerance;
        // The formula is to be true of the states themselves, not only of others that are near.
        let Self {
            model, mut blocks, ..
        } = match self.finding.deviation {
            Some(_) => self.exactly(pipeline)?,
            None => self,
        };
        let roots = [&[state], others].concat();
        keep_reachable(&model, &mut blocks, &roots, threads, progress)?;
        let path = ScratchFile::new("quotient.cpe");
        let quotient = match model.question().equivalence {
            Equivalence::Strong => write_quotient(&model, &blocks, &[], &path, threads, progress)?,
            _ => write_bare_quotient(&model, &blocks, &path, threads, progress)?,
        };
        let roots: Vec<_> = roots.into_iter().map(|root| blocks.of(root)).collect();
        drop(blocks);
        let attempt =
            |values: &Values| distinguish(&quotient, values, roots[0], &roots[1..], progress);
        while !tolerance.is_exact() {
            let values = Values::with(Rounding::new(quotient.functor(), tolerance));
            if let Some(explanation) = unless_chained(|| attempt(&values)).transpose()?.flatten() {
                return Ok((
                    explanation,
                    if values.has_rounded() {
                        tolerance
                    } else {
                        Tolerance::default()
                    },
                ));
            }
            // Numbers that form a chain fall into classes under a smaller tolerance.
            tolerance = format!("{:.0e}", f64::from(tolerance) / 10.0)
                .parse()
                .unwrap_or_default();
        }
        let explanation = attempt(&Values::default())?
            .context("the refinement split equivalent states; please report this model as a bug")?;
        Ok((explanation, tolerance))
    }
}
