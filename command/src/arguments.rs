//! Parses the command line, and prints the man page and completions that describe it.

use std::ffi::OsString;
use std::io::{self, Write};

use clap::{Command, Parser, ValueEnum};
use clap_complete::Shell;

/// Parses the arguments, or exits with their usage.
pub fn parse<T: Parser>() -> T {
    parse_with(T::command())
}

/// Like [`parse`], for a `command` that was adjusted at run time.
///
/// `--generate man|bash|zsh|fish` as the only option prints that file and exits.
pub fn parse_with<T: Parser>(command: Command) -> T {
    parse_words(command, std::env::args_os().collect())
}

/// Like [`parse_with`], for the `words` of a command that another program hosts.
pub fn parse_words<T: Parser>(mut command: Command, words: Vec<OsString>) -> T {
    if let [_, flag, what] = &words[..]
        && flag == "--generate"
        && let Some(text) = what.to_str().and_then(|what| generate(&mut command, what))
    {
        std::process::exit(if io::stdout().write_all(&text).is_ok() {
            0
        } else {
            crate::ERROR.into()
        });
    }
    T::from_arg_matches(&command.get_matches_from(words)).unwrap_or_else(|error| error.exit())
}

fn generate(command: &mut Command, what: &str) -> Option<Vec<u8>> {
    let mut text = Vec::new();
    let name = command.get_name().to_owned();
    if what == "man" {
        clap_mangen::Man::new(command.clone())
            .render(&mut text)
            .ok()?;
    } else if let Some(subcommand) = what.strip_prefix("man-") {
        command.build();
        clap_mangen::Man::new(command.find_subcommand(subcommand)?.clone())
            .render(&mut text)
            .ok()?;
    } else {
        clap_complete::generate(Shell::from_str(what, true).ok()?, command, name, &mut text);
    }
    Some(text)
}
