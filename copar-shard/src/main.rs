//! The `copar-shard` command.

fn main() -> std::process::ExitCode {
    copar_shard::cli::main(std::env::args_os().collect())
}
