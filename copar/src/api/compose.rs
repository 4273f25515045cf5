//! The parallel composition of transition systems.

use anyhow::{Result, ensure};
use copar_formats::question::Question;
use copar_formats::scratch::ScratchFile;
use copar_parse::ImportOptions;

use super::determinize::least_deterministic;
use super::input::{Input, Operand, refuse_repeated_stdin};
use super::model::Model;
use crate::comparison::verdict::{Judged, WithoutNotes};
use crate::composition::naming::{Part, connect};
use crate::composition::network::SILENT;
use crate::composition::product::write_product;
use crate::composition::stepwise::{shrink, size_of};
use crate::exact::quotient::write_quotient;
use crate::lts::fit::Fitted;
use crate::lts::load::Facts;
use crate::lts::system::Lts;
use crate::names::initial_or_first;
use crate::options::relation::Relation;
use crate::pipeline::Pipeline;
use crate::{Error, Options, silent_label};

const PURPOSE: &str = "copar compose";
const LABEL: &str = "<composition>";

/// The answer of [`compose`].
#[derive(Debug, Clone)]
pub struct Composition {
    model: Model,
    largest_product: (usize, usize),
}

impl Composition {
    /// The composed system. Its initial state is state 0.
    pub fn model(&self) -> &Model {
        &self.model
    }

    /// The states and the transitions of the largest product that was built on the way.
    pub fn largest_product(&self) -> (usize, usize) {
        self.largest_product
    }
}

/// The reachable product of transition systems that run in parallel, as `copar compose` builds it.
///
/// By default the parts synchronise on the labels that they share. The options `rename`, `sync`,
/// `comm` and `allow` connect them otherwise, and the hiding options apply to the result. If the
/// options name an equivalence, each part and each partial product is minimised.
///
/// ```
/// use copar::{Model, Options};
///
/// let flags = ["--rename=1:out=mid", "--rename=2:in=mid", "--hide=mid", "--equivalence=branching"];
/// let options = Options::from_flags(flags)?;
/// let cell = Model::from_text("des (0,2,2)\n(0,in,1)\n(1,out,0)\n", &options)?;
/// let buffer = copar::compose([&cell, &cell], &options)?;
/// assert_eq!((buffer.model().state_count(), buffer.largest_product()), (3, (4, 5)));
/// # Ok::<(), copar::Error>(())
/// ```
///
/// # Errors
/// If there is no part, if one cannot be read or is no transition system with one initial state, or
/// if a product is too large.
pub fn compose<'a>(
    parts: impl IntoIterator<Item = impl Into<Input<'a>>>,
    options: &Options,
) -> Result<Composition, Error> {
    let inputs = Vec::from_iter(parts.into_iter().map(Into::into));
    Pipeline::call(options, |pipeline| compose_inputs(&inputs, pipeline))
}

fn compose_inputs(inputs: &[Input], pipeline: &Pipeline) -> Result<Composition> {
    ensure!(!inputs.is_empty(), "there is no part to compose");
    refuse_repeated_stdin(inputs)?;
    let (options, asked) = (pipeline.options, pipeline.question());
    let parts = inputs.iter().map(|&input| read_part(input, pipeline));
    let parts = parts.collect::<Result<_>>()?;
    let mut network = connect(parts, &options.network, &asked, pipeline.progress)?;

    // From here on a note would only repeat one above, or speak of labels that no user gave.
    let quiet = &Pipeline {
        progress: &WithoutNotes(pipeline.progress),
        ..*pipeline
    };
    let relation = options.refine.equivalence;
    let partial = relation.map(|_| shrink(&mut network, asked.equivalence, quiet));
    let partial = partial.transpose()?.unwrap_or_default();
    let file = ScratchFile::new(LABEL);
    let product = write_product(&network, &file, quiet)?;
    let question = Question {
        equivalence: asked.equivalence,
        silent: Some(network.results[SILENT as usize].action.clone()),
        ..Question::default()
    };
    let judge = || Judged::new(quiet, &product, &question, 0);
    let model = match relation {
        None => Model::new(file, LABEL.into(), &ImportOptions::default())?,
        Some(Relation::Traces(_)) => least_deterministic(judge()?, &[0], &[], LABEL, quiet)?,
        Some(Relation::Bisimilarity(_)) => {
            let (Judged { model, blocks, .. }, file) = (judge()?, ScratchFile::new(LABEL));
            write_quotient(&model, &blocks, &[0], &file, quiet.threads, quiet.progress)?;
            Model::new(file, LABEL.into(), &ImportOptions::default())?
        }
    };
    let settled = product.as_asked(&question)?;
    silent_label::note_change(&settled, model.encoding(), pipeline.progress)?;
    Ok(Composition {
        model,
        largest_product: partial.max(size_of(&product)),
    })
}

fn read_part(input: Input, pipeline: &Pipeline) -> Result<Part> {
    let operand = Operand::read(pipeline, input)?;
    let side = operand.side();
    let fitted = Fitted::new(&[&side], PURPOSE, pipeline)?;
    fitted.refuse_state_labels(&[&side], PURPOSE)?;
    let [initial] = initial_or_first(side.model, &side.model.initial_states()?)[..] else {
        let why = "a part of a composition must have one initial state, and this has several";
        return Err(copar_formats::Error::unusable(side.label.as_ref(), why).into());
    };
    Ok(Part {
        lts: Lts::load(&fitted.model, Facts::Labels, pipeline)?,
        name: side.label,
        initial: initial as u32,
    })
}
