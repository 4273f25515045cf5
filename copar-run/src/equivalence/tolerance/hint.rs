//! Suggests a tolerance where two of a model's numbers nearly coincide.

use copar_formats::chunk::Chunk;
use copar_formats::functor::NodeId;
use copar_formats::progress::Progress;
use copar_formats::question::Tolerance;
use copar_formats::sorting::SharedSort;
use copar_formats::value::{Rational, Value};
use copar_transport::{Link, put};
use foldhash::HashSet;

use crate::Error;
use crate::loading::setting::Setting;

/// A worker looks at this many distinct numbers of a node, which keeps an exact run as fast.
const SAMPLE: usize = 1 << 11;

/// Ten digits are the fewest that the model checkers print.
const NEAR: f64 = 1e-9;

pub fn suggest(setting: &Setting, link: &mut Link, progress: &dyn Progress) -> Result<(), Error> {
    let applies = Tolerance::applies_to(&setting.manifest.functor);
    let nodes: Vec<_> = (0..applies.len()).filter(|&node| applies[node]).collect();
    // A dictionary may have entries that no state uses. Only a find is worth a pass to skip them.
    if nodes.is_empty() || find_near(setting, &nodes, false, link)?.is_none() {
        return Ok(());
    }
    if let Some([low, high]) = find_near(setting, &nodes, true, link)? {
        let advice = if gap([low, high]) < 1e-12 {
            "1e-9"
        } else {
            "1e-7"
        };
        progress.note(&format!(
            "the model has the numbers {low:?} and {high:?}, which count as different; if they differ only by rounding, --tolerance {advice} may merge more states"
        ));
    }
    Ok(())
}

fn gap([low, high]: [f64; 2]) -> f64 {
    (high - low) / high.abs().max(low.abs())
}

/// The two numbers of one node that are farthest apart while near. All workers learn them.
fn find_near(
    setting: &Setting,
    nodes: &[NodeId],
    only_used: bool,
    link: &mut Link,
) -> Result<Option<[f64; 2]>, Error> {
    link.clear();
    for &node in nodes {
        let mut sample = HashSet::default();
        for piece in &setting.share.pieces {
            add_numbers(&piece.chunk, node, only_used, &mut sample);
        }
        for number in sample {
            put(&mut link.mail[0], [node as f64, number.to_f64().value()]);
        }
    }
    link.exchange([])?;
    let records = link.mail.iter().flat_map(|message| message.chunks(16));
    let mut all: Vec<[f64; 2]> = records.map(bytemuck::pod_read_unaligned).collect();
    all.arrange_by(|a, b| a[0].total_cmp(&b[0]).then(a[1].total_cmp(&b[1])));
    let pairs = all.windows(2).filter(|pair| pair[0][0] == pair[1][0]);
    let pairs = pairs.map(|pair| [pair[0][1], pair[1][1]]);
    let near = pairs.filter(|&pair| gap(pair) > 0.0 && gap(pair) <= NEAR);
    let found = near.max_by(|&a, &b| gap(a).total_cmp(&gap(b)));
    link.clear();
    let bits = link.exchange(found.unwrap_or_default().map(f64::to_bits))?;
    Ok((bits != [0; 2]).then(|| bits.map(f64::from_bits)))
}

fn add_numbers<'a>(
    chunk: &'a Chunk,
    node: NodeId,
    only_used: bool,
    sample: &mut HashSet<&'a Rational>,
) {
    if sample.len() >= SAMPLE {
        return;
    }
    let mut counts = vec![!only_used; chunk.dictionary(node).len()];
    if only_used {
        (chunk.cells(node).iter()).for_each(|index| counts[index as usize] = true);
    }
    let values = chunk.dictionary(node).iter().zip(counts);
    let values = values.filter_map(|(value, counts)| counts.then_some(value));
    sample.extend(values.flat_map(Value::numbers).take(SAMPLE));
}
