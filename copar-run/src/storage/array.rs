//! Large arrays of a fixed length, side by side on huge pages.
//!
//! The allocator puts each array at an address of its own, so that both of its ends lie on small
//! pages. On a model of a million states their faults are a tenth of the run.

use std::ops::{Deref, DerefMut};
use std::ptr::NonNull;

use bytemuck::Pod;

/// A smaller array would not repay the system calls.
const LEAST_MAPPED: usize = 1 << 17;

/// Like a boxed slice.
pub struct Array<T: Pod> {
    items: NonNull<[T]>,
    /// Otherwise the items are a box.
    is_mapped: bool,
}

// SAFETY: an array owns its items, which are plain data.
unsafe impl<T: Pod> Send for Array<T> {}
// SAFETY: a shared array gives only shared access.
unsafe impl<T: Pod> Sync for Array<T> {}

impl<T: Pod> Array<T> {
    pub fn zeros(len: usize) -> Self {
        let bytes = len.checked_mul(size_of::<T>());
        match bytes
            .filter(|&it| it >= LEAST_MAPPED)
            .and_then(region::take)
        {
            Some(start) => Self {
                items: NonNull::slice_from_raw_parts(start.cast(), len),
                is_mapped: true,
            },
            None => Self {
                items: NonNull::from(Box::leak(bytemuck::zeroed_slice_box(len))),
                is_mapped: false,
            },
        }
    }
}

impl<T: Pod> Default for Array<T> {
    fn default() -> Self {
        Self::zeros(0)
    }
}

impl<T: Pod> Deref for Array<T> {
    type Target = [T];

    #[inline(always)]
    fn deref(&self) -> &[T] {
        // SAFETY: the items are this array's, and any bytes are valid ones.
        unsafe { self.items.as_ref() }
    }
}

impl<T: Pod> DerefMut for Array<T> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [T] {
        // SAFETY: as above.
        unsafe { self.items.as_mut() }
    }
}

impl<T: Pod> AsRef<[T]> for Array<T> {
    fn as_ref(&self) -> &[T] {
        self
    }
}

impl<T: Pod> Drop for Array<T> {
    fn drop(&mut self) {
        let (start, bytes) = (self.items.cast(), size_of_val::<[T]>(self));
        // SAFETY: the items go back the way that they came, and are not used again.
        unsafe {
            match self.is_mapped {
                true => region::give_back(start, bytes),
                false => drop(Box::from_raw(self.items.as_ptr())),
            }
        }
    }
}

#[cfg(target_os = "linux")]
mod region {
    use std::ptr::{NonNull, null_mut, with_exposed_provenance_mut};
    use std::sync::{Mutex, PoisonError};

    /// The addresses that are mapped at a time. They cost nothing until they are used.
    const REGION: usize = 32 << 20;
    const HUGE_PAGE: usize = 2 << 20;

    /// What no array has taken of the last region, and how many arrays there are.
    struct Rest {
        start: usize,
        length: usize,
        arrays: usize,
    }

    static REST: Mutex<Rest> = Mutex::new(Rest {
        start: 0,
        length: 0,
        arrays: 0,
    });

    fn page() -> usize {
        // SAFETY: the call takes no pointers.
        unsafe { libc::sysconf(libc::_SC_PAGESIZE) as usize }
    }

    impl Rest {
        /// Unmaps the first `length` bytes.
        fn discard(&mut self, length: usize) {
            if length > 0 {
                // SAFETY: no array has these pages.
                unsafe { libc::munmap(with_exposed_provenance_mut(self.start), length) };
                (self.start, self.length) = (self.start + length, self.length - length);
            }
        }

        fn renew(&mut self, least: usize) -> Option<()> {
            self.discard(self.length);
            let length = least.max(REGION).checked_add(2 * HUGE_PAGE)?;
            let access = libc::PROT_READ | libc::PROT_WRITE;
            let kind = libc::MAP_PRIVATE | libc::MAP_ANONYMOUS;
            // SAFETY: the system picks addresses that are free.
            let start = unsafe { libc::mmap(null_mut(), length, access, kind, -1, 0) };
            (start != libc::MAP_FAILED).then_some(())?;
            // SAFETY: this advice changes no contents.
            unsafe { libc::madvise(start, length, libc::MADV_HUGEPAGE) };
            (self.start, self.length) = (start.expose_provenance(), length);
            self.discard(self.start.next_multiple_of(HUGE_PAGE) - self.start);
            Some(())
        }
    }

    /// So many `bytes` of zeros, unless the system refuses.
    pub fn take(bytes: usize) -> Option<NonNull<u8>> {
        let (page, mut rest) = (page(), REST.lock().unwrap_or_else(PoisonError::into_inner));
        let length = bytes.checked_next_multiple_of(page)?;
        if rest.length < length {
            rest.renew(length)?;
        }
        let start = with_exposed_provenance_mut::<u8>(rest.start);
        (rest.start, rest.length) = (rest.start + length, rest.length - length);
        rest.arrays += 1;
        drop(rest);
        // A page that is read first is shared, and replacing it later interrupts every thread.
        for offset in (0..length).step_by(page) {
            // SAFETY: these pages are the new array's.
            unsafe { start.add(offset).write_volatile(0) };
        }
        NonNull::new(start)
    }

    /// # Safety
    /// `start` is what [`take`] gave for so many `bytes`, and those are not used again.
    pub unsafe fn give_back(start: NonNull<u8>, bytes: usize) {
        // SAFETY: the caller promises it.
        unsafe { libc::munmap(start.as_ptr().cast(), bytes) };
        let mut rest = REST.lock().unwrap_or_else(PoisonError::into_inner);
        rest.arrays -= 1;
        if rest.arrays == 0 {
            let length = rest.length;
            rest.discard(length);
        }
    }
}

#[cfg(not(target_os = "linux"))]
mod region {
    use std::ptr::NonNull;

    pub fn take(_: usize) -> Option<NonNull<u8>> {
        None
    }

    pub unsafe fn give_back(_: NonNull<u8>, _: usize) {}
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn arrays_start_as_zeros_and_keep_their_items_while_neighbours_come_and_go() {
        let (mut random, mut arrays) = (fastrand::Rng::with_seed(1), Vec::new());
        for mark in 1..=60u8 {
            let len = [0, 1 << 10, 1 << 18, 1 << 22, 40 << 20][random.usize(..49) / 12];
            let mut array = Array::<u8>::zeros(len + random.usize(..5000));
            assert!(*array == vec![0; array.len()]);
            array.fill(mark);
            arrays.push((array, mark));
            while !arrays.is_empty() && random.bool() {
                let (array, mark) = arrays.swap_remove(random.usize(..arrays.len()));
                assert!(*array == vec![mark; array.len()]);
            }
        }
    }
}
