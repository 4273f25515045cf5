//! Progress bars and notes on standard error.

use copar_formats::progress::Progress;
use indicatif::{HumanCount, ProgressBar, ProgressDrawTarget, ProgressStyle};

/// Shows notes, and a bar where standard error is a terminal.
#[derive(Debug, Clone)]
pub struct Terminal {
    bar: ProgressBar,
    speaks: bool,
}

impl Terminal {
    /// A terminal that shows nothing unless it `speaks`.
    pub fn new(speaks: bool) -> Self {
        let target = if speaks {
            ProgressDrawTarget::stderr()
        } else {
            ProgressDrawTarget::hidden()
        };
        Self {
            bar: ProgressBar::with_draw_target(None, target),
            speaks,
        }
    }

    /// Takes the bar away, before other output.
    pub fn clear(&self) {
        self.bar.finish_and_clear();
    }
}

impl Progress for Terminal {
    fn begin(&self, phase: &str, total: Option<u64>) {
        let template = match total {
            Some(_) => "{msg} {wide_bar} {percent:>3}% {elapsed}",
            None => "{spinner} {msg} {human_pos}{prefix} {elapsed}",
        };
        self.bar.set_style(
            ProgressStyle::with_template(template).expect("the templates are well formed"),
        );
        self.bar.set_message(phase.to_owned());
        self.bar.set_prefix("");
        self.bar.set_length(total.unwrap_or(0));
        self.bar.reset();
    }

    fn advance(&self, steps: u64) {
        self.bar.inc(steps);
    }

    fn waiting(&self, states: u64) {
        if !self.bar.is_hidden() {
            let waiting = HumanCount(states);
            (self.bar).set_prefix(format!(" states found, {waiting} waiting"));
        }
    }

    fn note(&self, text: &str) {
        if self.speaks {
            self.bar.suspend(|| crate::say(&format!("note: {text}")));
        }
    }
}
