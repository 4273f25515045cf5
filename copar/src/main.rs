//! The front door of copar.

fn main() -> std::process::ExitCode {
    copar::cli::main(std::env::args_os().collect())
}
