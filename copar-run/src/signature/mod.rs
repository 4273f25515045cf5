//! The paper's signature interface: sig(s) = (F π)(c(s)), hashed.
//!
//! Each basic functor is a module that implements [`Signature`]. Products, coproducts and
//! exponents are derived in [`polynomial`], and composition in [`elements`]: a collection hashes
//! its elements with the signature of its argument. So one pass evaluates every sort of a state,
//! and an intermediate state needs no block id.
//!
//! To add a basic functor, add its module here and its line in [`compile`].

mod constant;
mod digest;
mod distinct;
mod elements;
mod field;
mod identity;
mod interval;
mod keys;
mod polynomial;
mod powerset;
mod prime;
mod residues;
mod rows;
mod semilattice;
mod sum;

use copar_formats::chunk::Chunk;
use copar_formats::functor::{Functor, Node, NodeId, ROOT};
use copar_formats::value::Monoid;

pub use digest::Digest;
pub use field::Field;
pub use keys::Keys;
pub use rows::{Rows, expand};

use crate::storage::ids::IdSlice;
use elements::Elements;
use semilattice::{Bits, Order, Semilattice};

/// Hashes the values of one node of the functor. An implementation owns its scratch buffers.
pub trait Signature: Send {
    /// Fills the tables of this node and those below from the dictionaries of `chunk`.
    fn prepare(&self, _chunk: &Chunk, _tables: &mut Tables) {}

    /// Mixes the value in each of `rows`, with states replaced by their blocks, into the digest
    /// at the same index. Equal values must have equal effects.
    fn absorb(&mut self, context: &Context, rows: Rows, digests: &mut [Digest]);
}

/// What the signatures derive from one chunk's dictionaries, once.
#[derive(Debug, Clone, Default)]
pub struct Tables {
    /// For each node, whatever its signature wants to look up by dictionary index.
    by_node: Vec<Vec<Digest>>,
    /// The same for sums.
    images: Vec<Vec<residues::Image>>,
    /// Whether weights may vanish, so that a successor can move and leave a signature as it was.
    pub may_cancel: bool,
    /// Whether a denominator is a multiple of one of the run's primes.
    pub is_unhashable: bool,
}

impl Tables {
    /// The tables of `chunk` for `signature`.
    pub fn prepare(functor: &Functor, signature: &dyn Signature, chunk: &Chunk) -> Self {
        let mut tables = Self {
            by_node: vec![Vec::new(); functor.nodes().len()],
            images: vec![Vec::new(); functor.nodes().len()],
            ..Self::default()
        };
        signature.prepare(chunk, &mut tables);
        tables
    }
}

/// What a batch of rows is evaluated in.
pub struct Context<'a> {
    /// The columns.
    pub chunk: &'a Chunk,
    /// Their tables.
    pub tables: &'a Tables,
    /// The block of each slot of the chunk's shard; `None` while there is only one block.
    pub blocks: Option<IdSlice<'a>>,
}

/// The signature of the whole functor.
pub fn whole(functor: &Functor, keys: &Keys) -> Box<dyn Signature> {
    compile(functor, ROOT, keys, false)
}

/// The signature without the factors that say next to nothing while all states are in one block.
/// It may take states for equal that [`whole`] does not, unless the outline [`is_whole`].
pub fn outline(functor: &Functor, keys: &Keys) -> Box<dyn Signature> {
    match is_bare(functor, ROOT) {
        true => Box::new(polynomial::Product(Vec::new())),
        false => compile(functor, ROOT, keys, true),
    }
}

/// Whether the [`outline`] leaves out nothing.
pub fn is_whole(functor: &Functor) -> bool {
    (0..functor.nodes().len()).all(|node| functor[node] == Node::State || !is_bare(functor, node))
}

/// Whether values of `node` differ in little but their successors and in being empty.
fn is_bare(functor: &Functor, node: NodeId) -> bool {
    match functor[node] {
        Node::State => true,
        Node::Set(element) | Node::Weighted(Monoid::Distribution, element) => {
            is_bare(functor, element)
        }
        _ => false,
    }
}

/// The signature without the outermost factors that mention no state. After the first round the
/// states of a block agree on those.
pub fn without_outputs(functor: &Functor, keys: &Keys) -> Box<dyn Signature> {
    let factors = match &functor[ROOT] {
        Node::Product(factors) => &factors[..],
        _ => &[ROOT],
    };
    let factors = factors
        .iter()
        .filter(|&&factor| functor.mentions_states(factor));
    Box::new(polynomial::Product(
        factors
            .map(|&factor| compile(functor, factor, keys, false))
            .collect(),
    ))
}

fn compile(functor: &Functor, node: NodeId, keys: &Keys, is_outline: bool) -> Box<dyn Signature> {
    let below = |child: &NodeId| compile(functor, *child, keys, is_outline);
    let elements = |child| Elements::new(node, below(child), keys.seed);
    match &functor[node] {
        Node::State => Box::new(identity::Identity::new(node)),
        Node::Finite(_) => Box::new(constant::Finite::new(node)),
        Node::Number(_) | Node::Text => Box::new(constant::Listed::new(node, keys.seed)),
        Node::Product(factors) => {
            let kept = factors
                .iter()
                .filter(|&&factor| !(is_outline && is_bare(functor, factor)));
            Box::new(polynomial::Product(kept.map(below).collect()))
        }
        Node::Coproduct(summands) => {
            Box::new(polynomial::Coproduct::new(node, summands.iter().map(below)))
        }
        Node::Exponent(base, exponent) => Box::new(polynomial::Exponent::new(
            below(base),
            exponent.size() as usize,
            keys.seed,
        )),
        Node::Set(element) => Box::new(powerset::Powerset::new(elements(element))),
        Node::Weighted(monoid, element) => match monoid {
            Monoid::Bag | Monoid::Distribution | Monoid::Sum(_) => {
                let states = (functor[*element] == Node::State).then_some(*element);
                Box::new(sum::Sum::new(elements(element), states, keys.residues))
            }
            Monoid::Interval => Box::new(interval::Intervals::new(elements(element))),
            Monoid::Max(_) | Monoid::Min(_) => {
                Box::new(Semilattice::<Order>::new(elements(element), *monoid))
            }
            Monoid::Or | Monoid::And => {
                Box::new(Semilattice::<Bits>::new(elements(element), *monoid))
            }
        },
    }
}
