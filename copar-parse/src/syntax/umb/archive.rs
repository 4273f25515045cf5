//! The members of a tar file, so that they can be read side by side. Compressed ones are spooled.

use std::collections::BTreeMap;
use std::io::{self, Read};
use std::path::{Component, Path};

use copar_formats::progress::Progress;

use crate::error::{Error, Result, quote};
use crate::input::Source;
use crate::spool::{Extent, Spool};

const PIECE: u64 = 1 << 20;

pub struct Archive<'a> {
    pub source: &'a Source,
    pub spool: Spool,
    pub members: BTreeMap<String, Extent>,
}

/// A member's name without `./` or `/` in front.
fn plain_name(path: &Path) -> String {
    let parts = path
        .components()
        .filter(|part| matches!(part, Component::Normal(_)));
    parts
        .map(|part| part.as_os_str().to_string_lossy())
        .collect::<Vec<_>>()
        .join("/")
}

impl<'a> Archive<'a> {
    pub fn unpack(source: &'a Source, progress: &dyn Progress) -> Result<Self> {
        progress.begin("unpacking", None);
        let damaged = |error: io::Error| match error.raw_os_error() {
            Some(_) => Error::io(source.path())(error),
            None => source.error(format!(
                "this is not a whole tar file, as UMB is: {}",
                error
                    .to_string()
                    .chars()
                    .take(120)
                    .collect::<String>()
                    .escape_debug()
            )),
        };
        let in_place = source.as_spool();
        let is_in_place = in_place.is_some();
        let mut archive = Self {
            source,
            spool: in_place.map_or_else(Spool::new, Ok)?,
            members: BTreeMap::new(),
        };
        let mut tar = tar::Archive::new(source.raw());
        let mut piece = Vec::new();
        for entry in tar.entries().map_err(damaged)? {
            let mut entry = entry.map_err(damaged)?;
            let name = plain_name(&entry.path().map_err(damaged)?);
            let kind = entry.header().entry_type();
            if kind.is_symlink() || kind.is_hard_link() || kind.is_gnu_sparse() {
                return Err(archive.error(
                    &name,
                    "is a link or a sparse file; pack the archive with plain files",
                ));
            }
            if !kind.is_file() || entry.path_bytes().ends_with(b"/") {
                continue;
            }
            let extent = Extent {
                start: match is_in_place {
                    true => entry.raw_file_position(),
                    false => archive.spool.length(),
                },
                length: entry.size(),
            };
            while (&mut entry)
                .take(PIECE)
                .read_to_end(&mut piece)
                .map_err(damaged)?
                > 0
            {
                if !is_in_place {
                    archive.spool.append(&piece)?;
                }
                progress.advance(piece.len() as u64);
                piece.clear();
            }
            if archive.spool.length() - extent.start < extent.length {
                return Err(archive.error(&name, "is cut short"));
            }
            if archive.members.insert(name.clone(), extent).is_some() {
                return Err(archive.error(&name, "is there twice"));
            }
        }
        // Absent files have defaults, so an archive cut between members could pass for whole. A
        // whole one goes on with a second block of zeros, and its compression ends in a checksum.
        if io::copy(&mut tar.into_inner(), &mut io::sink()).map_err(damaged)? == 0 {
            return Err(source.error("the tar file lacks its end; it was probably cut short"));
        }
        Ok(archive)
    }

    /// A fault of the member `name`.
    pub fn error(&self, name: &str, fault: impl std::fmt::Display) -> Error {
        let name = if name.len() < 200 {
            format!("`{}`", name.escape_debug())
        } else {
            quote(name)
        };
        self.source.error(format!("{name} {fault}"))
    }

    /// A whole member, if it is there.
    pub fn read(&self, name: &str, limit: u64) -> Result<Option<Vec<u8>>> {
        match self.members.get(name) {
            None => Ok(None),
            Some(extent) if extent.length > limit => {
                Err(self.error(name, format!("is longer than {limit} bytes")))
            }
            Some(&extent) => Ok(Some(self.spool.read(extent)?)),
        }
    }
}
