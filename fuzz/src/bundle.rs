//! Several files as one input: each part follows a line `--8<-- NAME`.
//!
//! A binary file of copar is a run of parts with one name, its frames and then its footer. Unpacking
//! repairs the lengths and checksums, which would otherwise stop nearly every mutation at the door.

use std::collections::BTreeMap;
use std::fs;
use std::io::Read;
use std::path::{Path, PathBuf};

use crate::container;

const MARK: &[u8] = b"\n--8<-- ";

fn parts(input: &[u8]) -> Vec<(&str, &[u8])> {
    let starts: Vec<_> = memchr::memmem::find_iter(input, MARK)
        .chain([input.len()])
        .collect();
    let part = |bounds: &[usize]| {
        let part = &input[bounds[0] + MARK.len()..bounds[1]];
        let (name, content) = part.split_at(memchr::memchr(b'\n', part)?);
        Some((str::from_utf8(name).ok()?, &content[1..]))
    };
    starts.windows(2).filter_map(part).collect()
}

fn append(bundle: &mut Vec<u8>, name: &str, content: &[u8]) {
    bundle.extend([MARK, name.as_bytes(), b"\n", content].concat());
}

/// The bundle of `files`.
pub fn pack(files: impl IntoIterator<Item = PathBuf>) -> Vec<u8> {
    let mut bundle = Vec::new();
    for file in files {
        let name = file.file_name().unwrap().to_str().unwrap();
        let content = fs::read(&file).unwrap();
        match container::kind(name) {
            Some(_) => container::split(&content)
                .iter()
                .for_each(|part| append(&mut bundle, name, part)),
            None => append(&mut bundle, name, &content),
        }
    }
    bundle
}

/// Writes the files of `input` into `directory`, and nowhere else.
pub fn unpack(input: &[u8], directory: &Path) {
    let is_plain = |name: &str| {
        let is_allowed = |byte: u8| byte.is_ascii_alphanumeric() || b".-".contains(&byte);
        (1..40).contains(&name.len()) && !name.starts_with('.') && name.bytes().all(is_allowed)
    };
    let mut files: BTreeMap<_, Vec<_>> = BTreeMap::new();
    for (name, content) in parts(input).into_iter().filter(|(name, _)| is_plain(name)) {
        files.entry(name).or_default().push(content);
    }
    fs::create_dir_all(directory).unwrap();
    let manifest = files.remove("manifest.json");
    let mut checksums = BTreeMap::new();
    for (name, parts) in files {
        let content = match container::kind(name) {
            Some(kind) if parts.len() > 1 || parts[0].starts_with(b"{") => {
                let (sealed, checksum) = container::seal(kind, &parts);
                checksums.insert(name, checksum);
                sealed
            }
            _ => parts.concat(),
        };
        fs::write(directory.join(name), content).unwrap();
    }
    if let Some(parts) = manifest {
        let sealed = container::seal_manifest(parts[0], &checksums);
        fs::write(directory.join("manifest.json"), sealed).unwrap();
    }
}

/// The tar file with the parts of `input`, if it has any.
pub fn to_tar(input: &[u8]) -> Option<Vec<u8>> {
    let parts = Some(parts(input)).filter(|parts| !parts.is_empty())?;
    let mut archive = tar::Builder::new(Vec::new());
    for (name, content) in parts {
        let mut header = tar::Header::new_ustar();
        header.set_size(content.len() as u64);
        archive.append_data(&mut header, name, content).ok()?;
    }
    archive.into_inner().ok()
}

/// The bundle of the members of a tar file, plain or gzipped.
pub fn from_tar(file: &[u8]) -> Vec<u8> {
    let plain: Box<dyn Read> = match file {
        [0x1F, 0x8B, ..] => Box::new(flate2::read::MultiGzDecoder::new(file)),
        _ => Box::new(file),
    };
    let mut bundle = Vec::new();
    for entry in tar::Archive::new(plain).entries().unwrap() {
        let (mut entry, mut content) = (entry.unwrap(), Vec::new());
        entry.read_to_end(&mut content).unwrap();
        append(
            &mut bundle,
            entry.path().unwrap().to_str().unwrap(),
            &content,
        );
    }
    bundle
}
