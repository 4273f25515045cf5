//! The quotient of a minimised model, from one process or from many ranks.

use std::path::Path;

use anyhow::Result;
use copar_formats::encoding::Encoding;
use copar_formats::frame::FrameKind;
use copar_formats::partition::Partition;
use copar_formats::question::{Method, PROPERTIES_LOST};
use copar_formats::scratch::ScratchFile;
use copar_parse::{Syntax, Valuations};

use super::minimized::Minimized;
use super::model::Model;
use crate::exact::blocks::{refuse_too_many, states_of};
use crate::exact::silent::method_of;
use crate::handover::recast::{Agreeing, Draft, compares_valuations};
use crate::handover::soundness;
use crate::names::marked_initial;
use crate::pipeline::Pipeline;
use crate::ranks::{self, Ranks};
use crate::{Error, Options, silent_label};

/// What a quotient is made for.
#[derive(Clone, Copy)]
struct Purpose {
    valuations: Option<Valuations>,
    is_for_checker: bool,
}

impl Purpose {
    fn of(output: Option<&Path>, options: &Options) -> Result<Self> {
        let syntax = output.map(|path| copar_parse::output_syntax(path, &options.print));
        let syntax = syntax.transpose()?;
        let is_for_checker = syntax.is_some_and(Syntax::is_for_checker);
        let valuations = match syntax.map(|syntax| syntax.abilities().writing) {
            Some(Ok(writing)) if writing.valuations => options.import.valuations,
            // These are not written, so there is no need to go through them.
            _ => Some(Valuations::Representative),
        };
        Ok(Self {
            valuations,
            is_for_checker,
        })
    }
}

impl Minimized {
    /// The minimised model, whose state `b` is block `b`. With the option `reachable` it has only
    /// the blocks that the initial states reach, in their order. It has the variables that the
    /// option `valuations` asks for, and carries the restated `properties`.
    ///
    /// # Errors
    /// If the option `initial` names no state, or scratch files cannot be written.
    pub fn quotient(&self, options: &Options) -> Result<Model, Error> {
        let purpose = Purpose {
            valuations: options.import.valuations,
            is_for_checker: false,
        };
        self.quotient_with(purpose, options)
    }

    /// The quotient that is to be written to `output`, if anywhere.
    pub(crate) fn quotient_for(&self, output: Option<&Path>, options: &Options) -> Result<Model> {
        Ok(self.quotient_with(Purpose::of(output, options)?, options)?)
    }

    fn quotient_with(&self, purpose: Purpose, options: &Options) -> Result<Model, Error> {
        Pipeline::call(options, |pipeline| {
            let model = &self.asked_for(purpose, pipeline)?;
            let (blocks, initial) = &self.kept_blocks(model, pipeline)?;
            let initial_blocks: Vec<_> = initial.iter().map(|&state| blocks.of(state)).collect();
            let states_in = |is_counted: &dyn Fn(u32) -> bool| {
                blocks
                    .of_state
                    .iter()
                    .filter(|&&block| is_counted(block))
                    .count() as u64
            };
            let states_in = purpose.is_for_checker.then_some(&states_in as _);
            soundness::note_merged_initial(model, &initial_blocks, states_in, pipeline.progress);
            let drafted = Self::draft(model, blocks, initial, pipeline)?;
            self.finish(model, drafted, purpose, pipeline, &|table| {
                let frames = model.frames().entries(FrameKind::Valuations);
                let blocks_at = |entry: &_| {
                    let states = states_of(entry);
                    Ok(blocks.of_state[states.start as usize..states.end as usize].into())
                };
                table.agreeing(model, frames, &blocks_at, pipeline.threads)
            })
        })
    }

    /// Why ranks cannot share the work on this quotient, if they cannot.
    pub(crate) fn obstacle_to_ranks(&self, options: &Options) -> Result<Option<&'static str>> {
        Ok(match method_of(&self.asked()?)? {
            Method::Branching(_) | Method::Weak(_) | Method::WeakChain(_) => {
                Some("a block's transitions depend on all its states under this equivalence")
            }
            Method::Strong => {
                (options.quotient.reachable).then_some("--reachable searches the whole quotient")
            }
        })
    }

    /// Does one rank's part of [`Self::quotient_for`]. The first rank gets the quotient.
    pub(crate) fn quotient_on_ranks(
        &self,
        output: &Path,
        ranks: &mut Ranks,
        pipeline: &Pipeline,
    ) -> Result<Option<Model>> {
        let purpose = Purpose::of(Some(output), pipeline.options)?;
        let model = &self.asked_for(purpose, pipeline)?;
        soundness::check_question(model, model.question())?;
        let initial = marked_initial(
            model,
            self.model().label(),
            &pipeline.options.quotient.initial,
        )?;
        let result = &Partition::open_for(self.result(), model)?;
        refuse_too_many(result, self.result())?;
        let file = ScratchFile::new("<quotient>");
        let compares = compares_valuations(model, purpose.valuations);
        let drafted = ranks::draft(
            (model, result),
            &initial,
            compares,
            &file,
            ranks,
            pipeline.progress,
        )?;
        let Some(drafted) = drafted else {
            return Ok(None);
        };
        let states_in = |_: &dyn Fn(u32) -> bool| drafted.states_in_initial_blocks;
        let states_in = purpose.is_for_checker.then_some(&states_in as _);
        soundness::note_merged_initial(
            model,
            &drafted.initial_blocks,
            states_in,
            pipeline.progress,
        );
        let agreeing = &|_: &_| Ok(drafted.agreeing.clone());
        (self.finish(model, (file, drafted.quotient), purpose, pipeline, agreeing)).map(Some)
    }

    /// [`Self::asked`], if the options allow a quotient of it.
    fn asked_for(&self, purpose: Purpose, pipeline: &Pipeline) -> Result<Encoding> {
        let model = self.asked()?;
        soundness::check_options(
            &model,
            &pipeline.options.quotient.initial,
            purpose.valuations,
        )?;
        if model.handover().properties != self.model().encoding().handover().properties {
            pipeline.progress.note(PROPERTIES_LOST);
        }
        Ok(model)
    }

    /// Leaves in a draft only what may be handed over.
    fn finish(
        &self,
        model: &Encoding,
        (drafted, quotient): (ScratchFile, Encoding),
        purpose: Purpose,
        pipeline: &Pipeline,
        agreeing: &Agreeing,
    ) -> Result<Model> {
        silent_label::note_change(model, &quotient, pipeline.progress)?;
        let finished = ScratchFile::new("<quotient>");
        let draft = Draft {
            model,
            agreeing,
            quotient: &quotient,
        };
        let differs = draft.finish(
            purpose.valuations,
            &finished,
            pipeline.threads,
            pipeline.progress,
        )?;
        let label = format!("the quotient of {}", self.model().label());
        self.model()
            .derive(if differs { finished } else { drafted }, label)
    }
}
