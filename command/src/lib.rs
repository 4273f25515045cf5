//! What the copar binaries share: exit statuses, signals, the end of memory, progress bars and
//! man pages.

mod arguments;
mod memory;
mod ranks;
mod signals;
mod terminal;

use std::io::{self, Write};
use std::process::ExitCode;

pub use arguments::{parse, parse_with, parse_words};
pub use memory::Allocator;
pub use ranks::{launcher, main_on_ranks};
pub use signals::{Signals, handle_signals};
pub use terminal::Terminal;

/// The exit status of any error.
pub const ERROR: u8 = 2;

/// The exit status of a verdict of "no".
pub const VERDICT_NO: u8 = 1;

/// Runs a command: cleans up on a signal, prints its error and picks the exit status.
pub fn main(command: impl FnOnce(&Terminal) -> anyhow::Result<ExitCode>) -> ExitCode {
    handle_signals(Signals::default());
    let terminal = Terminal::new(true);
    let outcome = std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| command(&terminal)));
    terminal.clear();
    match outcome {
        Ok(Ok(status)) => status,
        Ok(Err(error)) => report(&error),
        Err(_already_printed) => ExitCode::from(ERROR),
    }
}

/// Prints `error`, unless it is a closed pipe, and returns the exit status.
pub fn report(error: &anyhow::Error) -> ExitCode {
    if is_closed_pipe(error) {
        return ExitCode::SUCCESS;
    }
    say(&format!("{error:#}"));
    ExitCode::from(ERROR)
}

/// Writes a line to standard error in one piece. Unlike `eprintln!` it survives a closed stream.
pub fn say(line: &str) {
    let _ = io::stderr().write_all(format!("{line}\n").as_bytes());
}

/// Whether the reader of an output went away.
pub fn is_closed_pipe(error: &anyhow::Error) -> bool {
    // Transparent error wrappers hide their cause from a downcast, but keep its text.
    let closed = io::Error::from_raw_os_error(libc::EPIPE).to_string();
    error
        .chain()
        .any(|cause| cause.to_string().ends_with(&closed))
}
