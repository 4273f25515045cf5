//! Starts each thread on a core of its own.
//!
//! Linux often starts a thread on its parent's core. Workers poll and never look idle, so two can
//! share a core for much of a short run while another core has nothing to do.

/// The cores that this process may use, the current one first.
#[cfg(target_os = "linux")]
pub fn cores_from_here() -> Vec<usize> {
    use rustix::thread::{CpuSet, sched_getaffinity, sched_getcpu};
    let (Ok(allowed), here) = (sched_getaffinity(None), sched_getcpu()) else {
        return Vec::new();
    };
    (here..CpuSet::MAX_CPU)
        .chain(0..here.min(CpuSet::MAX_CPU))
        .filter(|&core| allowed.is_set(core))
        .collect()
}

/// Moves this thread to `core`, and leaves the scheduler free to move it again.
#[cfg(target_os = "linux")]
pub fn move_to(core: usize) {
    use rustix::thread::{CpuSet, sched_getaffinity, sched_setaffinity};
    let mut only = CpuSet::new();
    only.set(core);
    if let Ok(allowed) = sched_getaffinity(None) {
        // A refusal costs only time.
        let _ = sched_setaffinity(None, &only).and_then(|()| sched_setaffinity(None, &allowed));
    }
}

#[cfg(not(target_os = "linux"))]
pub fn cores_from_here() -> Vec<usize> {
    Vec::new()
}

#[cfg(not(target_os = "linux"))]
pub fn move_to(_: usize) {}
