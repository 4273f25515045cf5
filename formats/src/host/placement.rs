//! Keeps each thread on a core of its own.
//!
//! Linux often starts or wakes a thread on the core of the one that caused it. Two can then share a
//! core for much of a short run while another core has nothing to do.

pub use system::{cores_from_here, move_to, preemptions};

#[cfg(target_os = "linux")]
mod system {
    use libc::{CPU_ISSET, CPU_SET, CPU_SETSIZE, cpu_set_t};

    const CORES: usize = CPU_SETSIZE as usize;

    fn no_cores() -> cpu_set_t {
        // SAFETY: the set is an array of bits.
        unsafe { std::mem::zeroed() }
    }

    fn allowed() -> Option<cpu_set_t> {
        let mut set = no_cores();
        // SAFETY: the size is that of the set.
        (unsafe { libc::sched_getaffinity(0, size_of_val(&set), &mut set) } == 0).then_some(set)
    }

    fn allow(set: &cpu_set_t) -> bool {
        // SAFETY: the size is that of the set.
        unsafe { libc::sched_setaffinity(0, size_of_val(set), set) == 0 }
    }

    fn here() -> usize {
        // SAFETY: the call only returns a number.
        usize::try_from(unsafe { libc::sched_getcpu() }).map_or(0, |core| core.min(CORES))
    }

    /// The cores that this process may use, the current one first.
    pub fn cores_from_here() -> Vec<usize> {
        let (allowed, here) = (allowed().unwrap_or_else(no_cores), here());
        // SAFETY: each core is within the set.
        let is_allowed = |&core: &usize| unsafe { CPU_ISSET(core, &allowed) };
        (here..CORES).chain(0..here).filter(is_allowed).collect()
    }

    /// Moves this thread to `core`, and leaves the scheduler free to move it again.
    pub fn move_to(core: usize) {
        if core != here()
            && core < CORES
            && let Some(allowed) = allowed()
        {
            let mut only = no_cores();
            // SAFETY: the core is within the set.
            unsafe { CPU_SET(core, &mut only) };
            // A refusal costs only time.
            let _ = allow(&only) && allow(&allowed);
        }
    }

    /// How often this thread has lost its core to another. A pause of a virtual machine is not
    /// among those.
    pub fn preemptions() -> Option<u64> {
        // SAFETY: the record is all numbers, and the call writes no more than it.
        unsafe {
            let mut usage: libc::rusage = std::mem::zeroed();
            (libc::getrusage(libc::RUSAGE_THREAD, &mut usage) == 0)
                .then_some(usage.ru_nivcsw as u64)
        }
    }
}

#[cfg(not(target_os = "linux"))]
mod system {
    /// None, since only Linux says.
    pub fn cores_from_here() -> Vec<usize> {
        Vec::new()
    }

    /// Only Linux moves a thread on request.
    pub fn move_to(_: usize) {}

    /// Only Linux says.
    pub fn preemptions() -> Option<u64> {
        None
    }
}
