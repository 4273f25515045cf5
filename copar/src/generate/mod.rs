//! `copar gen`: synthetic systems for benchmarks. The same arguments give the same bytes.

mod interleaving;
mod path;
mod random;
mod silent;
mod sink;
mod tree;

use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::{Result, bail, ensure};
use clap::{Args, ValueEnum, value_parser};
use copar_formats::MAX_STATES;
use copar_formats::parallel::cores;
use copar_formats::progress::Progress;
use copar_parse::{PrintOptions, Syntax};

use self::silent::Shape;
use self::sink::Sink;
use self::tree::{Automaton, Weights};

#[derive(Debug, Args)]
pub struct Arguments {
    /// The kind of system
    family: Family,
    /// How many states; lts and mdp round down to a square, and the silent shapes add one or as many again
    #[arg(value_parser = value_parser!(u64).range(1..=MAX_STATES - 2))]
    states: u64,
    /// For a tree automaton, the successors of each transition
    #[arg(value_parser = value_parser!(u32).range(1..=1000))]
    rank: Option<u32>,
    /// The file to write; - is standard output
    #[arg(short, long, value_name = "MODEL")]
    output: PathBuf,
    /// Picks one of the family's random systems
    #[arg(long, default_value_t = 0)]
    seed: u64,
    /// Write the same system in boa's text, not in CoPaR's
    #[arg(long)]
    boa: bool,
    /// How many threads to use [default: one for each core]
    #[arg(long, value_name = "T")]
    threads: Option<NonZeroUsize>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, ValueEnum)]
enum Family {
    /// A random tree automaton without weights, 50 transitions a state
    WtaSet,
    /// The same with 50 weights from (Z,max)
    WtaMax,
    /// The same with 50 weights from (Word,or)
    WtaOr,
    /// A wta-max in which every state has one twin: STATES/2 blocks
    WtaTwins,
    /// A path, which splits once a round: STATES blocks
    Chain,
    /// A path and two more states that reach all of it: STATES+1 blocks
    Hubs,
    /// Two interleaved copies of a random process, as .aut
    Lts,
    /// Two interleaved copies of a random probabilistic process, as PRISM's .tra and .lab
    Mdp,
    /// A silent path of STATES steps, as .aut: 1 block under branching
    SilentChain,
    /// A silent cycle through STATES states in random order: 2 blocks
    SilentRing,
    /// A silent path with another action at each state: STATES+1 blocks
    SilentComb,
    /// Silent steps to a hub that reaches every state of a countdown: STATES+2 blocks
    SilentFan,
    /// A silent path beside a countdown, with a rung at each state: 2*STATES+1 blocks
    SilentLadder,
}

impl Family {
    fn silent_shape(self) -> Option<Shape> {
        Some(match self {
            Self::SilentChain => Shape::Chain,
            Self::SilentRing => Shape::Ring,
            Self::SilentComb => Shape::Comb,
            Self::SilentFan => Shape::Fan,
            Self::SilentLadder => Shape::Ladder,
            _ => return None,
        })
    }
}

pub fn run(arguments: &Arguments, progress: &dyn Progress) -> Result<ExitCode> {
    let &Arguments {
        family,
        states,
        seed,
        boa,
        ..
    } = arguments;
    let automaton = arguments.automaton()?;
    arguments.check_syntax()?;
    let threads = arguments.threads.map_or_else(cores, usize::from);
    let mut sink = Sink::create(&arguments.output, threads, progress)?;
    match (automaton, family) {
        (Some(automaton), _) => automaton.write(&mut sink)?,
        (_, Family::Lts) => interleaving::write_lts(states, seed, &mut sink)?,
        (_, Family::Mdp) => interleaving::write_mdp(states, seed, &mut sink)?,
        (_, Family::Hubs) => path::write(states, 2, boa, &mut sink)?,
        _ => match family.silent_shape() {
            Some(shape) => silent::write(shape, states, seed, &mut sink)?,
            None => path::write(states, 0, boa, &mut sink)?,
        },
    }
    sink.commit()?;
    Ok(ExitCode::SUCCESS)
}

impl Arguments {
    /// The tree automaton asked for, if the family is one.
    fn automaton(&self) -> Result<Option<Automaton>> {
        let (weights, copies) = match self.family {
            Family::WtaSet => (Weights::None, 1),
            Family::WtaMax => (Weights::Max, 1),
            Family::WtaOr => (Weights::Or, 1),
            Family::WtaTwins => (Weights::Max, 2),
            _ if self.rank.is_some() => bail!("only a tree automaton has a RANK"),
            _ => return Ok(None),
        };
        let Some(rank) = self.rank else {
            bail!("a tree automaton needs a RANK after STATES, as in: copar gen wta-max 1000 3");
        };
        ensure!(
            self.states.is_multiple_of(copies),
            "twins need an even number of STATES"
        );
        Ok(Some(Automaton {
            weights,
            originals: self.states / copies,
            copies,
            rank,
            seed: self.seed,
            boa: self.boa,
        }))
    }

    /// Refuses an ending that would misname the content. Unknown endings are the user's business.
    fn check_syntax(&self) -> Result<()> {
        let (syntax, ending) = match self.family {
            Family::Lts => (Syntax::Aut, ".aut"),
            family if family.silent_shape().is_some() => (Syntax::Aut, ".aut"),
            Family::Mdp => (Syntax::Prism, ".tra"),
            _ if self.boa => return Ok(()),
            _ => (Syntax::Copar, ".copar"),
        };
        ensure!(
            !self.boa,
            "--boa is for the families in CoPaR text; this one is written as {ending}"
        );
        // With a syntax given, only the ending of a compression is refused.
        let told = PrintOptions {
            to: Some(syntax),
            ..PrintOptions::default()
        };
        copar_parse::output_syntax(&self.output, &told)?;
        let named = copar_parse::output_syntax(&self.output, &PrintOptions::default());
        ensure!(
            self.output.extension().is_none() || !named.is_ok_and(|named| named != syntax),
            "{}: this family is written as {ending}; choose that ending",
            self.output.display()
        );
        Ok(())
    }
}
