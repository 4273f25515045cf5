//! How much memory a worker may take for saturation.

use copar_formats::free_memory;
use copar_transport::Link;

use crate::Error;

/// The bytes for this worker and for all: the free memory of each host, shared by its workers.
#[derive(Clone, Copy)]
pub struct Budget {
    pub own: u64,
    pub total: u64,
}

pub fn agree(link: &mut Link) -> Result<Budget, Error> {
    let host = free_memory::host();
    link.clear();
    link.broadcast(format!("{host} {}", std::process::id()).as_bytes());
    link.exchange([])?;
    let sharing = |is_same: &dyn Fn(&[u8]) -> bool| {
        link.mail.iter().filter(|other| is_same(other)).count() as u64
    };
    let on_host = sharing(&|other| other.starts_with(host.as_bytes()));
    let in_process = sharing(&|other| other == link.mail[link.rank()]);
    let own = (free_memory::on_host() / on_host).min(free_memory::address_space() / in_process);
    link.clear();
    let [total] = link.exchange([own.min(1 << 47)])?;
    Ok(Budget { own, total })
}
