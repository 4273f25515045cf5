//! Runs MERC on an `.aut` file, and prints the seconds of its reduction and its number of blocks.
//!
//! With one argument it refines strongly. With a second it writes the branching quotient there.

use std::fs::File;
use std::time::Instant;

use merc_lts::LTS;
use merc_reduction::Equivalence;
use merc_utilities::{MercError, Timing};

fn main() -> Result<(), MercError> {
    let mut paths = std::env::args_os().skip(1);
    let model = paths
        .next()
        .ok_or("usage: merc-peer MODEL.aut [BRANCHING-QUOTIENT.aut]")?;
    let system = merc_lts::read_aut(File::open(model)?)?;
    let (start, timing) = (Instant::now(), Timing::new());
    let report = |blocks: usize| println!("{} {blocks}", start.elapsed().as_secs_f64());
    let Some(output) = paths.next() else {
        let (_, partition) = merc_reduction::strong_bisim_sigref(system, &timing);
        report(partition.num_of_blocks());
        return Ok(());
    };
    let quotient = merc_reduction::reduce_lts(system, Equivalence::BranchingBisim, true, &timing);
    report(quotient.num_of_states());
    merc_lts::write_aut(&mut File::create(output)?, &quotient)
}
