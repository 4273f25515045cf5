//! The `copar-parse` command.

#[global_allocator]
static ALLOCATOR: copar_command::Allocator = copar_command::Allocator;

fn main() -> std::process::ExitCode {
    copar_parse::cli::main(std::env::args_os().collect())
}
