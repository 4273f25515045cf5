//! Lets the first thread work on what all threads have, without messages.

use crate::{Elsewhere, Link};

impl Link<'_> {
    /// Has worker 0 call `work` on every worker's `item`, in the order of the workers, while the
    /// others wait. All get what it returns.
    ///
    /// # Safety
    /// Every worker must make this call at the same exchange, with the same type of item.
    ///
    /// # Panics
    /// Unless the workers [share memory](Self::shares_memory).
    pub unsafe fn lend<T: Send, const N: usize>(
        &mut self,
        item: &mut T,
        work: impl FnOnce(&mut [&mut T]) -> [u64; N],
    ) -> Result<[u64; N], Elsewhere> {
        assert!(self.shares_memory(), "only threads can lend");
        if self.workers() == 1 {
            return Ok(work(&mut [item]));
        }
        self.clear();
        self.mail[0].extend(std::ptr::from_mut(item).expose_provenance().to_ne_bytes());
        self.exchange([])?;
        let mut outcome = [0; N];
        if self.rank() == 0 {
            let borrow = |address: &Vec<u8>| {
                let address = bytemuck::pod_read_unaligned(address);
                // SAFETY: it is that of another call's `item`, which is not touched again until
                // this worker joins the next exchange, whether it does so below or by failing.
                unsafe { &mut *std::ptr::with_exposed_provenance_mut::<T>(address) }
            };
            outcome = work(&mut self.mail.iter().map(borrow).collect::<Vec<_>>());
        }
        self.clear();
        self.exchange(outcome)
    }
}
