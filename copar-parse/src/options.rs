//! The options of reading and printing, as the command line spells them.

use std::convert::Infallible;
use std::path::{Path, PathBuf};
use std::str::FromStr;

use clap::builder::{PossibleValuesParser, TypedValueParser};
use clap::{Args, ValueEnum};
use copar_formats::question::Narrowing;
use copar_formats::schema::{ModelType, Tool};

/// A way to write a model down.
#[derive(Debug, Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum Syntax {
    /// CoPaR text (.copar)
    Copar,
    /// PRISM's explicit files (.tra with its side files, or .pexp)
    #[value(alias = "tra")]
    Prism,
    /// Aldebaran (.aut)
    #[value(alias = "aldebaran")]
    Aut,
    /// Storm's DRN (.drn)
    Drn,
    /// Unified Markov Binary (.umb)
    Umb,
    /// Graphviz (.dot), for output only
    Dot,
    /// copar's binary encoding (.cpe)
    #[value(alias = "cpe")]
    Encoding,
    /// Storm's explicit files (.tra with its side files), for input only
    Storm,
    /// MRMC's files (.tra with its side files), for input only
    Mrmc,
    /// A source in PRISM's language (.prism, .pm, .nm, .sm or .ma), for input only
    PrismLanguage,
}

/// Whether action names tell transitions apart.
#[derive(Debug, Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum Actions {
    /// They do
    Keep,
    /// They do not
    Ignore,
}

/// How decimals are read.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, ValueEnum)]
pub enum Weights {
    /// Read a rounded decimal such as 0.3333333333 as the fraction that it stands for
    #[default]
    Recover,
    /// Take every decimal as written
    Literal,
}

/// Which of the states' variables a quotient has.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, ValueEnum)]
pub enum Valuations {
    /// Those on which the states of each block agree
    #[default]
    Exact,
    /// All, with the values of each block's first state; a property about them gets wrong answers
    Representative,
    /// No variable
    None,
}

/// The labels or reward structures to preserve: `a,b`, or `none` for the empty list.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Selection(pub Vec<String>);

impl FromStr for Selection {
    type Err = Infallible;

    fn from_str(list: &str) -> Result<Self, Infallible> {
        Ok(Self(copar_formats::lists::selection(list)))
    }
}

/// How to read a model.
#[derive(Debug, Clone, Default, PartialEq, Eq, Args)]
#[command(next_help_heading = "Import options", about = None, long_about = None)]
pub struct ImportOptions {
    /// The model's syntax [default: told from the content and the ending]
    #[arg(long, value_name = "SYNTAX")]
    pub from: Option<Syntax>,
    /// Preserve only these labels, or none [default: all but init]
    #[arg(long, value_name = "A,B|none")]
    pub labels: Option<Selection>,
    /// Preserve only these reward structures, or none [default: all]
    #[arg(long, value_name = "A,B|none")]
    pub rewards: Option<Selection>,
    /// Preserve just what these properties of PRISM or Storm ask about, and restate them beside the quotient
    #[arg(long, value_name = "FILE")]
    pub properties: Option<PathBuf>,
    /// Take only this one of the --properties, by its name or its number from 1; may be repeated
    #[arg(long, value_name = "NAME", value_delimiter = ',')]
    pub property: Vec<String>,
    /// Add a label, from a condition in PRISM's syntax; may be repeated
    #[arg(long, value_name = "NAME=CONDITION")]
    pub label: Vec<String>,
    /// Preserve the values of these variables
    #[arg(long, value_name = "A,B", value_delimiter = ',')]
    pub variables: Vec<String>,
    /// The values of constants in a source, --properties, --label and --source, or a range such as K=1:5; may be repeated
    #[arg(id = "const", long = "const", value_name = "N=1,K=2")]
    pub constants: Vec<String>,
    /// The model in PRISM's language, for its constants, formulas and labels
    #[arg(long, value_name = "FILE")]
    pub source: Option<PathBuf>,
    /// Explore a source only up to the states that decide all --properties
    #[arg(long)]
    pub stop_when_decided: bool,
    /// Fail if a source has more states than this [default: 250000000]
    #[arg(long, value_name = "N")]
    pub max_states: Option<u64>,
    /// Which variables the quotient has [default: exact]
    #[arg(long, value_name = "WHICH")]
    pub valuations: Option<Valuations>,
    /// Whether action names tell transitions apart [default: keep for an LTS or POMDP]
    #[arg(long)]
    pub actions: Option<Actions>,
    /// The model type, where the file does not say
    #[arg(long = "type", value_name = "TYPE", ignore_case = true, value_parser = model_types())]
    pub model_type: Option<ModelType>,
    /// In a Markov automaton, let no time pass in a state that has an instant choice
    #[arg(long)]
    pub maximal_progress: bool,
    /// How decimals are read
    #[arg(long, value_enum, default_value_t)]
    pub weights: Weights,
    /// The labels of a .tra, or none [default: the .lab beside the model]
    #[arg(long, value_name = "FILE")]
    pub lab: Option<PathBuf>,
    /// PRISM's state valuations, or none [default: the .sta beside the model]
    #[arg(long, value_name = "FILE")]
    pub sta: Option<PathBuf>,
    /// PRISM's observables, or none [default: the .obs beside the model]
    #[arg(long, value_name = "FILE")]
    pub obs: Option<PathBuf>,
    /// The state rewards of a .tra, or none; may be repeated [default: each .srew beside the model]
    #[arg(long, value_name = "FILE")]
    pub srew: Vec<PathBuf>,
    /// The transition rewards of a .tra, or none; may be repeated [default: each .trew beside the model]
    #[arg(long, value_name = "FILE")]
    pub trew: Vec<PathBuf>,
    /// The tool that `--for` names, whose reading of expressions holds.
    #[arg(skip)]
    pub tool: Option<Tool>,
}

impl ImportOptions {
    /// The first flag given that says what to preserve.
    pub(crate) fn selection_flag(&self) -> Option<&'static str> {
        first_given([
            ("--labels", self.labels.is_some()),
            ("--rewards", self.rewards.is_some()),
            ("--actions", self.actions.is_some()),
            ("--type", self.model_type.is_some()),
            ("--maximal-progress", self.maximal_progress),
        ])
    }

    /// Whether any flag is given that concerns the states' variables.
    pub(crate) fn asks_about_variables(&self) -> bool {
        let lists = [
            &self.property,
            &self.label,
            &self.variables,
            &self.constants,
        ];
        self.properties.is_some()
            || self.source.is_some()
            || self.stop_when_decided
            || lists.iter().any(|list| !list.is_empty())
    }

    /// What `--labels`, `--rewards` and `--actions ignore` ask for.
    pub fn narrowing(&self) -> Narrowing {
        Narrowing {
            labels: self.labels.clone().map(|names| names.0),
            rewards: self.rewards.clone().map(|names| names.0),
            ignores_actions: self.actions == Some(Actions::Ignore),
        }
    }

    /// The files that the flags name, all of which are inputs.
    pub fn files(&self) -> impl Iterator<Item = &PathBuf> {
        let single = [
            &self.properties,
            &self.source,
            &self.lab,
            &self.sta,
            &self.obs,
        ];
        single
            .into_iter()
            .flatten()
            .chain(&self.srew)
            .chain(&self.trew)
    }

    /// The first flag given that names a side file.
    pub(crate) fn side_file_flag(&self) -> Option<&'static str> {
        let names_one = |paths: &[PathBuf]| paths.iter().any(|path| !is_none(path));
        first_given([
            ("--lab", names_one(self.lab.as_slice())),
            ("--sta", names_one(self.sta.as_slice())),
            ("--obs", names_one(self.obs.as_slice())),
            ("--srew", names_one(&self.srew)),
            ("--trew", names_one(&self.trew)),
        ])
    }

    /// Whether the states' valuations are not to be read, in any syntax.
    pub(crate) fn skips_valuations(&self) -> bool {
        self.sta.as_deref().is_some_and(is_none)
            || (self.valuations == Some(Valuations::None) && !self.asks_about_variables())
    }
}

/// Whether a flag for a side file asks for no such file.
pub(crate) fn is_none(path: &Path) -> bool {
    path.as_os_str() == "none"
}

fn first_given(flags: impl IntoIterator<Item = (&'static str, bool)>) -> Option<&'static str> {
    flags
        .into_iter()
        .find_map(|(flag, given)| given.then_some(flag))
}

fn model_types() -> impl TypedValueParser<Value = ModelType> {
    PossibleValuesParser::new(["dtmc", "ctmc", "mdp", "pomdp", "lts", "ma", "idtmc", "imdp"])
        .map(|name| ModelType::named(&name).expect("every possible value is a type"))
}

pub(crate) fn tools() -> impl TypedValueParser<Value = Tool> {
    PossibleValuesParser::new(["prism", "storm"]).map(|name| {
        match name.eq_ignore_ascii_case("prism") {
            true => Tool::Prism,
            false => Tool::Storm,
        }
    })
}

/// How to write a model.
#[derive(Debug, Clone, Default, Args)]
#[command(next_help_heading = "Output options", about = None, long_about = None)]
pub struct PrintOptions {
    /// The output's syntax [default: told from the ending; CoPaR text on standard output]
    #[arg(long, value_name = "SYNTAX")]
    pub to: Option<Syntax>,
    /// Write weights as exact fractions, not as decimals
    #[arg(long)]
    pub fractions: bool,
    /// The model checker whose reading of expressions and of UMB holds [default: the one that wrote the input]
    #[arg(id = "for", long = "for", value_name = "TOOL", ignore_case = true, value_parser = tools())]
    pub tool: Option<Tool>,
}
