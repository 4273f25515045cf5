//! Ends the process on Ctrl-C or SIGTERM without leaving temporary files.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM, SIGXFSZ};

/// How to react to signals.
#[derive(Debug, Default)]
pub struct Signals {
    /// If set, SIGTERM raises this flag, and the program stops when it has saved.
    pub stop_request: Option<Arc<AtomicBool>>,
    /// Says nothing, as all ranks but one should.
    pub quiet: bool,
}

/// Starts the thread that waits for signals. From now on, running out of memory cleans up too.
pub fn handle_signals(
    Signals {
        stop_request,
        quiet,
    }: Signals,
) {
    crate::memory::handle_exhaustion();
    // A caught SIGXFSZ turns a file size limit into an ordinary write error.
    let mut wanted = vec![SIGINT, SIGTERM, SIGXFSZ];
    wanted.extend((!is_ignored(SIGHUP)).then_some(SIGHUP));
    let Ok(mut signals) = signal_hook::iterator::Signals::new(wanted) else {
        return;
    };
    let wait = move || {
        for signal in signals.forever() {
            // A scheduler and a launcher may each send SIGTERM, so a second one is no more urgent.
            if let (SIGTERM, Some(flag)) = (signal, &stop_request) {
                flag.store(true, Ordering::Relaxed);
            } else if signal != SIGXFSZ {
                copar_formats::output::abandon_all();
                if !quiet {
                    let name = signal_hook::low_level::signal_name(signal).unwrap_or("a signal");
                    crate::say(&format!(
                        "interrupted by {name}; unfinished outputs were removed"
                    ));
                }
                signal_hook::low_level::exit(crate::ERROR.into());
            }
        }
    };
    let _ = std::thread::Builder::new().stack_size(1 << 17).spawn(wait);
}

/// `nohup` ignores SIGHUP for us, and a handler would undo that.
fn is_ignored(signal: libc::c_int) -> bool {
    // SAFETY: all zeros is a valid `sigaction`, and with a null new action the call only reads
    // the current one into it.
    unsafe {
        let mut current: libc::sigaction = std::mem::zeroed();
        libc::sigaction(signal, std::ptr::null(), &mut current) == 0
            && current.sa_sigaction == libc::SIG_IGN
    }
}
