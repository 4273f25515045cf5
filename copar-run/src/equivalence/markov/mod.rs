//! Weak bisimilarity of Markov chains, after Baier and Hermanns: steps inside a block do not count.
//!
//! With its [`rates`] balanced a CTMC is refined strongly. A DTMC is signed by its [`jumps`].

mod jumps;
mod rates;

use copar_formats::functor::Node;
use copar_formats::progress::Progress;
use copar_formats::question::{Shape, Steps};
use copar_formats::value::{Domain, Rational};
use copar_transport::Link;

use super::stepwise::Run;
use crate::Error;
use crate::graph::indexed::{Graph, Successors};
use crate::graph::labels::{ABSENT, FIRST_VISIBLE, Labels, earns, number_outputs};
use crate::graph::lists::Lists;
use crate::graph::model::Model;
use crate::loading::setting::Setting;
use crate::storage::ids::Ids;
use crate::storage::slot_set::Flags;
use jumps::JumpSigner;

/// Says what the user gives up, and balances a CTMC.
pub fn prepare(setting: &mut Setting, shape: &Shape, progress: &dyn Progress) -> Result<(), Error> {
    if shape.steps == Steps::Rates {
        progress.note(
            "weak bisimilarity keeps a CTMC's unbounded, timed and long-run properties, but not X",
        );
        return rates::balance_rates(setting, shape);
    }
    progress.note("weak bisimilarity keeps a DTMC's unbounded reachability and the rewards gathered on the way, but not X, step bounds or long-run averages");
    Ok(())
}

/// The number of blocks of a DTMC, and the block of each own state.
pub fn refine(run: &mut Run, shape: &Shape, link: &mut Link) -> Result<(u64, Vec<u64>), Error> {
    let setting = run.setting;
    let saved = run.resume(link)?;
    let (labels, weights) = number_weights(setting, shape)?;
    let model = Model::new(setting, shape, labels, link)?;
    let (layout, states) = (model.layout().clone(), model.layout().own());
    let outputs = number_outputs(setting, shape, &layout.numbers, link)?;
    let mut successors = Lists::with_room(states as usize, model.size());
    for state in 0..states {
        model.append(state, &mut successors.items);
        successors.close()?;
    }
    drop(model);
    let graph = Graph::new(layout, successors, link)?;
    let rewarded = find_rewarded(setting, shape, states);
    let mut signer = JumpSigner::new(&graph, weights, rewarded, setting.keys);
    let list = |ids: &Ids| (0..states).map(|state| ids.get(state)).collect();
    let saver = |ids: &Ids, _: &mut Link| Ok(list(ids));
    let stable = run.refine(&graph, saved.or(outputs), &mut signer, &saver, link)?;
    Ok((stable.blocks, list(&stable.ids)))
}

/// An edge's label is the place of its probability, in both fields of the hash.
fn number_weights(setting: &Setting, shape: &Shape) -> Result<(Vec<Labels>, Vec<[u64; 2]>), Error> {
    let (mut labels, mut weights) = (Vec::new(), vec![[0; 2]; FIRST_VISIBLE as usize]);
    let fields = setting.keys.fields();
    for piece in &setting.share.pieces {
        let values = piece.chunk.dictionary(shape.collection);
        let places = values.iter().zip(weights.len() as u32..);
        let places =
            places.map(
                |(value, place)| match value.as_rational().is_some_and(Rational::is_zero) {
                    true => ABSENT,
                    false => place,
                },
            );
        labels.push(Labels::ByCell(shape.collection, places.collect()));
        let [Some(left), Some(right)] = fields.map(|field| field.embed(values)) else {
            return Err(Error::UnluckySeed);
        };
        weights.extend(left.into_iter().zip(right).map(<[u64; 2]>::from));
    }
    Ok((labels, weights))
}

fn find_rewarded(setting: &Setting, shape: &Shape, states: u32) -> Flags {
    let mut rewards = shape.outputs.clone();
    rewards.retain(|&node| setting.manifest.functor[node] == Node::Number(Domain::Real));
    let chunks = setting.share.pieces.iter().map(|piece| &piece.chunk);
    let rows = chunks.flat_map(|chunk| (0..chunk.states()).map(move |row| (chunk, row)));
    let mut rewarded = Flags::new(states as usize);
    for (state, (chunk, row)) in (0..).zip(rows) {
        if earns(chunk, &rewards, row) {
            rewarded.raise(state);
        }
    }
    rewarded
}
