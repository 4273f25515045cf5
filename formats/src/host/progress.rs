//! How a library tells its caller what it is doing, without printing.

/// Receives progress and notes, from any thread.
pub trait Progress: Sync {
    /// A phase begins. It has `total` steps, if that is known.
    fn begin(&self, _phase: &str, _total: Option<u64>) {}

    /// The phase got `steps` further.
    fn advance(&self, _steps: u64) {}

    /// The search that is under way has found this many states that it has yet to expand.
    fn waiting(&self, _states: u64) {}

    /// Something that the user should know, in one line.
    fn note(&self, _text: &str) {}
}

/// Drops everything.
#[derive(Debug, Clone, Copy)]
pub struct Silent;

impl Progress for Silent {}
