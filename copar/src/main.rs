//! The front door of copar.

#[global_allocator]
static ALLOCATOR: copar_command::Allocator = copar_command::Allocator;

fn main() -> std::process::ExitCode {
    copar::cli::main(std::env::args_os().collect())
}
