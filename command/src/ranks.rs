//! Runs a command that may be one of many ranks.

use std::ffi::OsString;
use std::process::ExitCode;

use anyhow::anyhow;
use copar_transport::{Launcher, Link, PIECE, Stop};

use crate::{ERROR, Signals, Terminal, handle_signals, report};

type Outcome = Result<(), Stop<anyhow::Error>>;

/// The launcher that started several processes of this command, if one did.
pub fn launcher() -> Option<Launcher> {
    Launcher::detect().filter(|launcher| launcher.size != Some(1))
}

/// Like [`main`](crate::main), for a `command` that all ranks run with the same `words`. It gets
/// the rank's link, and must end with an exchange. After a failure all exit with 2 and one says why.
pub fn main_on_ranks(
    launcher: Launcher,
    program: &str,
    words: &[OsString],
    command: &mut dyn FnMut(&mut Link, &Terminal) -> Outcome,
) -> ExitCode {
    handle_signals(Signals {
        stop_request: None,
        quiet: launcher.rank != 0,
    });
    let mut world = match launcher.join(program, PIECE) {
        Ok(world) => world,
        // The launcher may kill the first process as soon as any exits, so each says why.
        Err(why) => return report(&anyhow!(why)),
    };
    let mut link = Link::new(&mut *world);
    let terminal = Terminal::new(link.rank() == 0);
    let outcome = link.together(|link| {
        agree(program, words, link)?;
        command(link, &terminal)
    });
    terminal.clear();
    match outcome {
        Ok(()) => ExitCode::SUCCESS,
        Err(Stop::Failed(error)) => report(&error),
        Err(Stop::Panicked(_) | Stop::Elsewhere) => ExitCode::from(ERROR),
    }
}

fn agree(program: &str, words: &[OsString], link: &mut Link) -> Result<(), Stop<anyhow::Error>> {
    let (version, order) = (env!("CARGO_PKG_VERSION"), 1u16.to_ne_bytes());
    let own = format!("{program} {version} {order:?} {:?}", words.get(1..));
    link.clear();
    if link.rank() == 0 {
        link.broadcast(own.as_bytes());
    }
    link.exchange([])?;
    match link.mail[0] == own.as_bytes() {
        true => Ok(()),
        false => Err(Stop::Failed(anyhow!(
            "rank {} has other arguments, another version of {program} or another byte order than rank 0; set COPAR_ALONE=1 if the processes have separate jobs",
            link.rank()
        ))),
    }
}
