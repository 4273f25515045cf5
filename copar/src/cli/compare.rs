//! `copar compare`

use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use anyhow::{Result, ensure};
use copar_command::{Terminal, VERDICT_NO};
use copar_parse::{ImportOptions, Syntax};
use foldhash::HashSet;

use super::report::{conclude, counted, label};
use crate::comparison::union::{Side, write_union};
use crate::comparison::verdict::{checked_blocks, explain};
use crate::logic::Explanation;
use crate::names::{initial_or_first, marked_initial, name_of};
use crate::pipeline::Pipeline;

#[derive(Debug, clap::Args)]
pub struct Arguments {
    /// A model in any supported syntax, or - for standard input
    model_a: PathBuf,
    /// The other model
    model_b: PathBuf,
    /// Make this state initial in both models; may be repeated [default: those that a model marks, or its first]
    #[arg(long, value_name = "NAME", value_delimiter = ',')]
    initial: Vec<String>,
    /// Like --initial, for MODEL_A alone
    #[arg(
        long,
        value_name = "NAME",
        value_delimiter = ',',
        conflicts_with = "initial"
    )]
    initial_a: Vec<String>,
    /// Like --initial, for MODEL_B alone
    #[arg(
        long,
        value_name = "NAME",
        value_delimiter = ',',
        conflicts_with = "initial"
    )]
    initial_b: Vec<String>,
    /// The number of threads that refine [default: the cores]
    #[arg(long, value_name = "W", value_parser = super::worker_count())]
    workers: Option<NonZeroUsize>,
    #[command(flatten)]
    import: ImportOptions,
}

/// Reads a model with the options that its syntax can obey. CoPaR text and encodings are read
/// whole, since only the union knows the labels that it will make of their constants.
fn read(pipeline: &Pipeline, path: &Path, options: &ImportOptions) -> Result<Side> {
    let syntax = options.from.or_else(|| copar_parse::syntax_of_file(path));
    let is_unselected = matches!(syntax, Some(Syntax::Copar | Syntax::Encoding));
    let own = match syntax {
        _ if is_unselected => ImportOptions {
            from: options.from,
            weights: options.weights,
            ..Default::default()
        },
        Some(Syntax::Aut | Syntax::Drn | Syntax::Umb) => ImportOptions {
            lab: None,
            sta: None,
            srew: Vec::new(),
            trew: Vec::new(),
            ..options.clone()
        },
        _ => options.clone(),
    };
    let (label, model) = (label(path), pipeline.encode(path, &own)?);
    ensure!(
        model.states() > 0,
        "{label}: the model is empty, so it has no initial state"
    );
    Ok(Side {
        label,
        model,
        is_unselected,
    })
}

/// The initial states of one model, as states of the union.
struct Initial<'a> {
    side: &'a Side,
    /// The number of the model's first state in the union.
    offset: u64,
    states: Vec<u64>,
}

impl<'a> Initial<'a> {
    fn find(side: &'a Side, offset: u64, names: [&[String]; 2]) -> Result<Self> {
        let marked = marked_initial(&side.model, &side.label, &names.concat())?;
        let mut states = initial_or_first(&side.model, &marked);
        states.iter_mut().for_each(|state| *state += offset);
        states.sort_unstable();
        states.dedup();
        Ok(Self {
            side,
            offset,
            states,
        })
    }

    fn name(&self, state: u64) -> Result<String> {
        let name = name_of(&self.side.model, state - self.offset)?;
        Ok(format!("state {name} of {}", self.side.label))
    }

    fn name_all(&self) -> Result<String> {
        let states = counted(self.states.len() as u64, "initial state");
        match self.states[..] {
            [only] => self.name(only),
            _ => Ok(format!("the {states} of {}", self.side.label)),
        }
    }
}

pub fn run(arguments: &Arguments, terminal: &Terminal) -> Result<ExitCode> {
    let (path_a, path_b) = (&*arguments.model_a, &*arguments.model_b);
    ensure!(
        [path_a, path_b] != [Path::new("-"); 2],
        "only one model can come from standard input"
    );
    let pipeline = Pipeline::new(arguments.workers, terminal)?;
    let side_a = read(&pipeline, path_a, &arguments.import)?;
    let side_b = read(&pipeline, path_b, &arguments.import)?;
    let a = Initial::find(&side_a, 0, [&arguments.initial, &arguments.initial_a])?;
    let b = Initial::find(
        &side_b,
        side_a.model.states(),
        [&arguments.initial, &arguments.initial_b],
    )?;
    let path = pipeline.scratch_path("union.cpe");
    let union = write_union(
        [&side_a, &side_b],
        &arguments.import,
        &path,
        pipeline.threads,
        terminal,
    )?;
    let blocks = checked_blocks(&pipeline, &union)?;
    for (own, other) in [(&a, &b), (&b, &a)] {
        let matches: HashSet<_> = other.states.iter().map(|&state| blocks.of(state)).collect();
        let is_unmatched = |&&state: &&u64| !matches.contains(&blocks.of(state));
        if let Some(&state) = own.states.iter().find(is_unmatched) {
            let Explanation { depth, text } =
                explain(&pipeline, &union, blocks, state, &other.states)?;
            let (holds, fails) = (own.name(state)?, other.name_all()?);
            let text = format!(
                "not equivalent: this formula of modal depth {depth} holds in {holds} and fails in {fails}:\n{text}"
            );
            return conclude(terminal, &text, VERDICT_NO);
        }
    }
    let text = format!("equivalent: {} and {}", a.name_all()?, b.name_all()?);
    conclude(terminal, &text, 0)
}
