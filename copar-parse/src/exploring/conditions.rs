//! Finds which of many conditions hold in a state, without trying each.
//!
//! Most conditions are conjunctions, and most conjuncts read one variable. So each group of
//! variables has a table that gives, for its values, a bit for each condition that they do not
//! rule out. Only the conditions that pass all tables have their other conjuncts evaluated.

use std::ops::Range;

use copar_explore::Field;

use super::evaluator::{Cached, Evaluated, Evaluator};
use super::memo::Functions;
use super::variables::spanning;
use crate::error::Result;
use crate::properties::language::term::Term;
use crate::properties::language::text::Place;

/// The most words of one table.
const MAX_TABLE_WORDS: u64 = 1 << 21;

/// The most values that a table covers. Filling a larger one would take longer than it saves.
const MAX_TABLE_ROWS: u64 = 1 << 14;

/// The most operators and operands that are evaluated to enter one conjunct into a table.
const MAX_STEPS: u64 = 1 << 20;

/// A bit for each of some conditions or commands.
#[derive(Debug, Clone)]
pub struct Bits(pub Vec<u64>);

impl Bits {
    pub fn from_fn(count: usize, is_set: impl Fn(usize) -> bool) -> Self {
        let mut words = vec![0; count.div_ceil(64)];
        for bit in (0..count).filter(|&bit| is_set(bit)) {
            words[bit / 64] |= 1 << (bit % 64);
        }
        Self(words)
    }

    #[inline(always)]
    pub fn has(&self, bit: usize) -> bool {
        self.0[bit / 64] >> (bit % 64) & 1 == 1
    }

    /// The first of `bits` that is set.
    #[inline(always)]
    pub fn first_in(&self, bits: Range<usize>) -> Option<usize> {
        let mut from = bits.start;
        while from < bits.end {
            match self.0[from / 64] >> (from % 64) {
                0 => from = (from | 63) + 1,
                word => {
                    return Some(from + word.trailing_zeros() as usize)
                        .filter(|&bit| bit < bits.end);
                }
            }
        }
        None
    }
}

/// The bits that are set in the word with this `index`, ascending.
#[inline(always)]
pub fn ones(index: usize, mut word: u64) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let bit = (word != 0).then(|| index * 64 + word.trailing_zeros() as usize);
        word &= word.wrapping_sub(1);
        bit
    })
}

#[derive(Debug)]
struct Table {
    field: Field,
    /// For each value of the field, a bit for each condition.
    rows: Vec<u64>,
}

#[derive(Debug)]
pub struct Conditions<'a> {
    tables: Vec<Table>,
    /// The conditions without a conjunct that is always false.
    possible: Bits,
    /// For each condition, its conjuncts that are in no table.
    others: Vec<Vec<Cached<'a>>>,
    has_others: Bits,
}

fn conjuncts(term: Term, out: &mut Vec<Term>) {
    match term {
        Term::All(parts) => parts.into_iter().for_each(|part| conjuncts(part, out)),
        other => out.push(other),
    }
}

impl<'a> Conditions<'a> {
    pub fn new(terms: Vec<(Term, Place<'a>)>, functions: &Functions<'_, 'a>) -> Result<Self> {
        let (variables, count) = (functions.variables, terms.len());
        let mut tabulator = Tabulator {
            evaluator: Evaluator::new(variables),
            tables: variables.groups.iter().map(|_| Vec::new()).collect(),
            possible: Bits::from_fn(count, |_| true),
        };
        let mut others = Vec::new();
        for (condition, (term, place)) in terms.into_iter().enumerate() {
            let (mut parts, mut left) = (Vec::new(), Vec::new());
            conjuncts(term, &mut parts);
            for part in parts {
                let conjunct = Cached::new(part, place, functions)?;
                if tabulator.enter(condition, &conjunct).is_none() {
                    left.push(conjunct);
                }
            }
            others.push(left);
        }
        let tables = variables.groups.iter().zip(tabulator.tables);
        let tables = tables.filter(|(_, rows)| !rows.is_empty());
        Ok(Self {
            tables: (tables.map(|(group, rows)| Table {
                field: group.field,
                rows,
            }))
            .collect(),
            possible: tabulator.possible,
            has_others: Bits::from_fn(count, |condition| !others[condition].is_empty()),
            others,
        })
    }

    /// Room for the result of [`Self::evaluate`].
    pub fn bits(&self) -> Bits {
        self.possible.clone()
    }

    /// Sets the bits of the conditions that hold in `state`, and clears the others.
    #[inline(always)]
    pub fn evaluate(
        &self,
        evaluator: &mut Evaluator<'_, 'a>,
        state: &[u64],
        holding: &mut Bits,
    ) -> Evaluated<'a, ()> {
        let words = holding.0.len();
        for (index, out) in holding.0.iter_mut().enumerate() {
            let mut word = self.possible.0[index];
            for table in &self.tables {
                word &= table.rows[table.field.get(state) as usize * words + index];
            }
            for condition in ones(index, word & self.has_others.0[index]) {
                for conjunct in &self.others[condition] {
                    if !evaluator.holds(conjunct, state)? {
                        word &= !(1 << (condition % 64));
                        break;
                    }
                }
            }
            *out = word;
        }
        Ok(())
    }
}

struct Tabulator<'m, 'a> {
    evaluator: Evaluator<'m, 'a>,
    /// For each group the rows of its table, or none so far.
    tables: Vec<Vec<u64>>,
    possible: Bits,
}

impl<'a> Tabulator<'_, 'a> {
    /// Enters a conjunct of `condition`, unless it reads several groups or a wide one, is very
    /// long, or can fail.
    fn enter(&mut self, condition: usize, conjunct: &Cached<'a>) -> Option<()> {
        let (variables, read) = (self.evaluator.variables, &conjunct.function.variables);
        let (word, bit, words) = (condition / 64, 1 << (condition % 64), self.possible.0.len());
        let mut state = vec![0; variables.words];
        let (Some(&first), Some(&last)) = (read.first(), read.last()) else {
            if self.evaluator.interpret(conjunct, &state).ok()? == 0.0 {
                self.possible.0[word] &= !bit;
            }
            return Some(());
        };
        let index = (variables.groups).partition_point(|group| group.variables.end <= first);
        let group = &variables.groups[index];
        let rows = group.field.mask + 1;
        if last >= group.variables.end || rows > MAX_TABLE_ROWS.min(MAX_TABLE_WORDS / words as u64)
        {
            return None;
        }
        let own = spanning(variables.list[first].field, variables.list[last].field);
        if own.mask * conjunct.term.nodes().count() as u64 > MAX_STEPS {
            return None;
        }
        let verdict = |value| {
            own.set(&mut state, value);
            let mut read = read.iter().map(|&variable| &variables.list[variable]);
            let is_possible = read.all(|variable| variable.get(&state) <= variable.greatest);
            Some(is_possible && self.evaluator.interpret(conjunct, &state).ok()? != 0.0)
        };
        let verdicts = (0..=own.mask).map(verdict).collect::<Option<Vec<_>>>()?;
        let table = &mut self.tables[index];
        table.resize(rows as usize * words, u64::MAX);
        for (value, row) in table.chunks_exact_mut(words).enumerate() {
            let holds = verdicts[(value >> (own.shift - group.field.shift)) & own.mask as usize];
            row[word] &= if holds { u64::MAX } else { !bit };
        }
        Some(())
    }
}
