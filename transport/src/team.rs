//! Starts workers as threads.

use std::sync::OnceLock;

use crate::Transport;
use crate::threads::Post;

/// The most threads of a run: every pair of them has a mailbox.
pub const MAX_THREADS: usize = 1024;

/// Runs `work` as each of `workers` workers, the first on this thread. Returns their results in
/// order.
pub fn on_threads<T: Send>(
    workers: usize,
    work: impl Fn(&mut dyn Transport) -> T + Sync,
) -> std::io::Result<Vec<T>> {
    let post = Post::new(workers);
    let worker = |rank| work(&mut post.endpoint(rank));
    if workers == 1 {
        return Ok(vec![worker(0)]);
    }
    // If a thread cannot be started, the others must not wait for it in an exchange.
    let all_started = OnceLock::<bool>::new();
    std::thread::scope(|scope| {
        let (worker, all_started) = (&worker, &all_started);
        let spawn = |rank: usize| {
            std::thread::Builder::new()
                .spawn_scoped(scope, move || all_started.wait().then(|| worker(rank)))
        };
        let others = (1..workers).map(spawn).collect::<Result<Vec<_>, _>>();
        all_started.get_or_init(|| others.is_ok());
        // The system gives the same reason for both.
        let others = others.map_err(|error| {
            std::io::Error::other(format!(
                "out of memory, or at the limit on processes ({error})"
            ))
        })?;
        // A thread that is queued behind this one must run to move away.
        std::thread::yield_now();
        let mut results = vec![worker(0)];
        for other in others {
            results.extend(
                other
                    .join()
                    .unwrap_or_else(|panic| std::panic::resume_unwind(panic)),
            );
        }
        Ok(results)
    })
}
