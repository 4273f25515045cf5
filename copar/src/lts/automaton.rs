//! Rewrites an automaton, `O x (PX)^A` or `O x X^A`, as the transition system `O x P(A x X)`.

use std::path::Path;

use anyhow::Result;
use copar_formats::builder::ChunkBuilder;
use copar_formats::encoding::{Description, Encoding, EncodingWriter};
use copar_formats::functor::{Alphabet, Functor, Node, NodeId, ROOT};
use copar_formats::progress::Progress;
use copar_formats::question::Shape;

/// Where the parts of an automaton are in its functor.
pub struct Automaton<'a> {
    model: &'a Encoding,
    outputs: Vec<(NodeId, &'a Alphabet)>,
    letters: &'a Alphabet,
    /// The set of targets for a letter, unless the automaton is deterministic.
    set: Option<NodeId>,
    target: NodeId,
}

impl<'a> Automaton<'a> {
    /// `None` if `model` has another functor.
    pub fn of(model: &'a Encoding) -> Option<Self> {
        let functor = model.functor();
        let factors = match &functor[ROOT] {
            Node::Product(factors) => &factors[..],
            _ => &[ROOT],
        };
        let (mut outputs, mut moves) = (Vec::new(), None);
        for &factor in factors {
            match &functor[factor] {
                Node::Finite(members) => outputs.push((factor, members)),
                Node::Exponent(base, letters) if moves.is_none() => moves = Some((*base, letters)),
                _ => return None,
            }
        }
        let (base, letters) = moves?;
        let (set, target) = match functor[base] {
            Node::Set(element) => (Some(base), element),
            _ => (None, base),
        };
        (functor[target] == Node::State).then_some(Self {
            model,
            outputs,
            letters,
            set,
            target,
        })
    }

    /// Writes the transition system at `path`. It has the same states, without their names.
    pub fn write(&self, path: &Path, progress: &dyn Progress) -> Result<Encoding> {
        let finite = |members: &Alphabet| Functor::finite(members.clone());
        let step = Functor::product(vec![finite(self.letters), Functor::state()]);
        let outputs = self.outputs.iter().map(|(_, members)| finite(members));
        let functor = Functor::product(outputs.chain([Functor::set(step)]).collect());
        let shape = Shape::of_system(&functor).expect("this is the functor of a transition system");
        let action = shape.action.expect("the letters are the actions");
        let mut builder = ChunkBuilder::new(&functor);
        let mut writer = EncodingWriter::create(path, Description::generic(functor))?;
        let letters = self.letters.size() as usize;
        for entry in self.model.chunks() {
            progress.advance(0);
            let chunk = self.model.chunk(entry)?;
            for state in 0..chunk.states() {
                for (&new, &(old, _)) in shape.outputs.iter().zip(&self.outputs) {
                    builder.push(new, chunk.cells(old).get(state));
                }
                let before = builder.rows(shape.target);
                for (letter, row) in (0..).zip(state * letters..(state + 1) * letters) {
                    for row in (self.set).map_or(row..row + 1, |set| chunk.elements(set, row)) {
                        builder.push(action, letter);
                        builder.push(shape.target, chunk.cells(self.target).get(row));
                    }
                }
                builder.close(shape.collection, builder.rows(shape.target) - before);
            }
            writer.append_chunk(&builder.finish())?;
        }
        writer.finish()?;
        Ok(Encoding::open(path)?)
    }
}
