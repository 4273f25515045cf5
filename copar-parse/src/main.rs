//! The `copar-parse` command.

fn main() -> std::process::ExitCode {
    copar_parse::cli::main(std::env::args_os().collect())
}
