//! The `copar-run` command.

fn main() -> std::process::ExitCode {
    copar_run::cli::main(std::env::args_os().collect())
}
