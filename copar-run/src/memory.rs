//! Large arrays, reused buffers and prefetching.

/// The first `len` items of a buffer that only grows. They hold whatever they held last.
#[inline]
pub fn scratch<T: Clone + Default>(buffer: &mut Vec<T>, len: usize) -> &mut [T] {
    if buffer.len() < len {
        buffer.resize(len, T::default());
    }
    &mut buffer[..len]
}

/// `len` zeros on huge pages where the system grants them. That saves most page faults, and the
/// TLB misses of random access.
pub fn zeros<T: bytemuck::Zeroable>(len: usize) -> Vec<T> {
    let mut array = bytemuck::zeroed_vec(len);
    prefer_huge_pages(&mut array);
    array
}

/// Asks for huge pages for the capacity of `array`.
pub fn prefer_huge_pages<T>(array: &mut Vec<T>) {
    #[cfg(target_os = "linux")]
    {
        const HUGE_PAGE: usize = 2 << 20;
        let start = array.as_mut_ptr().cast::<u8>();
        let skipped = start.align_offset(HUGE_PAGE);
        let whole_pages = (array.capacity() * size_of::<T>()).saturating_sub(skipped) / HUGE_PAGE;
        if whole_pages > 0 {
            // SAFETY: the range lies within the allocation, and this advice changes no contents.
            unsafe {
                libc::madvise(
                    start.add(skipped).cast(),
                    whole_pages * HUGE_PAGE,
                    libc::MADV_HUGEPAGE,
                )
            };
        }
    }
    #[cfg(not(target_os = "linux"))]
    let _ = array;
}

/// Starts loading `items[index]` into the cache.
#[inline(always)]
pub fn prefetch<T>(items: &[T], index: usize) {
    let address = items.as_ptr().wrapping_add(index);
    #[cfg(target_arch = "x86_64")]
    // SAFETY: every x86-64 has SSE, and a prefetch of any address has no effect on the program.
    unsafe {
        std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T0 }>(address.cast());
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = address;
}

/// The most memory that this process has had resident, in bytes. Only Linux says.
pub fn peak() -> Option<u64> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let line = status
        .lines()
        .find_map(|line| line.strip_prefix("VmHWM:"))?;
    Some(line.split_whitespace().next()?.parse::<u64>().ok()? * 1024)
}
