//! `copar minimize`

use std::fs::File;
use std::io::{self, Write};
use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::time::Instant;

use anyhow::{Result, bail};
use copar_command::{Terminal, VERDICT_NO, is_closed_pipe, say};
use copar_formats::Error;
use copar_formats::encoding::Encoding;
use copar_formats::output::Output;
use copar_parse::ImportOptions;
use copar_run::{Algorithm, Stats};
use copar_shard::Strategy;

use super::check;
use super::outputs::{inputs_of, is_stdout, refuse_bad_outputs, refuse_unfit_syntax};
use super::quotient::QuotientOptions;
use super::report::{Facts, conclude, counted, label, type_of};
use crate::exact::blocks::Blocks;
use crate::exact::stability::find_unstable;
use crate::names::marked_initial;
use crate::pipeline::Pipeline;

#[derive(Debug, clap::Args)]
pub struct Arguments {
    /// A model in any supported syntax, or - for standard input
    model: PathBuf,
    /// Write the minimised model here, in the syntax that the ending names; - is standard output
    #[arg(short, long, value_name = "QUOTIENT")]
    output: Option<PathBuf>,
    /// Write a line `name<TAB>block` for each state here; - is standard output
    #[arg(long, value_name = "FILE")]
    blocks: Option<PathBuf>,
    /// Write the run's figures here as JSON; - is standard output
    #[arg(long, value_name = "FILE")]
    stats: Option<PathBuf>,
    /// The number of shards, and of threads that refine them [default: the cores]
    #[arg(long, value_name = "W", value_parser = super::worker_count())]
    workers: Option<NonZeroUsize>,
    /// Confirm with exact arithmetic that the result is stable, before anything is written
    #[arg(long)]
    check: bool,
    /// Which signatures a round computes
    #[arg(long, value_name = "NAME", value_enum, default_value_t)]
    algorithm: Algorithm,
    /// How the states are dealt out to the workers
    #[arg(long, value_name = "NAME", value_enum, default_value_t)]
    strategy: Strategy,
    /// Print no summary
    #[arg(short, long)]
    quiet: bool,
    #[command(flatten)]
    quotient: QuotientOptions,
    #[command(flatten)]
    import: ImportOptions,
}

pub fn run(arguments: &Arguments, terminal: &Terminal) -> Result<ExitCode> {
    let Arguments {
        output, quotient, ..
    } = arguments;
    let tables = [&arguments.blocks, &arguments.stats].map(Option::as_deref);
    refuse_bad_outputs(
        &inputs_of(&arguments.model, &arguments.import),
        output.as_deref().map(|path| (path, &quotient.print)),
        &tables.into_iter().flatten().collect::<Vec<_>>(),
    )?;
    if output.is_none() && (quotient.print.to.is_some() || quotient.print.fractions) {
        bail!("--to and --fractions are about the minimised model; give -o QUOTIENT too");
    }
    let mut clock = Clock::start();
    let pipeline = Pipeline::new(arguments.workers, terminal)?;
    let model = pipeline.encode(&arguments.model, &arguments.import)?;
    let marked = marked_initial(&model, &label(&arguments.model), &quotient.initial)?;
    if let Some(output) = output {
        refuse_unfit_syntax(&model, output, &quotient.print)?;
    }
    clock.lap("parse");
    let shards = pipeline.shard(&model, arguments.strategy)?;
    clock.lap("shard");

    // Where more can fail after the refinement, its outputs wait in the scratch directory.
    let goes_on = output.is_some() || arguments.check || quotient.reachable;
    let staged = tables.map(|table| match goes_on {
        true => table.map(|_| pipeline.scratch_path("table")),
        false => table.map(Path::to_owned),
    });
    let options = copar_run::Options {
        result: goes_on.then(|| pipeline.scratch_path("result.cpr")),
        blocks: staged[0].clone(),
        stats: staged[1].clone(),
        algorithm: arguments.algorithm,
        ..Default::default()
    };
    let stats = pipeline.run(&shards, &options)?;
    clock.lap("refine");
    let mut summary = summarise(&arguments.model, &model, &stats);

    if let Some(result) = &options.result {
        let mut blocks = Blocks::read(result, &model)?;
        if arguments.check {
            if let Some(unstable) = find_unstable(&model, &blocks, pipeline.threads, terminal)? {
                terminal.clear();
                say(&check::describe(&model, unstable)?);
                return Ok(VERDICT_NO.into());
            }
            summary.add("checked", "stable, in exact arithmetic");
            clock.lap("check");
        }
        quotient.restrict(&pipeline, &model, &mut blocks, &marked)?;
        if quotient.reachable {
            summary.add("reachable", counted(blocks.count() as u64, "block"));
        }
        let moves = staged.iter().flatten().zip(tables.into_iter().flatten());
        publish(moves, || match output {
            Some(output) => quotient.write(&pipeline, &model, blocks, &marked, output),
            None => Ok(()),
        })?;
        if output.is_some() {
            clock.lap("quotient");
        }
    }

    summary.add("time", clock.laps.join(", "));
    let mut outputs = tables.into_iter().chain([output.as_deref()]).flatten();
    if arguments.quiet {
        return Ok(ExitCode::SUCCESS);
    } else if !outputs.any(is_stdout) {
        return conclude(terminal, &summary.0, 0);
    }
    terminal.clear();
    say(&summary.0);
    Ok(ExitCode::SUCCESS)
}

/// Copies each staged file to its destination. They appear only if `write_quotient` succeeds.
fn publish<'a>(
    moves: impl Iterator<Item = (&'a PathBuf, &'a Path)>,
    write_quotient: impl FnOnce() -> Result<()>,
) -> Result<()> {
    let copy = |(staged, destination): (&PathBuf, &Path)| -> Result<Output> {
        let mut output = Output::create(destination)?;
        let mut source = File::open(staged).map_err(Error::io(staged))?;
        let copied = io::copy(&mut source, &mut output).and_then(|_| output.flush());
        copied.map_err(Error::io(destination))?;
        Ok(output)
    };
    let (mut outputs, mut closed_pipe) = (Vec::new(), Ok(()));
    // A reader that stops early is no reason to withhold the other outputs.
    let mut tolerate = |outcome: Result<()>| match outcome {
        Err(error) if is_closed_pipe(&error) => {
            closed_pipe = Err(error);
            Ok(())
        }
        outcome => outcome,
    };
    for staged in moves {
        tolerate(copy(staged).map(|output| outputs.push(output)))?;
    }
    tolerate(write_quotient())?;
    Output::commit_all(outputs)?;
    closed_pipe
}

fn summarise(path: &Path, model: &Encoding, stats: &Stats) -> Facts {
    let (states, blocks) = (
        counted(stats.states, "state"),
        counted(stats.blocks, "block"),
    );
    let share = match stats.blocks == stats.states {
        true => "already minimal".into(),
        false => format!("{:.1}%", 100.0 * stats.blocks as f64 / stats.states as f64),
    };
    let mut facts = Facts(format!("{}: {states}, {blocks} ({share})", label(path)));
    facts.add("type", type_of(model.description()));
    let desorted = model.desorted();
    let (states, edges) = (
        counted(desorted.states, "state"),
        counted(desorted.edges, "edge"),
    );
    facts.add("desorted", format!("{states}, {edges}"));
    let work = [
        counted(stats.rounds, "round"),
        counted(stats.signatures, "signature"),
        counted(stats.workers as u64, "worker"),
    ];
    facts.add("refinement", work.join(", "));
    facts
}

struct Clock {
    last: Instant,
    laps: Vec<String>,
}

impl Clock {
    fn start() -> Self {
        Self {
            last: Instant::now(),
            laps: Vec::new(),
        }
    }

    fn lap(&mut self, name: &str) {
        let earlier = std::mem::replace(&mut self.last, Instant::now());
        let seconds = (self.last - earlier).as_secs_f64();
        self.laps.push(format!("{name} {seconds:.2} s"));
    }
}
