//! Large arrays, reused buffers and prefetching.

pub use copar_formats::cpu::prefetch;

/// The first `len` items of a buffer that only grows. They hold whatever they held last.
#[inline]
pub fn scratch<T: Clone + Default>(buffer: &mut Vec<T>, len: usize) -> &mut [T] {
    if buffer.len() < len {
        buffer.resize(len, T::default());
    }
    &mut buffer[..len]
}

/// `len` zeros, written now. A page that is read first is shared, and replacing it later
/// interrupts every other thread.
pub fn zeros<T: bytemuck::Zeroable>(len: usize) -> Vec<T> {
    let mut array = Vec::new();
    reserve(&mut array, len);
    array.resize_with(len, T::zeroed);
    array
}

/// Makes room for `capacity` items in an empty `array`, on huge pages where the system grants
/// them. That saves most page faults, and the TLB misses of random access.
#[inline]
pub fn reserve<T>(array: &mut Vec<T>, capacity: usize) {
    if array.capacity() < capacity {
        *array = Vec::new();
        array.reserve_exact(capacity);
        prefer_huge_pages(array);
    }
}

/// `len` zeros that the caller will overwrite, without a pass to write them first.
pub fn blank<T: bytemuck::Zeroable>(len: usize) -> Vec<T> {
    let mut array = bytemuck::zeroed_vec(len);
    prefer_huge_pages(&mut array);
    array
}

#[cfg(target_os = "linux")]
fn prefer_huge_pages<T>(array: &mut Vec<T>) {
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
fn prefer_huge_pages<T>(_: &mut Vec<T>) {}

/// Returns freed memory to the system. glibc would keep it beside the next large array.
pub fn give_back() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    // SAFETY: the call touches only memory that is free.
    unsafe {
        libc::malloc_trim(0);
    }
}

/// Has the process return large buffers to the system as they are freed. glibc would start to keep
/// them after the first.
pub fn keep_no_large_buffers() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    // SAFETY: the call takes no pointers, and sets what is the default at the start.
    unsafe {
        libc::mallopt(libc::M_MMAP_THRESHOLD, 128 << 10);
    }
}

/// The most memory that this process has had resident, in bytes. Only Linux says.
pub fn peak() -> Option<u64> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let line = status
        .lines()
        .find_map(|line| line.strip_prefix("VmHWM:"))?;
    Some(line.split_whitespace().next()?.parse::<u64>().ok()? * 1024)
}
