//! Finds the files of labels and rewards that go with a `.tra`.

use std::fs;
use std::path::{Path, PathBuf};

use copar_formats::sorting::SharedSort;

use crate::error::{Error, Result};
use crate::input::Source;
use crate::options::is_none;
use crate::options::{ImportOptions, Selection};
use crate::syntax::detect::without_compression;

/// What a side file holds.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Kind {
    Labels,
    StateRewards,
    TransitionRewards,
}

/// Storm's endings come first, since they end in MRMC's. Only they may follow a structure's name.
const ENDINGS: [(&str, Kind); 7] = [
    (".state.rew", Kind::StateRewards),
    (".trans.rew", Kind::TransitionRewards),
    (".rew", Kind::StateRewards),
    (".rewi", Kind::TransitionRewards),
    (".srew", Kind::StateRewards),
    (".trew", Kind::TransitionRewards),
    (".lab", Kind::Labels),
];
const ENDINGS_WITH_NAMES: usize = 2;

#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct SideFile {
    /// The `time` of `model.time.state.rew`, or empty.
    pub structure: String,
    /// The place among the files that one flag names. Those of one place are one structure.
    pub position: usize,
    pub kind: Kind,
    pub path: PathBuf,
}

/// The files that `options` name, and for the other kinds those beside `model`, by structure.
pub fn side_files(model: &Source, options: &ImportOptions) -> Result<Vec<SideFile>> {
    if options.sta.as_deref().is_some_and(|path| !is_none(path)) {
        return Err(model.error("--sta goes with PRISM's files, and these have no valuations"));
    }
    let mut files = beside(model)?;
    for (kind, named) in [
        (Kind::Labels, options.lab.as_slice()),
        (Kind::StateRewards, &options.srew),
        (Kind::TransitionRewards, &options.trew),
    ] {
        files.retain(|file| file.kind != kind || named.is_empty());
        let named = named.iter().filter(|path| !is_none(path)).enumerate();
        files.extend(named.map(|(position, path)| {
            let own = stem_of(model.path()).and_then(|stem| classify(&stem, path));
            let structure = own.map(|file| file.structure).unwrap_or_default();
            SideFile {
                position: if structure.is_empty() { position } else { 0 },
                structure,
                kind,
                path: path.clone(),
            }
        }));
    }
    if options.rewards == Some(Selection(Vec::new())) {
        files.retain(|file| file.kind == Kind::Labels);
    }
    files.arrange();
    // Of a plain file and its compressed copy, the plain one sorts first.
    files.dedup_by(|later, earlier| {
        plain_name(&later.path) == plain_name(&earlier.path)
            && later.path.parent() == earlier.path.parent()
            && later.kind == earlier.kind
    });
    let is_same_part = |pair: &&[SideFile]| {
        let part = |index: usize| {
            (
                &pair[index].structure,
                pair[index].position,
                pair[index].kind,
            )
        };
        part(0) == part(1)
    };
    match files.windows(2).find(is_same_part) {
        Some(pair) => Err(model.error(format!(
            "{} and {} both hold the same part of the model; choose with --lab, --srew or --trew",
            pair[0].path.display(),
            pair[1].path.display()
        ))),
        None => Ok(files),
    }
}

fn plain_name(path: &Path) -> String {
    without_compression(&path.file_name().unwrap_or_default().to_string_lossy()).to_owned()
}

fn strip_ending<'a>(name: &'a str, ending: &str) -> Option<&'a str> {
    let (start, end) = name.split_at_checked(name.len().checked_sub(ending.len())?)?;
    end.eq_ignore_ascii_case(ending).then_some(start)
}

fn stem_of(tra: &Path) -> Option<String> {
    strip_ending(&plain_name(tra), ".tra").map(str::to_owned)
}

/// What `path` is to the model whose name starts with `stem`.
fn classify(stem: &str, path: &Path) -> Option<SideFile> {
    let name = plain_name(path);
    let rest = name.strip_prefix(stem)?;
    let fits = |(index, (ending, kind))| Some((index, strip_ending(rest, ending)?, kind));
    let (index, middle, kind) = ENDINGS.into_iter().enumerate().find_map(fits)?;
    let structure = match middle {
        "" => "",
        _ => (middle.strip_prefix('.')).filter(|_| index < ENDINGS_WITH_NAMES)?,
    };
    Some(SideFile {
        structure: structure.to_owned(),
        position: 0,
        kind,
        path: path.to_owned(),
    })
}

fn beside(model: &Source) -> Result<Vec<SideFile>> {
    let tra = model.path();
    let Some(stem) = stem_of(tra).filter(|_| !model.is_stream()) else {
        return Ok(Vec::new());
    };
    let parent = tra.parent().filter(|parent| *parent != Path::new(""));
    let parent = parent.unwrap_or(Path::new("."));
    let (mut files, mut stems) = (Vec::new(), Vec::new());
    for entry in fs::read_dir(parent).map_err(Error::io(parent))? {
        let path = tra.with_file_name(entry.map_err(Error::io(parent))?.file_name());
        files.extend(classify(&stem, &path));
        stems.extend(stem_of(&path).filter(|other| other.len() > stem.len()));
    }
    // `model.small.state.rew` belongs to a `model.small.tra`, if there is one.
    files.retain(|file| {
        stems
            .iter()
            .all(|other| classify(other, &file.path).is_none())
    });
    Ok(files)
}
