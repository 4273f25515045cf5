//! Constants and weights as small integers that are equal exactly when the values are.

use std::sync::{Mutex, MutexGuard, PoisonError};

use copar_formats::functor::NodeId;
use copar_formats::value::{Monoid, Rational, Value};
use foldhash::HashMap;
use foldhash::fast::RandomState;
use indexmap::IndexSet;

use super::rounding::{Chained, Rounding};

/// A value's place in [`Values`].
pub type ValueId = u32;

/// Real models repeat a few sums. Past this many, remembering costs more than adding.
const MAX_REMEMBERED_SUMS: usize = 1 << 16;

/// A value, its hash and its place in the index, with room for longer numbers.
pub const BYTES_PER_VALUE: u64 = 128;

/// Every value that is neutral in some monoid. They get the first ids.
fn neutral_values() -> [Value; 5] {
    [
        Value::Rational(Rational::ZERO),
        Value::Complex(Box::new([Rational::ZERO; 2])),
        Value::Word(0),
        Value::Word(u64::MAX),
        Value::Interval(Box::new([Rational::ZERO; 2])),
    ]
}

/// The weight of an absent element, if a value of `monoid` stands for that.
pub fn neutral(monoid: Monoid) -> Option<ValueId> {
    let is_neutral = |value| monoid.contains(value) && monoid.is_neutral(value);
    let values = neutral_values();
    values.iter().position(is_neutral).map(|id| id as ValueId)
}

/// A table of values that threads share.
#[derive(Debug)]
pub struct Values(Mutex<IndexSet<Value, RandomState>>, Option<Mutex<Rounding>>);

impl Default for Values {
    fn default() -> Self {
        Self(Mutex::new(neutral_values().into_iter().collect()), None)
    }
}

impl Values {
    /// A table in which normal forms have the numbers that `rounding` chooses.
    pub fn with(rounding: Rounding) -> Self {
        Self(Self::default().0, Some(Mutex::new(rounding)))
    }

    fn rounding(&self) -> Option<MutexGuard<'_, Rounding>> {
        Some(
            self.1
                .as_ref()?
                .lock()
                .unwrap_or_else(PoisonError::into_inner),
        )
    }

    /// Whether some number has stood for another.
    pub fn has_rounded(&self) -> bool {
        self.rounding().is_some_and(|rounding| rounding.has_rounded)
    }

    /// Fails if a number has fitted no class. Normal forms are still computed then, but states that
    /// agree on each block may differ on a union of blocks, so nothing may be concluded from them.
    pub fn confirm_classes(&self) -> Result<(), Chained> {
        self.rounding().map_or(Ok(()), |rounding| rounding.outcome)
    }

    /// What stands for a constant or a total weight of `node`. Without a rounding it is `id`.
    #[inline]
    pub fn rounded(&self, node: NodeId, id: ValueId) -> ValueId {
        match self.1 {
            None => id,
            Some(_) => self.round(node, id).unwrap_or(id),
        }
    }

    #[cold]
    fn round(&self, node: NodeId, id: ValueId) -> Option<ValueId> {
        let mut rounding = self.rounding()?;
        if let Some(&known) = rounding.known.get(&(node, id)) {
            return Some(known);
        }
        let rounded = match rounding.round(node, self.get(id)) {
            Ok(value) => self.intern(value),
            Err(chained) => {
                rounding.outcome = Err(chained);
                id
            }
        };
        rounding.known.insert((node, id), rounded);
        Some(rounded)
    }

    fn table(&self) -> MutexGuard<'_, IndexSet<Value, RandomState>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// The id of each of `values`.
    pub fn intern_all(&self, values: &[Value]) -> Vec<ValueId> {
        let mut table = self.table();
        let intern = |value: &Value| {
            let known = table.get_index_of(value);
            narrow(known.unwrap_or_else(|| table.insert_full(value.clone()).0))
        };
        values.iter().map(intern).collect()
    }

    fn intern(&self, value: Value) -> ValueId {
        narrow(self.table().insert_full(value).0)
    }

    /// About the memory that the table takes, also while it grows.
    pub fn bytes(&self) -> u64 {
        self.table().len() as u64 * BYTES_PER_VALUE
    }

    /// The value that `id` stands for.
    pub fn get(&self, id: ValueId) -> Value {
        self.table()[id as usize].clone()
    }
}

fn narrow(index: usize) -> ValueId {
    ValueId::try_from(index).expect("fewer than 2^32 distinct values are in memory")
}

/// Adds weights, and remembers sums so that a thread seldom needs the shared table.
#[derive(Debug)]
pub struct Adder<'a> {
    values: &'a Values,
    sums: HashMap<(Monoid, ValueId, ValueId), ValueId>,
}

impl<'a> Adder<'a> {
    /// An adder for the ids of `values`.
    pub fn new(values: &'a Values) -> Self {
        Self {
            values,
            sums: HashMap::default(),
        }
    }

    /// The sum of `weights` in `monoid`, or `None` if there are none.
    #[inline]
    pub fn sum(
        &mut self,
        monoid: Monoid,
        mut weights: impl Iterator<Item = ValueId>,
    ) -> Option<ValueId> {
        let mut total = weights.next()?;
        while let Some(weight) = weights.next() {
            total = match self.sums.get(&(monoid, total, weight)) {
                Some(&sum) => sum,
                None => self.add_anew(monoid, total, weight, &mut weights),
            };
        }
        Some(total)
    }

    /// Where the sum will not be remembered, takes `rest` too and so interns no partial sums.
    #[cold]
    fn add_anew(
        &mut self,
        monoid: Monoid,
        left: ValueId,
        right: ValueId,
        rest: &mut dyn Iterator<Item = ValueId>,
    ) -> ValueId {
        let values = self.values;
        let add = |total: Value, weight| monoid.combine(&total, &values.get(weight));
        let sum = add(values.get(left), right);
        if self.sums.len() == MAX_REMEMBERED_SUMS {
            return values.intern(rest.fold(sum, add));
        }
        let sum = values.intern(sum);
        self.sums.insert((monoid, left, right), sum);
        sum
    }
}
