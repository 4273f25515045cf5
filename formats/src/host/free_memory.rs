//! How much memory this process may still take.

use std::fs::read_to_string;
use std::path::Path;

/// The bytes in the line `name: N kB` of a file.
fn kilobytes(file: &str, name: &str) -> Option<u64> {
    let text = read_to_string(file).ok()?;
    let line = text.lines().find_map(|line| line.strip_prefix(name))?;
    Some(line.split_whitespace().next()?.parse::<u64>().ok()? * 1024)
}

/// A name that the processes of one host share, and no others.
pub fn host() -> String {
    read_to_string("/proc/sys/kernel/random/boot_id").unwrap_or_default()
}

/// The bytes that the host has free, or that the control group of this process allows.
pub fn on_host() -> u64 {
    // SAFETY: `sysconf` takes no pointers.
    let [pages, page] =
        [libc::_SC_PHYS_PAGES, libc::_SC_PAGESIZE].map(|name| unsafe { libc::sysconf(name) });
    let installed = u64::try_from(pages.saturating_mul(page)).unwrap_or(u64::MAX);
    let free = kilobytes("/proc/meminfo", "MemAvailable:").unwrap_or(installed);
    free.min(control_group_limit().unwrap_or(u64::MAX))
}

/// What a container or a batch system allows.
fn control_group_limit() -> Option<u64> {
    let groups = read_to_string("/proc/self/cgroup").ok()?;
    let limits = groups.lines().filter_map(|line| {
        let (root, file, group) = match line.split_once(':')?.1.split_once(':')? {
            ("", group) => ("/sys/fs/cgroup", "memory.max", group),
            ("memory", group) => ("/sys/fs/cgroup/memory", "memory.limit_in_bytes", group),
            _ => return None,
        };
        let limit = |group: &Path| {
            let path = Path::new(root).join(group).join(file);
            read_to_string(path).ok()?.trim().parse::<u64>().ok()
        };
        let group = Path::new(group.trim_start_matches('/'));
        group.ancestors().filter_map(limit).min()
    });
    limits.min()
}

/// What `ulimit -v` leaves. Growing arrays reserve up to twice what they use.
pub fn address_space() -> u64 {
    let limit = || {
        let limits = read_to_string("/proc/self/limits").ok()?;
        let line = (limits.lines()).find_map(|line| line.strip_prefix("Max address space"))?;
        line.split_whitespace().next()?.parse::<u64>().ok()
    };
    let used = kilobytes("/proc/self/status", "VmSize:").unwrap_or(0);
    limit().map_or(u64::MAX, |limit| limit.saturating_sub(used) / 2)
}
