//! Finds the side files of a `.tra`.

use std::ffi::OsStr;
use std::fs;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

use copar_formats::output::{OutputSet, while_undisturbed};
use copar_formats::sorting::SharedSort;
use copar_formats::{Error, Result};

use super::Kind;

/// A file that belongs to a `.tra`.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct SideFile {
    /// The 2 of `model2.srew`, or 0.
    pub number: u64,
    pub kind: Kind,
    pub path: PathBuf,
}

/// A file name taken apart, as in `model` `.tra` `.gz`.
struct Name<'a> {
    stem: &'a [u8],
    kind: Kind,
    compression: &'a [u8],
}

/// The files of PRISM in one directory.
pub struct Directory(Vec<PathBuf>);

impl<'a> Name<'a> {
    fn of(path: &'a Path) -> Option<Self> {
        let split = |name: &'a [u8]| {
            memchr::memrchr(b'.', name).map(|dot| (&name[..dot], &name[dot + 1..]))
        };
        let is = |ending: &[u8], known: &str| ending.eq_ignore_ascii_case(known.as_bytes());
        let ((stem, ending), compression) = match split(path.file_name()?.as_bytes())? {
            (rest, last)
                if ["gz", "gzip", "xz", "zst", "zstd"]
                    .iter()
                    .any(|known| is(last, known)) =>
            {
                (split(rest)?, last)
            }
            plain => (plain, &[][..]),
        };
        let kind = Kind::ALL
            .into_iter()
            .find(|kind| is(ending, kind.ending()))?;
        Some(Self {
            stem,
            kind,
            compression,
        })
    }
}

/// Whether `path` ends in `.tra`, compressed or not.
pub fn is_tra(path: &Path) -> bool {
    Name::of(path).is_some_and(|name| name.kind == Kind::Transitions)
}

/// The plain side file of `tra` with this number, or without one for 0.
pub fn side_path(tra: &Path, number: u64, kind: Kind) -> PathBuf {
    let stem = Name::of(tra).map_or(&[][..], |name| name.stem);
    let number = if number == 0 {
        String::new()
    } else {
        number.to_string()
    };
    tra.with_file_name(OsStr::from_bytes(
        &[stem, number.as_bytes(), b".", kind.ending().as_bytes()].concat(),
    ))
}

impl Directory {
    pub fn around(tra: &Path) -> Result<Self> {
        let parent = tra
            .parent()
            .filter(|parent| !parent.as_os_str().is_empty())
            .unwrap_or(Path::new("."));
        let mut files = Vec::new();
        for entry in fs::read_dir(parent).map_err(Error::io(parent))? {
            let path = tra.with_file_name(entry.map_err(Error::io(parent))?.file_name());
            if Name::of(&path).is_some() {
                files.push(path);
            }
        }
        files.arrange();
        Ok(Self(files))
    }

    pub fn add(&mut self, path: &Path) {
        self.0.push(path.to_owned());
    }

    /// The `.tra` whose stem is the longest that `file` has, but for a number.
    pub fn owner(&self, file: &Path) -> Option<&Path> {
        let file = Name::of(file)?;
        let claim = |tra: &PathBuf| {
            let name = Name::of(tra).filter(|name| name.kind == Kind::Transitions)?;
            number_after(name.stem, &file).map(|_| name.stem.len())
        };
        let claims = self.0.iter().filter_map(|tra| Some((claim(tra)?, tra)));
        claims
            .max_by_key(|&(length, _)| length)
            .map(|(_, tra)| tra.as_path())
    }

    /// Whether `file` would be read with `tra`.
    pub fn belongs(&self, file: &Path, tra: &Path) -> bool {
        let stem = |path| Name::of(path).map(|name| name.stem);
        self.owner(file)
            .is_some_and(|owner| stem(owner) == stem(tra))
    }

    /// Every side file of `tra`, also those that are there both plain and compressed.
    pub fn all_side_files(&self, tra: &Path) -> Vec<SideFile> {
        let side_file = |path: &PathBuf| {
            let name = Name::of(path).filter(|name| name.kind != Kind::Transitions)?;
            let number = number_after(Name::of(tra)?.stem, &name)?;
            self.belongs(path, tra).then(|| SideFile {
                number,
                kind: name.kind,
                path: path.clone(),
            })
        };
        self.0.iter().filter_map(side_file).collect()
    }

    /// The side files to read. Of copies it takes the one compressed as `tra` is, else the plain one.
    pub fn side_files(&self, tra: &Path) -> Vec<SideFile> {
        let compression = |path: &Path| {
            Name::of(path)
                .map(|name| name.compression.to_ascii_lowercase())
                .unwrap_or_default()
        };
        let mut files = self.all_side_files(tra);
        files.arrange_by_key(|file| {
            let own = compression(&file.path);
            (file.number, file.kind, own != compression(tra), own)
        });
        files.dedup_by_key(|file| (file.number, file.kind));
        files
    }
}

/// The number that `name` has after `stem`, 0 for none. Only files of rewards have one.
fn number_after(stem: &[u8], name: &Name) -> Option<u64> {
    match name.stem.strip_prefix(stem)? {
        [] => Some(0),
        digits @ [b'1'..=b'9', ..] if name.kind.is_rewards() => {
            str::from_utf8(digits).ok()?.parse().ok()
        }
        _ => None,
    }
}

/// Starts the set of outputs that has `tra` and the side files `written`. Committing it removes
/// any other side file of an earlier `tra`, which would be read as a part of the new model.
pub fn replace_side_files(tra: &Path, written: Vec<PathBuf>) -> Result<OutputSet> {
    // A refusal should come before the model is written.
    while_undisturbed(tra, || stale_files(tra, &written))?;
    let (mut set, owned) = (OutputSet::default(), tra.to_owned());
    let what = format!("a side file of the earlier {}", tra.display());
    set.remove_leftovers(tra, what, move || stale_files(&owned, &written));
    Ok(set)
}

/// The side files of an earlier `tra` that `written` will not replace. Files that may be another
/// model's are neither removed nor overwritten.
fn stale_files(tra: &Path, written: &[PathBuf]) -> Result<Vec<PathBuf>> {
    let before = Directory::around(tra)?;
    let mut after = Directory::around(tra)?;
    after.add(tra);
    let present: Vec<_> = after
        .all_side_files(tra)
        .into_iter()
        .map(|file| file.path)
        .collect();
    let claimed = |directory: &Directory, path: &PathBuf| {
        let owner = directory
            .owner(path)
            .filter(|&owner| owner != tra && !(tra.exists() && directory.belongs(path, tra)))?;
        Some(format!(
            "the side file {} would be shared with {}; choose another name",
            path.display(),
            owner.display()
        ))
    };
    let shared = written.iter().find_map(|path| {
        after
            .owner(path)
            .filter(|_| !after.belongs(path, tra))
            .and_then(|_| claimed(&after, path))
    });
    if let Some(cause) = shared.or_else(|| present.iter().find_map(|path| claimed(&before, path))) {
        return Err(Error::unusable(tra, cause));
    }
    let stale: Vec<_> = present
        .into_iter()
        .filter(|path| !written.contains(path))
        .collect();
    match stale.first() {
        Some(path) if !tra.exists() => Err(Error::unusable(
            tra,
            format!(
                "{} would be read as a part of this model; remove it, or choose another name",
                path.display()
            ),
        )),
        _ => Ok(stale),
    }
}
