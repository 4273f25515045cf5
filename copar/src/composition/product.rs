//! The reachable product of a network.

use std::convert::Infallible;
use std::ops::Range;
use std::path::Path;

use anyhow::{Result, bail};
use copar_explore::{Failure, Field, MAX_STATES, Packing, Search, StateSpace, explore};
use copar_formats::builder::CHUNK_CELLS;
use copar_formats::encoding::Encoding;
use copar_formats::functor::ROOT;
use copar_formats::parallel::map_in_order;

use super::network::{Network, Rule};
use crate::lts::rows::make_set;
use crate::lts::system::{Step, with_label};
use crate::lts::write::{Batch, Writer};
use crate::pipeline::Pipeline;

/// The targets of this many states are looked up together, so that their cache misses overlap.
const STATES_PER_LOOKUP: usize = 128;

/// A product that cannot have more states than this is not worth a second thread.
const SMALL: u64 = 1 << 14;

/// A state of the product has a field with the state of each component.
struct Product<'a> {
    network: &'a Network,
    fields: Vec<Field>,
    words: usize,
    /// By component and label, the rules whose first move that is.
    led: Vec<Vec<Vec<&'a Rule>>>,
}

/// Writes the product at `path`. Its states ascend as the tuples of the components' states do.
pub fn write_product(network: &Network, path: &Path, pipeline: &Pipeline) -> Result<Encoding> {
    let (product, progress) = (Product::new(network), pipeline.progress);
    let sizes = (network.components.iter()).map(|it| u64::from(it.steps.count()));
    let threads = match sizes.fold(1, u64::saturating_mul) {
        ..=SMALL => 1,
        _ => pipeline.threads,
    };
    let search = Search {
        words: product.words,
        initial: &vec![0; product.words],
        max_states: MAX_STATES - 2,
        threads,
        progress,
    };
    let successors = |state: &[u64], targets: &mut Vec<u64>| {
        product.successors(state, targets, |_, _| {});
        Ok::<_, Infallible>(())
    };
    let space = match explore(&search, || successors) {
        Ok(space) => space,
        Err(Failure::TooLarge(limit)) => bail!(
            "a product of {} parts is too large: {limit}; hiding actions and --equivalence branching keep products small",
            network.components.len()
        ),
    };

    progress.begin("building the product", Some(space.len() as u64));
    let mut writer = Writer::create(path, &[])?;
    let cells_per_state = 1 + 2 * space.edges().div_ceil(space.len() as u64) as usize;
    let blank = writer.batch(&network.results);
    map_in_order(
        threads,
        pieces(0..space.len(), CHUNK_CELLS.div_ceil(cells_per_state)),
        || blank.clone(),
        |batch, states| {
            product.fill(batch, &space, states);
            Ok(batch.take())
        },
        |chunk| {
            progress.advance(chunk.rows[ROOT]);
            writer.append(&chunk)
        },
    )?;
    writer.finish()
}

fn pieces(whole: Range<usize>, length: usize) -> impl Iterator<Item = Range<usize>> {
    (whole.clone().step_by(length)).map(move |start| start..whole.end.min(start + length))
}

impl<'a> Product<'a> {
    fn new(network: &'a Network) -> Self {
        let (mut packing, components) = (Packing::default(), network.components.iter());
        let last_states = components.clone().map(|it| u64::from(it.steps.count() - 1));
        let fields = last_states.map(|last| packing.field(last)).collect();
        let mut led = Vec::from_iter(components.map(|it| vec![Vec::new(); it.frequencies.len()]));
        for rule in &network.rules {
            led[rule.moves[0].component][rule.moves[0].label as usize].push(rule);
        }
        Self {
            network,
            fields,
            words: packing.words(),
            led,
        }
    }

    #[inline]
    fn steps_of(&self, component: usize, state: &[u64]) -> &[Step] {
        &self.network.components[component].steps[self.fields[component].get(state) as u32]
    }

    /// Appends the successors of `state` to `targets`. After each use of a rule, `labelled` hears
    /// its result and the length that `targets` has then.
    #[inline]
    fn successors(
        &self,
        state: &[u64],
        targets: &mut Vec<u64>,
        mut labelled: impl FnMut(u32, usize),
    ) {
        for (leader, led) in self.led.iter().enumerate() {
            for step in self.steps_of(leader, state) {
                for rule in &led[step.label as usize] {
                    let start = targets.len();
                    state.iter().for_each(|&word| targets.push(word));
                    self.fields[leader].set(&mut targets[start..], step.target.into());
                    for partner in &rule.moves[1..] {
                        let steps = self.steps_of(partner.component, state);
                        let field = self.fields[partner.component];
                        self.multiply(targets, start, field, with_label(steps, partner.label));
                        if targets.len() == start {
                            break;
                        }
                    }
                    labelled(rule.result, targets.len());
                }
            }
        }
    }

    /// Replaces the states from `start` on by a copy for each of `steps`, whose target is in `field`.
    fn multiply(&self, targets: &mut Vec<u64>, start: usize, field: Field, steps: &[Step]) {
        let length = targets.len() - start;
        (1..steps.len()).for_each(|_| targets.extend_from_within(start..start + length));
        targets.truncate(start + length * steps.len());
        for (copy, step) in targets[start..].chunks_exact_mut(length).zip(steps) {
            (copy.chunks_exact_mut(self.words)).for_each(|it| field.set(it, step.target.into()));
        }
    }

    /// Adds the `states` of `space`, each with its steps.
    fn fill(&self, batch: &mut Batch, space: &StateSpace, states: Range<usize>) {
        let (mut targets, mut labels, mut ends) = (Vec::new(), Vec::new(), Vec::new());
        let (mut numbers, mut steps) = (Vec::new(), Vec::new());
        for piece in pieces(states, STATES_PER_LOOKUP) {
            for state in space.states(piece).chunks_exact(self.words) {
                self.successors(state, &mut targets, |result, length| {
                    while labels.len() * self.words < length {
                        labels.push(result);
                    }
                });
                ends.push(labels.len());
            }
            space.number_all(&targets, &mut numbers);
            let mut start = 0;
            for end in ends.drain(..) {
                let own = labels[start..end].iter().zip(&numbers[start..end]);
                steps.clear();
                steps.extend(own.map(|(&label, &target)| Step { label, target }));
                make_set(&mut steps);
                batch.add_state(&steps, &[]);
                start = end;
            }
            targets.clear();
            labels.clear();
            numbers.clear();
        }
    }
}
