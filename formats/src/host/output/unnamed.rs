//! Files that get their name when they are complete. Only Linux has them.

use std::ffi::CString;
use std::fs::File;
use std::io;
use std::os::fd::AsRawFd;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

fn link_to(file: &File) -> PathBuf {
    format!("/proc/self/fd/{}", file.as_raw_fd()).into()
}

/// `None` where the system or the file system has no such files.
#[cfg(target_os = "linux")]
pub(crate) fn create(directory: &Path) -> Option<File> {
    use std::os::unix::fs::OpenOptionsExt;
    let mut options = File::options();
    let options = options.write(true).custom_flags(libc::O_TMPFILE);
    let file = options.open(directory).ok()?;
    link_to(&file).exists().then_some(file)
}

#[cfg(not(target_os = "linux"))]
pub(crate) fn create(_: &Path) -> Option<File> {
    None
}

pub(crate) fn name(file: &File, path: &Path) -> io::Result<()> {
    let terminated = |path: &Path| CString::new(path.as_os_str().as_bytes());
    let (link, name) = (terminated(&link_to(file))?, terminated(path)?);
    let (here, follow) = (libc::AT_FDCWD, libc::AT_SYMLINK_FOLLOW);
    // SAFETY: both strings end in a zero and outlive the call.
    match unsafe { libc::linkat(here, link.as_ptr(), here, name.as_ptr(), follow) } {
        0 => Ok(()),
        _ => Err(io::Error::last_os_error()),
    }
}
