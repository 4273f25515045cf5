//! The library's options.

use std::num::NonZeroUsize;

use copar_parse::{Actions, ImportOptions, Selection, Weights};

/// How to read and minimise a model. The default is that of `copar minimize`.
///
/// ```
/// let options = copar::Options::default().workers(4).labels(["goal"]);
///
/// let system = "des (0, 2, 3)\n(0, a, 2)\n(1, b, 2)\n";
/// let blind = copar::Options::default().actions(false);
/// assert_eq!(copar::minimize_text(system, &blind)?.blocks(), [0, 0, 1]);
/// # Ok::<(), copar::Error>(())
/// ```
#[derive(Debug, Clone, Default)]
#[must_use]
pub struct Options {
    pub(crate) workers: Option<NonZeroUsize>,
    pub(crate) import: ImportOptions,
}

impl Options {
    /// The number of threads that refine. The default, 0, means one for each core.
    pub fn workers(mut self, workers: usize) -> Self {
        self.workers = NonZeroUsize::new(workers);
        self
    }

    /// Preserves only these labels of an imported model. The default is all but `init`.
    pub fn labels(mut self, names: impl IntoIterator<Item = impl Into<String>>) -> Self {
        self.import.labels = Some(Selection(names.into_iter().map(Into::into).collect()));
        self
    }

    /// Preserves only these reward structures of an imported model. The default is all.
    pub fn rewards(mut self, names: impl IntoIterator<Item = impl Into<String>>) -> Self {
        self.import.rewards = Some(Selection(names.into_iter().map(Into::into).collect()));
        self
    }

    /// Whether action names tell the transitions of an imported model apart. By default they do
    /// in a labelled transition system and a POMDP.
    pub fn actions(mut self, keep: bool) -> Self {
        self.import.actions = Some(if keep { Actions::Keep } else { Actions::Ignore });
        self
    }

    /// Whether a rounded decimal such as `0.3333333333` is read as the fraction that it stands
    /// for. By default it is.
    pub fn recover_fractions(mut self, recover: bool) -> Self {
        self.import.weights = match recover {
            true => Weights::Recover,
            false => Weights::Literal,
        };
        self
    }
}
