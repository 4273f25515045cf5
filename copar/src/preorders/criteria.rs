//! Which behaviour of one system the other must have too.

use clap::ValueEnum;
use copar_formats::question::Equivalence;

/// When an implementation refines a specification. The names and meanings are those of mCRL2.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, ValueEnum)]
#[non_exhaustive]
pub enum Preorder {
    /// Each of its traces is one of the specification. The silent label counts like any other.
    Trace,
    /// The same for the traces without their silent steps.
    WeakTrace,
    /// Also, what it can refuse in a stable state, the specification can refuse after that trace.
    WeakFailures,
    /// Also, it diverges only where the specification does, which then allows any behaviour.
    FailuresDivergence,
    /// The specification can answer each of its steps, for ever. The silent label counts like any
    /// other.
    #[value(name = "sim")]
    Simulation,
}

impl Preorder {
    /// The name that `--preorder` takes.
    pub fn name(self) -> &'static str {
        match self {
            Self::Trace => "trace",
            Self::WeakTrace => "weak-trace",
            Self::WeakFailures => "weak-failures",
            Self::FailuresDivergence => "failures-divergence",
            Self::Simulation => "sim",
        }
    }

    /// A bisimilarity whose equivalent states can stand in for each other in this preorder.
    pub(crate) fn kept_by(self) -> Equivalence {
        match self {
            Self::Trace | Self::Simulation => Equivalence::Strong,
            Self::WeakTrace => Equivalence::Branching,
            Self::WeakFailures | Self::FailuresDivergence => Equivalence::DpBranching,
        }
    }
}

impl std::fmt::Display for Preorder {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        f.write_str(self.name())
    }
}

impl std::str::FromStr for Preorder {
    type Err = String;

    fn from_str(name: &str) -> Result<Self, String> {
        <Self as ValueEnum>::from_str(name, false).map_err(|_| {
            let names = Vec::from_iter(Self::value_variants().iter().map(|it| it.name()));
            format!("choose one of {}", names.join(", "))
        })
    }
}

/// The differences that a search reports. A fact that one side shows after a trace, and the other
/// does not, is always one.
#[derive(Debug, Clone, Copy, Default)]
pub struct Criteria {
    /// A trace that the other side lacks. In an automaton only the accepted ones count.
    pub traces: bool,
    /// A state at rest that offers no action.
    pub deadlocks: bool,
    /// A state at rest that refuses some actions.
    pub refusals: bool,
    /// A state on a silent cycle.
    pub divergences: bool,
    /// Whether a silent cycle without a silent step out of it is at rest, as a stable state is.
    /// Only then do refusals respect an equivalence that ignores divergence.
    pub cycles_rest: bool,
    /// Whether anything goes after a trace on which the other side can diverge.
    pub divergence_allows_all: bool,
}

impl Criteria {
    /// What refutes `preorder`. For simulation that is not all that does.
    pub fn of_preorder(preorder: Preorder) -> Self {
        let (failures, divergences) = match preorder {
            Preorder::Trace | Preorder::WeakTrace | Preorder::Simulation => (false, false),
            Preorder::WeakFailures => (true, false),
            Preorder::FailuresDivergence => (true, true),
        };
        Self {
            traces: true,
            deadlocks: failures,
            refusals: failures,
            divergences,
            cycles_rest: false,
            divergence_allows_all: divergences,
        }
    }

    /// The differences along one path that equivalent states cannot have.
    pub fn of_bisimilarity(equivalence: Equivalence) -> Self {
        Self {
            traces: true,
            deadlocks: true,
            refusals: true,
            divergences: equivalence.preserves_divergence(),
            cycles_rest: !equivalence.preserves_divergence(),
            divergence_allows_all: false,
        }
    }

    /// Only the differences that are easiest to follow: traces, facts and deadlocks.
    pub fn plain(self) -> Self {
        Self {
            refusals: false,
            divergences: false,
            ..self
        }
    }
}

/// What a search found: one side can do `trace` and then show `symptom`, and the other cannot.
#[derive(Debug, Clone)]
pub struct Finding {
    pub trace: Vec<u32>,
    pub symptom: Symptom,
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Symptom {
    /// The other side lacks the trace itself.
    Trace,
    Fact(u32),
    Deadlock,
    /// It is at rest, and offers none of these labels.
    Refusal(Vec<u32>),
    Divergence,
}

impl Finding {
    /// Whether [`Criteria::plain`] reports it.
    pub fn is_plain(&self) -> bool {
        !matches!(self.symptom, Symptom::Refusal(_) | Symptom::Divergence)
    }

    /// The length of the trace that both sides have.
    pub fn depth(&self) -> usize {
        self.trace.len() - usize::from(self.symptom == Symptom::Trace)
    }
}
