//! Repeats rounds on a graph until its partition is stable.

use copar_formats::bits::ones;
use copar_formats::progress::Progress;
use copar_transport::Link;

use super::blocks::Blocks;
use super::dirty::Dirty;
use crate::checkpoint::Checkpoints;
use crate::graph::indexed::{Along, Graph};
use crate::graph::messages::volume;
use crate::graph::model::own_states;
use crate::loading::setting::Setting;
use crate::stats::{Phase, Stopwatch};
use crate::storage::ids::Ids;
use crate::storage::slot_set::SlotSet;
use crate::{Algorithm, Error};

/// What an equivalence contributes to a round.
pub trait Signer {
    /// The edges that are inert within a block.
    fn inert_edges(&self) -> Along;

    /// Whether the signature of `node` takes in those of its inert successors.
    fn passes(&self, _node: u32) -> bool {
        true
    }

    /// Whether there is one worker, and each inert edge is silent and leads to an earlier node.
    fn is_ordered(&self) -> bool {
        false
    }

    /// Whether a node that leaves its block must be signed again.
    fn signs_moved(&self) -> bool {
        false
    }

    /// Makes the nodes dirty whose final blocks one pass can find, and gives them their keys.
    fn settle(&mut self, _: &Blocks, _: &mut Dirty, _: &mut Link) -> Result<(), Error> {
        Ok(())
    }

    /// Gives each dirty node a key. Equivalent nodes must get the same.
    fn sign(&mut self, blocks: &Blocks, dirty: &mut Dirty, link: &mut Link) -> Result<(), Error>;
}

/// What a checkpoint is to hold for each own state, given the ids of the graph's slots.
pub type Saver<'a> = dyn Fn(&Ids, &mut Link) -> Result<Vec<u64>, Error> + 'a;

/// A worker's run, which may refine several graphs.
pub struct Run<'a, 'b> {
    pub setting: &'a Setting<'a>,
    pub checkpoints: &'a mut Checkpoints<'b>,
    pub watch: &'a mut Stopwatch,
    pub progress: &'a dyn Progress,
    pub rounds: u64,
    /// This worker's.
    pub signatures: u64,
}

/// The stable partition of a graph.
pub struct Stable {
    /// By slot.
    pub ids: Ids,
    pub blocks: u64,
}

/// The refinement of one graph.
struct Rounds<'a> {
    graph: &'a Graph,
    saver: &'a Saver<'a>,
    blocks: Blocks,
    dirty: Dirty,
    marked: SlotSet,
    count: u64,
}

impl Run<'_, '_> {
    /// Each own state's block in the last checkpoint, if there is one.
    pub fn resume(&mut self, link: &mut Link) -> Result<Option<Vec<u64>>, Error> {
        let Some((ids, rounds)) = self.checkpoints.resume(link, self.progress)? else {
            return Ok(None);
        };
        self.rounds = rounds - 1;
        let states = own_states(&self.setting.share);
        Ok(Some(states.map(|slot| ids.get(slot)).collect()))
    }

    /// `blocks`, which has one for each own state, by the slots of the share.
    pub fn by_slot(&self, blocks: Vec<u64>) -> Ids {
        let Setting {
            share, manifest, ..
        } = self.setting;
        let mut ids = Ids::new(share.slots, manifest.states);
        (own_states(share).zip(blocks)).for_each(|(slot, block)| ids.set(slot, block));
        ids
    }

    /// The coarsest stable partition that keeps the `classes` of the own nodes apart.
    pub fn refine(
        &mut self,
        graph: &Graph,
        classes: Option<Vec<u64>>,
        signer: &mut dyn Signer,
        saver: &Saver,
        link: &mut Link,
    ) -> Result<Stable, Error> {
        let (options, nodes) = (self.setting.options, graph.layout.own());
        let mut rounds = Rounds {
            graph,
            saver,
            blocks: Blocks::new(graph, &options.tuning, link),
            dirty: Dirty::new(graph),
            marked: SlotSet::new(nodes as usize),
            count: graph.layout.numbers.total().min(1),
        };
        self.progress.begin("refining, blocks:", None);
        self.progress.advance(rounds.count);
        self.watch.lap(Phase::Load, link);
        if let Some(classes) = classes {
            rounds.dirty_all();
            for (key, class) in rounds.dirty.key_of.iter_mut().zip(classes) {
                *key = (rounds.dirty.keys).add(self.setting.keys.seed.absorb_word(class).finish());
            }
            self.split(&mut rounds, link)?;
        }
        let is_plain = options.algorithm == Algorithm::Plain;
        if !is_plain {
            self.settle(&mut rounds, signer, link)?;
        }
        rounds.dirty_all();
        while rounds.close(signer, link)? {
            self.watch.lap(Phase::Mark, link);
            signer.sign(&rounds.blocks, &mut rounds.dirty, link)?;
            match self.split(&mut rounds, link)? {
                true if is_plain => rounds.dirty_all(),
                _ => rounds.mark(signer.signs_moved()),
            }
        }
        Ok(Stable {
            ids: rounds.blocks.ids,
            blocks: rounds.count,
        })
    }

    fn settle(
        &mut self,
        rounds: &mut Rounds,
        signer: &mut dyn Signer,
        link: &mut Link,
    ) -> Result<(), Error> {
        let Rounds { blocks, dirty, .. } = rounds;
        signer.settle(blocks, dirty, link)?;
        link.clear();
        if link.exchange([dirty.nodes.len() as u64])? == [0] {
            dirty.clear();
            return Ok(());
        }
        for &node in &dirty.nodes {
            dirty.flags.raise(node);
            blocks.finished.raise(node);
        }
        self.split(rounds, link).map(drop)
    }

    /// Ends a round whose nodes have their keys. Returns whether any node moved.
    fn split(&mut self, rounds: &mut Rounds, link: &mut Link) -> Result<bool, Error> {
        let Rounds {
            graph,
            blocks,
            dirty,
            ..
        } = rounds;
        self.rounds += 1;
        self.signatures += dirty.nodes.len() as u64;
        self.watch.lap(Phase::Sign, link);
        let totals = blocks.split(graph, dirty, self.checkpoints.requests(), link)?;
        dirty.clear();
        rounds.count += totals.blocks;
        self.progress.advance(totals.blocks);
        self.watch.lap(Phase::Split, link);
        if totals.requests != [0, 0] {
            let ids = self.by_slot((rounds.saver)(&blocks.ids, link)?);
            (self.checkpoints).serve(totals.requests, &ids, self.rounds, link)?;
            self.watch.lap(Phase::Checkpoint, link);
        }
        blocks.update(graph, link)?;
        self.watch.lap(Phase::Update, link);
        Ok(totals.moved > 0)
    }
}

impl Rounds<'_> {
    fn dirty_all(&mut self) {
        for node in (0..self.graph.layout.own()).filter(|&node| !self.blocks.finished.get(node)) {
            self.dirty.flags.raise(node);
            self.dirty.nodes.push(node);
        }
    }

    /// Makes the nodes dirty that have an edge to a moved slot, unless it is silent and inert.
    fn mark(&mut self, signs_moved: bool) {
        let Self {
            graph,
            blocks,
            dirty,
            marked,
            ..
        } = self;
        for &slot in &blocks.moved {
            let block = blocks.ids.get(slot);
            for &node in graph.predecessors(slot, Along::Silent) {
                if blocks.ids.get(node) != block {
                    marked.insert(node);
                }
            }
            for &node in graph.predecessors(slot, Along::Visible) {
                marked.insert(node);
            }
            if signs_moved && slot < graph.layout.own() {
                marked.insert(slot);
            }
        }
        marked.drain(|index, word| {
            let new = word & !blocks.finished.0[index] & !dirty.flags.0[index];
            dirty.flags.0[index] |= new;
            for node in ones(new).map(|bit| index as u32 * 64 + bit) {
                if !blocks.waiting.holds_back(node, blocks.ids.get(node)) {
                    dirty.nodes.push(node);
                }
            }
        });
    }

    /// Closes the dirty nodes under inert edges, or if there are none, the cheapest of those that
    /// wait. Returns whether there is anything to sign.
    fn close(&mut self, signer: &dyn Signer, link: &mut Link) -> Result<bool, Error> {
        let Self { blocks, dirty, .. } = self;
        loop {
            let passes = |node| signer.passes(node);
            link.clear();
            match signer.is_ordered() {
                true => dirty.close_in_order(self.graph, &blocks.ids),
                false => dirty.close(self.graph, &blocks.ids, signer.inert_edges(), &passes, link),
            }
            let terms = [
                dirty.nodes.len() as u64,
                blocks.waiting.term(),
                volume(link),
            ];
            match link.exchange(terms)? {
                [0, 0, _] => return Ok(false),
                [0, levels, _] => blocks.waiting.release(levels, &mut dirty.nodes),
                [_, _, 0] => return Ok(true),
                _ => dirty.receive(link),
            }
        }
    }
}
