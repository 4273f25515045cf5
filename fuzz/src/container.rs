//! Takes copar's binary files apart, and puts them together with the right lengths and checksums.

use std::collections::BTreeMap;

use copar_formats::frame::FORMAT_VERSION;
use serde_json::Value;
use xxhash_rust::xxh3::xxh3_64;

const HEAD: usize = 12;
const TRAILER: usize = 24;

/// A frame's length and checksum, among the fields of its line in the footer.
const LENGTH: usize = 3;
const CHECKSUM: usize = 4;

/// The letter in the magic of a file with this name.
pub fn kind(name: &str) -> Option<u8> {
    Some(match name.rsplit('.').next()? {
        "cpe" => b'E',
        "cps" => b'S',
        "cpi" => b'I',
        "cpr" => b'R',
        "cpk" => b'C',
        _ => return None,
    })
}

/// The frames of a sound file, and then its footer.
pub fn split(file: &[u8]) -> Vec<&[u8]> {
    let (body, trailer) = file[HEAD..].split_at(file.len() - HEAD - TRAILER);
    let length = u64::from_le_bytes(*trailer.first_chunk().unwrap()) as usize;
    let (mut frames, footer) = body.split_at(body.len() - length);
    let listed: Value = serde_json::from_slice(footer).unwrap();
    let frame = |line: &Value| {
        frames
            .split_off(..line[LENGTH].as_u64().unwrap() as usize)
            .unwrap()
    };
    listed["frames"]
        .as_array()
        .unwrap()
        .iter()
        .map(frame)
        .chain([footer])
        .collect()
}

/// The file of `parts`, and its footer's checksum.
pub fn seal(kind: u8, parts: &[&[u8]]) -> (Vec<u8>, u64) {
    let (footer, frames) = parts.split_last().unwrap();
    let repair = || {
        let mut listed: Value = serde_json::from_slice(footer).ok()?;
        for (line, frame) in listed
            .get_mut("frames")?
            .as_array_mut()?
            .iter_mut()
            .zip(frames)
        {
            *line.get_mut(LENGTH)? = frame.len().into();
            *line.get_mut(CHECKSUM)? = xxh3_64(frame).into();
        }
        serde_json::to_vec(&listed).ok()
    };
    let footer = repair().unwrap_or_else(|| footer.to_vec());
    let checksum = xxh3_64(&footer);
    let magic = [&b"\x89COPAR"[..], &[kind, b'\n']].concat();
    let head = [&magic[..], &FORMAT_VERSION.to_le_bytes()].concat();
    let trailer = [
        &(footer.len() as u64).to_le_bytes()[..],
        &checksum.to_le_bytes(),
        &magic,
    ]
    .concat();
    ([head, frames.concat(), footer, trailer].concat(), checksum)
}

/// `manifest` with its own checksum and those of the files that it lists.
pub fn seal_manifest(manifest: &[u8], checksums: &BTreeMap<&str, u64>) -> Vec<u8> {
    let repair = || {
        let mut fields: serde_json::Map<_, _> = serde_json::from_slice(manifest).ok()?;
        let (format, version) = (fields.remove("format")?, fields.remove("version")?);
        fields.remove("checksum")?;
        for (index, shard) in fields
            .get_mut("shards")?
            .as_array_mut()?
            .iter_mut()
            .enumerate()
        {
            for (field, ending) in [("shard_checksum", "cps"), ("in_sets_checksum", "cpi")] {
                let checksum = checksums
                    .get(&*format!("shard-{index}.{ending}"))
                    .unwrap_or(&0);
                *shard.get_mut(field)? = format!("{checksum:016x}").into();
            }
        }
        let rest = serde_json::to_string(&fields).ok()?.split_off(1);
        let checksum = xxh3_64(rest.as_bytes());
        Some(format!(
            "{{\n  \"format\": {format},\n  \"version\": {version},\n  \"checksum\": \"{checksum:016x}\",{rest}"
        ))
    };
    repair().map_or_else(|| manifest.to_vec(), String::into_bytes)
}
