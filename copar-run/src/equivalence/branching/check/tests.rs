//! The check on partitions that the engine would never give it.

use copar_transport::{Link, Transport, on_threads};
use fastrand::Rng;

use super::find_unstable;
use crate::graph::indexed::{Edge, Graph, SILENT};
use crate::graph::layout::{Layout, Numbers};
use crate::graph::lists::Lists;
use crate::storage::ids::Ids;

const WORKERS: usize = 3;
const OWN: usize = 2;
const NODES: usize = WORKERS * OWN;

type Steps = Vec<Vec<(u32, usize)>>;

/// Whether `node` has a step with `label` into `block`, after any inert ones.
fn answers(steps: &Steps, blocks: &[u64], node: usize, (label, block): (u32, u64)) -> bool {
    steps[node].iter().any(
        |&(own, target)| match own == SILENT && blocks[target] == blocks[node] {
            true => answers(steps, blocks, target, (label, block)),
            false => (own, blocks[target]) == (label, block),
        },
    )
}

fn is_stable(steps: &Steps, blocks: &[u64]) -> bool {
    (0..NODES).all(|node| {
        let images = steps[node].iter().map(|&(label, to)| (label, blocks[to]));
        let mut wanted = images.filter(|&image| image != (SILENT, blocks[node]));
        let peers = (0..NODES).filter(|&peer| blocks[peer] == blocks[node]);
        wanted.all(|image| peers.clone().all(|it| answers(steps, blocks, it, image)))
    })
}

/// The two nodes that this worker finds.
fn witness(steps: &Steps, blocks: &[u64], link: &mut Link) -> Option<[usize; 2]> {
    let own = link.rank() * OWN..(link.rank() + 1) * OWN;
    let numbers = Numbers::agree(OWN, link).unwrap();
    let (layout, slots) = Layout::new(numbers, &Vec::from_iter(0..NODES as u64)).unwrap();
    let (mut successors, mut ids) = (Lists::with_room(0, 0), Ids::new(NODES, 1 << 38));
    for node in own {
        for &(label, to) in &steps[node] {
            let target = slots[to];
            successors.items.push(Edge { label, target });
        }
        successors.close().unwrap();
        ids.set(slots[node], blocks[node] << 32);
    }
    let graph = Graph::new(layout, successors, link).unwrap();
    let found = find_unstable(&graph, &ids, 1, link).unwrap();
    found.map(|items| items.map(|item| (item >> 32) as usize * OWN + item as u32 as usize))
}

#[test]
fn a_partition_passes_exactly_if_it_is_stable() {
    let random = &mut Rng::with_seed(5);
    let mut draw = |_| {
        let mut of_node = |node| {
            let mut steps = Vec::from_iter((node > 0).then(|| (SILENT, random.usize(..node))));
            steps.retain(|_| random.u8(..5) > 0);
            steps.extend((random.u8(..3) == 0).then(|| (3, random.usize(..NODES))));
            steps
        };
        let steps: Steps = (0..NODES).map(&mut of_node).collect();
        let count = random.u64(1..=4);
        (steps, [0; NODES].map(|_| random.u64(..count)))
    };
    let cases: Vec<_> = (0..200).map(&mut draw).collect();
    let work = |transport: &mut dyn Transport| {
        let link = &mut Link::new(transport);
        Vec::from_iter((cases.iter()).map(|(steps, blocks)| witness(steps, blocks, link)))
    };
    let (found, mut verdicts) = (on_threads(WORKERS, work).unwrap(), [0; 2]);
    for (index, (steps, blocks)) in cases.iter().enumerate() {
        let pairs = Vec::from_iter(found.iter().filter_map(|found| found[index]));
        let is_stable = is_stable(steps, blocks);
        assert_eq!(pairs.is_empty(), is_stable, "{steps:?} {blocks:?}");
        assert!((pairs.iter()).all(|&[a, b]| a != b && blocks[a] == blocks[b]));
        verdicts[usize::from(is_stable)] += 1;
    }
    assert!(verdicts.iter().all(|&count| count > 10), "{verdicts:?}");
}
