//! The distance of two normal forms: the largest relative difference of corresponding numbers.
//!
//! An element of a set corresponds to the nearest element of the other set. Forms that differ in
//! anything else are infinitely far apart.

use std::rc::Rc;

use copar_formats::functor::{Functor, Node, NodeId, ROOT};
use copar_formats::question::Tolerance;
use copar_formats::sorting::SharedSort;
use copar_formats::value::Rational;
use foldhash::HashMap;

use crate::exact::normal::read;
use crate::exact::values::{ValueId, Values};

/// A deviation. Its nearest double comes first, and settles most comparisons.
#[derive(Debug, Clone, PartialEq, PartialOrd)]
pub struct Distance(f64, Option<Rc<Rational>>);

impl Distance {
    const INFINITE: Self = Self(f64::INFINITY, None);

    pub fn zero() -> Self {
        Self(0.0, None)
    }

    /// `None` if it is infinite.
    pub fn size(self) -> Option<Rational> {
        (self.0.is_finite()).then(|| self.1.map_or(Rational::ZERO, Rc::unwrap_or_clone))
    }

    fn raise_to(&mut self, other: Self) {
        if other > *self {
            *self = other;
        }
    }
}

/// A value, or an element of one of its sets.
#[derive(Debug, Default)]
struct Part {
    /// The words that must be equal.
    exact: Vec<u32>,
    numbers: Vec<ValueId>,
    sets: Vec<Vec<Part>>,
}

/// A part, and the place of the form that it belongs to.
type Member<'a> = (usize, &'a Part);

/// A distance, and the places of two forms.
type Span = (Distance, [usize; 2]);

/// Measures between the normal forms of one functor.
pub struct Ruler<'a> {
    functor: &'a Functor,
    applies: Vec<bool>,
    values: &'a Values,
    known: HashMap<[ValueId; 2], Distance>,
}

impl<'a> Ruler<'a> {
    pub fn new(functor: &'a Functor, values: &'a Values) -> Self {
        Self {
            functor,
            applies: Tolerance::applies_to(functor),
            values,
            known: HashMap::default(),
        }
    }

    /// Whether two forms of `node` are at most `tolerance` apart.
    pub fn agree(&mut self, node: NodeId, forms: [&[u32]; 2], tolerance: &Rational) -> bool {
        let [a, b] = forms.map(|form| self.part_of(node, form));
        (self.distance(&a, &b).size()).is_some_and(|size| size <= *tolerance)
    }

    fn part_of(&self, node: NodeId, form: &[u32]) -> Part {
        let mut part = Part::default();
        self.take_apart(node, form, &mut part);
        part
    }

    /// The two of `forms` that are farthest apart, if that is farther than `beyond`.
    pub fn farthest(&mut self, forms: &[&[u32]], beyond: &Distance) -> Option<Span> {
        let parts: Vec<_> = forms.iter().map(|form| self.part_of(ROOT, form)).collect();
        // Trying all pairs is quadratic, and seldom needed.
        if parts.len() > 2 {
            let (bound, pair) = self.bound(&parts.iter().enumerate().collect::<Vec<_>>());
            if bound <= *beyond {
                return None;
            } else if self.distance(&parts[pair[0]], &parts[pair[1]]) == bound {
                return Some((bound, pair));
            }
        }
        let mut farthest: Option<Span> = None;
        for (a, b) in (0..parts.len()).flat_map(|b| (0..b).map(move |a| (a, b))) {
            let distance = self.distance(&parts[a], &parts[b]);
            if distance > *farthest.as_ref().map_or(beyond, |(known, _)| known) {
                farthest = Some((distance, [a, b]));
            }
        }
        farthest
    }

    /// Adds the form of `node` at the start of `words` to `part`, and returns the rest.
    fn take_apart<'w>(&self, node: NodeId, words: &'w [u32], part: &mut Part) -> &'w [u32] {
        let keep = |node, words: &'w [u32], part: &mut Part| {
            let rest = read(self.functor, node, words, &mut |_, _| ());
            part.exact
                .extend_from_slice(&words[..words.len() - rest.len()]);
            rest
        };
        let (word, mut rest) = (words[0], &words[1..]);
        match &self.functor[node] {
            Node::Number(_) if self.applies[node] => part.numbers.push(word),
            Node::Weighted(_, element) if self.applies[node] => {
                part.exact.push(word);
                for _ in 0..word {
                    let after = keep(*element, rest, part);
                    part.numbers.push(after[0]);
                    rest = &after[1..];
                }
            }
            Node::Product(factors) => {
                rest = (factors.iter())
                    .fold(words, |rest, &factor| self.take_apart(factor, rest, part));
            }
            Node::Exponent(base, keys) => {
                rest = (0..keys.size()).fold(words, |rest, _| self.take_apart(*base, rest, part));
            }
            Node::Coproduct(summands) => {
                part.exact.push(word);
                rest = self.take_apart(summands[word as usize], rest, part);
            }
            Node::Set(element) => {
                let mut elements: Vec<_> = (0..word).map(|_| Part::default()).collect();
                for own in &mut elements {
                    rest = self.take_apart(*element, rest, own);
                }
                part.sets.push(elements);
            }
            _ => rest = keep(node, words, part),
        }
        rest
    }

    fn between(&mut self, a: ValueId, b: ValueId) -> Distance {
        if a == b {
            return Distance::zero();
        }
        let known = self.known.entry([a.min(b), a.max(b)]).or_insert_with(|| {
            let (a, b) = (self.values.get(a), self.values.get(b));
            let pairs = a.numbers().iter().zip(b.numbers());
            let size = pairs.map(|(a, b)| Tolerance::deviation(a, b)).max();
            let size = size.unwrap_or_default();
            Distance(size.to_f64().value(), Some(size.into()))
        });
        known.clone()
    }

    fn distance(&mut self, a: &Part, b: &Part) -> Distance {
        if a.exact != b.exact {
            return Distance::INFINITE;
        }
        let mut largest = Distance::zero();
        for (&a, &b) in a.numbers.iter().zip(&b.numbers) {
            largest.raise_to(self.between(a, b));
        }
        for (a, b) in a.sets.iter().zip(&b.sets) {
            for (own, others) in (a.iter().map(|own| (own, b))).chain(b.iter().map(|own| (own, a)))
            {
                largest.raise_to(self.nearest(own, others).0);
            }
        }
        largest
    }

    /// The distance to the nearest of `others`, and its place.
    fn nearest(&mut self, part: &Part, others: &[Part]) -> (Distance, usize) {
        let mut nearest = (Distance::INFINITE, 0);
        for (place, other) in others.iter().enumerate() {
            let distance = self.distance(part, other);
            if distance < nearest.0 {
                nearest = (distance, place);
            }
        }
        nearest
    }

    /// A distance that no two `members` exceed, and the two that are likely to have it.
    ///
    /// The elements of their sets gather around those of the first member. Each element is in some
    /// group and each member has one in every group, so the widest group bounds the sets' distance.
    fn bound(&mut self, members: &[Member]) -> Span {
        let (first_owner, first) = members[0];
        if let Some(&(owner, _)) = members.iter().find(|(_, part)| part.exact != first.exact) {
            return (Distance::INFINITE, [first_owner, owner]);
        }
        let mut spans = Vec::new();
        for place in 0..first.numbers.len() {
            let owners = members
                .iter()
                .map(|(owner, part)| (part.numbers[place], *owner));
            self.extremes(owners.collect(), &mut spans);
        }
        for (place, anchors) in first.sets.iter().enumerate() {
            let mut groups = vec![Vec::new(); anchors.len()];
            for &(owner, part) in members {
                let elements = &part.sets[place];
                if elements.is_empty() != anchors.is_empty() {
                    return (Distance::INFINITE, [first_owner, owner]);
                }
                for (anchor, group) in anchors.iter().zip(&mut groups) {
                    group.push((owner, &elements[self.nearest(anchor, elements).1]));
                }
                for element in elements {
                    groups[self.nearest(element, anchors).1].push((owner, element));
                }
            }
            spans.extend(groups.iter().map(|group| self.bound(group)));
        }
        let wider = |a: Span, b: Span| if b.0 > a.0 { b } else { a };
        (spans.into_iter()).fold((Distance::zero(), [first_owner; 2]), wider)
    }

    /// Adds the span from the least to the greatest of some values, for each bound of an interval.
    fn extremes(&mut self, mut owners: Vec<(ValueId, usize)>, spans: &mut Vec<Span>) {
        owners.arrange();
        owners.dedup_by_key(|(id, _)| *id);
        let values: Vec<_> = owners.iter().map(|&(id, _)| self.values.get(id)).collect();
        for bound in 0..values[0].numbers().len() {
            let numbers = values
                .iter()
                .map(|value| &value.numbers()[bound])
                .zip(&owners);
            let [Some((least, low)), Some((most, high))] = [numbers.clone().min(), numbers.max()]
            else {
                continue;
            };
            // Across 0 the extremes need not be farthest apart.
            let distance = match *least < Rational::ZERO && *most > Rational::ZERO {
                true => Distance::INFINITE,
                false => self.between(low.0, high.0),
            };
            spans.push((distance, [low.1, high.1]));
        }
    }
}
