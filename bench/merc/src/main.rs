//! Prints the seconds that MERC takes to refine an `.aut` file, and its number of blocks.

use std::fs::File;
use std::time::Instant;

use merc_utilities::{MercError, Timing};

fn main() -> Result<(), MercError> {
    let path = std::env::args_os()
        .nth(1)
        .ok_or("usage: merc-peer MODEL.aut")?;
    let system = merc_lts::read_aut(File::open(path)?)?;
    let start = Instant::now();
    let (_, partition) = merc_reduction::strong_bisim_sigref(system, &Timing::new());
    println!(
        "{} {}",
        start.elapsed().as_secs_f64(),
        partition.num_of_blocks()
    );
    Ok(())
}
