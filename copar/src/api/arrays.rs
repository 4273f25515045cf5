//! Models from and to arrays.

use copar_formats::scratch::ScratchFile;
use copar_parse::{Arrays, ModelType, parse_arrays, print_arrays, type_of_arrays};

use super::model::Model;
use crate::pipeline::Pipeline;
use crate::{Error, Options};

impl Model {
    /// Builds a model from `arrays`. Follows the options of importing, so the actions of a Markov
    /// chain or an MDP count only with [`Options::actions`].
    ///
    /// # Errors
    /// If the arrays do not fit each other, an index is out of range, a number is not finite, or
    /// probabilities do not sum to 1. Messages call the model `<arrays>`.
    pub fn from_arrays(arrays: &Arrays, options: &Options) -> Result<Self, Error> {
        const LABEL: &str = "<arrays>";
        Pipeline::call(options, |pipeline| {
            let (file, import) = (ScratchFile::new(LABEL), &options.import);
            parse_arrays(arrays, &file, import, pipeline.threads, pipeline.progress)?;
            Self::new(file, LABEL.into(), import)
        })
    }

    /// The kind of model, unless its functor is of none that arrays can hold.
    pub fn model_type(&self) -> Option<ModelType> {
        type_of_arrays(self.encoding())
    }

    /// The model as arrays, with the doubles nearest to its numbers.
    ///
    /// # Errors
    /// If it is empty, or its functor is not that of a [`ModelType`].
    pub fn to_arrays(&self, options: &Options) -> Result<Arrays<'static>, Error> {
        Pipeline::call(options, |pipeline| {
            let (model, label) = (self.encoding(), self.label().as_ref());
            Ok(print_arrays(
                model,
                label,
                pipeline.threads,
                pipeline.progress,
            )?)
        })
    }
}
