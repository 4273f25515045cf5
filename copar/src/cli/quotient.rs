//! `copar quotient`

use std::path::{Path, PathBuf};
use std::process::ExitCode;

use anyhow::Result;
use copar_command::Terminal;
use copar_formats::encoding::Encoding;
use copar_parse::PrintOptions;

use super::outputs::refuse_bad_outputs;
use super::report::label;
use crate::exact::blocks::Blocks;
use crate::exact::quotient::write_quotient;
use crate::exact::reachable::keep_reachable;
use crate::names::{initial_or_first, marked_initial};
use crate::pipeline::Pipeline;

#[derive(Debug, clap::Args)]
pub struct Arguments {
    /// The encoding, from copar-parse
    #[arg(value_name = "MODEL.cpe")]
    model: PathBuf,
    /// Its result, from copar-run
    #[arg(value_name = "RESULT.cpr")]
    result: PathBuf,
    /// Write the minimised model here, in the syntax that the ending names; - is standard output
    #[arg(short, long, value_name = "QUOTIENT")]
    output: PathBuf,
    #[command(flatten)]
    options: QuotientOptions,
}

/// What `copar minimize` and `copar quotient` share.
#[derive(Debug, clap::Args)]
#[command(about = None, long_about = None)]
pub struct QuotientOptions {
    /// Keep only the blocks that the initial states reach
    #[arg(long)]
    pub reachable: bool,
    /// Make this state initial, in place of those that the model marks or its first; may be repeated
    #[arg(long, value_name = "NAME", value_delimiter = ',')]
    pub initial: Vec<String>,
    #[command(flatten)]
    pub print: PrintOptions,
}

impl QuotientOptions {
    /// Drops the blocks that the quotient is not to have. `marked` is from [`marked_initial`].
    pub fn restrict(
        &self,
        pipeline: &Pipeline,
        model: &Encoding,
        blocks: &mut Blocks,
        marked: &[u64],
    ) -> Result<()> {
        if self.reachable {
            let roots = initial_or_first(model, marked);
            keep_reachable(model, blocks, &roots, pipeline.threads, pipeline.progress)?;
        }
        Ok(())
    }

    /// Prints the quotient to `output`.
    pub fn write(
        &self,
        pipeline: &Pipeline,
        model: &Encoding,
        blocks: Blocks,
        marked: &[u64],
        output: &Path,
    ) -> Result<()> {
        let (threads, progress) = (pipeline.threads, pipeline.progress);
        let path = pipeline.scratch_path("quotient.cpe");
        let quotient = write_quotient(model, &blocks, marked, &path, threads, progress)?;
        drop(blocks);
        Ok(copar_parse::print(
            &quotient,
            output,
            &self.print,
            threads,
            progress,
        )?)
    }
}

pub fn run(arguments: &Arguments, terminal: &Terminal) -> Result<ExitCode> {
    let Arguments {
        model: path,
        result,
        output,
        options,
    } = arguments;
    let inputs = [path.clone(), result.clone()];
    refuse_bad_outputs(&inputs, Some((output, &options.print)), &[])?;
    let model = Encoding::open(path)?;
    let marked = marked_initial(&model, &label(path), &options.initial)?;
    let mut blocks = Blocks::read(result, &model)?;
    let pipeline = Pipeline::new(None, terminal)?;
    options.restrict(&pipeline, &model, &mut blocks, &marked)?;
    options.write(&pipeline, &model, blocks, &marked, output)?;
    Ok(ExitCode::SUCCESS)
}
