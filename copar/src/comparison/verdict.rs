//! Whether states of one model are equivalent, and if not, why.

use anyhow::{Context, Result, ensure};
use copar_formats::encoding::Encoding;
use copar_formats::progress::Progress;
use copar_formats::question::{Question, Tolerance};
use copar_formats::scratch::ScratchFile;

use crate::exact::blocks::Blocks;
use crate::exact::quotient::write_quotient;
use crate::exact::reachable::keep_reachable;
use crate::exact::rounding::Rounding;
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

    /// The part of the quotient that `roots` reach, which is all that an explanation of their
    /// difference holds in memory.
    pub fn reachable_quotient(self, pipeline: &Pipeline, roots: &[u64]) -> Result<Quotient<'a>> {
        let tolerance = self.model.question().tolerance;
        // An explanation is to be true of the states themselves, not only of others that are near.
        let mut exact = match self.finding.deviation {
            Some(_) => self.exactly(pipeline)?,
            None => self,
        };
        let (threads, progress) = (pipeline.threads, pipeline.progress);
        keep_reachable(&exact.model, &mut exact.blocks, roots, threads, progress)?;
        Ok(Quotient {
            tolerance,
            ..exact.quotient(pipeline, roots)?
        })
    }

    /// The whole quotient.
    pub fn quotient(self, pipeline: &Pipeline, roots: &[u64]) -> Result<Quotient<'a>> {
        let (threads, progress) = (pipeline.threads, pipeline.progress);
        let (model, blocks) = (&self.model, &self.blocks);
        let file = ScratchFile::new("quotient.cpe");
        Ok(Quotient {
            model: match write_bare_quotient(model, blocks, &file, threads, progress)? {
                Some(bare) => bare,
                None => write_quotient(model, blocks, &[], &file, threads, progress)?,
            },
            stored: self.stored,
            question: model.question().clone(),
            roots: roots.iter().map(|&root| blocks.of(root)).collect(),
            tolerance: model.question().tolerance,
            _file: file,
        })
    }
}

/// The quotient of a [`Judged`] model, in which some states are to be told apart.
pub struct Quotient<'a> {
    pub model: Encoding,
    /// The model that it is the quotient of, before anything was hidden.
    pub stored: &'a Encoding,
    /// What was asked of `stored`, with the silent label settled.
    pub question: Question,
    /// The blocks of those states.
    pub roots: Vec<u32>,
    /// The tolerance under which they were found to differ.
    pub tolerance: Tolerance,
    _file: ScratchFile,
}

impl Quotient<'_> {
    /// A formula that holds in the first root and fails in the others, none of which is the same,
    /// and the tolerance that its numbers are to be read with.
    pub fn formula(&self, progress: &dyn Progress) -> Result<(Explanation, Tolerance)> {
        let (quotient, roots, mut tolerance) = (&self.model, &self.roots, self.tolerance);
        let attempt =
            |values: &Values| distinguish(quotient, values, roots[0], &roots[1..], progress);
        while !tolerance.is_exact() {
            let values = Values::with(Rounding::new(quotient.functor(), tolerance));
            if let Some(explanation) = attempt(&values)? {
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
