//! Gets bytes and names onto the disk, and hears what the file system has to say about them.

use std::fs::File;
use std::io::{self, ErrorKind};
use std::os::fd::IntoRawFd;
use std::path::Path;

/// Waits until `file` would survive a power failure. Pipes, devices and some file systems have
/// nothing to wait for.
pub(super) fn sync(file: &File) -> io::Result<()> {
    match file.sync_all() {
        Err(error) => match error.raw_os_error() {
            Some(libc::EINVAL | libc::ENOTSUP | libc::ENOTTY | libc::ENOSYS) => Ok(()),
            _ => Err(error),
        },
        synced => synced,
    }
}

/// The same for the names in `directory`. One that may be written and not read cannot be synced.
pub(super) fn sync_directory(directory: &Path) -> io::Result<()> {
    match File::open(directory) {
        Err(error) if error.kind() == ErrorKind::PermissionDenied => Ok(()),
        opened => sync(&opened?),
    }
}

/// Lets the disk start on `file` now, so that a later [`sync`] has little left to wait for.
#[cfg(target_os = "linux")]
pub(super) fn start_writing(file: &File) {
    use std::os::fd::AsRawFd;
    // SAFETY: the call takes no pointers. A failure shows again in the sync.
    unsafe { libc::sync_file_range(file.as_raw_fd(), 0, 0, libc::SYNC_FILE_RANGE_WRITE) };
}

#[cfg(not(target_os = "linux"))]
pub(super) fn start_writing(_: &File) {}

/// Dropping a file ignores errors, and closing is where NFS reports a full quota.
pub(super) fn close(file: File) -> io::Result<()> {
    // SAFETY: the descriptor is owned, and not used again.
    if unsafe { libc::close(file.into_raw_fd()) } == 0 {
        return Ok(());
    }
    match io::Error::last_os_error() {
        error if error.kind() == ErrorKind::Interrupted => Ok(()),
        error => Err(error),
    }
}
