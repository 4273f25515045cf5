//! What one node holds in the whole model. Each answer is the same however the model is dealt out.

use copar_formats::functor::NodeId;
use copar_formats::sorting::SharedSort;
use copar_formats::value::{Rational, Value};
use copar_transport::Link;
use foldhash::HashSet;
use xxhash_rust::xxh3::xxh3_64;

use crate::Error;
use crate::loading::share::Share;

/// With more distinct numbers or rows than this, a proof would cost more than it saves.
const MAX_NUMBERS: usize = 1 << 16;
const MAX_ROWS: usize = 1 << 12;

/// The union of the workers' lines, unless there are more than `limit`.
fn pool(
    own: &mut dyn Iterator<Item = String>,
    limit: usize,
    link: &mut Link,
) -> Result<Option<Vec<String>>, Error> {
    let lines = |mail: &[Vec<u8>]| -> Vec<String> {
        let texts = mail
            .iter()
            .filter_map(|message| str::from_utf8(message).ok());
        let mut lines: Vec<_> = texts.flat_map(str::lines).map(str::to_owned).collect();
        lines.arrange();
        lines.dedup();
        lines
    };
    link.clear();
    link.mail[0].extend(
        own.take(limit + 1)
            .flat_map(|line| (line + "\n").into_bytes()),
    );
    link.exchange([])?;
    let union: Vec<_> = lines(&link.mail).into_iter().take(limit + 1).collect();
    link.clear();
    link.broadcast(union.join("\n").as_bytes());
    link.exchange([])?;
    let union = lines(&link.mail);
    Ok((union.len() <= limit).then_some(union))
}

/// The distinct numbers, ascending, unless they are too many.
pub fn numbers(
    share: &Share,
    node: NodeId,
    link: &mut Link,
) -> Result<Option<Vec<Rational>>, Error> {
    let mut seen = HashSet::default();
    let values = (share.pieces.iter()).flat_map(|piece| piece.chunk.dictionary(node));
    let mut own = values
        .filter(|&value| seen.insert(value))
        .map(Value::to_string);
    Ok(pool(&mut own, MAX_NUMBERS, link)?.map(|lines| {
        let read = |line: &String| line.parse().expect("a worker sent a number");
        let mut numbers: Vec<Rational> = lines.iter().map(read).collect();
        numbers.arrange();
        numbers
    }))
}

/// The most elements of one collection.
pub fn longest_row(share: &Share, node: NodeId, link: &mut Link) -> Result<u32, Error> {
    let (mut longest, mut offsets) = (0, Vec::new());
    for piece in &share.pieces {
        offsets.resize(piece.chunk.offsets(node).len(), 0);
        piece.chunk.offsets(node).unpack_from(0, &mut offsets);
        longest = (offsets.windows(2)).fold(longest, |longest, row| longest.max(row[1] - row[0]));
    }
    link.clear();
    link.broadcast(&longest.to_ne_bytes());
    link.exchange([])?;
    let all = link
        .mail
        .iter()
        .map(|bytes| bytemuck::pod_read_unaligned(bytes));
    Ok(all.max().unwrap_or(0))
}

/// The distinct lists of weights that collections of several elements have, as places in `numbers`.
pub fn rows(
    share: &Share,
    node: NodeId,
    numbers: &[Rational],
    link: &mut Link,
) -> Result<Option<Vec<Vec<usize>>>, Error> {
    let (mut seen, mut own) = (HashSet::default(), Vec::new());
    let (mut offsets, mut cells) = (Vec::new(), Vec::new());
    for piece in &share.pieces {
        let chunk = &piece.chunk;
        let place =
            |value: &Value| numbers.partition_point(|number| Some(number) < value.as_rational());
        let places: Vec<_> = chunk.dictionary(node).iter().map(place).collect();
        let hashes: Vec<_> = (places.iter().map(|place| xxh3_64(&place.to_le_bytes()))).collect();
        for (column, unpacked) in [
            (chunk.offsets(node), &mut offsets),
            (chunk.cells(node), &mut cells),
        ] {
            unpacked.resize(column.len(), 0);
            column.unpack_from(0, unpacked);
        }
        for bounds in offsets
            .windows(2)
            .filter(|bounds| bounds[1] - bounds[0] > 1)
        {
            let row = cells[bounds[0] as usize..bounds[1] as usize].iter();
            let hash =
                (row.clone()).fold(0u64, |sum, &cell| sum.wrapping_add(hashes[cell as usize]));
            if own.len() <= MAX_ROWS && seen.insert(hash) {
                let mut row: Vec<_> = row.map(|&cell| places[cell as usize]).collect();
                row.arrange();
                own.push(serde_json::to_string(&row).expect("a row is a list of numbers"));
            }
        }
    }
    let read =
        |line: &String| serde_json::from_slice(line.as_bytes()).expect("a worker sent a row");
    Ok(pool(&mut own.into_iter(), MAX_ROWS, link)?.map(|lines| lines.iter().map(read).collect()))
}
