//! What the name of an output stands for.

use std::fs::{self, File, Metadata};
use std::io;
use std::os::fd::{FromRawFd, RawFd};
use std::os::unix::fs::{MetadataExt, PermissionsExt, fchown};
use std::path::{Path, PathBuf};

use crate::{Error, Result};

/// Linux gives up after this many symbolic links.
const MAX_LINKS: usize = 40;

pub(super) enum Destination {
    /// A descriptor of this process. Whoever opened it chose where and how it writes.
    Descriptor(RawFd),
    /// A pipe, a device, or a descriptor of another process.
    Stream,
    /// A file to be made or replaced. It is no symbolic link.
    File(PathBuf),
}

impl Destination {
    pub fn of(path: &Path) -> io::Result<Self> {
        if path == Path::new("-") || path == Path::new("/dev/stdout") {
            return Ok(Self::Descriptor(libc::STDOUT_FILENO));
        }
        let mut path = path.to_owned();
        for _ in 0..MAX_LINKS {
            if let Some(descriptor) = descriptor(&path) {
                return Ok(descriptor);
            }
            match fs::symlink_metadata(&path) {
                Ok(link) if link.is_symlink() => path = parent_of(&path).join(path.read_link()?),
                Ok(existing) if !existing.is_file() => return Ok(Self::Stream),
                _ => return Ok(Self::File(path)),
            }
        }
        Err(io::Error::from_raw_os_error(libc::ELOOP))
    }
}

fn descriptor(path: &Path) -> Option<Destination> {
    let number = path.file_name()?.to_str()?.parse().ok()?;
    let directory = fs::canonicalize(parent_of(path)).ok()?;
    if directory == Path::new("/dev/fd") {
        return Some(Destination::Descriptor(number));
    }
    (directory.starts_with("/proc") && directory.ends_with("fd")).then(|| {
        match fs::canonicalize("/proc/self") {
            Ok(own) if directory.starts_with(&own) => Destination::Descriptor(number),
            _ => Destination::Stream,
        }
    })
}

/// A copy of the descriptor, which shares its position.
pub(super) fn duplicate(descriptor: RawFd) -> io::Result<File> {
    // SAFETY: these commands take no pointers, and a copy that succeeds is owned by nobody else.
    let (flags, copy) = unsafe {
        match libc::fcntl(descriptor, libc::F_DUPFD_CLOEXEC, 3) {
            -1 => return Err(io::Error::last_os_error()),
            copy => (
                libc::fcntl(descriptor, libc::F_GETFD),
                File::from_raw_fd(copy),
            ),
        }
    };
    // What was inherited is never closed on exec. So this is one of copar's own files or sockets,
    // unless it is a pipe from a program that calls the library.
    let is_pipe = || Ok::<_, io::Error>(copy.metadata()?.mode() & 0o170000 == 0o010000);
    match descriptor > libc::STDERR_FILENO && flags & libc::FD_CLOEXEC != 0 && !is_pipe()? {
        true => Err(io::Error::from_raw_os_error(libc::EBADF)),
        false => Ok(copy),
    }
}

/// Whether an output at `path` is written directly, so that nothing can be taken back.
pub fn is_stream(path: &Path) -> bool {
    matches!(
        Destination::of(path),
        Ok(Destination::Descriptor(_) | Destination::Stream)
    )
}

/// The one name of the file or directory `path`, which need not exist. Links are followed, also
/// those that lead to nothing yet.
pub fn resolve(path: &Path) -> PathBuf {
    // Without a final slash, which would hide a link.
    let mut path: PathBuf = path.components().collect();
    for _ in 0..MAX_LINKS {
        if let Ok(existing) = fs::canonicalize(&path) {
            return existing;
        }
        let directory = parent_of(&path);
        match (path.read_link(), directory.canonicalize(), path.file_name()) {
            (Ok(target), ..) => path = directory.join(target),
            (_, Ok(directory), Some(name)) => return directory.join(name),
            _ => break,
        }
    }
    path
}

/// Refuses an `output` that is the file `input`, which writing would destroy.
pub fn refuse_overwriting(input: &Path, output: &Path) -> Result<()> {
    match (fs::canonicalize(input), fs::canonicalize(output)) {
        (Ok(input), Ok(same)) if input == same && same.is_file() => Err(Error::unusable(
            output,
            "the output would overwrite an input; choose another name",
        )),
        _ => Ok(()),
    }
}

/// Gives `file` the owner, group and mode of the one that it will replace, as far as this user
/// and this file system can.
pub(super) fn inherit_access(file: &File, earlier: &Metadata) {
    let has_group = fchown(file, Some(earlier.uid()), Some(earlier.gid()))
        .or_else(|_| fchown(file, None, Some(earlier.gid())))
        .is_ok();
    // What one group might do is not for another.
    let kept = if has_group { 0o777 } else { 0o707 } | if earlier.is_dir() { 0o3000 } else { 0 };
    let _ = file.set_permissions(PermissionsExt::from_mode(earlier.mode() & kept));
}

pub(super) fn parent_of(path: &Path) -> &Path {
    path.parent()
        .filter(|parent| !parent.as_os_str().is_empty())
        .unwrap_or(Path::new("."))
}
