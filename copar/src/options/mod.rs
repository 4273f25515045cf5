//! The library's options: the [`groups`] of the commands' flags, and ways to set them.

pub mod groups;
pub mod network;
pub mod relation;

use std::ffi::OsString;
use std::num::NonZeroUsize;
use std::sync::Arc;

use clap::{Args, Command, FromArgMatches};
use copar_formats::question::Equivalence;
use copar_parse::{Actions, ImportOptions, PrintOptions, Selection, Weights};

use self::groups::{CompareOptions, MinimizeOptions, QuotientOptions, RefineOptions};
use self::network::NetworkOptions;
use self::relation::{Relation, Traces};
use crate::observer::{Observed, Observer};
use crate::{Error, ErrorKind};

/// How to read, minimise, compare and write. The defaults are those of the commands, and each call
/// follows the options that concern it. A program with a command line of its own can flatten this
/// into it with `clap`.
///
/// ```
/// let options = copar::Options::default().workers(4).labels(["goal"]);
///
/// let system = "des (0, 2, 3)\n(0, a, 2)\n(1, b, 2)\n";
/// let blind = copar::Options::default().actions(false);
/// assert_eq!(copar::minimize_text(system, &blind)?.blocks(), [0, 0, 1]);
/// # Ok::<(), copar::Error>(())
/// ```
#[derive(Debug, Clone, Default, Args)]
#[command(about = None, long_about = None)]
#[must_use]
pub struct Options {
    #[command(flatten)]
    pub(crate) minimize: MinimizeOptions,
    #[command(flatten)]
    pub(crate) quotient: QuotientOptions,
    #[command(flatten)]
    pub(crate) compare: CompareOptions,
    #[command(flatten)]
    pub(crate) refine: RefineOptions,
    #[command(flatten)]
    pub(crate) network: NetworkOptions,
    #[command(flatten)]
    pub(crate) print: PrintOptions,
    #[command(flatten)]
    pub(crate) import: ImportOptions,
    #[arg(skip)]
    pub(crate) observer: Observed,
}

impl Options {
    /// The options that these flags of the commands give. Every option can be set in this way;
    /// the common ones also have a method.
    ///
    /// ```
    /// let options = copar::Options::from_flags(["--to", "drn", "--fractions"])?.workers(2);
    /// # Ok::<(), copar::Error>(())
    /// ```
    ///
    /// # Errors
    /// If a flag is unknown or its value is not one that it takes. Flags that name a command's
    /// outputs are no options.
    pub fn from_flags(flags: impl IntoIterator<Item = impl Into<OsString>>) -> Result<Self, Error> {
        Self::parse(flags.into_iter().map(Into::into).collect())
    }

    fn parse(flags: Vec<OsString>) -> Result<Self, Error> {
        let command = Command::new("copar")
            .no_binary_name(true)
            .disable_help_flag(true);
        let matches = Self::augment_args(command).try_get_matches_from(flags);
        let options = matches.and_then(|matches| Self::from_arg_matches(&matches));
        options.map_err(|error| {
            let text = error.to_string();
            let cause = text.split("\nUsage:").next().unwrap_or_default();
            let words: Vec<_> = cause
                .trim_start_matches("error:")
                .split_whitespace()
                .collect();
            Error::of_kind(ErrorKind::Options, words.join(" "))
        })
    }

    /// Who hears of progress and notes, and may cancel. By default nobody does.
    pub fn observer(mut self, observer: Arc<dyn Observer>) -> Self {
        *self.observer.0 = Some(observer);
        self
    }

    /// The number of threads that refine. The default, 0, means one for each core, and for a small
    /// model only the caller's.
    pub fn workers(mut self, workers: usize) -> Self {
        self.refine.workers = NonZeroUsize::new(workers);
        self
    }

    /// When two states count as the same. The default is strong bisimilarity.
    pub fn equivalence(mut self, equivalence: Equivalence) -> Self {
        self.refine.equivalence = Some(Relation::Bisimilarity(equivalence));
        self
    }

    /// In place of a bisimilarity, states count as the same if they have the same traces. That is
    /// for [`compare`](crate::compare), [`determinize`](crate::determinize) and
    /// [`compose`](crate::compose).
    pub fn traces(mut self, traces: Traces) -> Self {
        self.refine.equivalence = Some(Relation::Traces(traces));
        self
    }

    /// The silent label. The default is `tau`, or `i` if the model has that and no `tau`.
    pub fn silent(mut self, name: impl Into<String>) -> Self {
        self.refine.abstraction.silent = Some(name.into());
        self
    }

    /// Makes these actions silent. A name matches a whole label, or its part before `(` or ` !`.
    pub fn hide(mut self, names: impl IntoIterator<Item = impl Into<String>>) -> Self {
        self.refine.abstraction.hide = names.into_iter().map(Into::into).collect();
        self
    }

    /// Counts weights into a block, and rewards, as equal if they agree to this relative error.
    ///
    /// # Errors
    /// If it is negative, too large or no number.
    pub fn tolerance(mut self, error: f64) -> Result<Self, Error> {
        let refuse = |why: String| {
            Error::of_kind(ErrorKind::Options, format!("the tolerance {error}: {why}"))
        };
        self.refine.abstraction.tolerance = error.try_into().map_err(refuse)?;
        Ok(self)
    }

    /// Whether a quotient has only the blocks that the initial states reach.
    pub fn reachable(mut self, only: bool) -> Self {
        self.quotient.reachable = only;
        self
    }

    /// The names of the initial states of a quotient or a comparison, in place of the model's own.
    pub fn initial(mut self, names: impl IntoIterator<Item = impl Into<String>>) -> Self {
        self.quotient.initial = names.into_iter().map(Into::into).collect();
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
