//! Prints the blocks of a model file, or without an argument those of a small automaton.
//!
//!     cargo run --example minimize -- model.tra

const AUTOMATON: &str = "
    {accept,reject} x X^{a,b}
    even:  (accept, {a: odd,  b: even2})
    odd:   (reject, {a: even, b: odd})
    even2: (accept, {a: odd,  b: even})
";

fn main() -> Result<(), copar::Error> {
    let options = copar::Options::default();
    let partition = match std::env::args_os().nth(1) {
        Some(path) => copar::minimize(path, &options)?,
        None => copar::minimize_text(AUTOMATON, &options)?,
    };
    let mut members = vec![Vec::new(); partition.block_count()];
    for (state, &block) in partition.blocks().iter().enumerate() {
        members[block].push(partition.name(state));
    }
    for (block, names) in members.iter().enumerate() {
        println!("block {block}: {}", names.join(" "));
    }
    Ok(())
}
